"""QAOA on E3LIN2, at any depth and with any noise."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import layers, sweeps
from pauliprop_torch.campaign.experiments.sweeps import Config, Point, combinations, counts_of
from pauliprop_torch.errors import InputError, each_checked, located
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.formats.instances import read_instance
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.problems.e3lin2 import Instance, default_degree, instance_name, random_instance
from pauliprop_torch.problems.qaoa import objective, qaoa_circuit

_RANDOM_KEYS = ("max_degree", "instances", "instance_seed")


def points(experiment: Config, seed: int) -> Iterator[Point]:
    usual = {} if "train" in experiment else {"beta": "pi/4"}
    settings = layers.settings_of(usual | experiment)
    for name, instance, degree in _instances(experiment, seed, len(settings)):
        qubits, equations = instance.qubits, len(instance.equations)
        digest = sweeps.digest_of([qubits, instance.equations])
        labels = {"instance": name, "qubits": qubits, "equations": equations, "max_degree": degree}
        content = {"problem": "e3lin2", "instance": digest, "signed": experiment["signed"]}
        one = Point(
            labels, content, equations + qubits, 3 * instance.degree, {"instance": instance}
        )
        yield from layers.points(experiment, settings, one, 3 * equations / qubits)


def build(point: Point) -> tuple[Circuit, Observable]:
    instance, content = point.sources["instance"], point.content
    circuit = qaoa_circuit(instance, content["gamma"], content["beta"])
    return circuit, objective(instance, signed=content["signed"])


def depth_one(point: Point) -> dict[str, Any] | None:
    """The arguments of the closed form and of the verifier, if they apply."""
    content = point.content
    is_plain = content["problem"] == "e3lin2" and not content.keys() & {"device", "train"}
    if not is_plain or content["noise"] or len(content["gamma"]) > 1:
        return None
    angles = {key: content[key][0] for key in ("gamma", "beta")}
    return {"instance": point.sources["instance"], "signed": content["signed"], **angles}


def _instances(experiment: Config, seed: int, repeats: int) -> Iterator[tuple[str, Instance, int]]:
    """Each with its name and its degree cap."""
    sizes = counts_of(experiment, "qubits", 3, limits.QUBITS) if "qubits" in experiment else []
    counts = []
    if "equations" in experiment:
        counts = counts_of(experiment, "equations", 1, limits.EQUATIONS)
    if "instance_file" in experiment:
        if clash := next((key for key in _RANDOM_KEYS if key in experiment), None):
            raise InputError(f"{clash}: is for random instances; leave it out with instance_file")
        names = sweeps.file_labels(experiment["instance_file"])
        pairs = list(combinations(experiment["instance_file"], sizes or [None]))
        read = each_checked(lambda pair: read_instance(Path(pair[0]), pair[1]), pairs)
        for (path, _), instance in zip(pairs, read, strict=True):
            if counts and len(instance.equations) not in counts:
                raise InputError(f"equations: {path} has {len(instance.equations)}, not {counts}")
            yield names[path], instance, instance.degree
        return
    if missing := next((key for key in ("qubits", "equations") if key not in experiment), None):
        raise InputError(f"the key {missing!r} is missing; give it, or instance_file")
    (copies,) = counts_of({"instances": 1} | experiment, "instances")
    seed = sweeps.instance_seed(experiment, seed)
    limits.check(repeats * len(sizes) * len(counts) * copies, limits.POINTS, "points in a sweep")
    limits.check(len(sizes) * sum(counts) * copies, limits.GATES, "equations in all instances")
    for qubits, equations, copy in combinations(sizes, counts, range(copies)):
        with located("max_degree"):
            degree = parse_count(experiment.get("max_degree", default_degree(equations)), 0)
        name = instance_name(qubits, equations, degree, copy)
        yield name, random_instance(qubits, equations, degree, f"{seed} {name}"), degree
