"""The 127-qubit kicked Ising circuit."""

from collections.abc import Iterator

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import sweeps
from pauliprop_torch.campaign.experiments.noise import noise_sweep
from pauliprop_torch.campaign.experiments.observables import observables
from pauliprop_torch.campaign.experiments.sweeps import Config, Point
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.problems.graphs import heavy_hex
from pauliprop_torch.problems.kicked_ising import OBSERVABLES, QUBITS, kicked_ising_circuit


def points(experiment: Config, seed: int) -> Iterator[Point]:
    graph = heavy_hex(QUBITS)
    layer = QUBITS + len(graph.bonds)
    for (labels, digest, observable), depth, noise, theta in sweeps.combinations(
        observables(experiment, OBSERVABLES, graph),
        sweeps.counts_of(experiment, "depth", 1, limits.GATES // layer),
        noise_sweep(experiment),
        sweeps.values_of(experiment, "theta", sweeps.real),
    ):
        setting = {"depth": depth, "theta": theta}
        yield Point(
            labels={"qubits": QUBITS, **labels, **setting, **noise},
            content={"problem": "kicked-ising", "observable": digest, **setting, "noise": noise},
            gates=depth * layer,
            gates_per_sample=min(depth * layer, 2 * depth**3),
            sources={"observable": observable},
        )


def build(point: Point) -> tuple[Circuit, Observable]:
    circuit = kicked_ising_circuit(point.content["theta"], point.content["depth"])
    return circuit, point.sources["observable"]
