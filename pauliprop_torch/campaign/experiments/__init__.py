"""One module for each `problem` of the config: its points, and the circuit of a point."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from pauliprop_torch.campaign.experiments import (
    circuit_files,
    clifford_t,
    e3lin2,
    kicked_ising,
    trotter,
)
from pauliprop_torch.campaign.experiments.sweeps import Config, Point, digest_of
from pauliprop_torch.errors import collected_notices, located, notify
from pauliprop_torch.formats.devices import read_device
from pauliprop_torch.methods.problem import Problem, Steps
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable


class Family(Protocol):
    def points(self, experiment: Config, seed: int) -> Iterator[Point]:
        """Quick, since every job plans the campaign again."""

    def build(self, point: Point) -> tuple[Circuit, Observable]: ...


PROBLEMS: dict[str, Family] = {
    "e3lin2": e3lin2,
    "circuit": circuit_files,
    "kicked-ising": kicked_ising,
    "clifford-t": clifford_t,
    "trotter": trotter,
}


_LAST: dict[str, tuple[Steps, Observable, list[str]]] = {}


def build(point: Point) -> Problem:
    """Points that differ only in their observable share the work on their circuit."""
    if point.circuit_digest not in _LAST:
        with collected_notices() as notices:
            circuit, observable = PROBLEMS[point.content["problem"]].build(point)
        _LAST.clear()
        _LAST[point.circuit_digest] = Steps(circuit), observable, notices
    steps, observable, notices = _LAST[point.circuit_digest]
    for notice in notices:
        notify(notice)
    observable = point.sources.get("observable", observable)
    return Problem(steps, observable, e3lin2.depth_one(point))


def points_of(experiment: Config, seed: int) -> Iterator[Point]:
    points = PROBLEMS[experiment["problem"]].points(experiment, seed)
    if not (path := experiment.get("noise", {}).get("file")):
        return points
    with located("noise"):
        device = read_device(Path(path))
    digest = digest_of(repr(device))
    return (
        replace(
            point,
            labels=point.labels | {"noise_file": Path(path).name},
            content=point.content | {"device": digest},
            sources=point.sources | {"device": device},
        )
        for point in points
    )
