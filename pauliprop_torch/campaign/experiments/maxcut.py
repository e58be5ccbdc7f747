"""QAOA for MaxCut on a graph."""

from collections.abc import Iterator

from pauliprop_torch.campaign.experiments import layers
from pauliprop_torch.campaign.experiments.graphs import graph_of
from pauliprop_torch.campaign.experiments.sweeps import Config, Point, digest_of
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.problems.maxcut import cut_weight, maxcut_circuit


def points(experiment: Config, seed: int) -> Iterator[Point]:
    name, graph = graph_of(experiment, seed)
    weights = [weight for *_, weight in graph.bonds]
    labels = {"graph": name, "qubits": graph.sites}
    if min(weights, default=0) < 0:  # otherwise it is the summary's `size`
        labels["positive_weight"] = float(sum(weight for weight in weights if weight > 0))
    content = {"problem": "maxcut", "graph": digest_of([graph.sites, graph.bonds])}
    gates = len(graph.bonds) + graph.sites
    one = Point(labels, content, gates, gates, {"graph": graph})
    pull = 2 * sum(weight * weight for weight in weights) / graph.sites
    return layers.points(experiment, layers.settings_of(experiment), one, pull)


def build(point: Point) -> tuple[Circuit, Observable]:
    graph, content = point.sources["graph"], point.content
    return maxcut_circuit(graph, content["gamma"], content["beta"]), cut_weight(graph)
