"""A campaign's work: its tasks and their pieces, its exact values, and its starts of trainings.

Everything is named by its content, so nothing depends on its place in the config.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
from pauliprop_torch.campaign.experiments.sweeps import Point, digest_of
from pauliprop_torch.methods.base import DEFAULT_SECONDS, Method, Request, Size
from pauliprop_torch.methods.table import EXACT
from pauliprop_torch.runtime.budget import Rate
from pauliprop_torch.statistics.sums import Sums

# Rough times on one core. They size jobs, and have no effect on any sample.
REFERENCE_SECONDS = 60.0  # the most for one value of the `exact` column
_COMPILE_GATE_SECONDS, _PLAN_GATE_SECONDS = 1e-3, 1e-4  # for single paths, and for other methods
_RANK_EFFICIENCY, _RANK_UNEVENNESS = 0.7, 1.2
_USUAL_QUBITS = 160  # of a file that names physical ones

Labels = dict[str, Any]  # the cells of the summary that say which task a row is


@dataclass(frozen=True)
class Task:
    """One row of the summary."""

    experiment: str
    point: Point
    method: Method
    request: Request
    seed: int
    repeat: int | None = None
    ranks: int = 1  # that share its strings

    @cached_property
    def digest(self) -> str:
        """Equal for two tasks exactly when their samples are."""
        method, optimize = self.method, self.request.optimize
        identity = [self.point.digest, method.name, optimize, self.seed, method.version(optimize)]
        repeat = [{"repeat": self.repeat}] if self.repeat else []
        return digest_of(identity + method.settings(self.request) + repeat)

    @property
    def labels(self) -> Labels:
        return self.point.labels | ({} if self.repeat is None else {"repeat": self.repeat})

    @cached_property
    def samples(self) -> int:
        """The budget, if there is a stopping rule or the method sets its own number."""
        return self.method.samples_for(self.request)

    @cached_property
    def size(self) -> Size:
        point = self.point
        qubits = point.labels.get("qubits") or _USUAL_QUBITS
        return Size(point.gates, point.gates_per_sample, qubits, self.request.strings)

    @property
    def optimizes(self) -> bool:
        """The stored `optimize` is false for a method that has no such choice."""
        return self.request.optimize or not self.method.can_optimize

    @property
    def gains_from_gpu(self) -> bool:
        """`auto` does only where it is held to the paper's samplers."""
        is_free = self.method.chooses and self.request.optimize and not self.request.samples
        can_use_one = self.method.uses_gpu or not self.method.is_in_paper
        return can_use_one and not is_free and self.ranks == 1

    def ends_early(self, sums: Sums, largest: float) -> bool:
        """Whether the task is done with these sums of its first samples, short of its budget."""
        method, stopping = self.method.resolved(sums), self.request.stopping
        budget = min(sums.wanted or self.samples, method.most_samples)
        if sums.count == budget:
            return self.method.chooses
        if not (stopping and sums.count in method.looks(budget)):
            return False
        return method.has_reached(sums, self.request.delta, stopping, largest)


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
        stopping, delta = self.task.request.stopping, self.task.request.delta
        rule = f" {stopping.rule} {stopping.epsilon} {delta}" if stopping else ""
        return f"{self.task.digest} {self.start} {self.stop}{rule}"

    @property
    def seconds(self) -> float:
        task = self.task
        alone = task.method.seconds_for(task.size, task.request, self.stop - self.start)
        return self._planning_seconds + alone / max(1, _RANK_EFFICIENCY * task.ranks)

    @property
    def _planning_seconds(self) -> float:
        if not self.task.method.is_in_paper:
            return 0.005 + _PLAN_GATE_SECONDS * self.point.gates
        # Repeats that share a job share their plan.
        return (0.05 + _COMPILE_GATE_SECONDS * self.point.gates) / (4 if self.task.repeat else 1)

    @property
    def least_seconds(self) -> float:
        """A method that may find the exact value at once cannot be foretold."""
        if self.task.method.chooses or self.task.method is EXACT:
            return self._planning_seconds
        return self.seconds

    @property
    def likely_seconds(self) -> float:
        """Less than `seconds` if a state vector will do, unless a file holds noise of its own."""
        point, least = self.point, self.least_seconds
        if least == self.seconds or point.content.get("noise") or "device" in point.content:
            return self.seconds
        amplitudes = 2.0 ** min(self.task.size.qubits, 60)
        return min(self.seconds, least + 4 * Rate.AMPLITUDE * amplitudes * point.gates)


@dataclass(frozen=True)
class Reference:
    """The exact value of a point, to be worked out where that is cheap.

    A task among the `donors` may have found it already, by leaving nothing to chance.
    """

    point: Point
    donors: tuple[str, ...] = ()

    @cached_property
    def key(self) -> str:
        return digest_of([self.point.digest, EXACT.version(False)])

    @property
    def seconds(self) -> float:
        point = self.point
        if depth_one(point):
            return 0.02
        is_small = point.gates < 200 or (point.labels.get("qubits") or _USUAL_QUBITS) <= 10
        return 0.02 + _COMPILE_GATE_SECONDS * point.gates / 4 + (0 if is_small else 1)

    @property
    def least_seconds(self) -> float:
        return 0.003 if self.donors else self.seconds

    def path(self, checkpoints: Path) -> Path:
        return checkpoints / "exact" / f"{self.key}.h5"


@dataclass(frozen=True)
class Start:
    """One of the trainings of a point's angles."""

    point: Point
    number: int

    @cached_property
    def key(self) -> str:
        return digest_of([self.point.digest, self.number])

    @property
    def seconds(self) -> float:
        """At the worst, a tape is recorded anew every few steps."""
        settings = self.point.content["train"]
        return settings.get("max_seconds", DEFAULT_SECONDS) * (1 + settings["steps"] / 8)

    def path(self, folder: Path) -> Path:
        return folder / "training" / f"{self.key}.h5"


def starts_of(point: Point) -> list[Start]:
    return [Start(point, k) for k in range(point.content.get("train", {}).get("starts", 0))]


Work = Piece | Reference | Start


def memory_mb(pieces: Sequence[Piece], attempt: int, gpu: bool = False) -> int:
    """Of each rank. Only a set number of strings is sure to be spread over them."""

    def own(task: Task) -> float:
        share = min(1, _RANK_UNEVENNESS / task.ranks) if task.request.strings else 1
        return 0.005 * task.point.gates + share * task.method.megabytes(task.size)

    return attempt * round(1000 + 3000 * gpu + max(own(piece.task) for piece in pieces))
