"""The engine for merged strings, against density matrices."""

import math
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.field import CASES
from pauliprop_torch import Circuit, Observable
from pauliprop_torch.engines.dense import operator
from pauliprop_torch.engines.strings import running
from pauliprop_torch.engines.strings.actions import Actions
from pauliprop_torch.engines.strings.cones import Cones
from pauliprop_torch.engines.strings.layout import KEY, laid_out
from pauliprop_torch.engines.strings.pilots import ROUNDING, TRUNCATION
from pauliprop_torch.engines.strings.rounding import Rule
from pauliprop_torch.engines.strings.running import propagate
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.model.contents import observable_contents
from pauliprop_torch.model.operations import Mixture, Role
from pauliprop_torch.model.paulis import apply_on_axes
from pauliprop_torch.passes.orders import Graph, Sweeps, swept
from pauliprop_torch.passes.turns import as_rotations
from pauliprop_torch.passes.walk import backward_walk
from pauliprop_torch.statistics import martingale_bound
from tests.oracle import Case

cases = st.builds(Case, st.integers(0, 2**32), st.integers(1, 6), st.integers(2, 12))


def layout_of(circuit, observable):
    cones = Cones(backward_walk(circuit, observable))
    (group,) = cones.groups
    return cones.layouts(group, 1, 0)[0]


def whole_layout(case):
    walk = backward_walk(case.circuit, case.observable)
    steps = as_rotations(walk.steps)
    actions = Actions(steps, range(walk.wires), absorbs=True)
    return laid_out(actions, np.arange(len(steps)), walk.starts, closes=True)


@settings(max_examples=3 * settings().max_examples)
@given(case=cases)
def test_reordering_never_changes_the_value(case):
    walk = backward_walk(case.circuit, case.observable)
    cones = Cones(walk)
    values = [
        [propagate(layout, 10**6).value for layout in cones.layouts(group, 6, 10**7)]
        for group in cones.groups
    ]
    assert all(np.ptp(each) < 1e-12 for each in values)
    assert sum(each[0] for each in values) == pytest.approx(case.value, abs=1e-10)
    order = swept(walk.steps, walk.wires)
    if operator.work(walk.starts, order) < 1e7:
        assert operator.value(walk.starts, order) == pytest.approx(case.value, abs=1e-10)


@given(case=cases)
def test_shards_change_no_exact_value(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "SHARD", 3)
        outcome = propagate(whole_layout(case), 10**5, threads=2)
    assert outcome.value == pytest.approx(case.value, abs=1e-10)


def test_the_sweep_closes_a_chain_from_one_end():
    case = CASES["chain-20"]
    walk = backward_walk(case.circuit(), parse_observable(case.observable))
    graph = Graph(as_rotations(walk.steps), walk.wires)
    sweeps = Sweeps(graph, graph.cone(walk.starts))
    assert len(sweeps.written) == 2 * sum(2 * k - 1 for k in range(1, 21)) - 20
    assert sweeps.best(20, 1)[0].log_score < 22 * math.log(3) + math.log(len(sweeps.written))


@pytest.mark.parametrize("seed", range(12))
def test_the_population_is_unbiased_and_its_bound_covers(seed, monkeypatch):
    monkeypatch.setattr(running, "SHARD", 2 if seed % 2 else 6000)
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
    outcome = propagate(whole_layout(case), strings, TRUNCATION)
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
    """From each point of a walk on, every one of the 4^n strings."""
    if seed % 2:
        circuit, observable = small_angles(seed)
    else:
        drawn = (Case(100 * seed + k, 3, 6, 2) for k in range(100))
        case = next(
            each for each in drawn if backward_walk(each.circuit, each.observable).wires <= 4
        )
        circuit, observable = case.circuit, case.observable
    walk = backward_walk(circuit, observable)
    steps, below_one = as_rotations(walk.steps), 0
    for cut in range(len(steps)):
        rest = steps[cut:]
        values, actions = (
            true_values(rest, walk.wires),
            Actions(rest, range(walk.wires), absorbs=True),
        )
        waiting = {q for step in rest if step.role is Role.OBSERVABLE for q in step.qubits}
        strings = [d for d in np.ndindex(values.shape) if not any(d[q] for q in waiting)]
        terms = tuple((1.0, tuple((q, d) for q, d in enumerate(digits) if d)) for digits in strings)
        layout = laid_out(actions, np.arange(len(rest)), terms, closes=True)
        for digits, limit in zip(strings, start_limits(layout), strict=True):
            assert abs(values[digits]) <= limit + 1e-12
            below_one += 0 < limit < 0.9
    assert below_one or not seed % 2


def start_limits(layout):
    """As the kernel counts them: it is asked to drop each string before any line has run."""
    run = running._Run(layout, 1, TRUNCATION, 1e100, None, 1)
    nothing = running.segment_from(layout.code, 0, 0, 0)
    count = len(layout.starts)
    rows = layout.starts.copy()
    rows.view(float)[:, 0] = 1
    records = np.zeros((count, running.rounding.RECORD))
    records[:, [running.rounding.THRESHOLD, running.rounding.SCALE]] = 1e100, layout.scale
    offsets, targets = np.arange(count + 1)[None], np.zeros((count, 2), dtype=np.int64)
    arrays = rows, offsets, rows.copy(), targets, np.ones(count, dtype=np.int64), records
    plan = nothing, nothing.remainders, layout.code, layout.tables, layout.limits
    running.run_shards(np.arange(count), *arrays, run._scratch(64), *plan, TRUNCATION, True, 9)
    return records[:, running.rounding.DROPPED]


def test_the_limits_along_a_run_are_those_of_the_rest_of_the_walk():
    circuit, _ = small_angles(1)
    walk = backward_walk(circuit, Observable.paulis([(1, p * 4, range(4)) for p in "XYZ"]))
    steps = [step for step in as_rotations(walk.steps) if step.branches]
    actions = Actions(steps, range(4), absorbs=False)
    whole = laid_out(actions, np.arange(len(steps)), walk.starts, closes=False)
    limits = whole.limits.copy()
    for line in range(whole.lines - 1):
        changes = slice(*whole.code.first_changes[line : line + 2])
        limits[whole.code.changed_slots[changes]] = whole.code.changed_limits[changes]
        rest = laid_out(actions, np.arange(line + 1, len(steps)), walk.starts, closes=False)
        assert (limits[:4] >> 48).tolist() == (rest.limits[:4] >> 48).tolist()


@pytest.mark.parametrize("rule", [ROUNDING, TRUNCATION])
def test_threads_change_no_bit(rule):
    case = CASES["square-8"]
    layout = layout_of(case.circuit(), parse_observable(case.observable))
    assert layout.starts.shape[1] > KEY + 1
    one, three = (propagate(layout, 20_000, rule, threads=threads) for threads in (1, 3))
    assert one.value == three.value == pytest.approx(0.8004, abs=0.003)
    assert (one.variance, one.dropped, one.work) == (three.variance, three.dropped, three.work)
