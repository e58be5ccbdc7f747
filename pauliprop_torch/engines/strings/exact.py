"""The exact value from all the strings, in the order that keeps them fewest."""

import math
from collections.abc import Callable

from pauliprop_torch.engines.strings.cones import Cones, Group
from pauliprop_torch.engines.strings.layout import Layout
from pauliprop_torch.engines.strings.memory import check_fit, most_strings
from pauliprop_torch.engines.strings.pilots import ROUNDING
from pauliprop_torch.engines.strings.running import Outcome, propagate

_FEW = 2**15  # strings for which no search is worth while
_ORDERS, _PILOTS = 6, (2**10, 2**12)
_FILLED = 0.5  # an exact run's work for each string at its peak, as a share of a pilot's
_WORK_A_STRING = 15  # at the least, in a run that holds so many at its peak


class AllStrings:
    """Gives up after `work`, or where a group needs more than `strings`."""

    def __init__(
        self,
        work: float,
        strings: int | None = None,
        threads: int = 1,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self.left, self._strings, self._threads, self._progress = work, strings, threads, progress
        self.spent = 0.0

    def value(self, cones: Cones) -> float | None:
        groups, values = sorted(cones.groups, key=lambda group: -group.sweeps.pairs), list[float]()
        for done, group in enumerate(groups):
            # A group far above its share means that the others will not fit either.
            found = self._of_group(cones, group, self.left / max(1, (len(groups) - done) / 4))
            if found is None:
                return None
            values.append(found)
        return math.fsum(values)

    def _of_group(self, cones: Cones, group: Group, work: float) -> float | None:
        (first,) = cones.layouts(group, 1, min(work, 10**6))
        most = self._strings or most_strings([first])
        if self._strings:
            check_fit([first], most)
        most = max(len(group.terms), int(min(most, work / _WORK_A_STRING)))
        outcome = self._run(first, min(most, max(_FEW, 2 * len(group.terms))), work)
        if outcome.line == first.lines:
            return outcome.value
        if most > _FEW and work < math.inf:
            pilot = self._counted(propagate(first, _PILOTS[0], ROUNDING))
            most = min(most, int(work / (_FILLED * pilot.work / _PILOTS[0])))
        if most > 2 * _FEW:
            layouts = cones.layouts(group, _ORDERS, min(work, 10**7))
            for size in _PILOTS:
                losses = [self._pilot(layout, size) for layout in layouts]
                ranked = sorted(range(len(layouts)), key=losses.__getitem__)
                layouts = [layouts[place] for place in ranked[: (len(ranked) + 2) // 3]]
            first = layouts[0]
            outcome = self._run(first, most, work)
        return outcome.value if outcome.line == first.lines else None

    def _pilot(self, layout: Layout, size: int) -> float:
        """An order that needs less rounding at a small size mostly needs fewer strings in all."""
        outcome = self._counted(propagate(layout, size, ROUNDING))
        return outcome.variance * outcome.work**2

    def _run(self, layout: Layout, strings: int, work: float) -> Outcome:
        threads, progress = self._threads, self._progress
        return self._counted(
            propagate(layout, strings, threads=threads, most_work=work, progress=progress)
        )

    def _counted(self, outcome: Outcome) -> Outcome:
        self.left, self.spent = self.left - outcome.work, self.spent + outcome.work
        return outcome
