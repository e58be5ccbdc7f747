"""A campaign's tasks, and how they are cut and packed into shards.

Everything is named by its content, so nothing depends on its place in the config.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Protocol, TypeVar

from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
from pauliprop_torch.campaign.experiments.sweeps import Point, digest_of
from pauliprop_torch.methods.base import Method, Request, Size
from pauliprop_torch.methods.table import EXACT
from pauliprop_torch.statistics import Stopping, Sums

# Rough times on one core. They size jobs, and have no effect on any sample.
SPLIT_SECONDS, PACK_SECONDS = 120, 20
_COMPILE_GATE_SECONDS = 1e-3


@dataclass(frozen=True)
class Task:
    """One row of the summary. `samples` is the budget if there is a stopping rule."""

    experiment: str
    point: Point
    method: Method
    optimize: bool
    seed: int
    samples: int
    stopping: Stopping | None
    delta: float

    @cached_property
    def digest(self) -> str:
        """Equal for two tasks exactly when their samples are."""
        method, optimize = self.method, self.optimize
        identity = [self.point.digest, method.name, optimize, self.seed, method.version(optimize)]
        return digest_of(identity)

    @property
    def request(self) -> Request:
        return Request(
            samples=self.samples, stopping=self.stopping, delta=self.delta, optimize=self.optimize
        )

    @cached_property
    def seconds_each(self) -> float:
        return self.method.seconds_each(Size(self.point.gates, self.point.gates_per_sample))

    def has_reached(self, sums: Sums) -> bool:
        return bool(self.stopping and self.method.has_reached(sums, self.delta, self.stopping))

    def pieces(self, most: int) -> list[Piece]:
        """Cuts fall on multiples of a power of two, so those of a larger campaign line up."""
        size = 2 ** max(0, round(math.log2(SPLIT_SECONDS / self.seconds_each)))
        while size * (1 if self.stopping else most) < self.samples:
            size *= 2
        starts = range(0, self.samples, size)
        return [Piece(self, start, min(start + size, self.samples)) for start in starts]


@dataclass(frozen=True)
class Piece:
    task: Task
    start: int
    stop: int

    @property
    def point(self) -> Point:
        return self.task.point

    @cached_property
    def key(self) -> str:
        stopping = self.task.stopping
        rule = f" {stopping.rule} {stopping.epsilon} {self.task.delta}" if stopping else ""
        return f"{self.task.digest} {self.start} {self.stop}{rule}"

    @property
    def seconds(self) -> float:
        compiling = 0.05 + _COMPILE_GATE_SECONDS * self.point.gates
        return compiling + self.task.seconds_each * (self.stop - self.start)


@dataclass(frozen=True)
class Reference:
    """The exact value of a point, to be worked out where that is cheap."""

    point: Point

    @cached_property
    def key(self) -> str:
        return digest_of([self.point.digest, EXACT.version(False)])

    @property
    def seconds(self) -> float:
        return 0.02 if depth_one(self.point) else 2 + _COMPILE_GATE_SECONDS * self.point.gates


class Work(Protocol):
    @property
    def key(self) -> str: ...

    @property
    def point(self) -> Point: ...

    @property
    def seconds(self) -> float: ...


Item = TypeVar("Item", bound=Work)


def packed(items: Sequence[Item]) -> dict[str, list[Item]]:
    """Jobs by name. Small items are grouped by the first bits of their keys, so that adding one
    changes only the job that takes it."""
    unique = sorted({item.key: item for item in items}.values(), key=lambda item: item.key)
    packs = [[item] for item in unique if item.seconds > PACK_SECONDS / 2]
    small = [item for item in unique if item.seconds <= PACK_SECONDS / 2]
    places = [int(item.key[:32], 16) for item in small]
    before = [0.0, *accumulate(item.seconds for item in small)]

    def split(low: int, high: int) -> Iterator[list[Item]]:
        first, last = bisect_left(places, low), bisect_left(places, high)
        if before[last] - before[first] > PACK_SECONDS and high - low > 1:
            yield from split(low, (low + high) // 2)
            yield from split((low + high) // 2, high)
        elif first < last:
            yield small[first:last]

    return {
        digest_of([item.key for item in pack])[:20]: pack for pack in [*packs, *split(0, 2**128)]
    }


def memory_mb(items: Sequence[Work], attempt: int, gpu: bool = False) -> int:
    return attempt * round(1000 + 3000 * gpu + 0.005 * max(item.point.gates for item in items))


def minutes(items: Sequence[Work], attempt: int, gpu: bool = False) -> int:
    """Generous, and doubled on each retry. A job that runs out resumes from its checkpoint."""
    expected = sum(item.seconds for item in items) / (10 if gpu else 1)
    return min(24 * 60, math.ceil(5 + 3 * expected / 60) * 2 ** (attempt - 1))
