"""Holds every method, and every way to a gradient, against values from Qiskit or Aer."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Operator, SparsePauliOp
from qiskit_aer import AerSimulator

from pauliprop_torch import estimate, gradient
from pauliprop_torch.methods.gradients import GRADIENT_METHODS
from pauliprop_torch.methods.table import METHODS
from tests.parameter_shift import only

MERGING = [name for name, method in METHODS.items() if not method.is_in_paper]
SAMPLERS = [name for name, each in METHODS.items() if each.is_in_paper and not each.is_verifier]
PATHS = [name for name in SAMPLERS if METHODS[name].uses_gpu]
ALL_STRINGS = 2**10  # that five qubits have


def tilted(width, seed=0):
    """Hardly any Pauli has the value 0 after it, so that a wrong step shows."""
    circuit, rng = QuantumCircuit(width), np.random.default_rng(seed)
    for qubit in range(width):
        circuit.ry(rng.uniform(0.4, 1.1), qubit)
        circuit.rz(rng.uniform(0.4, 1.1), qubit)
    return circuit


def by_aer(circuit, noise=None):
    saving = circuit.copy()
    saving.save_density_matrix()
    simulator = AerSimulator(method="density_matrix", noise_model=noise, max_parallel_threads=1)
    return DensityMatrix(simulator.run(saving, shots=1).result().data()["density_matrix"])


def largest_terms(state, count=5):
    """An observable whose terms all have a positive value, so that no wrong sign can cancel."""
    terms = SparsePauliOp.from_operator(Operator(state.data))[1:]
    terms = terms[np.argsort(-np.abs(terms.coeffs))[:count]]
    return SparsePauliOp(terms.paulis, np.sign(terms.coeffs.real) * np.linspace(1, 0.5, len(terms)))


def slopes(value_at, values, step=1e-4):
    def difference(move):
        return value_at(values + move) - value_at(values - move)

    moves = step * np.eye(len(values))
    return np.array([8 * difference(move) - difference(2 * move) for move in moves]) / (12 * step)


def assert_exact(true, circuit, observable, methods=MERGING, **given):
    for method in methods:
        found = estimate(
            circuit, observable, method=method, strings=ALL_STRINGS, threads=1, **given
        )
        assert (found.value, found.bound) == (pytest.approx(true, abs=1e-9), 0), method


def assert_sampled(true, circuit, observable, method, optimize=False, **given):
    samples = 2**18 if method in PATHS else 2**16
    options = {"method": method, "samples": samples, "optimize": optimize, "threads": 1}
    found = estimate(circuit, observable, **options, **given)
    assert abs(found.value - true) <= min(found.bound, 5 * found.stderr) + 1e-9, method
    # A gate on four qubits is a dozen magic ones, which are each tested alone.
    is_hopeless = method not in PATHS and circuit.num_qubits > 3
    assert is_hopeless or 5 * found.stderr < abs(true), "too loose to tell a wrong sign"


def assert_gradients(true, derivatives, circuit, observable, tolerance=1e-8, **given):
    def check(method):
        found = gradient(
            circuit, observable, method=method, strings=ALL_STRINGS, threads=1, **given
        )
        assert found.value == pytest.approx(true, abs=1e-9), method
        assert found.derivatives == pytest.approx(derivatives, abs=tolerance), method
        assert not (found.biased or found.value_stderr or found.stderr.any()), method

    for method in GRADIENT_METHODS:
        check(method)
    for engine in "dense", "tape":
        with only(engine):
            check("exact")
