"""The dense engines, each alone, against Qiskit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, efficient_su2
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp, Statevector, random_pauli_list

from pauliprop_torch import InputError, Observable, estimate
from pauliprop_torch.engines import exact
from pauliprop_torch.engines.dense import state_vector
from pauliprop_torch.engines.dense.job import Binding
from pauliprop_torch.engines.dense.operator import DenseOperator
from pauliprop_torch.engines.dense.state_vector import Evolution, StateVector
from tests.oracle import Case
from tests.samplers import problem_of

seeds = st.integers(0, 2**32)


def random_sum(qubits, terms, seed):
    sizes = np.random.default_rng(seed).normal(size=terms)
    return SparsePauliOp(random_pauli_list(qubits, terms, seed, phase=False), sizes)


def by_state_vector(circuit, observable, threads=1):
    walk = problem_of(circuit, observable).backward
    return StateVector(Evolution(walk.steps), walk.starts).value(Binding(), threads, float)


def by_operator(circuit, observable):
    walk = problem_of(circuit, observable).backward
    return DenseOperator(walk.steps, walk.starts).value(Binding(), 1, float)


@pytest.mark.parametrize("engine", [by_state_vector, by_operator])
@settings(max_examples=settings().max_examples // 2)
@given(seed=seeds, qubits=st.integers(4, 6))
def test_random_gates_sums_and_projectors(engine, seed, qubits):
    circuit = QuantumCircuit(qubits + 1).compose(random_circuit(qubits, 5, 3, seed=seed))
    state, terms = Statevector(circuit), random_sum(qubits + 1, 30, seed)
    assert engine(circuit, terms) == pytest.approx(state.expectation_value(terms).real, abs=1e-12)
    projector = Observable.projector({0: 1, 3: 0, qubits: 0})
    assert engine(circuit, projector) == pytest.approx(state.probabilities([0, 3])[1], abs=1e-12)


@given(case=st.builds(Case, seeds, st.integers(1, 5), st.integers(2, 10)))
def test_every_kind_of_step(case):
    walk = problem_of(case.circuit, case.observable).backward
    jobs = DenseOperator(walk.steps, walk.starts), StateVector(Evolution(walk.steps), walk.starts)
    for job in (job for job in jobs if job.bytes < 1e8):
        assert job.value(Binding(), 1, float) == pytest.approx(case.value, abs=1e-10)


def test_many_tiles_and_wide_rotations_on_any_threads(monkeypatch):
    circuit, terms = random_circuit(16, 4, 3, seed=1), random_sum(16, 25, 2)
    terms += SparsePauliOp.from_sparse_list([("ZX", [q, 15 - q], 1) for q in range(8)], 16)
    theirs = circuit.copy()
    for pauli in random_pauli_list(16, 14, 3, phase=False):
        circuit.append(gate := PauliEvolutionGate(pauli, 0.2), range(16))
        theirs.compose(gate.definition, inplace=True)
    monkeypatch.setattr(state_vector, "_ONE_CALL", 0)
    one, three = (by_state_vector(circuit, terms, threads) for threads in (1, 3))
    assert (
        one == three == pytest.approx(Statevector(theirs).expectation_value(terms).real, abs=1e-12)
    )


def scrambled(qubits):
    circuit = efficient_su2(qubits, reps=14)
    return circuit.assign_parameters(
        np.random.default_rng(0).uniform(-3, 3, circuit.num_parameters)
    )


def test_observables_of_one_call_share_their_state(monkeypatch):
    runs, run = [], state_vector.Stage.run
    monkeypatch.setattr(state_vector.Stage, "run", lambda *given: runs.append(1) or run(*given))
    circuit = scrambled(12)
    found = estimate(circuit, [f"Z{qubit}" for qubit in range(12)])
    expected = [Statevector(circuit).probabilities([qubit]) @ [1, -1] for qubit in (0, 11)]
    assert ([found[0].value, found[11].value], runs) == (pytest.approx(expected), [1])


def test_only_the_memory_at_hand_limits_a_state_vector(monkeypatch):
    plan = problem_of(scrambled(30), "Z15").plan()
    for usable, fits in (2e10, True), (1e10, False):
        monkeypatch.setattr(exact, "usable_bytes", lambda size=usable: size)
        rest = exact.Rest.quickest(plan._as_written, Binding())
        assert (rest.seconds < np.inf) == fits
    with pytest.raises(InputError, match=r"a dense array would need 17\.2 GB"):
        rest.value()
