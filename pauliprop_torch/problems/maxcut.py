"""QAOA for MaxCut: C = Σ w (1 − ZZ)/2 over the bonds, and layers e^(−iβB) e^(−iγC) on |+⟩^n."""

from collections.abc import Sequence

from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.problems.graphs import Graph


def maxcut_circuit(graph: Graph, gammas: Sequence[float], betas: Sequence[float]) -> Circuit:
    circuit = Circuit(graph.sites).prepare("+", range(graph.sites))
    for gamma, beta in zip(gammas, betas, strict=True):
        for i, j, weight in graph.bonds:
            circuit.rotate("ZZ", (i, j), -weight * gamma)
        for site in range(graph.sites):
            circuit.rotate("X", site, 2 * beta)
    return circuit


def cut_weight(graph: Graph) -> Observable:
    constant = sum(weight for *_, weight in graph.bonds) / 2
    terms = [(-weight / 2, "ZZ", [i, j]) for i, j, weight in graph.bonds]
    return Observable.paulis([(constant, "I", [0]), *terms])
