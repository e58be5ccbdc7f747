"""The key `train`. A point that has it holds the angles of its first start, until it is trained."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pauliprop_torch.campaign.experiments import circuit_files, e3lin2, layers, maxcut
from pauliprop_torch.campaign.experiments.sweeps import Config, Point, counts_of, parameter_labels
from pauliprop_torch.errors import located
from pauliprop_torch.formats.settings import parse_max_seconds, parse_strings
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_VERSION = 2  # raise it with any change to how angles are found
_STARTS, _STEPS = 4, 100
# The scatter of a circuit's angles that were not given. At zero, many have no slope.
_NEAR_ZERO = 0.1
_QAOA = {"e3lin2": e3lin2.build, "maxcut": maxcut.build}
_LIMITS = {"strings": parse_strings, "max_seconds": parse_max_seconds}


class Trainable(NamedTuple):
    circuit: "Circuit | QuantumCircuit"  # with Qiskit's parameters, and without noise
    observable: Observable
    start: dict[str, float]


def with_settings(points: Iterable[Point], experiment: Config, seed: int) -> Iterator[Point]:
    """Each point gets all else that decides which angles are found."""
    given = {"starts": _STARTS, "steps": _STEPS} | experiment["train"]
    with located("train"):
        (starts,) = counts_of(given, "starts", most=1000)
        (steps,) = counts_of(given, "steps", most=10**5)
    goal = {"goal": given["goal"]}
    settings = goal | {"starts": starts, "steps": steps, "seed": seed, "version": _VERSION}
    settings |= {key: parse(experiment[key]) for key, parse in _LIMITS.items() if key in experiment}
    for point in points:
        yield replace(
            point, labels=point.labels | goal, content=point.content | {"train": settings}
        )


def trainable(point: Point, number: int) -> Trainable:
    """With the angles of this start: first those that were given, and then random ones."""
    rng = np.random.default_rng([int(point.digest, 16), number])
    build = _QAOA.get(point.content["problem"])
    if not build:
        circuit, given = circuit_files.with_parameters(point)
        start = {
            name: rng.uniform(-np.pi, np.pi) if number else rng.normal(0, _NEAR_ZERO)
            for name in given
        } | {name: value for name, value in given.items() if value is not None and not number}
        return Trainable(circuit, point.sources["observable"], start)
    from qiskit.circuit import Parameter

    start = layers.named_angles(point)
    free = layers.as_layers({name: Parameter(name) for name in start})
    circuit, observable = build(replace(point, content=point.content | free))
    if number:  # good angles vary smoothly with the layer, so the shape stays and the size changes
        factors = {key: rng.uniform(0.4, 1.8) for key in layers.KEYS}
        start = {
            name: angle * factors[name.partition("[")[0]] + rng.normal(0, _NEAR_ZERO)
            for name, angle in start.items()
        }
    return Trainable(circuit, observable, start)


def at_angles(point: Point, angles: Mapping[str, float]) -> Point:
    """An ordinary point, with the angles among its labels."""
    own: Config
    labels: Mapping[str, float | str]
    if point.content["problem"] in _QAOA:
        own = layers.as_layers(angles)
        labels = layers.labels_of(own)
    else:
        own, labels = {"parameters": dict(angles)}, parameter_labels(angles)
    content = {key: each for key, each in point.content.items() if key != "train"} | own
    return replace(point, labels={**point.labels, **labels}, content=content)
