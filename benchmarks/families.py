"""Families of circuits, with instances drawn from a seed over their ranges of angle and depth.

A seed's remainder by three picks a third of the range of the family's main parameter, so three
seeds in a row span it. A `narrow` instance is deeper, on qubits few enough for a state vector.
"""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import networkx as nx
import numpy as np

from benchmarks import field, wider
from benchmarks.field import Case, Edges, Turn, on_each, on_edges


@dataclass(frozen=True)
class Draw:
    seed: int
    rng: np.random.Generator
    narrow: bool

    def main(self, low: float, high: float) -> float:
        return low + (high - low) * (self.seed % 3 + self.rng.random()) / 3

    def steps(self, fewest: int, most: int) -> int:
        return int(self.rng.integers(fewest, most + 1)) * (2 if self.narrow else 1)


def _hexagon() -> Edges:
    """One heavy hexagon, with four tails."""
    return [(k, (k + 1) % 12) for k in range(12)] + [(2 * k, 12 + k) for k in range(4)]


def kicked(draw: Draw) -> Case:
    theta, steps = draw.main(math.pi / 16, 7 * math.pi / 16), draw.steps(7, 12)
    if not draw.narrow:
        return field.kicked(theta, steps, "Z62", "truncated")
    step = on_each(theta, "X", 16) + on_edges(-math.pi / 2, "ZZ", _hexagon())
    return Case(16, step * steps, "Z2", "truncated")


def square(draw: Draw) -> Case:
    """A quench of the Ising model from the state that its coupling favours."""
    side, coupling = 4 if draw.narrow else 11, draw.rng.uniform(0.06, 0.12)
    step = on_edges(coupling, "ZZ", field.square(side))
    step += on_each(coupling * draw.rng.uniform(0, 1), "Z", side**2)
    step += on_each(coupling * draw.main(0.5, 3.5), "X", side**2)
    return Case(
        side**2, step * draw.steps(10, 20), f"Z{side * (side // 2) + side // 2}", "truncated"
    )


def floquet(draw: Draw) -> Case:
    scale, case = draw.main(0.7, 1.15), field.floquet(draw.steps(4, 6))
    turns = [(angle * (scale if len(on) == 1 else 1), p, on) for angle, p, on in case.turns]
    if not draw.narrow:
        return replace(case, turns=turns, method="truncated")
    hexagon = {qubit: place for place, qubit in enumerate([*range(0, 5), *range(18, 25), 14, 15])}
    kept = [(a, p, tuple(map(hexagon.get, on))) for a, p, on in turns if set(on) <= set(hexagon)]
    return Case(len(hexagon), kept, "Z7", "truncated")


def xxz(draw: Draw) -> Case:
    sites, angle = 16 if draw.narrow else 40, draw.rng.uniform(0.12, 0.22)
    return replace(
        wider.xxz(draw.steps(8, 13), sites, angle, draw.main(0, 1.8)), method="truncated"
    )


def hubbard(draw: Draw) -> Case:
    sites, dt = 8 if draw.narrow else 60, draw.rng.uniform(0.06, 0.09)
    return replace(
        wider.hubbard(draw.steps(10, 18), sites, draw.main(0.5, 5), dt), method="truncated"
    )


def qaoa(draw: Draw) -> Case:
    """MaxCut on a random graph of degree 3, with ramps of angles that are near the best."""
    nodes, depth = 16 if draw.narrow else 100, int(draw.main(3, 6)) * (2 if draw.narrow else 1)
    edges = sorted(nx.random_regular_graph(3, nodes, seed=draw.seed).edges)
    turns, scale = on_each(math.pi / 2, "Y", nodes), draw.rng.uniform(0.8, 1.1)
    for gamma, beta in zip(
        np.linspace(0.4, 1.15, depth), np.linspace(1.2, 0.3, depth), strict=True
    ):
        turns += on_edges(-scale * gamma, "ZZ", edges) + on_each(scale * beta, "X", nodes)
    return Case(nodes, turns, "Z{} Z{}".format(*edges[0]), "truncated")


def su2() -> Case:
    """The published SU(2) circuit, with its Clifford gates moved out so that both tools take it."""
    import stim
    from qiskit import QuantumCircuit

    path = Path(os.environ["PAULIPROP_REFERENCE"], "wider/su2-vacuum.qasm")
    circuit, cliffords, turns = (
        QuantumCircuit.from_qasm_file(str(path)),
        stim.TableauSimulator(),
        [],
    )
    cliffords.set_num_qubits(circuit.num_qubits)

    def z_at_the_start(size: float, qubit: int) -> Turn:
        pauli = cliffords.current_inverse_tableau().z_output(qubit)
        on = tuple(pauli.pauli_indices())
        return size * pauli.sign.real, "".join("IXYZ"[pauli[each]] for each in on), on

    for gate in circuit.data:
        qubits = [circuit.find_bit(each).index for each in gate.qubits]
        if gate.name == "rz":
            turns.append(z_at_the_start(float(gate.params[0]), *qubits))
        else:
            getattr(cliffords, gate.name)(*qubits)
    terms = (z_at_the_start(0.5 * (-1) ** (q // 2), q) for q in range(circuit.num_qubits))
    observable = " ".join(wider.sum_of(size, letters, [on]) for size, letters, on in terms)
    return Case(circuit.num_qubits, turns, observable, "truncated")


FAMILIES: dict[str, Callable[[Draw], Case]] = {
    family.__name__: family for family in (kicked, square, floquet, xxz, hubbard, qaoa)
}


def instance(family: str, seed: int, narrow: bool = False) -> Case:
    if family == "su2":
        return su2()
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    return FAMILIES[family](Draw(seed, rng, narrow))
