"""What every method is given, and what it has to say about itself."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pauliprop_torch.compiler.walk import Walk, forward_walk
from pauliprop_torch.engines.sampling import Sampler
from pauliprop_torch.methods.costs import MethodCost, Target
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.contents import observable_contents
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.statistics import Estimate, Stopping, Sums, summarize


@dataclass(frozen=True)
class Problem:
    """`depth_one` has the arguments of noiseless depth-1 QAOA, where the problem is that."""

    circuit: Circuit
    observable: Observable
    depth_one: Mapping[str, Any] | None = None

    @cached_property
    def forward(self) -> Walk:
        return forward_walk(self.circuit, self.observable)

    @cached_property
    def backward(self) -> Walk:
        return self.forward.adjoint()

    @cached_property
    def largest(self) -> float:
        return observable_contents(self.observable).largest


@dataclass(frozen=True, kw_only=True)
class Request:
    """What was asked for. With `stopping`, `samples` is the budget."""

    samples: int | None = None
    stopping: Stopping | None = None
    delta: float = 0.01
    optimize: bool = True


@dataclass(frozen=True)
class Size:
    """What a campaign knows of a point without building its circuit."""

    gates: float
    gates_per_sample: float  # in a light cone


class Method(ABC):
    """Importing a method is cheap: engines that need Numba or Stim are imported on use."""

    name: str
    uses_gpu = False
    can_optimize = True
    is_verifier = False  # it needs `Problem.depth_one`, and others are held against it
    default_samples = 2**24
    default_budget = 2**34  # with epsilon

    def version(self, optimize: bool) -> int:
        """Part of a task's identity. Raise it with any change to which samples are drawn."""
        return 1

    @abstractmethod
    def prepare(self, problem: Problem, request: Request) -> Prepared:
        """Plan once, for costing and for running."""

    @abstractmethod
    def seconds_each(self, size: Size) -> float:
        """Roughly, for one sample on one core. It sizes jobs, and has no effect on any sample."""

    def check(self, problem: Problem) -> None:  # noqa: B027
        """Raise InputError if the method does not apply, more quickly than `prepare` would."""

    def offer(self, problem: Problem, request: Request, patience: Patience) -> Prepared | None:
        """A plan for `auto` and `cost` to weigh; InputError says why there is none."""
        return None

    def looks(self, budget: int) -> list[int]:
        """The counts at which a run to epsilon may stop."""
        return Stopping.looks(budget)

    def summarize(
        self, sums: Sums, delta: float, stopping: Stopping | None, largest: float
    ) -> Estimate:
        return summarize(sums, self.name, delta, stopping, largest)

    def has_reached(self, sums: Sums, delta: float, stopping: Stopping) -> bool:
        return stopping.reached(sums, delta)

    def paper_bound(
        self, equations: int, degree: int, gamma: float, samples: int, delta: float
    ) -> float:
        """The paper's bound for depth-1 QAOA at β = π/4, if it states one."""
        return math.nan


@dataclass(frozen=True)
class Patience:
    """How long planning an offer may take."""

    best_seconds: float  # of the offers so far
    is_thorough: bool


class Prepared(ABC):
    def __init__(self, method: Method, request: Request) -> None:
        self.method = method
        self.samples = request.samples or (
            method.default_budget if request.stopping else method.default_samples
        )

    @abstractmethod
    def sampler(self, task: str, device: str = "cpu", threads: int = 1) -> Sampler:
        """`task` seeds the samples; the others change only how fast they come."""

    def cost(self, target: Target) -> MethodCost:
        raise NotImplementedError(f"{self.method.name} makes no offers")
