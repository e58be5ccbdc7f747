import numpy as np
import pytest

from pauliprop_torch import Circuit, InputError, Observable, estimate


@pytest.mark.parametrize(
    "build, message",
    [
        (lambda c: Circuit(0), "at least one qubit"),
        (lambda c: c.gate("cnot", 0, 1), "unknown gate 'cnot'"),
        (lambda c: c.gate("cx", 0), "cx acts on 2"),
        (lambda c: c.gate("cx", 1, 1), "different qubits"),
        (lambda c: c.gate("h", 4), "there is no qubit 4"),
        (lambda c: c.measure(0, -1), "a bit is a whole number"),
        (lambda c: c.gate("h", -1), "whole number from 0"),
        (lambda c: c.rotate("XQ", [0, 1], 1), "one of I, X, Y, Z"),
        (lambda c: c.rotate("X", 0, np.nan), "must be finite"),
        (lambda c: c.unitary([[1, 1], [0, 1]], 0), "not unitary"),
        (lambda c: c.unitary(np.eye(16), range(4)), "at most 3 qubits"),
        (lambda c: c.kraus([np.eye(2), np.eye(2)], 0), "increases the trace"),
        (lambda c: c.ptm(np.diag([1, 1, -1, 1]), 0), "not completely positive"),
        (lambda c: c.depolarize(1.5, 0), "between 0 and 1.33"),
        (lambda c: c.pauli_noise({"X": 0.7, "Z": 0.7}, 0), "add up to 1.4"),
        (lambda c: c.prepare([1, 1], 0), "not normalized"),
        (lambda c: c.gate("h", 0).prepare("+", 0), "already in use"),
        (lambda c: c.prepare_stabilizer(["XI", "ZI"], [0, 1]), "do not fix one stabilizer state"),
        (lambda c: c.discard(2).gate("h", 2), "discarded"),
        (lambda c: estimate(c.discard(2), "Z2"), "discarded"),
        (lambda c: c.when({0: 1}).__enter__(), "bits that were measured"),
        (lambda c: Observable.product([([[0, 1], [0, 0]], 0)]), "not Hermitian"),
        (lambda c: Observable.product([(np.eye(2), 0), (np.eye(2), 0)]), "different qubits"),
        (lambda c: Observable.paulis([(1j, "Z", [0])]), "complex"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build(Circuit(4))


def test_a_refused_operation_leaves_the_circuit_as_it_was():
    circuit = Circuit(2).gate("x", 0).measure(0)
    with pytest.raises(InputError), circuit.when({0: 1}):
        circuit.gate("x", 1).gate("x", 7)
    assert estimate(circuit, "Z0 + 2 Z1").value == 1


def test_noise_leaves_the_given_circuit_alone():
    circuit = Circuit(2).gate("x", 0).gate("cx", 0, 1)
    noise = {"depolarizing": 0.1, "depolarizing_2q": 0.2, "amplitude_damping": 0.3}
    assert estimate(circuit, "Z1", noise=noise).value == pytest.approx(
        0.3 + 0.7 * 0.8 * (0.3 - 0.7 * 0.9)
    )
    assert estimate(circuit, "Z1").value == -1
