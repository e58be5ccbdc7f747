"""QAOA on E3LIN2, at any depth and with any noise."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import layers
from pauliprop_torch.campaign.experiments.sweeps import (
    Config,
    Point,
    combinations,
    digest_of,
    file_labels,
    noise_sweep,
    values_of,
    without_zeros,
)
from pauliprop_torch.errors import InputError, each_checked, located
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.formats.inputs import as_circuit
from pauliprop_torch.formats.instances import read_instance
from pauliprop_torch.formats.settings import parse_seed
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.problems.e3lin2 import Instance, default_degree, instance_name, random_instance
from pauliprop_torch.problems.qaoa import objective, qaoa_circuit

_RANDOM_KEYS = ("max_degree", "instances", "instance_seed")


def points(experiment: Config, seed: int) -> Iterator[Point]:
    settings = layers.settings(experiment, noise_sweep(experiment), "pi/4")
    for name, instance, degree in _instances(experiment, seed, len(settings)):
        equations = len(instance.equations)
        digest = digest_of([instance.qubits, instance.equations])
        layer = equations + instance.qubits
        limits.check(layer * max(depth for depth, *_ in settings), limits.GATES, "gates")
        for depth, beta, noise, gamma in settings:
            gates = depth * layer
            angles = layers.layers_of(
                experiment, depth, gamma, beta, 3 * equations / instance.qubits
            )
            labels = {"instance": name, "qubits": instance.qubits, "equations": equations}
            labels |= {"max_degree": degree, "depth": depth, **noise}
            labels |= {} if "train" in experiment else layers.labels_of(angles)
            content = {"problem": "e3lin2", "instance": digest, "signed": experiment["signed"]}
            yield Point(
                labels=labels,
                content={**content, **angles, "noise": without_zeros(noise)},
                gates=gates,
                gates_per_sample=3 * instance.degree if depth == 1 else gates,
                sources={"instance": instance},
            )


def build(point: Point) -> tuple[Circuit, Observable]:
    circuit, observable = noiseless(point)
    return as_circuit(circuit, noise=point.noise), observable


def noiseless(point: Point) -> tuple[Circuit, Observable]:
    instance, content = point.sources["instance"], point.content
    circuit = qaoa_circuit(instance, content["gamma"], content["beta"])
    return circuit, objective(instance, signed=content["signed"])


def depth_one(point: Point) -> dict[str, Any] | None:
    """The arguments of the closed form and of the verifier, if they apply."""
    content = point.content
    if (
        content["problem"] != "e3lin2"
        or content["noise"]
        or content.keys() & {"device", "train"}
        or len(content["gamma"]) > 1
    ):
        return None
    angles = {key: content[key][0] for key in ("gamma", "beta")}
    return {"instance": point.sources["instance"], "signed": content["signed"], **angles}


def _instances(experiment: Config, seed: int, repeats: int) -> Iterator[tuple[str, Instance, int]]:
    """Each with its name and its degree cap."""
    sizes: list[Any] = [None]
    if "qubits" in experiment:
        sizes = values_of(experiment, "qubits", lambda n: parse_count(n, 3, limits.QUBITS))
    counts: list[int] = []
    if "equations" in experiment:
        counts = values_of(experiment, "equations", lambda m: parse_count(m, 1, limits.EQUATIONS))
    if "instance_file" in experiment:
        if clash := next((key for key in _RANDOM_KEYS if key in experiment), None):
            raise InputError(f"{clash}: is for random instances; leave it out with instance_file")
        names = file_labels(experiment["instance_file"])
        pairs = list(combinations(experiment["instance_file"], sizes))
        read = each_checked(lambda pair: read_instance(Path(pair[0]), pair[1]), pairs)
        for (path, _), instance in zip(pairs, read, strict=True):
            if counts and len(instance.equations) not in counts:
                raise InputError(f"equations: {path} has {len(instance.equations)}, not {counts}")
            yield names[path], instance, instance.degree
        return
    if missing := next((key for key in ("qubits", "equations") if key not in experiment), None):
        raise InputError(f"the key {missing!r} is missing; give it, or instance_file")
    (copies,) = values_of({"instances": 1, **experiment}, "instances", parse_count)
    (seed,) = values_of({"instance_seed": seed, **experiment}, "instance_seed", parse_seed)
    limits.check(repeats * len(sizes) * len(counts) * copies, limits.POINTS, "points in a sweep")
    limits.check(len(sizes) * sum(counts) * copies, limits.GATES, "equations in all instances")
    for qubits, equations, copy in combinations(sizes, counts, range(copies)):
        with located("max_degree"):
            degree = parse_count(experiment.get("max_degree", default_degree(equations)), 0)
        name = instance_name(qubits, equations, degree, copy)
        yield name, random_instance(qubits, equations, degree, f"{seed} {name}"), degree
