"""A random Clifford+T circuit, for comparing the three samplers."""

from collections.abc import Iterator

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import sweeps
from pauliprop_torch.campaign.experiments.sweeps import Config, Point
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.problems.clifford_t import all_zeros, clifford_t_circuit


def points(experiment: Config, seed: int) -> Iterator[Point]:
    seed = sweeps.instance_seed(experiment, seed)
    for qubits, t_gates, fidelity in sweeps.combinations(
        sweeps.counts_of(experiment, "qubits", 2, limits.QUBITS),
        sweeps.counts_of(experiment, "t_gates", 1, limits.GATES // 4),
        sweeps.values_of(experiment, "fidelity", sweeps.probability),
    ):
        setting = {"qubits": qubits, "t_gates": t_gates, "fidelity": fidelity}
        content = {"problem": "clifford-t", "seed": seed, **setting}
        yield Point(setting, content, gates=4 * t_gates, gates_per_sample=4 * t_gates)


def build(point: Point) -> tuple[Circuit, Observable]:
    content, qubits = point.content, point.content["qubits"]
    circuit = clifford_t_circuit(qubits, content["t_gates"], content["fidelity"], content["seed"])
    return circuit, all_zeros(qubits)
