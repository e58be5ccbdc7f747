"""A value is exact only if nothing was dropped, however small the numbers in it are."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector, library
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.synthesis import QDrift

from pauliprop_torch import Circuit, Estimator, Observable, estimate, gradient
from pauliprop_torch.magic.decomposition import least_sum
from tests.inputs import answers

A = Parameter("a")


@pytest.mark.parametrize("method", answers.MERGING)
def test_a_rare_postselection_keeps_its_digits(method):
    operator = 1e-9 * np.array([[1, 0.5], [0.2, 0.7]])
    circuit = Circuit(1).rotate("Y", 0, 0.4).kraus([operator], 0).rotate("Y", 0, 0.3)
    state = library.RYGate(0.3).to_matrix() @ operator @ library.RYGate(0.4).to_matrix()[:, 0]
    true = np.abs(state) ** 2 @ [1, -1]
    assert estimate(circuit, "Z0", method=method).value == pytest.approx(true, rel=1e-9, abs=0)


def test_faint_noise_is_not_taken_for_a_unitary():
    circuit = Circuit(1)
    for _ in range(1000):
        circuit.pauli_noise({"X": 9e-14}, 0)
    assert 1 - estimate(circuit, "Z0").value == pytest.approx(1.8e-10, rel=0.01)


def test_a_hamiltonian_in_joules_keeps_its_terms():
    hamiltonian, circuit = SparsePauliOp(["XI", "ZZ", "IY"], [1, 0.7, 0.4]), QuantumCircuit(2)
    circuit.append(library.PauliEvolutionGate(1e-24 * hamiltonian, A), [0, 1])
    state = Statevector.from_label("00").evolve(
        library.HamiltonianGate(hamiltonian.to_matrix(), 0.8)
    )
    found = estimate(circuit, "Z1", parameters=[0.8e24]).value
    assert found == pytest.approx(state.probabilities([1]) @ [1, -1])


@pytest.mark.parametrize(("size", "time"), [(0.01, 200), (100, 0.02)])
def test_a_formula_whose_length_depends_on_the_time_is_expanded_at_that_time(size, time):
    def circuit():
        hamiltonian, own = size * SparsePauliOp(["XI", "ZZ", "IY"]), QuantumCircuit(2)
        own.append(library.PauliEvolutionGate(hamiltonian, time, synthesis=QDrift(seed=1)), [0, 1])
        return own

    true = Statevector(circuit().decompose()).probabilities([1]) @ [1, -1]
    assert estimate(circuit(), "Z1").value == pytest.approx(true)


@pytest.mark.parametrize("tilt", [1e-6, 1e-10, 1e-13])
def test_a_stabilizer_decomposition_misses_nothing_below_the_solvers_tolerance(tilt):
    values = np.array([1, math.sin(tilt), 0, math.cos(tilt)])
    weights, states = least_sum(values)
    assert weights @ states == pytest.approx(values, abs=1e-14)


@pytest.mark.parametrize("erase", ["noise", "inverse"])
def test_a_string_that_was_erased_comes_back_through_a_free_rotation(erase):
    def circuit(angle):
        own = Circuit(2).rotate("Y", 0, 0.4).rotate("Z", 0, 0.9).rotate("X", 0, angle)
        if erase == "noise":
            return own.phase_damp(1, 0).rotate("X", 0, 0.3)
        return own.rotate("X", 0, 0.3).depolarize(0.1, [0, 1]).rotate("X", 0, -0.3)

    size = math.cos(0.3) if erase == "noise" else 0.9
    y, z = math.sin(0.4) * math.sin(0.9), math.cos(0.4)
    true, slope = z * math.cos(1) + y * math.sin(1), y * math.cos(1) - z * math.sin(1)
    answers.assert_gradients(size * true, [size * slope], circuit(A), "Z0", parameters=[1])


@pytest.mark.parametrize("size", [1, 1e-170])
def test_only_an_exact_derivative_has_a_standard_error_of_zero(size):
    circuit, angles = QuantumCircuit(9), iter(ParameterVector("x", 76))
    for _ in range(5):
        for qubit in range(8):
            circuit.ry(next(angles), qubit)
        for qubit in range(7):
            circuit.rzz(next(angles), qubit, qubit + 1)
    circuit.rx(2 * next(angles), 8)  # outside the light cone
    given = {"parameters": np.random.default_rng(1).uniform(-1, 1, 76)}
    observable = Observable.paulis([(size, "X", [4])])
    true = gradient(circuit, observable, method="exact", **given).derivatives
    for seed in range(4):
        found = gradient(circuit, observable, method="population", strings=16, seed=seed, **given)
        is_sure = found.stderr < 1e-12 * size
        assert found.derivatives[is_sure] == pytest.approx(true[is_sure], abs=1e-12 * size)
        assert is_sure[-1] and np.isinf(found.stderr).any() and np.isfinite(found.value_stderr)
    assert "standard error unknown" in str(found)


def test_samples_that_agree_by_chance_have_no_standard_error():
    circuit = QuantumCircuit(1)
    circuit.rx(1e-7, 0)
    found = estimate(circuit, "Y0", method="heisenberg", optimize=False, samples=1000)
    assert (found.value, found.stderr) == (0, math.inf)
    found = estimate(circuit, "Z0", method="heisenberg", optimize=False, samples=1000)
    assert (found.value, found.stderr) == (pytest.approx(1 + 1e-7, abs=1e-12), math.inf)
    (result,) = Estimator(method="stabilizer", seed=0).run([(circuit, "Z")]).result()
    assert result.data.stds == result.data.bounds > 0


@pytest.mark.parametrize(("method", "strings"), [("truncated", 16), ("population", 1)])
def test_a_gradient_that_lost_all_its_strings_says_so(method, strings):
    circuit = library.efficient_su2(8, reps=8)
    values = np.random.default_rng(0).uniform(-3, 3, circuit.num_parameters)
    found = gradient(circuit, "Z1", parameters=values, method=method, strings=strings)
    assert any("lost all their strings" in notice for notice in found.notices)
    assert found.value_stderr == math.inf


@pytest.mark.parametrize(
    ("angle", "at", "size", "slope"),
    [
        (abs(A**0.5), 0.25, 0.5, 1),
        (abs(A**0.5), -0.25, 0.5, -1),
        (abs(A**1.5) + 2 * A, -0.25, -0.375, 1.25),
        (abs(1j * A), 0.5, 0.5, 1),
        (abs(A + 1) * A**3, 0, 0, 0),
        (abs(A), -1e-9, 1e-9, -1),
        (abs(A - 3), 2.5, 0.5, -1),
        (abs(A.sin()) + 1, -math.pi / 2, 2, 0),
        ((1 - A) ** 2, 0.4, 0.36, -1.2),
    ],
)
def test_slopes_of_expressions(angle, at, size, slope):
    found = gradient(Circuit(1).rotate("Y", 0, angle), "X0", parameters=[at])
    assert found.derivatives == pytest.approx([math.cos(size) * slope])


@pytest.mark.parametrize("letters", ["X", "XI", "XZZZ"])
@pytest.mark.parametrize("angle", [0.7, A])
def test_noise_follows_a_rotation_with_its_fidelity(letters, angle):
    circuit = Circuit(4).rotate(letters, range(len(letters)), angle, fidelity=0.6)
    given = {"noise": {"amplitude_damping": 0.3}, "parameters": [0.7] * (angle is A)}
    answers.assert_exact(0.3 + 0.7 * 0.6 * math.cos(0.7), circuit, "Z0", **given)
