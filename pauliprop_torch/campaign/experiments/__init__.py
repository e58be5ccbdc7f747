"""One module for each `problem` of the config: its points, and the circuit of a point."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from pauliprop_torch.api.free_circuit import Reading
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
from pauliprop_torch.errors import collected_notices, located, notify
from pauliprop_torch.formats.inputs import as_circuit
from pauliprop_torch.methods.problem import Problem, Steps
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable


class Family(Protocol):
    def points(self, experiment: Config, seed: int) -> Iterator[Point]:
        """Quick, since every job plans the campaign again."""

    def build(self, point: Point) -> tuple[Circuit, Observable]:
        """Without the point's noise, except for a file's: that is placed while it is read."""


PROBLEMS: dict[str, Family] = {
    "e3lin2": e3lin2,
    "circuit": circuit_files,
    "kicked-ising": kicked_ising,
    "clifford-t": clifford_t,
    "trotter": trotter,
    "maxcut": maxcut,
}


class _Built(NamedTuple):
    digest: str
    steps: Steps
    observable: Observable
    notices: list[str]


class Builder:
    """Builds the problems of points, and keeps the last circuit for those that follow."""

    def __init__(self) -> None:
        self._circuit: _Built | None = None
        self._reading: tuple[tuple[str, str], Reading] | None = None

    def problem(self, point: Point, binds_late: bool = False) -> Problem:
        """Points that differ only in their observable share the work on their circuit.

        If it `binds_late`, those that differ only in their parameters do.
        """
        content = point.content
        is_a_file = content["problem"] == "circuit"
        if binds_late and is_a_file and content["parameters"] and "train" not in content:
            return self._late_bound(point)
        if not self._circuit or self._circuit.digest != point.circuit_digest:
            with collected_notices() as notices:
                circuit, observable = PROBLEMS[content["problem"]].build(point)
                if not is_a_file:
                    circuit = as_circuit(circuit, noise=point.noise)
            self._circuit = _Built(point.circuit_digest, Steps(circuit), observable, notices)
        for notice in self._circuit.notices:
            notify(notice)
        observable = point.sources.get("observable", self._circuit.observable)
        return Problem(self._circuit.steps, observable, e3lin2.depth_one(point))

    def _late_bound(self, point: Point) -> Problem:
        key = point.sweep_digest, point.content["observable"]
        if not self._reading or self._reading[0] != key:
            self._reading = key, circuit_files.reading(point)
        with located(point.sources["path"]):
            ((problem,),) = self._reading[1].at(point.content["parameters"])
        return problem


def points_of(experiment: Config, seed: int) -> Iterator[Point]:
    points = PROBLEMS[experiment["problem"]].points(experiment, seed)
    points = with_device_and_scales(points, experiment.get("noise", {}))
    return training.with_settings(points, experiment, seed) if "train" in experiment else points
