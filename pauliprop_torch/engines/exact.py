"""The exact value: all terms at once by a dense array, or each cone in its quickest way."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from pauliprop_torch.engines.dense import operator, small_problem, state_vector
from pauliprop_torch.engines.dense.job import Binding, DenseJob
from pauliprop_torch.engines.sampler import Progress, no_progress
from pauliprop_torch.errors import InputError
from pauliprop_torch.model.operations import Role, Step
from pauliprop_torch.model.paulis import Terms
from pauliprop_torch.passes.walk import Walk
from pauliprop_torch.runtime.arrays import Real
from pauliprop_torch.runtime.budget import Budget, Rate
from pauliprop_torch.runtime.machine import usable_bytes
from pauliprop_torch.runtime.resources import ONE_CORE, Resources

if TYPE_CHECKING:
    from pauliprop_torch.engines.strings.all_strings import AllStrings
    from pauliprop_torch.passes.cones import Cone
    from pauliprop_torch.passes.step_arrays import PackedSteps

_AT_ONCE = 0.01  # seconds of dense work that no search could gain back
_TRIAL_SHARE = 0.2  # of the time that a dense array would take, which strings get to beat it
_GRADIENT_PASSES = 3.5  # the time of a dense gradient, in values
_SURELY_FITS = 2**28  # bytes; asking the system takes longer than filling them
_OVERLAPPING = 0.3  # the share of their union that cones need to be truncated together
_CONES_SHARE = 0.1  # of a call's time, which laying out all the cones once may take


class TooLarge(InputError):
    pass


class SharedSteps:
    """Heisenberg's steps, and what is worked out from them once for any terms."""

    def __init__(self, walk: Walk) -> None:
        self.walk = walk

    @cached_property
    def simplified(self) -> PackedSteps:
        from pauliprop_torch.passes.pipeline import simplified_steps

        return simplified_steps(self.walk)

    @cached_property
    def evolution(self) -> state_vector.Evolution:
        return state_vector.Evolution(self.walk.steps)

    @cached_property
    def used_wires(self) -> int:
        gates = (step for step in self.walk.steps if step.role is not Role.STATE)
        return len({qubit for step in gates for qubit in step.qubits})


