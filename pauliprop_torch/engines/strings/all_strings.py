"""A cone's exact value from all its strings, in the order that keeps them fewest."""

from collections.abc import Callable
from dataclasses import dataclass

from pauliprop_torch.engines.strings.clifford_value import lone_value
from pauliprop_torch.engines.strings.kernel.shard import KEEP_ALL, Rule
from pauliprop_torch.engines.strings.memory import check_fit, most_on_gpu, most_strings
from pauliprop_torch.engines.strings.pilots import ROUNDING
from pauliprop_torch.engines.strings.plan.layout import Layout, likely_layouts
from pauliprop_torch.engines.strings.sharing.job import Job
from pauliprop_torch.engines.strings.sharing.jobs import run_jobs
from pauliprop_torch.engines.strings.sharing.outcome import Outcome
from pauliprop_torch.passes.cones import Cone
from pauliprop_torch.runtime.arrays import Real
from pauliprop_torch.runtime.budget import Budget, Rate
from pauliprop_torch.runtime.resources import ONE_CORE, Resources

_HANDFUL, _FEW = 2**11, 2**15  # strings for which no search is worth while, and no pilots
_ORDERS, _PILOTS = 6, (2**10, 2**12)
_FILLED = 0.5  # an exact run's work for each string at its peak, as a share of a pilot's
_LEAST_WORK = 15  # for each string, in a run that holds so many at its peak
_SEARCH_SHARE, _LONGEST_SEARCH = 0.1, 0.06


@dataclass(frozen=True)
class AllStrings:
    """Each way gives None once its budget ends, or where the cone needs more than `strings`."""

    angles: Real | None = None
    strings: int | None = None
    resources: Resources = ONE_CORE
    progress: Callable[[float], None] | None = None

    def at_a_glance(self, cone: Cone, budget: Budget) -> float | None:
        """For little more than it costs to lay the cone out."""
        if not cone.branches:
            return lone_value(cone, budget)
        (layout,) = likely_layouts(cone, 1, budget.part(most=cone.layout_seconds), self.angles)
        return self._value(layout, min(self.strings or _HANDFUL, _HANDFUL), budget)

    def with_effort(self, cone: Cone, budget: Budget) -> float | None:
        search = budget.part(_SEARCH_SHARE, _LONGEST_SEARCH / 10)
        (layout,) = likely_layouts(cone, 1, search, self.angles)
        check_fit([layout], self.strings or 0, self.resources)
        most = self.strings or most_strings([layout], self.resources.gpu)
        most = int(min(most, budget.left / (_LEAST_WORK * Rate.STRING)))
        if (value := self._value(layout, min(most, _FEW), budget)) is not None or most <= _FEW:
            return value
        pilot = self._run(layout, _PILOTS[0], budget, ROUNDING)
        each = _FILLED * (pilot.seconds - pilot.overhead) / _PILOTS[0]
        most = int(min(most, budget.left / each if each else most))
        if most <= 2 * _FEW:
            return None
        layout = self.best_layout(cone, budget)
        fitting = most_on_gpu([layout], self.resources.gpu)  # it may need far fewer than `most`
        value = self._value(layout, fitting, budget) if _FEW < fitting < most else None
        return self._value(layout, most, budget) if value is None else value

    def best_layout(self, cone: Cone, budget: Budget) -> Layout:
        """An order that needs less rounding at a small size mostly needs fewer strings in all."""
        search = budget.part(_SEARCH_SHARE, _LONGEST_SEARCH)
        layouts = likely_layouts(cone, _ORDERS, search, self.angles)
        for size in _PILOTS:
            pilots = [self._run(layout, size, budget, ROUNDING) for layout in layouts]
            losses = [pilot.variance * pilot.seconds**2 for pilot in pilots]
            ranked = sorted(range(len(layouts)), key=losses.__getitem__)
            layouts = [layouts[place] for place in ranked[: (len(ranked) + 2) // 3]]
        return layouts[0]

    def _value(self, layout: Layout, strings: int, budget: Budget) -> float | None:
        outcome = self._run(layout, max(strings, 2 * len(layout.starts)), budget, KEEP_ALL)
        return outcome.value if outcome.line == layout.length else None

    def _run(self, layout: Layout, strings: int, budget: Budget, rule: Rule) -> Outcome:
        job = Job(layout, strings, rule, most_seconds=budget.left)
        resources = self.resources if strings > _FEW else self.resources.on_cpu
        (outcome,) = run_jobs([job], resources, self.progress or (lambda _share: None))
        budget.charge(outcome.seconds)
        return outcome
