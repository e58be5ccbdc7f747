"""One run of strings through a layout, by the kernel or on tensors, with its checkpoints."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from pauliprop_torch.engines.strings.kernel.shard import KEEP_ALL, Rule
from pauliprop_torch.engines.strings.plan.layout import Layout
from pauliprop_torch.engines.strings.sharing.checkpoints import Keeper, run_name
from pauliprop_torch.engines.strings.sharing.outcome import Outcome
from pauliprop_torch.engines.strings.sharing.propagation import ENDLESS, ShardedRun
from pauliprop_torch.runtime.budget import Budget, Rate
from pauliprop_torch.runtime.interrupts import Gate
from pauliprop_torch.runtime.machine import Workers
from pauliprop_torch.runtime.ranks import ALONE, Ranks
from pauliprop_torch.runtime.resources import Shelf

if TYPE_CHECKING:
    from pauliprop_torch.engines.strings.tensors.run import TensorRun

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Job:
    """Without a rule nothing is rounded, and it stops, with no rows, if strings are too many."""

    layout: Layout
    strings: int
    rule: Rule = KEEP_ALL
    threshold: float = 0.0
    most_seconds: float = math.inf
    device: str | None = None  # of its tensors. Without one, the kernel runs it.

    @cached_property
    def name(self) -> str:
        """The two engines can keep different strings, so neither resumes a run of the other."""
        settings = self.strings, tuple(self.rule), self.threshold, self.most_seconds
        return run_name(self.layout, *settings, "tensors" if self.device else "kernel")

    @property
    def unit_seconds(self) -> float:
        """Of one string in one rotation."""
        return Rate.STRING * (4 + self.layout.starts.shape[1]) / 8

    def run(
        self,
        ranks: Ranks,
        threads: int,
        shelf: Shelf | None = None,
        progress: Progress | None = None,
    ) -> Outcome:
        """Every rank calls it, and the leader gets the rows.

        If `progress` or a signal's handler raises, a checkpoint is saved between two passes.
        """
        layout, gate = self.layout, Gate()
        keeper = Keeper(shelf, self.name, ranks) if shelf else None
        with gate if keeper else nullcontext(), Workers(threads) as workers:
            run = self._started(workers, ranks)
            if keeper:
                run.resume(keeper)
                if self.rule.applies and run.so_far.line < layout.length:
                    keeper.check_room(self.strings, layout.starts.shape[1])

            def goes_on() -> bool:
                was_told = False
                try:
                    gate.heed()
                    if progress:
                        progress(run.so_far.line / layout.length)
                    was_told = True
                finally:
                    if keeper and run.so_far.line:
                        keeper.save_if_due(run, is_urgent=not was_told)
                return run.so_far.seconds < self.most_seconds

            run.through_all(goes_on)
            if run.so_far.line < layout.length:
                return run.so_far
            if keeper:
                keeper.finish(run, is_stopping=bool(gate.heard))
            return run.outcome()

    def _started(self, workers: Workers, ranks: Ranks) -> ShardedRun | TensorRun:
        if not self.device:
            return ShardedRun(self, workers, ranks)
        from pauliprop_torch.engines.strings.tensors.run import TensorRun

        return TensorRun(self, self.device)


def propagate(
    layout: Layout, strings: int, rule: Rule = KEEP_ALL, *, threshold: float = 0.0, threads: int = 1
) -> Outcome:
    """In this process alone."""
    return Job(layout, strings, rule, threshold).run(ALONE, threads)


def grow(layout: Layout, strings: int, budget: Budget) -> Outcome:
    """Runs the first lines exactly, until there are more than so many strings."""
    job = Job(layout, ENDLESS, most_seconds=budget.left)
    run = ShardedRun(job, Workers(1), ALONE, alone_to=max(1, strings))
    run.through_all(lambda: run.held().count <= strings and run.so_far.seconds < job.most_seconds)
    budget.charge(run.so_far.seconds)
    return run.outcome()
