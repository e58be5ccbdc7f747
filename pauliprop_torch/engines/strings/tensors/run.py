"""Takes strings through a layout, line by line."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import torch

from pauliprop_torch.engines.strings.plan.layout import Choice
from pauliprop_torch.engines.strings.sharing.checkpoints import Keeper, State
from pauliprop_torch.engines.strings.sharing.outcome import Outcome
from pauliprop_torch.engines.strings.sharing.sorter import Held, Parts
from pauliprop_torch.engines.strings.tensors.branches import apply_line
from pauliprop_torch.engines.strings.tensors.columns import (
    Strings,
    places_of,
    values_of,
    without_zeros,
)
from pauliprop_torch.engines.strings.tensors.rounding import Rounding
from pauliprop_torch.runtime.arrays import IntegerRows
from pauliprop_torch.runtime.ranks import ALONE

if TYPE_CHECKING:
    from pauliprop_torch.engines.strings.sharing.job import Job


class TensorRun:
    def __init__(self, job: Job, device: str) -> None:
        self._job, self._layout, self._device = job, job.layout, device
        self.so_far = Outcome(job.layout.starts[:0], threshold=job.threshold)
        self._rounding = Rounding(job.layout, job.rule, self.so_far, device)
        self._factors = self._columns(job.layout.lines.factors)
        self._strings = Strings(self._columns(job.layout.starts))

    def held(self) -> Held:
        rows = self._strings.columns.T.contiguous().cpu().numpy()
        return Held.of(Parts.whole(rows), ALONE)

    def state(self) -> State:
        return self.so_far.counted()

    def resume(self, keeper: Keeper) -> None:
        stride = self._layout.starts.shape[1]
        if found := keeper.resumed(lambda count: np.empty((count, stride), np.int64)):
            self._strings = Strings(self._columns(found[0].own.rows))
            vars(self.so_far).update(found[1])

    def outcome(self) -> Outcome:
        return replace(self.so_far, rows=self.held().own.rows)

    def through_all(self, goes_on: Callable[[], bool]) -> None:
        """Without a rule it stops at the line that makes too many strings."""
        so_far, layout, most = self.so_far, self._layout, self._job.strings
        while so_far.line < layout.length and self._strings.count and goes_on():
            if choice := layout.choices.get(so_far.line):
                self._strings, reached = self._mixed(choice), choice.ends[-1]
            else:
                self._run_line(so_far.line)
                reached = so_far.line + 1
            is_last = reached == layout.length or not layout.lines.first_bits[reached]
            if is_last or self._strings.count > 1.5 * most:
                left = without_zeros(self._strings.columns)
                self._strings.replace_from(0, self._rounding.to_at_most(left, reached - 1, most))
                if self._strings.count > most:
                    return
            so_far.line = reached
        if not self._strings.count:
            so_far.line = layout.length

    def _run_line(self, line: int) -> None:
        strings, old = self._strings, self._strings.count
        self._apply(strings, line)
        if strings.count > old:
            strings.replace_from(old, self._rounding.of_new(strings.columns[:, old:], line))
        if not self._layout.lines.first_bits[line + 1]:
            strings.replace_from(0, self._rounding.of_old(strings.columns, line))  # a window ends
            self.so_far.seconds += self._job.unit_seconds * strings.count

    def _apply(self, strings: Strings, line: int) -> None:
        """Work is charged at the kernel's rate, so that a budget buys as much on any device."""
        acted = apply_line(strings, self._layout, self._factors, line)
        self.so_far.seconds += self._job.unit_seconds * acted

    def _mixed(self, choice: Choice) -> Strings:
        """Each option takes its share of every string, and nothing is rounded on the way."""
        total, first = Strings(self._strings.columns[:, :0].clone()), self.so_far.line
        for probability, last in zip(choice.probabilities, choice.ends, strict=True):
            part = Strings(self._strings.columns.clone())
            values_of(part.columns).mul_(probability)
            for line in range(first, last):
                self._apply(part, line)
            total.add(without_zeros(part.columns), places_of(values_of(total.columns)))
            first = last
        return total

    def _columns(self, rows: IntegerRows) -> torch.Tensor:
        return torch.as_tensor(rows.T.copy(), device=self._device)
