"""Weak channels leave the limit h, and so the proved bound, nearly as it was."""

import math

import numpy as np
import pytest
from qiskit.quantum_info import Kraus, random_quantum_channel

from benchmarks.budgets import DEVICE
from benchmarks.field import CASES, chain
from pauliprop_torch import Circuit, estimate
from pauliprop_torch.engines.strings.plan.leaks import leak_of
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.model import channels
from pauliprop_torch.model.paulis import Z
from tests.engines.strings.test_propagation import check_every_limit
from tests.samplers import problem_of


def test_closed_forms():
    turning = channels.channel(channels.rotation_ptm(Z, 1, math.cos(0.2), math.sin(0.2)))
    assert leak_of(turning) == pytest.approx((math.sin(0.1) ** 2, math.sin(0.2) / 2))
    damping = leak_of(channels.amplitude_damping(0.19).adjoint)
    assert damping == pytest.approx((0.05, 0), abs=1e-10)  # (1 − √(1 − γ))/2
    assert leak_of(channels.depolarizing(0.9, 2)) == (0, 0)


def weakly_noisy(seed):
    """Cliffords turn the noise's axes, so that damping flips wires of the frame too."""
    rng, circuit = np.random.default_rng(seed), Circuit(4)
    for _ in range(16):
        on, kind, size = rng.permutation(4).tolist(), rng.integers(8), rng.uniform(0, 0.15)
        width = int(rng.integers(1, 3))
        if kind < 3:
            circuit.rotate("".join(rng.choice(list("XYZ"), width)), on[:width], 3 * size)
        elif kind == 3:
            circuit.gate("h", on[0]).gate("cx", *on[:2])
        elif kind < 6:
            circuit.amplitude_damp(size, on[0]).pauli_noise({"X": size}, on[1:2])
        elif kind == 6:
            rare = Kraus(random_quantum_channel(2**width, rank=2, seed=rng)).data
            usual = math.sqrt(1 - size / 3) * np.eye(2**width)
            circuit.kraus([usual, *(math.sqrt(size / 3) * each for each in rare)], on[:width])
        else:
            circuit.reset(on[0])
    return circuit, parse_observable("Z0")


@pytest.mark.parametrize("seed", range(8))
def test_every_limit_holds_under_weak_channels(seed):
    assert check_every_limit(*weakly_noisy(seed))


def test_faint_damping_barely_changes_the_bound_and_a_device_narrows_it():
    case, options = CASES["square-8"], {"method": "population", "strings": 2048, "samples": 1}
    clean, damped, on_a_device = (
        estimate(case.circuit(), case.observable, noise=noise, **options).bound
        for noise in (None, {"amplitude_damping": 1e-6}, DEVICE)
    )
    assert damped < 1.5 * clean
    assert on_a_device < clean


def test_damping_widens_no_light_cone():
    case = chain(3)
    (clean,), (damped,) = (
        problem_of(case.circuit(), case.observable, noise).plan().cones
        for noise in (None, {"amplitude_damping": 0.01})
    )
    assert len(damped.wires) == len(clean.wires) == 5
