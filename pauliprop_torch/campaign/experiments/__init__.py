"""One module for each `problem` of the config: its points, and the circuit of a point."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

from pauliprop_torch.campaign.experiments import (
    circuit_files,
    clifford_t,
    e3lin2,
    kicked_ising,
    maxcut,
    training,
    trotter,
)
from pauliprop_torch.campaign.experiments.noise import with_device_and_scales
from pauliprop_torch.campaign.experiments.sweeps import Config, Point
from pauliprop_torch.errors import collected_notices, notify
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
    "maxcut": maxcut,
}


_LAST: dict[str, tuple[Steps, Observable, list[str]]] = {}


def build(point: Point, binds_late: bool = False) -> Problem:
    """Points that differ only in their observable share the work on their circuit.

    If it `binds_late`, those that differ only in their parameters do.
    """
    is_a_file = point.content["problem"] == "circuit"
    if binds_late and is_a_file and (problem := circuit_files.late_bound(point)):
        return problem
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
    points = with_device_and_scales(points, experiment.get("noise", {}))
    if "train" not in experiment:
        return points
    settings = training.settings_of(experiment, seed)
    return (
        replace(
            point,
            labels=point.labels | {"goal": settings["goal"]},
            content=point.content | {"train": settings},
        )
        for point in points
    )
