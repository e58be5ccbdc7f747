"""Gates that Qiskit gives by a matrix, or by no definition at all."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, library
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_unitary
from qiskit.synthesis import MatrixExponential
from qiskit_aer.noise import NoiseModel, depolarizing_error
from scipy.linalg import expm

from pauliprop_torch import Circuit, InputError, estimate

HAMILTONIAN = SparsePauliOp(["ZZII", "IXXI", "IIZY", "XIII"], [1, 0.7, 0.4, -0.3])
ROUNDED_H = [[0.707107, 0.707107], [0.707107, -0.707107]]


class OnlyAMatrix(Gate):
    def __init__(self, qubits):
        super().__init__("mine", qubits, [])

    def __array__(self, dtype=None, copy=None):
        return random_unitary(2**self.num_qubits, seed=1).data


def after_turns(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.ry(0.8, 0)
    circuit.append(gate, circuit.qubits)
    return circuit


def ideal(circuit, letters):
    return Statevector(circuit).expectation_value(SparsePauliOp(letters)).real


@pytest.mark.parametrize("pattern", [[1, 2, 3, 4, 0], [3, 2, 1, 0], list(range(39, -1, -1))])
def test_a_permutation_is_its_swaps(pattern):
    circuit, end = after_turns(library.PermutationGate(pattern)), f"Z{pattern.index(0)}"
    assert estimate(circuit, end).value == pytest.approx(math.cos(0.8))
    if pattern == sorted(pattern, reverse=True):
        model = NoiseModel()
        model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "swap")
        for noise in model, {"depolarizing_2q": 0.01}:
            assert estimate(circuit, end, noise=noise).value == pytest.approx(0.99 * math.cos(0.8))


@pytest.mark.parametrize(
    "gate",
    [
        library.UnitaryGate(random_unitary(16, seed=0)),
        library.HamiltonianGate(HAMILTONIAN, 0.6),
        library.PauliEvolutionGate(HAMILTONIAN, 0.6, synthesis=MatrixExponential()),
        OnlyAMatrix(4),
    ],
    ids=lambda gate: gate.name,
)
def test_noise_follows_a_wide_matrix_once(gate):
    is_evolution = isinstance(gate, library.PauliEvolutionGate)
    matrix = expm(-0.6j * HAMILTONIAN.to_matrix()) if is_evolution else Operator(gate).data
    expected = ideal(after_turns(library.UnitaryGate(matrix)), "IIIZ")
    result = estimate(after_turns(gate), "IIIZ", noise={"depolarizing_2q": 0.1})
    assert abs(expected) > 0.01
    assert (result.value, result.notices) == (pytest.approx(0.9 * expected, abs=1e-10), ())


def test_a_matrix_exponential_on_two_qubits():
    terms = SparsePauliOp(["ZZ", "IX", "XI"], [1, 0.7, 0.4])
    gate = library.PauliEvolutionGate(terms, 0.8, synthesis=MatrixExponential())
    expected = ideal(after_turns(library.UnitaryGate(expm(-0.8j * terms.to_matrix()))), "IZ")
    assert estimate(after_turns(gate), "IZ").value == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "gate",
    [
        library.DiagonalGate(np.exp(1j * np.arange(8) ** 2)),
        library.StatePreparation(np.arange(8) / math.sqrt(140)),
        library.UnitaryGate(random_unitary(4, seed=0)).control(1, annotated=False),
    ],
    ids=lambda gate: gate.name,
)
def test_noise_inside_a_synthesis_gets_a_notice(gate):
    circuit = after_turns(gate)
    quiet, noisy = (estimate(circuit, "IIX", noise=n) for n in (None, {"depolarizing": 0.01}))
    assert (quiet.value, quiet.notices) == (pytest.approx(ideal(circuit, "IIX")), ())
    assert "each gate that Qiskit synthesizes" in noisy.notices[0]


def test_a_synthesis_that_is_not_exact_says_so():
    terms = SparsePauliOp(["XXII", "IZZI", "IIYY"]).to_matrix()
    for time in 1e-9, 1e-8, 1e-7, 1e-6, 1:
        circuit = after_turns(library.UnitaryGate(expm(1j * time * terms)))
        result = estimate(circuit, "IIXY")
        assert abs(result.value - ideal(circuit, "IIXY")) < 1e-10 or "is off" in result.notices[0]


def test_a_matrix_that_is_too_wide_is_refused_before_it_is_made():
    with pytest.raises(InputError, match="'mine' is only a matrix, on 40 qubits"):
        estimate(after_turns(OnlyAMatrix(40)), "Z0")


def test_numbers_typed_to_six_digits_are_mended_with_a_notice():
    narrow, wide = QuantumCircuit(1), QuantumCircuit(4)
    narrow.unitary(ROUNDED_H, [0])
    wide.unitary(np.kron(np.eye(8), ROUNDED_H), range(4))
    for circuit in narrow, wide:
        result = estimate(circuit, "X0")
        assert result.value == pytest.approx(1, abs=1e-9)
        assert "as if rounded" in result.notices[0]
    for write in (
        lambda circuit: circuit.unitary(ROUNDED_H, 0),
        lambda circuit: circuit.kraus([ROUNDED_H], 0),
        lambda circuit: circuit.prepare(ROUNDED_H[0], 0),
    ):
        with pytest.warns(UserWarning, match="as if rounded"):
            circuit = write(Circuit(1))
        assert estimate(circuit, "X0").value == pytest.approx(1, abs=1e-12)


def test_a_matrix_that_is_not_unitary_is_named():
    circuit = QuantumCircuit(2)
    circuit.append(library.UnitaryGate([[1, 0], [0, 0.99]], "leaky", check_input=False), [1])
    with pytest.raises(InputError, match=r"leaky on qubits \[1\]: the matrix is not unitary"):
        estimate(circuit, "Z1")
