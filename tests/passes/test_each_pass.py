"""Each pass that drops, reorders, merges or conjugates steps, alone, against a density matrix."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pauliprop_torch.engines.bitsliced.compiler.pauli_sum import Strings
from pauliprop_torch.engines.bitsliced.compiler.trace import trace
from pauliprop_torch.engines.bitsliced.expansion import expand
from pauliprop_torch.engines.strings.plan.actions import framed
from pauliprop_torch.engines.strings.plan.layout import laid_out
from pauliprop_torch.engines.strings.sharing.job import propagate
from pauliprop_torch.formats.inputs import Source
from pauliprop_torch.model.operations import Mixture
from pauliprop_torch.model.paulis import apply_on_axes
from pauliprop_torch.passes.commutation import PAULI_NOISE, letters_of
from pauliprop_torch.passes.cones import Cone, cones_of, one_cone
from pauliprop_torch.passes.fusion import fuse
from pauliprop_torch.passes.ladders import gather_rotations
from pauliprop_torch.passes.merging import merged_rotations
from pauliprop_torch.passes.orders import best_orders
from pauliprop_torch.passes.phases import with_phases_gathered
from pauliprop_torch.passes.step_arrays import PackedSteps
from pauliprop_torch.passes.turns import as_rotations, without_idle_letters
from pauliprop_torch.passes.walk import backward_walk
from pauliprop_torch.runtime.budget import Budget
from tests.lattices import lattice
from tests.oracle import Case
from tests.samplers import problem_of

seeds = st.integers(0, 2**32)


def through(steps, tensor):
    """A coefficient for each Pauli string, taken through the steps with no shortcut."""
    for step in steps:
        if isinstance(step, Mixture):
            parts = zip(step.probabilities, step.options, strict=True)
            tensor = sum(chance * through(option, tensor) for chance, option in parts)
        else:
            tensor = apply_on_axes(step.ptm, tensor, step.qubits)
    return tensor


def plain_value(terms, steps, wires):
    """The strings that are left at the end are measured in |0…0⟩."""
    tensor = np.zeros((4,) * wires)
    for size, string in terms:
        tensor[tuple(dict(string).get(wire, 0) for wire in range(wires))] += size
    return (through(steps, tensor) * reduce(np.multiply.outer, [[1.0, 0, 0, 1]] * wires)).sum()


def of_every_kind(seed):
    cases = (Case(seed + k, 4, 10, 2) for k in range(100))
    walks = ((backward_walk(case.circuit, case.observable), case.value) for case in cases)
    return next(pair for pair in walks if pair[0].wires <= 6)


def on_a_lattice(seed, only_near=False):
    """With one or two of its terms, so that much of it lies outside their cone."""
    case = lattice(seed, *[(2, 3), (1, 6)][seed % 2], 2)
    case = replace(case, terms=[case.terms[(seed >> k) % len(case.terms)] for k in (1, 9)])
    source = Source(case.circuit, case.noise)
    (observable,) = source.observable(case.observable)
    circuit = source.circuit(None, observable.qubits if only_near else None)
    return backward_walk(circuit, observable), case.value


problems = st.builds(of_every_kind, seeds) | st.builds(on_a_lattice, seeds)


def packed(walk):
    return PackedSteps(walk.steps, walk.wires)


def whole(walk):
    return Cone.whole(packed(walk), walk.starts)


def in_other_orders(walk):
    orders = best_orders(whole(walk), 3, Budget(1e-4))
    return [[walk.steps[k] for k in order.places] for order in orders]


def merged(walk):
    steps = as_rotations(walk.steps)
    found = merged_rotations(PackedSteps(steps, walk.wires))
    return [steps if found is None else found]


PASSES = {
    "lowering": lambda walk: [walk.steps],
    "turns": lambda walk: [as_rotations(walk.steps)],
    "idle letters": lambda walk: [without_idle_letters(as_rotations(walk.steps))],
    "ladders": lambda walk: [gather_rotations(walk.steps)],
    "merging": merged,
    "phases": lambda walk: [with_phases_gathered(as_rotations(walk.steps))],
    "fusion": lambda walk: [fuse(walk.steps, width) for width in (1, 2, 3)],
    "cone": lambda walk: [one_cone(packed(walk), walk.starts).steps],
    "orders": in_other_orders,
    "tracing": lambda walk: [trace(Strings.of(walk.starts), walk.steps, walk.ends).acting],
}


@given(seed=seeds, seconds=st.sampled_from([0, 0.003, 10]))
def test_each_cone_is_a_whole_problem(seed, seconds):
    case = lattice(seed, 1, 6, 2)
    walk = problem_of(case.circuit, case.observable, case.noise).backward
    cones = cones_of(packed(walk), walk.starts, seconds)
    assert sorted(term for cone in cones for term in cone.terms) == sorted(walk.starts)
    assert len(cones) == 1 or seconds
    value = sum(plain_value(cone.terms, cone.steps, walk.wires) for cone in cones)
    assert value == pytest.approx(case.value, abs=1e-10)


@pytest.mark.parametrize("name", PASSES)
@given(problem=problems)
def test_a_pass_keeps_the_value(name, problem):
    walk, value = problem
    for steps in PASSES[name](walk):
        assert plain_value(walk.starts, steps, walk.wires) == pytest.approx(value, abs=1e-10)


@given(seed=seeds)
def test_distant_noise_changes_nothing(seed):
    walk, value = on_a_lattice(seed, only_near=True)
    assert plain_value(walk.starts, walk.steps, walk.wires) == pytest.approx(value, abs=1e-10)


@settings(max_examples=settings().max_examples // 4)
@given(problem=problems)
def test_steps_that_share_their_letters_commute(problem):
    walk, _ = problem
    tensor = np.random.default_rng(0).normal(size=(4,) * walk.wires)
    for place, first in enumerate(walk.steps):
        own = dict(zip(first.qubits, letters_of(first), strict=True))
        for second in walk.steps[place + 1 : place + 12]:
            pairs = zip(second.qubits, letters_of(second), strict=True)
            shared = [own[qubit] & letters for qubit, letters in pairs if qubit in own]
            if shared and (all(shared) or shared[0] & PAULI_NOISE):
                swapped = through([first, second], tensor) - through([second, first], tensor)
                assert np.abs(swapped).max() < 1e-12


@pytest.mark.parametrize("absorbs", [False, True], ids=["closing", "frame"])
@given(problem=problems)
def test_closing_wires_and_the_clifford_frame_keep_the_value(absorbs, problem):
    walk, value = problem
    cone = whole(walk)
    layout = laid_out(cone, framed(cone, absorbs=absorbs), cone.members)
    assert propagate(layout, 10**5).value == pytest.approx(value, abs=1e-10)


@given(problem=problems, held=st.sampled_from([4, 40, 10**5]))
def test_leaving_out_branches_that_must_die_keeps_the_value(problem, held):
    walk, value = problem
    found = expand(walk.starts, walk.steps, walk.ends, held, Budget())
    digits = {wire: found.strings.digits(wire).tolist() for wire in found.strings.places}
    terms = [
        (size, tuple((wire, column[row]) for wire, column in digits.items()))
        for row, size in enumerate(found.strings.coefficients)
    ]
    assert plain_value(terms, found.rest, walk.wires) == pytest.approx(value, abs=1e-10)
