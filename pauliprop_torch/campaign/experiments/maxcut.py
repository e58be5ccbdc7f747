"""QAOA for MaxCut on a graph."""

from collections.abc import Iterator

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import layers
from pauliprop_torch.campaign.experiments.graphs import graph_of
from pauliprop_torch.campaign.experiments.sweeps import (
    Config,
    Point,
    digest_of,
    noise_sweep,
    without_zeros,
)
from pauliprop_torch.formats.inputs import as_circuit
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.problems.maxcut import cut_weight, maxcut_circuit


def points(experiment: Config, seed: int) -> Iterator[Point]:
    name, graph = graph_of(experiment, seed)
    digest = digest_of([graph.sites, graph.bonds])
    pull = 2 * sum(weight * weight for *_, weight in graph.bonds) / graph.sites
    weights = [weight for *_, weight in graph.bonds]
    named: Config = {"graph": name, "qubits": graph.sites}
    if min(weights, default=0) < 0:  # otherwise it is the summary's `size`
        named["positive_weight"] = float(sum(weight for weight in weights if weight > 0))
    settings = layers.settings(experiment, noise_sweep(experiment))
    layer = len(graph.bonds) + graph.sites
    limits.check(layer * max(depth for depth, *_ in settings), limits.GATES, "gates")
    for depth, beta, noise, gamma in settings:
        gates = depth * layer
        angles = layers.layers_of(experiment, depth, gamma, beta, pull)
        yield Point(
            labels={**named, "depth": depth, **noise}
            | ({} if "train" in experiment else layers.labels_of(angles)),
            content={"problem": "maxcut", "graph": digest, **angles, "noise": without_zeros(noise)},
            gates=gates,
            gates_per_sample=gates,
            sources={"graph": graph},
        )


def build(point: Point) -> tuple[Circuit, Observable]:
    circuit, observable = noiseless(point)
    return as_circuit(circuit, noise=point.noise), observable


def noiseless(point: Point) -> tuple[Circuit, Observable]:
    graph, content = point.sources["graph"], point.content
    return maxcut_circuit(graph, content["gamma"], content["beta"]), cut_weight(graph)
