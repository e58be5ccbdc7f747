import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.wider import hubbard
from pauliprop_torch import Circuit
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.passes.phases import with_phases_gathered
from pauliprop_torch.passes.turns import as_rotations
from pauliprop_torch.passes.walk import backward_walk
from tests.passes.test_each_pass import plain_value


def hopping(seed):
    """Hops and fields, with near misses: unequal angles, other letters, and steps in between."""
    rng, circuit = np.random.default_rng(seed), Circuit(4)
    for qubit in range(4):
        circuit.rotate("Y", qubit, rng.uniform(0, 3))
    for _ in range(16):
        on, angle = rng.permutation(4).tolist(), rng.choice([0.3, 0.3, -0.7, np.pi / 2])
        kind = rng.integers(8)
        if kind < 3:
            pairs = ["XX YY", "YY XX", "XZX YZY", "XYX YYY", "XY YX", "XX ZZ", "XXX YYY"]
            for letters in rng.choice(pairs, p=[0.3, 0.2, 0.1, 0.1, 0.1, 0.1, 0.1]).split():
                circuit.rotate(letters, on[: len(letters)], angle * rng.choice([1] * 9 + [-1]))
        elif kind < 6:
            for qubit in on[: rng.choice([1, 4, 4])]:
                circuit.rotate("Z", qubit, angle)
        elif kind == 6:
            circuit.rotate("ZZ", on[:2], angle).phase_damp(0.1, on[2])
        else:
            circuit.gate("cx", *on[:2]).amplitude_damp(0.2, on[1])
    return circuit


@given(st.integers(0, 2**32))
def test_the_value_stays(seed):
    walk = backward_walk(hopping(seed), parse_observable("X0 + Y1 Z2 - Z3 + 0.5 X2 Y3"))
    steps = as_rotations(walk.steps)
    gathered = with_phases_gathered(steps)
    assert len(gathered) <= len(steps)
    expected = plain_value(walk.starts, steps, 4)
    assert plain_value(walk.starts, gathered, 4) == pytest.approx(expected, abs=1e-12)


def test_a_hubbard_chain_keeps_one_phase_for_each_wire():
    case = hubbard(5, sites=3, dt=0.3)
    walk = backward_walk(case.circuit(), parse_observable("Z1 + X0 Y1"))
    gathered = with_phases_gathered(walk.steps)
    assert sum(step.name == "rz" for step in gathered) == 6
    values = [plain_value(walk.starts, steps, 6) for steps in (gathered, walk.steps)]
    assert values[0] == pytest.approx(values[1]) != 0
