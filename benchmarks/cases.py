"""Circuits that several sections use."""

import random

from pauliprop_torch import Circuit
from pauliprop_torch.problems.e3lin2 import random_instance

# The default campaign's instances.
M40 = random_instance(32, 40, 4, "0 n32-m40-d4-0")
M80 = random_instance(32, 80, 8, "0 n32-m80-d8-0")

Gates = list[tuple[str, tuple[int, ...]]]


def clifford_gates(qubits: int, layers: int) -> Gates:
    """Each layer is H or S on every qubit, then CX on a random matching."""
    generator, gates = random.Random(0), Gates()
    for _ in range(layers):
        gates += [(generator.choice("hs"), (qubit,)) for qubit in range(qubits)]
        order = generator.sample(range(qubits), qubits)
        gates += [("cx", pair) for pair in zip(order[::2], order[1::2], strict=True)]
    return gates


def clifford_circuit(qubits: int, gates: Gates, depolarizing: float = 0) -> Circuit:
    circuit = Circuit(qubits)
    for name, targets in gates:
        circuit.gate(name, *targets)
        if depolarizing and name == "cx":
            circuit.depolarize(depolarizing, targets)
    return circuit
