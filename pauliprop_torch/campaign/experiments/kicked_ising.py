"""The 127-qubit kicked Ising circuit."""

from collections.abc import Iterator

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments.observables import observables
from pauliprop_torch.campaign.experiments.sweeps import (
    Config,
    Point,
    combinations,
    noise_sweep,
    real,
    values_of,
    without_zeros,
)
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.formats.inputs import as_circuit
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.problems.graphs import heavy_hex
from pauliprop_torch.problems.kicked_ising import (
    OBSERVABLES,
    QUBITS,
    heavy_hex_edges,
    kicked_ising_circuit,
)


def points(experiment: Config, seed: int) -> Iterator[Point]:
    layer = QUBITS + len(heavy_hex_edges())
    for (labels, digest, observable), depth, noise, theta in combinations(
        observables(experiment, OBSERVABLES, heavy_hex(QUBITS)),
        values_of(experiment, "depth", lambda depth: parse_count(depth, 1, limits.GATES // layer)),
        noise_sweep(experiment),
        values_of(experiment, "theta", real),
    ):
        setting = {"depth": depth, "theta": theta}
        yield Point(
            labels={"qubits": QUBITS, **labels, **setting, **noise},
            content={"problem": "kicked-ising", "observable": digest, **setting}
            | {"noise": without_zeros(noise)},
            gates=depth * layer,
            gates_per_sample=min(depth * layer, 2 * depth**3),
            sources={"observable": observable},
        )


def build(point: Point) -> tuple[Circuit, Observable]:
    circuit = kicked_ising_circuit(point.content["theta"], point.content["depth"])
    return as_circuit(circuit, noise=point.noise), point.sources["observable"]
