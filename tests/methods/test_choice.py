"""`auto` keeps to its time, counted in work, and says why it chose."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector, random_pauli_list

from benchmarks.field import CASES, on_each, on_edges, square
from pauliprop_torch import Circuit, Observable, estimate
from pauliprop_torch.engines.bitsliced.compiler import trace
from pauliprop_torch.engines.strings.sharing.job import Job
from pauliprop_torch.methods import choice
from pauliprop_torch.runtime.budget import Budget
from tests.lattices import lattice


def ising(side, layers):
    circuit = Circuit(side**2)
    for angle, letters, on in layers * (
        on_each(0.6, "X", side**2) + on_edges(0.6, "ZZ", square(side))
    ):
        circuit.rotate(letters, on, angle)
    return circuit


def test_a_part_charges_the_whole():
    whole = Budget(10)
    whole.charge(2)
    part = whole.part(0.5, most=3)
    part.charge(4)
    assert (part.seconds, part.left, whole.left) == (3, 0, 4)


ENERGY = Observable.paulis(
    [(1, "ZZ", bond) for bond in square(10)] + [(1, "X", [q]) for q in range(100)]
)
HARD = {
    "damping": (lambda: ising(8, 8), "Z27", {"depolarizing": 0.002, "amplitude_damping": 0.002}),
    "many terms": (lambda: ising(10, 4), ENERGY, None),
}


@pytest.mark.parametrize("name", HARD)
def test_planning_pilots_and_runs_together_keep_to_the_time(name, monkeypatch):
    budgets, runs, whole = [], [], Job.run
    monkeypatch.setattr(
        choice, "Budget", lambda *given: budgets.append(Budget(*given)) or budgets[-1]
    )
    monkeypatch.setattr(
        Job, "run", lambda *given, **named: runs.append(whole(*given, **named)) or runs[-1]
    )
    circuit, observable, noise = HARD[name]
    result = estimate(circuit(), observable, noise=noise, max_seconds=1)
    assert budgets[0].spent < 0.9
    assert 0.3 < sum(run.seconds for run in runs) < 1.5
    assert result.reason == "nothing unbiased gives a useful error in time"


@pytest.mark.parametrize("seconds", [1e-9, 0.01])
def test_there_is_an_answer_however_short_the_time(seconds):
    case = lattice(3, 2, 4, 3)
    result = estimate(case.circuit, case.observable, noise=case.noise, max_seconds=seconds)
    assert abs(result.value - case.value) <= result.bound + 1e-9


def test_many_terms_on_few_qubits_go_straight_to_a_state_vector(monkeypatch):
    monkeypatch.setattr(trace, "start_frame", None)
    monkeypatch.setattr(Job, "run", None)
    circuit = lattice(0, 3, 4, 8, None, ["rx", "ry"], ["rzz", "cx"]).circuit
    circuit.data = [each for each in circuit.data if each.name != "reset"]
    terms = SparsePauliOp(random_pauli_list(12, 600, 0, phase=False), np.linspace(-1, 1, 600))
    result = estimate(circuit, terms)
    assert result.value == pytest.approx(Statevector(circuit).expectation_value(terms).real)
    assert result.reason.startswith("a dense array takes about")


def test_only_auto_gives_a_reason():
    case = CASES["kicked-weight-10"]
    assert estimate(case.circuit(), case.observable).reason == "all the Pauli strings fit"
    assert estimate(case.circuit(), case.observable, method="exact").reason is None
