"""Takes strings through a layout: segment by segment, with the shards spread over threads.

How strings are cut into shards depends only on the strings, so threads change no bit of a result.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.budget import Budget, Rate
from pauliprop_torch.engines.machine import Workers
from pauliprop_torch.engines.strings.kernel import Held, Pass, run_shards
from pauliprop_torch.engines.strings.layout import Choice, Layout
from pauliprop_torch.engines.strings.rows import KEY, coefficients_of
from pauliprop_torch.engines.strings.segments import MOST_RANK, Segment, segment_from, unsharded
from pauliprop_torch.engines.strings.shard import KEEP_ALL, NO_ROOM, TALLY, Rule, Scratch
from pauliprop_torch.model.paulis import Integers

SHARD = 6000  # strings, which with their tables fill a core's own cache
MOST_SHARDS = 1024
_PASS_WORK = 2500  # Python's part of a pass
_BETWEEN_LOOKS = 2e6  # work of a lone shard, after which progress is told
_ENDLESS = 2**60


@dataclass
class Outcome:
    """`rows` are the strings after `line` lines, which is fewer than all if it had to stop."""

    rows: Integers
    line: int = 0
    variance: float = 0.0  # V of the error bound
    quantum: float = 0.0  # b
    dropped: float = 0.0  # Σ |c|·h
    dropped_squares: float = 0.0  # Σ (c·h)²
    correction: float = 0.0  # the value of what was dropped, in the mean field
    threshold: float = 0.0  # τ
    seconds: float = 0.0  # of work
    overhead: float = 0.0  # the part of that which more strings would not add to

    @property
    def value(self) -> float:
        return math.fsum(coefficients_of(self.rows))


def propagate(
    layout: Layout,
    strings: int,
    rule: Rule = KEEP_ALL,
    *,
    threshold: float = 0.0,
    threads: int = 1,
    most_seconds: float = math.inf,
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Without a rule nothing is rounded, and it stops where the strings would be too many."""

    def goes_on(line: int, _count: int) -> bool:
        if progress:
            progress(line / layout.length)
        return True

    with Workers(threads) as workers:
        run = _Run(layout, SHARD, 2 * SHARD, workers, most_seconds, threshold)
        return run.whole(strings, rule, goes_on)


def grow(layout: Layout, strings: int, budget: Budget) -> Outcome:
    """Runs the first lines exactly, until there are more than so many strings."""
    run = _Run(layout, _ENDLESS, strings, Workers(1), budget.left, 0.0)
    outcome = run.whole(_ENDLESS, KEEP_ALL, lambda _line, count: count <= strings)
    budget.charge(outcome.seconds)
    return outcome