class Plan:
    """Terms after some steps: their cones, and the dense arrays that could give their value.

    It keeps what it has found, and charges for it every time, so no answer depends on what ran
    before.
    """

    def __init__(self, shared: SharedSteps, terms: Terms, seconds: float) -> None:
        self._shared, self._terms, self._seconds = shared, terms, seconds
        self._dense: dict[Cone, list[DenseJob]] = {}

    @cached_property
    def cones(self) -> list[Cone]:
        """The largest first."""
        from pauliprop_torch.passes.cones import ALIKE

        return self._cones(ALIKE)

    @cached_property
    def joined_cones(self) -> list[Cone]:
        """Fewer and wider. Cones that overlap much would each truncate the same strings."""
        return self.cones if len(self._terms) == 1 else self._cones(_OVERLAPPING)

    def _cones(self, alike: float) -> list[Cone]:
        from pauliprop_torch.passes.cones import cones_of

        seconds = _CONES_SHARE * self._seconds
        found = cones_of(self._shared.simplified, self._terms, seconds, alike=alike)
        return sorted(found, key=lambda cone: -len(cone.members))

    @cached_property
    def cone_seconds(self) -> float:
        """Of finding the cones."""
        letters = sum(len(string) + 2 for _, string in self._terms)
        return Rate.STEP * len(self._shared.walk.steps) + 3 * Rate.LETTER * letters

    def uncompiled(self, binding: Binding, longest: float) -> Rest | None:
        """For fixed angles, if NumPy alone is about as quick as the compiled passes would be."""
        shared, at_once = self._shared, min(longest, _AT_ONCE + 2 * self.cone_seconds)
        if not self._terms:
            return None
        if small_problem.PlainStateVector.suits(shared.evolution, len(self._terms)):
            plain = small_problem.PlainStateVector(shared.evolution, self._terms)
            return Rest.quickest([plain], binding)
        whole = Rest.quickest(self._as_written, binding)
        if whole.seconds <= at_once and not shared.evolution.applies:
            return whole
        steps = shared.walk.steps
        jobs = small_problem.operators_on_cones(steps, self._terms, binding.users, at_once)
        return Rest([], jobs, sum(job.seconds(1) for job in jobs), binding) if jobs else None

    def attempt(self, budget: Budget, binding: Binding, strings: Strings, longest: float) -> Rest:
        """Settles what strings can, within the budget and sooner than dense arrays would.

        It gives up once it is clear that dense arrays would need more than `longest` seconds.
        """
        together = Rest.quickest(self._as_written, binding)
        if not self._terms:
            return Rest([], [], 0.0, binding)
        if together.seconds <= _AT_ONCE + 2 * self.cone_seconds:
            return together
        budget.charge(self.cone_seconds)
        together = min(
            together,
            Rest.quickest(self._dense_of(self._union, budget), replace(binding, users=1)),
            key=_seconds,
        )
        trial = budget.part(most=_TRIAL_SHARE * together.seconds)
        if together.seconds <= 4 * sum(cone.layout_seconds for cone in self.cones):
            return together
        return self._apart(trial, binding, strings, min(longest, together.seconds)) or together

    def dense_gradient(self, budget: Budget, at_once: float) -> tuple[DenseJob | None, float]:
        """The quickest dense array that can give a gradient, and the seconds that it takes."""

        def quickest(jobs: list[DenseJob]) -> tuple[DenseJob | None, float]:
            fitting = (job for job in jobs if _fits(job.bytes) and _fits(job.gradient_bytes))
            best = min(fitting, key=lambda job: job.seconds(1), default=None)
            return best, _GRADIENT_PASSES * best.seconds(1) if best else math.inf

        if (found := quickest(self._as_written))[1] <= at_once or not self._terms:
            return found
        budget.charge(self.cone_seconds)
        return quickest(self._as_written + self._dense_of(self._union, budget))

    def by_strings(self, budget: Budget, most: int) -> float | None:
        """Without any dense array."""
        from pauliprop_torch.engines.strings.all_strings import AllStrings

        engine, values = AllStrings(strings=most), []
        for cone, own in self._shares(budget):
            value = engine.at_a_glance(cone, own)
            values.append(engine.with_effort(cone, own) if value is None else value)
            if values[-1] is None or not budget.left:
                return None
        return math.fsum(filter(None, values))

    @cached_property
    def log_range(self) -> float:
        """ln B of a term in the paper's Heisenberg estimator, at about the most."""
        return self._largest_sum(self._shared.simplified.log_norms)

    @cached_property
    def hopeful_log_range(self) -> float:
        """The same, if all noise could be fused where it lowers B most."""
        steps = self._shared.simplified
        return self._largest_sum(steps.log_norms + steps.log_shrinks)

    def _largest_sum(self, of_steps: Real) -> float:
        return max((float(of_steps[cone.members].sum()) for cone in self.cones), default=0.0)

    def _shares(self, budget: Budget) -> Iterator[tuple[Cone, Budget]]:
        """A cone far above its share means that the others will not fit either."""
        for done, cone in enumerate(self.cones):
            yield cone, budget.part(min(1, 4 / (len(self.cones) - done)))

    def _apart(
        self, budget: Budget, binding: Binding, strings: Strings, longest: float
    ) -> Rest | None:
        from pauliprop_torch.engines.strings.all_strings import AllStrings

        progress = partial(strings.progress, "exact")
        engine = AllStrings(binding.angles, strings.most, strings.resources, progress)
        values, jobs, seconds = list[float](), list[DenseJob](), 0.0
        for cone, own in self._shares(budget):
            if not budget.left:
                return None
            rest = self._of_cone(cone, engine, own, binding)
            values, jobs, seconds = values + rest.values, jobs + rest.jobs, seconds + rest.seconds
            if rest.seconds and not seconds < longest:
                return None
        return Rest(values, jobs, seconds, binding)

    def _of_cone(self, cone: Cone, engine: AllStrings, budget: Budget, binding: Binding) -> Rest:
        if (value := engine.at_a_glance(cone, budget)) is None:
            dense = Rest.quickest(self._dense_of(cone, budget), Binding())
            if dense.seconds <= _AT_ONCE:
                return dense
            if (value := engine.with_effort(cone, budget.part(most=dense.seconds / 2))) is None:
                return dense
        return Rest([value], [], 0.0, binding)

    @cached_property
    def _as_written(self) -> list[DenseJob]:
        """Of the whole circuit, before any pass."""
        shared, jobs = self._shared, list[DenseJob]()
        if shared.evolution.applies:
            jobs.append(state_vector.StateVector(shared.evolution, self._terms))
        elif shared.used_wires <= operator.MOST_QUBITS:
            jobs.append(operator.DenseOperator(shared.walk.steps, self._terms))
        return jobs

    @cached_property
    def _union(self) -> Cone:
        from pauliprop_torch.passes.cones import one_cone

        if len(self.cones) == 1:
            return self.cones[0]
        return one_cone(self._shared.simplified, self._terms)

    def _dense_of(self, cone: Cone, budget: Budget) -> list[DenseJob]:
        from pauliprop_torch.passes.orders import in_good_order

        if cone not in self._dense:
            self._dense[cone] = _dense_jobs(cone, in_good_order(cone, operator.MOST_QUBITS))
        budget.charge(
            cone.layout_seconds + Rate.DENSE_STEP * len(cone.members) * bool(self._dense[cone])
        )
        return self._dense[cone]


