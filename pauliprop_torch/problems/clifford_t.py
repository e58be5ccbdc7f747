"""A random Clifford+T circuit whose T gates are depolarized."""

import math
import random

from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable


def clifford_t_circuit(qubits: int, t_gates: int, fidelity: float, seed: int) -> Circuit:
    """Rounds of H, T, H on a random qubit, then CX to another."""
    generator, circuit = random.Random(str(seed)), Circuit(qubits)
    for _ in range(t_gates):
        qubit = int(qubits * generator.random())
        other = (qubit + 1 + int((qubits - 1) * generator.random())) % qubits
        circuit.gate("h", qubit).rotate("Z", qubit, math.pi / 4, fidelity=fidelity)
        circuit.gate("h", qubit).gate("cx", qubit, other)
    return circuit


def all_zeros(qubits: int) -> Observable:
    """The probability of 0…0, which costs all three methods nothing."""
    return Observable.projector(dict.fromkeys(range(qubits), 0))
