import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, Statevector
from qiskit_aer.noise import amplitude_damping_error

from pauliprop_torch import Circuit, InputError, Observable, estimate


def brickwork(qubits, layers, noise=None):
    generator, circuit = np.random.default_rng(0), QuantumCircuit(qubits)
    for layer in range(layers):
        for qubit in range(qubits):
            circuit.u(*generator.uniform(0, 3, 3), qubit)
        for qubit in range(layer % 2, qubits - 1, 2):
            circuit.rzz(0.7, qubit, qubit + 1)
            if noise:
                circuit.append(noise, [qubit])
    return circuit


def test_a_pure_cone_too_wide_for_a_density_matrix():
    circuit, observable = (
        brickwork(16, 9),
        SparsePauliOp.from_sparse_list([("ZY", [7, 8], 1), ("X", [2], -2)], 16),
    )
    expected = Statevector(circuit).expectation_value(observable).real
    assert estimate(circuit, observable, method="exact").value == pytest.approx(expected, abs=1e-12)


def test_a_noisy_cone():
    circuit = brickwork(8, 6, amplitude_damping_error(0.1).to_quantumchannel().to_instruction())
    observable = SparsePauliOp("IIXZYIII")
    expected = DensityMatrix(circuit).expectation_value(observable).real
    assert estimate(circuit, observable, method="exact").value == pytest.approx(expected, abs=1e-12)


def test_a_narrow_cone_in_a_wide_circuit():
    wide = brickwork(300, 2)
    narrow = QuantumCircuit(6)
    for instruction in wide.data:
        if max(places := [wide.find_bit(qubit).index for qubit in instruction.qubits]) < 6:
            narrow.append(instruction.operation, places)
    expected = Statevector(narrow).expectation_value(SparsePauliOp("IIIIXZ")).real
    result = estimate(wide, "Z0 X1")
    assert (result.method, result.value) == ("exact", pytest.approx(expected, abs=1e-12))


def test_a_wide_cone_whose_expansion_fits():
    circuit = Circuit(80).gate("h", 0)
    for qubit in range(79):
        circuit.gate("cx", qubit, qubit + 1).depolarize(0.01, qubit)
    for qubit in range(10):
        circuit.rotate("Z", qubit, 0.1)
    value = estimate(circuit, Observable.paulis([(1, "X" * 80, range(80))]), method="exact").value
    assert value == pytest.approx(math.cos(1) * 0.99**79, abs=1e-12)


@pytest.mark.slow
def test_too_wide_is_refused_and_auto_samples():
    circuit = brickwork(40, 24)  # its cone has all 40 qubits
    with pytest.raises(InputError, match="too many Pauli strings to list"):
        estimate(circuit, "Z20", method="exact")
    result = estimate(circuit, "Z20", samples=2**12)
    assert (result.method, result.samples) == ("heisenberg", 2**12)
    assert "hopeless" in result.notices[0]
    assert "± 0 " not in str(result)
