"""The kicked Ising circuit of Kim et al. (2023) on a 127-qubit heavy-hexagon lattice."""

import math
from itertools import pairwise

from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable

QUBITS = 127
OBSERVABLES = {
    "mean_z": Observable.paulis((1 / QUBITS, "Z", [qubit]) for qubit in range(QUBITS)),
    "weight_10": Observable.paulis([(1, "XXXYYZZZZZ", [13, 29, 31, 9, 30, 8, 12, 17, 28, 32])]),
}


def heavy_hex_edges() -> list[tuple[int, int]]:
    """Seven rows of 15 qubits, less two corners, with four bridges between neighbouring rows."""
    rows = [
        {column: 19 * row + column - (row > 0) - (row == 6) for column in range(15)}
        for row in range(7)
    ]
    del rows[0][14], rows[6][0]
    edges = [pair for row in rows for pair in pairwise(row.values())]
    for number, (upper, lower) in enumerate(pairwise(rows)):
        columns = range(2 * (number % 2), 15, 4)
        for bridge, column in enumerate(columns, max(upper.values()) + 1):
            edges += [(upper[column], bridge), (bridge, lower[column])]
    return sorted(edges)


def kicked_ising_circuit(theta: float, steps: int) -> Circuit:
    circuit, edges = Circuit(QUBITS), heavy_hex_edges()
    for _ in range(steps):
        for qubit in range(QUBITS):
            circuit.rotate("X", qubit, theta)
        for edge in edges:
            circuit.rotate("ZZ", edge, -math.pi / 2)
    return circuit
