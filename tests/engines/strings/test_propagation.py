"""The engine for merged strings, against density matrices."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.field import CASES
from pauliprop_torch import Circuit, Observable
from pauliprop_torch.engines.strings.clifford_value import lone_value
from pauliprop_torch.engines.strings.kernel.shard import Rule
from pauliprop_torch.engines.strings.pilots import ROUNDING, TRUNCATION
from pauliprop_torch.engines.strings.plan.actions import framed
from pauliprop_torch.engines.strings.plan.layout import laid_out, likely_layouts
from pauliprop_torch.engines.strings.rows import KEY
from pauliprop_torch.engines.strings.sharing import propagation
from pauliprop_torch.engines.strings.sharing.job import propagate
from pauliprop_torch.engines.strings.tensors.weights import Weights
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.model.contents import observable_contents
from pauliprop_torch.model.operations import Mixture, Role
from pauliprop_torch.model.paulis import apply_on_axes
from pauliprop_torch.passes.cones import Cone
from pauliprop_torch.passes.orders import best_orders
from pauliprop_torch.passes.step_arrays import PackedSteps
from pauliprop_torch.passes.turns import as_rotations
from pauliprop_torch.passes.walk import backward_walk
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.statistics.bounds import martingale_bound
from tests.lattices import lattice
from tests.oracle import Case
from tests.samplers import problem_of

seeds = st.integers(0, 2**32)
cases = st.builds(Case, seeds, st.integers(1, 6), st.integers(2, 12))


def layout_of(circuit, observable, noise=None):
    cone = problem_of(circuit, observable, noise).plan().cones[0]
    return likely_layouts(cone, 1, Budget(0), guesses=True)[0]


def as_written(steps, wires, terms, closes=True):
    cone = Cone.whole(PackedSteps(steps, wires), terms)
    return laid_out(cone, framed(cone, absorbs=closes), cone.members, closes=closes)


def whole_layout(case):
    walk = backward_walk(case.circuit, case.observable)
    return as_written(as_rotations(walk.steps), walk.wires, walk.starts)


@settings(max_examples=3 * settings().max_examples)
@given(case=cases)
def test_reordering_never_changes_the_value(case):
    values = [
        [propagate(layout, 10**6).value for layout in likely_layouts(cone, 6, Budget(1e-3))]
        for cone in problem_of(case.circuit, case.observable).plan().cones
    ]
    assert all(np.ptp(each) < 1e-12 for each in values)
    assert sum(each[0] for each in values) == pytest.approx(case.value, abs=1e-10)


@given(seed=seeds)
def test_the_mean_field_makes_truncation_exact_where_nothing_entangles(seed):
    rng, circuit, expected = np.random.default_rng(seed), Circuit(5), 1.0
    for qubit in range(5):
        alone = Circuit(1)
        for letter, angle in zip("XZYXZY", rng.uniform(0.1, 3, 6), strict=True):
            for own, place in (circuit, qubit), (alone, 0):
                own.rotate(letter, place, angle).amplitude_damp(angle / 30, place).gate("s", place)
        walk = backward_walk(alone, parse_observable("Z0"))
        expected *= true_values(walk.steps, 1)[3]
    layout = layout_of(circuit, parse_observable("Z0 Z1 Z2 Z3 Z4"))
    outcome = propagate(
        layout, 100, TRUNCATION._replace(rescues=True, corrects=True), threshold=0.1
    )
    assert outcome.dropped
    assert outcome.value + outcome.correction == pytest.approx(expected, abs=1e-12)


@given(seed=seeds)
def test_a_lone_string_gives_the_value_where_nothing_branches(seed):
    case = lattice(seed, 2, 3, 3, "skewed", ["h", "sx", "rx"], ["cz", "ecr", "swap", "rxx"])
    gates = [
        (name, [math.pi / 2 * (seed % 5)] * len(angles), on) for name, angles, on in case.gates
    ]
    case = replace(case, gates=gates, terms=[*case.terms, ("YX", [0, 1], 1), ("Y", [2], 2)])
    cones = problem_of(case.circuit, case.observable, case.noise).plan().cones
    assert not any(cone.branches for cone in cones)
    assert sum(lone_value(cone, Budget()) for cone in cones) == pytest.approx(case.value, abs=1e-12)


@given(case=cases)
def test_shards_change_no_exact_value(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(propagation, "SHARD", 3)
        outcome = propagate(whole_layout(case), 10**5, threads=2)
    assert outcome.value == pytest.approx(case.value, abs=1e-10)


def test_the_sweep_closes_a_chain_from_one_end():
    case = CASES["chain-20"]
    (cone,) = problem_of(case.circuit(), case.observable).plan().cones
    assert len(cone.members) == 2 * sum(2 * k - 1 for k in range(1, 21)) - 20
    (order,) = best_orders(cone, 1, Budget())
    assert order.log_score < 22 * math.log(3) + math.log(len(cone.members))


@pytest.mark.parametrize("seed", range(12))
def test_the_population_is_unbiased_and_its_bound_covers(seed, monkeypatch):
    monkeypatch.setattr(propagation, "SHARD", 2 if seed % 2 else 6000)
    for case in (Case(1000 * seed + k, 4, 14, 2) for k in range(1000)):
        layout = whole_layout(case)
        if abs(case.value) > 0.02 and 0 < propagate(layout, 8, ROUNDING).variance < 1:
            break
    runs = [propagate(layout, 8, ROUNDING._replace(key=key)) for key in range(150)]
    errors = np.array([run.value for run in runs]) - case.value
    variance, size = (
        np.mean([run.variance for run in runs]),
        observable_contents(case.observable).largest,
    )
    assert abs(errors.mean()) <= 4.5 * errors.std() / math.sqrt(len(runs)) + 1e-12
    assert np.mean(errors**2) <= 1.4 * variance
    bounds = [size * martingale_bound(r.variance / size**2, r.quantum / size, 0.05) for r in runs]
    assert (np.abs(errors) > np.array(bounds) + 1e-12).sum() <= 7


def test_a_rounding_has_just_the_variance_that_it_adds_up():
    """The values here are at their limits, so V is no mere bound."""
    layout = layout_of(Circuit(1).rotate("Y", 0, 0.3).rotate("Y", 0, 0.4), parse_observable("X0"))
    runs = [propagate(layout, 9, Rule(key, True, 1.0, 1.0), threshold=0.45) for key in range(1500)]
    values = np.array([run.value for run in runs])
    assert values.mean() == pytest.approx(math.sin(0.7), abs=4 * values.std() / math.sqrt(1500))
    assert values.var() == pytest.approx(np.mean([run.variance for run in runs]), rel=0.15)


@given(case=cases, strings=st.integers(1, 12))
def test_what_truncation_drops_bounds_its_error(case, strings):
    outcome = propagate(whole_layout(case), strings, TRUNCATION._replace(rescues=strings % 2 > 0))
    assert abs(outcome.value - case.value) <= outcome.dropped + 1e-10


def true_values(steps, wires):
    """Of every Pauli string, by carrying the input state forward through dense matrices."""

    def forward(tensor, some):
        for step in reversed(some):
            if isinstance(step, Mixture):
                parts = zip(step.probabilities, step.options, strict=True)
                tensor = sum(p * forward(tensor, option) for p, option in parts)
            else:
                tensor = apply_on_axes(step.ptm.T, tensor, step.qubits)
        return tensor

    return forward(reduce(np.multiply.outer, [np.array([1.0, 0, 0, 1])] * wires), steps)


def small_angles(seed):
    rng, circuit = np.random.default_rng(seed), Circuit(4)
    for _ in range(14):
        on, kind = rng.permutation(4)[: rng.integers(1, 4)].tolist(), rng.integers(12)
        letters = "".join(rng.choice(list("XYZ"), len(on)))
        if kind < 9:
            circuit.rotate(letters, on, rng.uniform(-0.6, 0.6) + math.pi / 2 * (kind == 0))
        elif kind == 9:
            circuit.pauli_noise({letters: 0.1}, on)
        else:
            circuit.gate("cx", on[0], (on[0] + 1) % 4) if kind == 10 else circuit.phase_damp(
                0.2, on[0]
            )
    return circuit, parse_observable("Z0")


@pytest.mark.parametrize("seed", range(16))
def test_every_limit_holds_for_the_true_value(seed):
    if seed % 2:
        circuit, observable = small_angles(seed)
    else:
        drawn = (Case(100 * seed + k, 3, 6, 2) for k in range(100))
        case = next(
            each for each in drawn if backward_walk(each.circuit, each.observable).wires <= 4
        )
        circuit, observable = case.circuit, case.observable
    assert check_every_limit(circuit, observable) or not seed % 2


def check_every_limit(circuit, observable):
    """From each point of a walk on, for all 4^n strings. Returns how many limits told much."""
    walk = backward_walk(circuit, observable)
    steps, below_one = as_rotations(walk.steps), 0
    for cut in range(len(steps)):
        rest = steps[cut:]
        values = true_values(rest, walk.wires)
        waiting = {q for step in rest if step.role is Role.OBSERVABLE for q in step.qubits}
        strings = [d for d in np.ndindex(values.shape) if not any(d[q] for q in waiting)]
        terms = tuple((1.0, tuple((q, d) for q, d in enumerate(digits) if d)) for digits in strings)
        layout = as_written(rest, walk.wires, terms)
        limits = Weights(layout, ROUNDING, "cpu").limits(torch.as_tensor(layout.starts.T), 0)
        for digits, limit in zip(strings, limits.tolist(), strict=True):
            assert abs(values[digits]) <= limit + 1e-12
            below_one += 0 < limit < 0.9
    return below_one


def test_the_limits_along_a_run_are_those_of_the_rest_of_the_walk():
    circuit, _ = small_angles(1)
    walk = backward_walk(circuit, Observable.paulis([(1, p * 4, range(4)) for p in "XYZ"]))
    steps = [step for step in as_rotations(walk.steps) if step.branches]
    whole = as_written(steps, 4, walk.starts, closes=False).limits
    levels = whole.at_start.copy()
    for line in range(len(steps) - 1):
        changes = slice(*whole.first_changes[line : line + 2])
        levels[whole.changed_slots[changes]] = whole.changed_levels[changes]
        rest = as_written(steps[line + 1 :], 4, walk.starts, closes=False).limits
        assert (levels[:4] >> 48).tolist() == (rest.at_start[:4] >> 48).tolist()


@pytest.mark.parametrize("rule", [ROUNDING, TRUNCATION])
def test_threads_change_no_bit(rule):
    case = CASES["square-8"]
    layout = layout_of(case.circuit(), parse_observable(case.observable))
    assert layout.starts.shape[1] > KEY + 1
    one, three = (propagate(layout, 20_000, rule, threads=threads) for threads in (1, 3))
    assert one.value == three.value == pytest.approx(0.8004, abs=0.003)
    assert (one.variance, one.dropped, one.seconds) == (
        three.variance,
        three.dropped,
        three.seconds,
    )
