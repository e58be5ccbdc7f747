"""`population`, `truncated`, and how `auto` chooses, as users call them."""

import csv
import math
import signal

import numpy as np
import pytest
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import SparsePauliOp, Statevector

from benchmarks.field import CASES, chain, kicked
from pauliprop_torch import Circuit, InputError, Observable, cost, estimate
from pauliprop_torch.formats.instances import read_instance
from pauliprop_torch.problems.qaoa import objective, qaoa_circuit
from pauliprop_torch.runtime.progress_bar import ProgressBar


@pytest.fixture(scope="module")
def ansatz():
    circuit = efficient_su2(8, reps=3)
    circuit.assign_parameters(np.random.default_rng(0).uniform(-0.5, 0.5, 64), inplace=True)
    observable = SparsePauliOp(["IIIZZIII", "IIIIIIXZ", "IIIIIIII"], [1, -0.5, 2])
    return circuit, observable, Statevector(circuit).expectation_value(observable).real


def test_population_runs_are_samples(ansatz):
    *problem, value = ansatz
    one, many = (estimate(*problem, method="population", strings=20, samples=n) for n in (1, 60))
    assert (one.stderr, many.samples, many.strings) == (math.inf, 60, 20)
    assert (many.biased, many.spread) == (False, None)
    assert abs(many.value - value) < 4 * many.stderr < many.bound < one.bound / 5
    assert many.hoeffding == many.bernstein == many.bound
    assert str(many).startswith(f"{many.value:.8g} ± {many.bound:.2g} with probability 0.99")


def test_a_population_that_is_never_rounded_is_exact(ansatz):
    *problem, value = ansatz
    result = estimate(*problem, method="population", strings=2**21, samples=1)
    assert (result.value, result.bound, result.stderr) == (pytest.approx(value, abs=1e-12), 0, 0)


@pytest.mark.parametrize("strings", [None, 1000])
def test_population_stops_at_epsilon(ansatz, strings):
    *problem, value = ansatz
    result = estimate(*problem, method="population", epsilon=0.01, strings=strings)
    assert result.stopped == "bound"
    assert abs(result.value - value) <= result.bound + 1e-12 <= 0.01


def test_truncation_is_biased_if_it_drops_anything(ansatz):
    *problem, value = ansatz
    few, all_ = (estimate(*problem, method="truncated", strings=n) for n in (30, 2**21))
    assert few.biased
    assert (all_.biased, all_.stderr, all_.notices) == (False, 0, ())
    assert 0 < abs(few.value - value) < few.bound
    assert few.spread > 0 == all_.bound
    assert "biased" in str(few).splitlines()[0]
    assert "no guarantee" in few.notices[0]


def test_a_budget_that_does_not_fit_is_refused_beforehand(ansatz):
    for method in "population", "truncated":
        with pytest.raises(InputError, match=r"strings: .* GB can be had here"):
            estimate(*ansatz[:2], method=method, strings=2**39)
    with pytest.raises(InputError, match="a whole run"):
        estimate(*ansatz[:2], method="population", samples=2**24)


@pytest.mark.slow
def test_noise_that_outgrows_floats_ends_the_run_and_says_so():
    case = chain(500)
    result = estimate(case.circuit(), "Z50", method="population", strings=16, samples=1)
    assert result.bound == result.stderr == math.inf
    assert "proves nothing" in result.notices[0]


def test_auto_is_exact_by_the_sweep():
    case = CASES["kicked-weight-10"]
    result = estimate(case.circuit(), case.observable)
    paths = estimate(case.circuit(), case.observable, method="population", strings=2000, samples=8)
    assert (result.method, result.bound) == ("exact", 0)
    assert abs(result.value - paths.value) < min(paths.bound, 0.005)


@pytest.mark.slow
def test_auto_is_exact_by_a_state_vector_where_sampling_is_hopeless():
    circuit = efficient_su2(17, reps=9)
    circuit.assign_parameters(np.random.default_rng(0).uniform(-3, 3, 340), inplace=True)
    observable = SparsePauliOp.from_sparse_list([("ZZ", [7, 8], 1)], 17)
    result = estimate(circuit, observable, max_seconds=1)
    expected = Statevector(circuit).expectation_value(observable).real
    assert (result.method, result.value) == ("exact", pytest.approx(expected, abs=1e-10))


