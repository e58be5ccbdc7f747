"""The circuits on which Pauli propagators are compared, as layers of rotations on |0…0⟩."""

import math
from dataclasses import dataclass
from itertools import pairwise

import networkx as nx
import rustworkx as rx

from pauliprop_torch import Circuit
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.model.contents import observable_contents
from pauliprop_torch.model.paulis import LETTERS, Terms
from pauliprop_torch.problems.kicked_ising import QUBITS, heavy_hex_edges

Turn = tuple[float, str, tuple[int, ...]]  # exp(−i·angle·P/2)
Edges = list[tuple[int, int]]


@dataclass(frozen=True)
class Case:
    """`method` is the best kind of answer that the case allows."""

    qubits: int
    turns: list[Turn]
    observable: str
    method: str

    def circuit(self) -> Circuit:
        circuit = Circuit(self.qubits)
        for angle, letters, qubits in self.turns:
            circuit.rotate(letters, qubits, angle)
        return circuit

    @property
    def terms(self) -> list[Turn]:
        """With a coefficient in place of the angle, and without the `constant`."""
        return [
            (size, "".join(LETTERS[digit] for _, digit in string), tuple(q for q, _ in string))
            for size, string in self._all_terms
            if string
        ]

    @property
    def constant(self) -> float:
        return sum(size for size, string in self._all_terms if not string)

    @property
    def _all_terms(self) -> Terms:
        return observable_contents(parse_observable(self.observable)).terms


def on_each(angle: float, letter: str, qubits: int) -> list[Turn]:
    return [(angle, letter, (qubit,)) for qubit in range(qubits)]


def on_edges(angle: float, letters: str, edges: Edges) -> list[Turn]:
    return [(angle, letters, edge) for edge in edges]


def square(side: int) -> Edges:
    right = [(qubit, qubit + 1) for qubit in range(side**2) if (qubit + 1) % side]
    return sorted(right + [(qubit, qubit + side) for qubit in range(side**2 - side)])


def kicked(theta: float, steps: int, observable: str, method: str) -> Case:
    step = on_each(theta, "X", QUBITS) + on_edges(-math.pi / 2, "ZZ", heavy_hex_edges())
    return Case(QUBITS, step * steps, observable, method)


def floquet(cycles: int) -> Case:
    """The Quantum Advantage Tracker's mixed-field Ising model, on our own six heavy hexagons."""
    kept = {qubit: place for place, qubit in enumerate(q for q in range(52) if q != 37)}
    edges = [(kept[a], kept[b]) for a, b in heavy_hex_edges() if a in kept and b in kept]
    graph = rx.PyGraph()
    graph.extend_from_edge_list(edges)
    colours, cycle = rx.graph_bipartite_edge_color(graph), []
    for colour in range(3):
        cycle += on_each(1.56567 / 3, "X", 51) + on_each(0.33879 / 3, "Z", 51)
        cycle += on_edges(
            math.pi / 3, "ZZ", [e for k, e in enumerate(edges) if colours[k] == colour]
        )
    return Case(51, cycle * cycles, "Z24", "exact")


def maxcut() -> Case:
    edges = sorted(tuple(sorted(edge)) for edge in nx.random_regular_graph(3, 100, seed=0).edges)
    turns = on_each(math.pi / 2, "Y", 100)
    for gamma, beta in (0.409, 1.2), (0.781, 0.868), (0.988, 0.594), (1.156, 0.318):
        turns += on_edges(-gamma, "ZZ", edges) + on_each(beta, "X", 100)
    return Case(100, turns, "Z{} Z{}".format(*edges[0]), "population")


def chain(steps: int) -> Case:
    step = on_edges(0.2, "ZZ", list(pairwise(range(100)))) + on_each(0.2, "X", 100)
    return Case(100, step * steps, "Z50", "population")


def tilted(steps: int, method: str) -> Case:
    step = on_edges(0.075, "ZZ", square(12)) + on_each(0.05, "Z", 144) + on_each(0.05, "X", 144)
    return Case(144, step * steps, "Z20 Z21", method)


def transverse_square(steps: int) -> Case:
    step = on_edges(-0.08, "XX", square(11)) + on_each(-0.08 * 3.044382, "Z", 121)
    return Case(121, step * steps, "Z60", "population")


WEIGHT_10 = "X13 X29 X31 Y9 Y30 Z8 Z12 Z17 Z28 Z32"
WEIGHT_17 = "X37 X41 X52 X56 X57 X58 X62 X79 Y75 Z38 Z40 Z42 Z63 Z72 Z80 Z90 Z91"
CASES = {
    "kicked-weight-10": kicked(math.pi / 4, 5, WEIGHT_10, "exact"),
    "kicked-weight-17": kicked(5 * math.pi / 16, 5, WEIGHT_17, "exact"),
    "floquet-3": floquet(3),
    "maxcut-4": maxcut(),
    "chain-20": chain(20),
    "tilted-10": tilted(10, "population"),
    "square-8": transverse_square(8),
    "kicked-9-small": kicked(math.pi / 8, 9, "Z62", "population"),
    "tilted-16": tilted(16, "population"),
    "kicked-9": kicked(math.pi / 4, 9, "Z62", "truncated"),
    "kicked-20": kicked(math.pi / 8, 20, "Z62", "truncated"),
    "tilted-28": tilted(28, "truncated"),
}
