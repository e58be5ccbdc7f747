"""A random Clifford+T circuit, for comparing the three samplers."""

from collections.abc import Iterator

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments.sweeps import (
    Config,
    Point,
    combinations,
    probability,
    values_of,
)
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.formats.settings import parse_seed
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.problems.clifford_t import all_zeros, clifford_t_circuit


def points(experiment: Config, seed: int) -> Iterator[Point]:
    (seed,) = values_of({"instance_seed": seed, **experiment}, "instance_seed", parse_seed)
    for qubits, t_gates, fidelity in combinations(
        values_of(experiment, "qubits", lambda n: parse_count(n, 2, limits.QUBITS)),
        values_of(experiment, "t_gates", lambda count: parse_count(count, 1, limits.GATES // 4)),
        values_of(experiment, "fidelity", probability),
    ):
        setting = {"qubits": qubits, "t_gates": t_gates, "fidelity": fidelity}
        content = {"problem": "clifford-t", "seed": seed, **setting}
        yield Point(setting, content, gates=4 * t_gates, gates_per_sample=4 * t_gates)


def build(point: Point) -> tuple[Circuit, Observable]:
    content = point.content
    sizes = content["qubits"], content["t_gates"]
    return clifford_t_circuit(*sizes, content["fidelity"], str(content["seed"])), all_zeros(
        sizes[0]
    )
