"""One module for each `problem` of the config: its points, and the circuit of a point."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from pauliprop_torch.campaign.experiments import circuit_files, clifford_t, e3lin2, kicked_ising
from pauliprop_torch.campaign.experiments.sweeps import Config, Point, digest_of
from pauliprop_torch.errors import located
from pauliprop_torch.formats.devices import read_device
from pauliprop_torch.methods.base import Problem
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
}


def build(point: Point) -> Problem:
    circuit, observable = PROBLEMS[point.content["problem"]].build(point)
    return Problem(circuit, observable, e3lin2.depth_one(point))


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
