"""What every method is given, and what it has to say about itself."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pauliprop_torch import limits
from pauliprop_torch.engines.sampler import Progress, Sampler, no_progress
from pauliprop_torch.errors import InputError
from pauliprop_torch.methods.costs import MethodCost, Target
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.runtime.gpu import Gpu
from pauliprop_torch.runtime.ranks import ALONE, Ranks
from pauliprop_torch.runtime.resources import Resources, Shelf
from pauliprop_torch.statistics.bounds import Stopping
from pauliprop_torch.statistics.estimate import Estimate, summarize
from pauliprop_torch.statistics.sums import Sums

DEFAULT_SECONDS, SECONDS_WITH_EPSILON = 10.0, 120.0


@dataclass(frozen=True, kw_only=True)
class Request:
    """What was asked for. With `stopping`, `samples` is the budget."""

    samples: int | None = None
    stopping: Stopping | None = None
    delta: float = 0.01
    optimize: bool = True
    strings: int | None = None
    max_seconds: float | None = None
    threads: int = 1
    progress: Progress = no_progress
    ranks: Ranks | None = None
    shelf: Shelf | None = None
    gpu: Gpu | None = None  # for merged strings
    # Then a small exact problem compiles nothing. A campaign's stored values keep their last bits.
    is_one_call: bool = False

    @property
    def resources(self) -> Resources:
        return Resources(self.threads, self.ranks or ALONE, self.shelf, self.gpu)

    @property
    def seconds(self) -> float:
        return self.max_seconds or (SECONDS_WITH_EPSILON if self.stopping else DEFAULT_SECONDS)


@dataclass(frozen=True)
class Size:
    """What a campaign knows of a task without building its circuit."""

    gates: float
    gates_per_sample: float  # in a light cone
    qubits: int
    strings: int | None = None


class Method(ABC):
    """Importing a method is cheap: engines that need Numba or Stim are imported on use."""

    name: str
    uses_gpu = False  # for single paths. Merged strings find theirs in the request.
    can_optimize = True
    is_verifier = False  # it needs `Problem.depth_one`, and others are held against it
    is_in_paper = True  # it follows one path a sample, and takes no `strings`
    is_biased = False
    chooses = False  # another method runs in its name, and says how many samples it needs
    most_samples = limits.SAMPLES
    default_samples = 2**24
    default_budget = 2**34  # with epsilon

    def version(self, optimize: bool) -> int:
        """Part of a task's identity. Raise it with any change to which samples are drawn."""
        return 1

    def merges_strings(self, optimize: bool) -> bool:
        """Whether its value can come from merged strings in light cones."""
        return not self.is_in_paper

    def binds_late(self, optimize: bool) -> bool:
        """The paper's estimators take each gate as one channel, which needs its values."""
        return optimize and not self.is_in_paper

    def samples_for(self, request: Request) -> int:
        """A method that has one answer gives it once, however many samples were asked for."""
        wanted = request.samples or (
            self.default_budget if request.stopping else self.default_samples
        )
        if wanted > self.most_samples > 1:
            raise InputError(
                f"samples: a sample of {self.name} is a whole run, and {wanted:,} are too many; "
                f"a few are enough, and {self.most_samples:,} is the limit"
            )
        return min(wanted, self.most_samples)

    def settings(self, request: Request) -> list[object]:
        """What else of a request decides the samples, besides `optimize`."""
        return []

    @abstractmethod
    def prepare(self, problem: Problem, request: Request) -> Prepared:
        """Plan once, for costing and for running."""

    @abstractmethod
    def seconds_each(self, size: Size) -> float:
        """Roughly, for one sample on one core. It sizes jobs, and has no effect on any sample."""

    def seconds_for(self, size: Size, request: Request, samples: int) -> float:
        return samples * self.seconds_each(size)

    def megabytes(self, size: Size) -> float:
        """Roughly, beyond what every job needs."""
        return 0.0

    def least_bound(self, problem: Problem, request: Request, is_planned: bool) -> float:
        """No run will prove less. Unless `is_planned`, a quick guess that may be too high."""
        return 0.0

    def check(self, problem: Problem) -> None:  # noqa: B027
        """Raise InputError if the method does not apply, more quickly than `prepare` would."""

    def offer(self, problem: Problem, request: Request, patience: Patience) -> Prepared | None:
        """A plan for `auto` and `cost` to weigh; InputError says why there is none."""
        return None

    def looks(self, budget: int) -> Sequence[int]:
        """The counts at which a run to epsilon may stop."""
        return Stopping.looks(budget)

    def summarize(
        self, sums: Sums, delta: float, stopping: Stopping | None, largest: float
    ) -> Estimate:
        return summarize(sums, self.name, delta, stopping, largest)

    def has_reached(self, sums: Sums, delta: float, stopping: Stopping, largest: float) -> bool:
        return stopping.reached(sums, delta)

    def resolved(self, sums: Sums) -> Method:
        """The method that drew these sums."""
        return self

    def paper_bound(
        self, equations: int, degree: int, gamma: float, samples: int, delta: float
    ) -> float:
        """The paper's bound for depth-1 QAOA at β = π/4, if it states one."""
        return math.nan


@dataclass(frozen=True)
class Patience:
    """What an offer may spend on planning, and what it is up against."""

    planning: Budget
    seconds: float = math.inf  # for its run. Without a limit it is wanted even if it is hopeless.
    best_bound: float = math.inf  # of the offers so far


@dataclass(frozen=True)
class Forecast:
    """What a run that is sized for a goal and a budget will give."""

    prepared: Prepared
    seconds: float
    bound: float
    stderr: float

    def error(self, stopping: Stopping | None) -> float:
        return (
            min(self.bound, self.stderr) if stopping and stopping.rule == "stderr" else self.bound
        )


class Prepared(ABC):
    empty: Sums  # of one that is its own sampler
    reason: str | None = None  # why `auto` chose it

    def __init__(self, method: Method, request: Request) -> None:
        self.method, self.request = method, request
        self.samples = method.samples_for(request)
        self.marks: dict[str, Any] = {}  # the fields that `auto` sets in its sums

    def because(self, reason: str) -> Prepared:
        self.reason = reason
        return self

    @abstractmethod
    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> Sampler:
        """`task` seeds the samples; the others change only how fast they come."""

    def cpu_seconds(self, samples: int) -> float:
        """Roughly. Needed only by a method that uses a GPU, to tell whether that pays."""
        return 0.0

    def foretold(self) -> tuple[float, bool] | None:
        """The seconds that its samples will take, and whether it is exact.

        None where drawing a few samples tells that better.
        """
        return None

    def cost(self, target: Target) -> MethodCost:
        """Needed only by a method that makes offers."""
        raise NotImplementedError

    def forecast(self, goal: float, budget: Budget, pilot_seconds: float) -> Forecast:
        """Needed only by a method that makes offers. Its pilots are charged to the budget."""
        raise NotImplementedError