@pytest.mark.slow
def test_auto_proves_a_bound_where_it_can_and_threads_change_nothing():
    case = CASES["tilted-10"]
    options = {"epsilon": 1e-3, "max_seconds": 1}
    one, two = (estimate(case.circuit(), case.observable, threads=n, **options) for n in (1, 2))
    assert (one.method, one.stopped, one.notices) == ("population", "bound", ())
    assert (one.value, one.bound) == (two.value, two.bound)
    found = cost(case.circuit(), case.observable, epsilon=1e-3)
    assert found.auto == "population"
    assert one.strings / 4 < found.methods["population"].strings < 4 * one.strings
    assert "run(s) of" in str(found)


def test_auto_truncates_where_nothing_unbiased_can_work():
    case = kicked(math.pi / 4, 12, "Z62", "truncated")
    result = estimate(case.circuit(), case.observable, epsilon=1e-3, max_seconds=0.5)
    assert (result.method, result.biased, result.stopped) == ("truncated", True, "budget")
    assert abs(result.value) <= 1


def test_auto_samples_paths_where_noise_makes_them_cheap():
    circuit, rng = Circuit(60), np.random.default_rng(0)
    for _ in range(12):
        for qubit in range(60):
            circuit.gate("hs"[rng.integers(2)], qubit)
        for pair in rng.permutation(60).reshape(-1, 2).tolist():
            circuit.gate("cx", *pair).depolarize(0.001, pair)
    observable = Observable.projector(dict.fromkeys(range(30), 0))
    result = estimate(circuit, observable, epsilon=0.01, max_seconds=3)
    assert (result.method, result.stopped) == ("heisenberg", "bound")
    assert abs(result.value - 2**-30) <= result.bound <= 0.01


@pytest.mark.slow
def test_auto_never_leaves_the_observables_range():
    circuit = Circuit(30)
    for _ in range(5):
        for qubit in range(30):
            circuit.rotate("X", qubit, 0.05).rotate("ZZ", [qubit, (qubit * 7 + 1) % 30], 0.3)
    observable = Observable.paulis([(1, "Z" * 8, range(8))])
    options = {"samples": 3, "optimize": False, "max_seconds": 1e-6}
    results = [estimate(circuit, observable, seed=seed, **options) for seed in range(12)]
    assert all(abs(result.value) <= 1 for result in results)
    assert any("moved into the observable's range" in str(result) for result in results)


@pytest.mark.parametrize(("threads", "strings", "latest"), [(1, 2**14, 0.5), (2, 2**16, 0.9)])
def test_long_work_shows_progress_and_stops_on_an_interrupt(monkeypatch, threads, strings, latest):
    options = {"method": "population", "strings": strings, "threads": threads}
    case, shares = CASES["square-8"], []

    def show(_self, stage, share):
        shares.append(share)
        if stage == "run 1" and share > 0.3 >= shares[-2]:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(ProgressBar, "show", show)
    with pytest.raises(KeyboardInterrupt):
        estimate(case.circuit(), case.observable, progress=True, **options)
    assert 0.3 < shares[-1] < latest


@pytest.mark.slow
def test_the_field(reference):
    with (reference / "field/values.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        kind, _, size = row["noise"].partition("=")
        problem = reference / "field" / row["file"], row["observable"]
        noise, goal, value = {kind: float(size)} if kind else None, row["goal"], float(row["value"])
        if goal == "exact":
            assert estimate(*problem, noise=noise, method="exact").value == pytest.approx(
                value, abs=1e-9
            )
        elif goal == "truncated":
            result = estimate(*problem)
            assert abs(result.value - value) < 0.02, row
            assert result.biased == (result.method == "truncated")
        else:
            result = estimate(*problem, epsilon=goal)
            assert (
                abs(result.value - value) - float(row["uncertainty"]) <= result.bound <= float(goal)
            ), row
    instance = read_instance(reference / "e3lin2/m40.csv")
    qaoa = qaoa_circuit(instance, [0.4, 0.7], [-0.3, -0.2]), objective(instance)
    sampled = estimate(*qaoa, method="heisenberg", samples=2**28)
    assert abs(estimate(*qaoa, method="exact").value - sampled.value) < 5 * sampled.stderr < 0.02