def _dense_jobs(cone: Cone, in_order: Sequence[Step]) -> list[DenseJob]:
    jobs: list[DenseJob] = []
    if len(cone.wires) <= state_vector.MOST_QUBITS:
        jobs.append(state_vector.StateVector(state_vector.Evolution(cone.steps), cone.terms))
    if in_order or not len(cone.members):
        jobs.append(operator.DenseOperator(in_order, cone.terms))
    return jobs


@dataclass(frozen=True)
class Strings:
    """What a call says of merged strings."""

    most: int | None = None
    resources: Resources = ONE_CORE
    progress: Progress = no_progress


@dataclass(frozen=True)
class Rest:
    """Parts of a value that are known, and dense jobs for the others, which take `seconds`."""

    values: list[float]
    jobs: list[DenseJob]
    seconds: float
    binding: Binding

    @classmethod
    def quickest(cls, jobs: Sequence[DenseJob], binding: Binding) -> Rest:
        """One of these, which all give the whole value. It takes for ever if none fits."""
        fitting = [job for job in jobs if _fits(job.bytes)]
        if not fitting:
            return cls([], list(jobs), math.inf, binding)
        best = min(fitting, key=lambda job: job.seconds(binding.users))
        return cls([], [best], best.seconds(binding.users), binding)

    def value(self, threads: int = 1, progress: Progress = no_progress) -> float:
        if self.seconds == math.inf:
            needed = min((job.bytes for job in self.jobs), default=math.inf)
            dense = f"would need {needed / 1e9:.3g} GB" if needed < math.inf else "is out of reach"
            raise TooLarge(
                f"no exact value: a light cone has too many Pauli strings to list, and a dense "
                f"array {dense}; use method auto or population"
            )
        values = list(self.values)
        for done, job in enumerate(self.jobs):
            told: Callable[[float], None] = partial(_tell, progress, done, len(self.jobs))
            values.append(job.value(self.binding, threads, told))
        return math.fsum(values)


def _tell(progress: Progress, done: int, count: int, share: float) -> None:
    progress("exact", (done + share) / count)


def _fits(size: float) -> bool:
    return size <= _SURELY_FITS or (size < 2**50 and size <= 0.9 * usable_bytes())


def _seconds(rest: Rest) -> float:
    return rest.seconds