class _Run:
    """`shard` is the size that shards should have. A lone one stops to be cut up past `pause`."""

    def __init__(
        self,
        layout: Layout,
        shard: int,
        pause: int,
        workers: Workers,
        most_seconds: float,
        threshold: float,
    ) -> None:
        self._layout, self._shard, self._workers = layout, shard, workers
        self._pause, self._most_seconds = pause, most_seconds
        self._so_far = Outcome(layout.starts, threshold=threshold)
        self._slot_levels, self._levels_line = layout.limits.at_start.copy(), 0
        self._rank = MOST_RANK // 4
        self._buffers = [layout.starts[:0], layout.starts[:0]]
        self._scratches: list[Scratch] = []
        self._unit_seconds = Rate.STRING * (4 + layout.starts.shape[1]) / 8

    def whole(self, strings: int, rule: Rule, goes_on: Callable[[int, int], bool]) -> Outcome:
        layout, held, line = self._layout, _in_one_shard(self._layout.starts), 0

        def in_time(reached: int, count: int) -> bool:
            return goes_on(reached, count) and self._so_far.seconds < self._most_seconds

        for barrier in [*sorted(layout.choices), layout.length]:
            held, line = self._through(held, line, barrier, strings, rule, in_time)
            held = _in_one_shard(_gathered(held))  # out of the buffers, which a mixture will use
            if line < barrier or barrier == layout.length or not in_time(line, len(held.rows)):
                break
            rows = self._mixed(held.rows, barrier, layout.choices[barrier])
            if len(rows) > strings and not rule.applies:
                break
            held, line = _in_one_shard(rows), layout.choices[barrier].ends[-1]
        self._so_far.rows, self._so_far.line = held.rows, line
        return self._so_far

    def _through(
        self,
        held: Held,
        line: int,
        last: int,
        strings: int,
        rule: Rule,
        goes_on: Callable[[int, int], bool],
    ) -> tuple[Held, int]:
        """The strings and the line reached: `last`, unless it had to stop."""
        segment = None  # the one that the strings are sorted for, if any
        while line < last and (count := int(_sizes(held).sum())) and goes_on(line, count):
            shards = min(MOST_SHARDS, count // self._shard + 1)
            if segment is None or (shards > 1 and len(_sizes(held)) == 1):
                segment = self._segment(line, last, shards)
                held = self._sorted(held, segment, shards)
            following = self._segment(segment.stop, last, shards)
            after, stop = self._pass(held, segment, following, shards, strings, rule)
            if after is not None:
                self._adapt_rank(count, _sizes(after))
                held, line, segment = after, stop, following if stop == segment.stop else None
            elif len(_sizes(held)) == 1 or segment.stop == line + 1 or 2 * count > strings:
                return held, line
            else:  # one shard outgrew its share, though all together may still fit
                segment = segment._replace(stop=(line + segment.stop) // 2)
        return held, line if _sizes(held).any() else last

    def _segment(self, first: int, last: int, shards: int) -> Segment:
        if shards == 1:
            return unsharded(first, last)
        return segment_from(self._layout.lines, first, last, self._rank)

    def _sorted(self, held: Held, segment: Segment, shards: int) -> Held:
        if shards == 1 == len(_sizes(held)):
            return held
        no_lines = unsharded(segment.first, segment.first)
        return self._pass(held, no_lines, segment, shards, _ENDLESS, KEEP_ALL)[0] or held

    def _adapt_rank(self, before: int, sizes: Integers) -> None:
        """Longer segments save passes over the strings, but leave fewer and less even shards."""
        if len(sizes) > 1:
            is_uneven = sizes.max() > max(2.5 * sizes.mean(), sizes.sum() / 16)
            too_long = is_uneven or sizes.sum() > 3 * before
            self._rank = max(1, self._rank * 3 // 4) if too_long else min(MOST_RANK, self._rank + 3)

    def _pass(
        self,
        held: Held,
        segment: Segment,
        following: Segment,
        shards: int,
        strings: int,
        rule: Rule,
    ) -> tuple[Held | None, int]:
        """The strings after a segment, sorted for the following one; and the line reached.

        None if there are too many, and no rule to make them fewer.
        """
        sizes, is_alone = _sizes(held), held.offsets.shape[1] == 2
        pause_count, pause_work = _ENDLESS, math.inf
        if segment.first == segment.stop:
            shares = sizes
        elif is_alone:
            pause_count = max(self._pause, int(sizes[0]))
            shares = np.array([min(strings, 64 * pause_count)])  # a line has at most 64 branches
            seconds_left = self._most_seconds - self._so_far.seconds
            pause_work = min(_BETWEEN_LOOKS, max(1.0, seconds_left / self._unit_seconds))
        else:
            shares = np.ceil(sizes * (strings / sizes.sum())).astype(np.int64)
        offsets = np.zeros((len(sizes), shards + 1), dtype=np.int64)
        offsets[:, 0] = np.cumsum(shares) - shares
        field = self._layout.mean_field
        task = Pass(
            source=held,
            target=Held(self._buffer(held.rows, int(shares.sum())), offsets),
            remainders=following.remainders,
            first=segment.first,
            stop=segment.stop,
            slot_levels=self._levels_at(segment.first) if rule.applies else self._slot_levels,
            slot_means=field.at_line(segment.first) if rule.corrects else field.at_start,
            mean_field=field,
            shares=shares,
            pause_count=pause_count,
            pause_work=pause_work,
            rule=rule,
        )
        tallies = self._run_all(task, sizes)
        self._add_work(tallies)
        if tallies["count"].min() < 0:
            return None, segment.first
        self._add_errors(tallies, sizes)
        return task.target, int(tallies["line"][0])

    def _run_all(self, task: Pass, sizes: Integers) -> NDArray[np.void]:
        layout, fresh = self._layout, np.zeros(1, TALLY)
        fresh["threshold"] = self._so_far.threshold * task.rule.applies
        tallies = np.repeat(fresh, len(sizes))
        expected = min(int(task.shares[0]), task.pause_count) * (task.pause_count < _ENDLESS)

        def run(numbers: Integers) -> None:
            room = max(1024, 3 * int(sizes[numbers].max()), 3 * expected)
            while len(numbers):
                scratch = self._scratch(room)
                run_shards(
                    numbers, task, layout.lines, layout.tables, layout.limits, scratch, tallies
                )
                self._scratches.append(scratch)
                numbers = numbers[tallies["count"][numbers] == NO_ROOM]
                tallies[numbers], room = fresh, 2 * len(scratch.rows)

        largest_first = np.argsort(-sizes, kind="stable")
        batches = min(len(sizes), self._workers.batches)
        self._workers.each(run, [largest_first[k::batches].copy() for k in range(batches)])
        return tallies

    def _add_work(self, tallies: NDArray[np.void]) -> None:
        overhead = Rate.STRING * (_PASS_WORK + float(tallies["overhead"].sum()))
        self._so_far.seconds += overhead + self._unit_seconds * float(tallies["work"].sum())
        self._so_far.overhead += overhead

    def _add_errors(self, tallies: NDArray[np.void], sizes: Integers) -> None:
        so_far, weights = self._so_far, sizes + 1e-9
        so_far.variance += float(tallies["variance"].sum())
        so_far.quantum = max(so_far.quantum, float(tallies["quantum"].max()))
        so_far.dropped += float(tallies["dropped"].sum())
        so_far.dropped_squares += float(tallies["dropped_squares"].sum())
        so_far.correction += float(tallies["correction"].sum())
        mean = (tallies["threshold"] * (weights / weights.sum())).sum()
        so_far.threshold = max(so_far.threshold, float(mean))

    def _levels_at(self, line: int) -> Integers:
        limits = self._layout.limits
        changes = slice(limits.first_changes[self._levels_line], limits.first_changes[line])
        self._slot_levels[limits.changed_slots[changes]] = limits.changed_levels[changes]
        self._levels_line = line
        return self._slot_levels

    def _buffer(self, in_use: Integers, rows: int) -> Integers:
        """Two take turns, since touching fresh memory costs more than copying a string."""
        free = int(self._buffers[0] is in_use)
        if len(self._buffers[free]) < rows:
            self._buffers[free] = np.empty((rows + MOST_SHARDS, in_use.shape[1]), dtype=np.int64)
        return self._buffers[free]

    def _scratch(self, room: int) -> Scratch:
        try:
            scratch = self._scratches.pop()
        except IndexError:
            scratch = None
        if scratch is None or len(scratch.rows) <= room:
            return Scratch.of(room + room // 4, self._layout.starts.shape[1])
        return scratch

    def _mixed(self, rows: Integers, first: int, choice: Choice) -> Integers:
        """Each option takes its share of every string, and nothing is rounded on the way."""
        total = rows[:0]
        for probability, last in zip(choice.probabilities, choice.ends, strict=True):
            part = rows.copy()
            coefficients_of(part)[:] *= probability
            held, line, room = _in_one_shard(part), first, 4 * len(rows) + 64
            while line < last:
                held, line = self._through(held, line, last, room, KEEP_ALL, lambda *_: True)
                room *= 4
            total, first = _merged(np.concatenate([total, _gathered(held)])), last
            self._so_far.seconds += 10 * Rate.STRING * len(total)
        return total


def _in_one_shard(rows: Integers) -> Held:
    return Held(rows, np.array([[0, len(rows)]]))


def _sizes(held: Held) -> Integers:
    """Of each shard."""
    return (held.offsets[:, 1:] - held.offsets[:, :-1]).sum(axis=0)


def _gathered(held: Held) -> Integers:
    return np.concatenate([held.rows[part[0] : part[-1]] for part in held.offsets])


def _merged(rows: Integers) -> Integers:
    rows = rows[np.lexsort(rows[:, KEY:].T)]
    is_first = np.ones(len(rows), dtype=bool)
    is_first[1:] = (rows[1:, KEY:] != rows[:-1, KEY:]).any(axis=1)
    totals = np.bincount(np.cumsum(is_first) - 1, coefficients_of(rows))
    rows = rows[is_first]
    coefficients_of(rows)[:] = totals
    return rows[totals != 0]
