"""Takes strings through a layout, segment by segment, on any number of threads and ranks.

How strings are cut into shards depends only on the strings, so neither changes a bit of a result.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pauliprop_torch.engines.strings.kernel.shard import KEEP_ALL, Rule
from pauliprop_torch.engines.strings.kernel.shard_loop import Pass
from pauliprop_torch.engines.strings.plan.layout import Choice
from pauliprop_torch.engines.strings.rows import coefficients_of, merged_rows
from pauliprop_torch.engines.strings.sharing.checkpoints import Keeper, State
from pauliprop_torch.engines.strings.sharing.outcome import Outcome, total_of
from pauliprop_torch.engines.strings.sharing.segments import (
    BY_WHOLE_HASH,
    MOST_RANK,
    Segment,
    Survey,
    segment_from,
)
from pauliprop_torch.engines.strings.sharing.sorter import Held, Parts, Sorter
from pauliprop_torch.engines.strings.sharing.threaded_pass import Passes
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.budget import Rate
from pauliprop_torch.runtime.machine import Workers
from pauliprop_torch.runtime.ranks import Ranks

if TYPE_CHECKING:
    from pauliprop_torch.engines.strings.sharing.job import Job

SHARD = 6000  # strings, which with their tables fill a core's own cache
_CROWDING = 6  # times the root of the count is the most strings that must stay together
_SAMPLES_A_CROWD = 16
_FAST_GROWTH = 3  # of the strings in one pass
_PASS_WORK = 5000  # Python's part of a pass
_BETWEEN_LOOKS = 2e6  # work of a lone shard, after which progress is told
ENDLESS = 2**60

GoesOn = Callable[[Held, int], bool]  # is asked before each pass, with the line reached


class ShardedRun:
    """If it is to stay in one shard, it stops to be looked at whenever that has `alone_to`."""

    def __init__(self, job: Job, workers: Workers, ranks: Ranks, alone_to: int = 0) -> None:
        layout, stride = job.layout, job.layout.starts.shape[1]
        self._job, self._layout, self._workers, self._ranks = job, layout, workers, ranks
        self._shard, self._pause = ENDLESS if alone_to else SHARD, alone_to or 2 * SHARD
        self.so_far = Outcome(layout.starts[:0], threshold=job.threshold)
        self._most_rank = MOST_RANK // 4  # of a segment's factors
        self._sorter, self._passes = Sorter(stride, workers, ranks), Passes(layout, workers)
        self._held = Held.of(Parts.whole(layout.starts[: 0 if ranks.own else None].copy()), ranks)

    def held(self) -> Held:
        return self._held

    def state(self) -> State:
        return self.so_far.counted() | {"most_rank": self._most_rank}

    def resume(self, keeper: Keeper) -> None:
        if found := keeper.resumed(partial(self._sorter.buffer, self.so_far.rows)):
            self._held, state = found
            self._most_rank = int(state.pop("most_rank"))
            vars(self.so_far).update(state)

    def outcome(self) -> Outcome:
        alone = self._sorter.sorted(self._held, BY_WHOLE_HASH, 1)
        return replace(self.so_far, rows=alone.joined())

    def through_all(self, goes_on: Callable[[], bool]) -> None:
        layout, strings, rule = self._layout, self._job.strings, self._job.rule
        held, line = self._held, self.so_far.line
        self._sorter.expected_rows = strings // self._ranks.size

        def in_time(held: Held, reached: int) -> bool:
            self._held, self.so_far.line = held, reached
            return goes_on()

        for barrier in [*sorted(first for first in layout.choices if first >= line), layout.length]:
            held, line = self._through(held, line, barrier, strings, rule, in_time)
            if line < barrier or barrier == layout.length or not in_time(held, line):
                break
            held = replace(held, own=Parts.whole(held.own.joined()))  # the buffers are needed
            mixed = self._mixed(held, barrier, layout.choices[barrier])
            if mixed.count > strings and not rule.applies:
                break
            held, line = mixed, layout.choices[barrier].ends[-1]
        self._held, self.so_far.line = held, line

    def _through(
        self, held: Held, line: int, last: int, strings: int, rule: Rule, goes_on: GoesOn
    ) -> tuple[Held, int]:
        """The strings and the line reached: `last`, unless it had to stop."""
        while line < last and held.count and goes_on(held, line):
            # One shard spends its strings best, since each of several keeps to its own share.
            count = held.count
            shards = 1 if count < 2 * self._shard else count // self._shard + 1
            segment = Segment(line, last) if shards == 1 else self._segment(held, line, last)
            held = Held.of(self._sorter.sorted(held, segment.remainders, shards), self._ranks)
            while not (after := self._pass(held, segment, shards, strings, rule)):
                if shards == 1 or segment.stop == line + 1 or 2 * count > strings:
                    return held, line
                # One shard outgrew its share, though all together may still fit.
                segment = segment._replace(stop=(line + segment.stop) // 2)
            held, line = after
            if shards > 1:  # longer segments save passes, but let shards outgrow the cache
                grew_fast, rank = held.count > _FAST_GROWTH * count, self._most_rank
                self._most_rank = max(1, rank * 3 // 4) if grew_fast else min(MOST_RANK, rank + 6)
        return held, line if held.count else last

    def _segment(self, held: Held, first: int, last: int) -> Segment:
        """As long as leaves the shards even, judged on a sample of the strings."""
        crowd = max(self._shard, _CROWDING * math.isqrt(held.count))
        sample = self._sorter.sample(held, _SAMPLES_A_CROWD * held.count // crowd + 1)
        most_alike = max(1, len(sample) * crowd // held.count)
        survey = Survey(self._sorter.union(held), sample, most_alike)
        return segment_from(self._layout, first, last, self._most_rank, survey)

    def _pass(
        self, held: Held, segment: Segment, shards: int, strings: int, rule: Rule
    ) -> tuple[Held, int] | None:
        """The strings after a segment, and the line reached. `held` has a shard in each part.

        None if there are too many, and no rule to make them fewer.
        """
        sizes, limits, field = held.own.sizes, self._layout.limits, self._layout.mean_field
        pause_count, pause_work, expected = ENDLESS, math.inf, 0
        if shards == 1:
            pause_count = max(self._pause, held.count)
            shares = np.full(len(sizes), min(strings, 64 * pause_count))  # a line's most branches
            seconds_left = self._job.most_seconds - self.so_far.seconds
            pause_work = min(_BETWEEN_LOOKS, max(1.0, seconds_left / self._job.unit_seconds))
            expected = min(strings, pause_count)
        else:
            shares = np.ceil(sizes * (strings / held.count)).astype(np.int64)
        target = self._sorter.buffer(held.own.rows, int(shares.sum()))
        task = Pass(
            source=held.own,
            target=Parts(target, np.cumsum(shares) - shares, shares),
            first=segment.first,
            stop=segment.stop,
            slot_levels=limits.at_line(segment.first) if rule.applies else limits.at_start,
            slot_means=field.at_line(segment.first) if rule.corrects else field.at_start,
            mean_field=field,
            pause_count=pause_count,
            pause_work=pause_work,
            rule=rule,
        )
        tallies = self._passes.run(task, self.so_far.threshold * rule.applies, expected)
        total = total_of(tallies, sizes / held.count, shards, self._ranks)
        overhead = Rate.STRING * (_PASS_WORK + total.overhead)
        self.so_far.seconds += overhead + self._job.unit_seconds * total.work
        self.so_far.overhead += overhead
        if total.count < 0:
            return None
        self.so_far.add_errors(total)
        after = task.target._replace(sizes=tallies["count"].copy())
        return Held.of(after, self._ranks), total.line

    def _mixed(self, held: Held, first: int, choice: Choice) -> Held:
        """Each option takes its share of every string, and nothing is rounded on the way."""
        total = held.own.rows[:0]
        for probability, last in zip(choice.probabilities, choice.ends, strict=True):
            rows, line, room = held.own.joined(), first, 4 * held.count + 64
            coefficients_of(rows)[:] *= probability
            part = replace(held, own=Parts.whole(rows))
            while line < last:
                part, line = self._through(part, line, last, room, KEEP_ALL, lambda *_: True)
                room *= 4
            mixed = self._merged(np.concatenate([total, *part.own.pieces()]))
            total, first = mixed.own.rows, last
            self.so_far.seconds += 20 * Rate.STRING * mixed.count
        return mixed

    def _merged(self, rows: Integers) -> Held:
        """Outside the buffers. No string may be there more than twice, or sums would vary."""
        held = Held.of(Parts.whole(rows), self._ranks)
        shards = self._sorter.sorted(held, BY_WHOLE_HASH, held.count // self._shard + 1)
        merged = self._workers.each(merged_rows, list(shards.pieces()))
        return Held.of(Parts.whole(np.concatenate([rows[:0], *merged])), self._ranks)
