"""Replays agree with one another, and thinned tapes are unbiased wherever they are replayed."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pauliprop_torch import InputError, gradient
from pauliprop_torch.api.free_circuit import Reading
from pauliprop_torch.engines.strings.pilots import ROUNDING
from pauliprop_torch.engines.tapes import replay as replaying
from pauliprop_torch.engines.tapes.plan import TapePlan
from pauliprop_torch.engines.tapes.replay import replay
from pauliprop_torch.engines.tapes.torch_replay import TorchTape
from pauliprop_torch.formats.inputs import Source
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.budget import Budget
from tests.parameter_shift import FreeCase, FreeLattice

ROOM = 1e9
ROTATIONS = {"on_sites": ["rx", "ry"], "on_bonds": ["rzz", "rxx", "cz"]}


def tape_plan(circuit, observable, noise=None):
    """With the function from the parameters' values to those of the slots."""
    source = Source(circuit, noise, None)
    reading = Reading(source, [source.observable(observable)], binds_late=True)
    problem = reading.free_problems[0][0]
    return TapePlan(problem.plan(1).cones, problem.largest), reading.free.angles.at


def check_replays(tape, device):
    angles = np.random.default_rng(0).normal(size=(11, len(tape.rotations.slots)))
    angles[0] = 0
    singly = zip(*(replay(tape, own[None], True, 1) for own in angles), strict=True)
    expected = [np.concatenate(each) for each in singly]
    for found in replay(tape, angles, True, 1), TorchTape(tape, device).replay(angles, True):
        for own, other in zip(found, expected, strict=True):
            assert own == pytest.approx(other, abs=1e-11)
    assert replay(tape, angles, False, 1)[0] == pytest.approx(expected[0], abs=1e-11)


@pytest.mark.parametrize("device", ["cpu", pytest.param("cuda", marks=pytest.mark.cuda)])
@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6))
def test_lanes_and_pytorch_equal_the_plain_replay(device, seed):
    case = FreeCase(seed, 3, 12, np.zeros(4))
    plan, _ = tape_plan(case.circuit, case.observable)
    check_replays(plan.exact(2**20, ROOM, Budget()), device)


@pytest.mark.parametrize("device", ["cpu", pytest.param("cuda", marks=pytest.mark.cuda)])
def test_they_do_so_on_a_thinned_lattice(device):
    case = FreeLattice(1, 3, 3, 3, "relaxing", **ROTATIONS)
    plan, slots = tape_plan(*case.problem, case.noise)
    framing = plan.framing(slots(np.linspace(-3, 3, case.count)), 1, Budget())
    tape = plan.thinned(framing, 200, ROUNDING, ROOM, Budget())
    assert not tape.is_exact
    check_replays(tape, device)


def test_threads_change_no_digit(monkeypatch):
    monkeypatch.setattr(replaying, "_FEWEST_FOR_THREADS", 0)
    case = FreeLattice(2, 4, 4, 2, None, **ROTATIONS)
    tape = tape_plan(*case.problem)[0].exact(2**20, ROOM, Budget())
    angles = np.random.default_rng(0).normal(size=(20, len(tape.rotations.slots)))
    for one, three in zip(
        *(replay(tape, angles, True, threads) for threads in (1, 3)), strict=True
    ):
        assert np.array_equal(one, three)


@pytest.mark.parametrize("errors", [None, "relaxing"])
@pytest.mark.parametrize("where", ["zero", "quarter turns", "anywhere"])
@pytest.mark.slow
def test_thinned_tapes_are_unbiased_there_and_elsewhere(where, errors):
    case, rng = FreeLattice(5, 2, 3, 3, errors, **ROTATIONS), np.random.default_rng(0)
    values = {
        "zero": np.zeros(case.count),
        "quarter turns": rng.integers(-2, 3, case.count) * math.pi / 2,
        "anywhere": rng.uniform(-3, 3, case.count),
    }[where]
    plan, slots = tape_plan(*case.problem, case.noise)
    sets = [slots(values + rng.normal(size=case.count) * far) for far in (0, 0.1, 0.2)]
    angles, budget = plan.rotations.angles(np.array(sets)), Budget()

    def table(tape):
        return np.column_stack(replay(tape, angles, True, 1))

    framing, draws = plan.framing(sets[0], 7, budget), []
    for seed in range(200):
        tape = plan.thinned(
            framing, 256, ROUNDING._replace(key=splitmix.key_of(seed)), ROOM, budget
        )
        assert not tape.is_exact
        draws.append(table(tape))
    exact = table(plan.exact(2**20, ROOM, budget))
    errors, stderr = np.mean(draws, axis=0) - exact, np.std(draws, axis=0) / math.sqrt(len(draws))
    assert (np.abs(errors) < 5 * stderr + 1e-3).all()
    for own, error, expected in zip(stderr, errors, exact, strict=True):
        assert np.linalg.norm(error) < 2 * np.linalg.norm(own) + 1e-3
        assert np.linalg.norm(own) < 0.15 * np.linalg.norm(expected)


def test_a_population_has_a_standard_error_that_holds_at_zero_angles():
    case = FreeLattice(5, 2, 3, 3, "relaxing", **ROTATIONS)
    options = {"parameters": np.zeros(case.count), "noise": case.noise}
    exact = gradient(*case.problem, method="exact", **options).derivatives
    found = [
        gradient(*case.problem, method="population", strings=12, seed=seed, **options)
        for seed in range(12)
    ]
    assert {(each.method, each.biased) for each in found} == {("population", False)}
    errors = np.array([each.derivatives - exact for each in found])
    stderr = np.array([each.stderr for each in found])
    assert 0.5 < np.linalg.norm(errors) / np.linalg.norm(stderr[stderr < np.inf]) < 2
    mean = np.mean([each.derivatives for each in found], axis=0)
    assert np.linalg.norm(mean - exact) < 0.1 * np.linalg.norm(exact)


def test_a_truncated_tape_says_so_unless_it_dropped_nothing():
    case = FreeLattice(0, 2, 3, 3, None, **ROTATIONS)
    options = {"parameters": np.full(case.count, 0.3), "method": "truncated"}
    few, all_ = (gradient(*case.problem, strings=count, **options) for count in (64, 2**13))
    assert few.biased and np.isinf(few.stderr).all() and "biased" in few.notices[0]
    assert not (all_.biased or all_.notices)
    assert all_.derivatives == pytest.approx(case.gradient(options["parameters"]))
    distance = np.linalg.norm(few.derivatives - all_.derivatives)
    assert 0 < distance < 0.2 * np.linalg.norm(all_.derivatives)


def test_auto_is_exact_then_unbiased_then_marked_as_the_circuit_deepens():
    def method(layers, angle):
        case = FreeLattice(0, 6, 6, layers, None, on_sites=["rx"], on_bonds=["rzz"])
        values = np.full(case.count, angle)
        found = gradient(case.problem[0], "Z14", parameters=values, max_seconds=0.5)
        return found.method, found.biased

    assert method(2, 0.7) == ("exact", False)
    assert method(7, 0.15) == ("population", False)
    assert method(14, 0.7) == ("truncated", True)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "population", "truncated"])
def test_a_tape_that_cannot_fit_is_refused_beforehand(method):
    case = FreeLattice(0, 7, 7, 12, None, on_sites=["rx"], on_bonds=["rzz"])
    options = {"parameters": np.full(case.count, 0.7), "method": method, "strings": 2**30}
    with pytest.raises(InputError, match=r"needs about .* GB"):
        gradient(case.problem[0], "Z24", **options)
