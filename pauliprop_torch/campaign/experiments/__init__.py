"""One module for each `problem` of the config: its points, and the circuit of a point."""

from collections.abc import Iterator
from typing import Protocol

from pauliprop_torch.campaign.experiments import circuit_files, clifford_t, e3lin2, kicked_ising
from pauliprop_torch.campaign.experiments.sweeps import Config, Point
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
    return Problem(*PROBLEMS[point.content["problem"]].build(point), e3lin2.depth_one(point))
