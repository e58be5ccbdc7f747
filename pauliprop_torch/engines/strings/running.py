"""Takes strings through a layout: segment by segment, with the shards spread over threads.

How strings are cut into shards depends only on the strings, so threads change no bit of a result.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from pauliprop_torch.engines.strings import rounding
from pauliprop_torch.engines.strings.actions import Choice
from pauliprop_torch.engines.strings.kernel import NO_ROOM, Scratch, run_shards
from pauliprop_torch.engines.strings.layout import COEFFICIENT, KEY, SYNDROME, Layout
from pauliprop_torch.engines.strings.rounding import Rule
from pauliprop_torch.engines.strings.segments import MOST_RANK, Segment, segment_from
from pauliprop_torch.model.paulis import Integers, Real

SHARD = 6000  # strings, which with their tables fill a core's own cache
MOST_SHARDS = 1024
SEGMENT_WORK = 4000  # Python's part of a segment. A unit of work is one string in one rotation.
_NEVER = Rule(0, False, 1.0, 1.0)
_ENDLESS = 2**60


@dataclass(frozen=True)
class Outcome:
    """`rows` are the strings after `line` lines, which is fewer than all if it had to stop."""

    rows: Integers
    line: int
    variance: float = 0.0  # V of the error bound
    quantum: float = 0.0  # b
    dropped: float = 0.0  # Σ |c|·h
    threshold: float = 0.0
    work: float = 0.0
    passes: int = 0

    @property
    def coefficients(self) -> Real:
        return self.rows.view(np.float64)[:, COEFFICIENT]

    @property
    def value(self) -> float:
        return math.fsum(self.coefficients)


@dataclass(frozen=True)
class _Held:
    """Rows `offsets[part, k]` to `offsets[part, k + 1]` of each part belong to shard k."""

    rows: Integers
    offsets: Integers

    @classmethod
    def of(cls, rows: Integers) -> "_Held":
        return cls(rows, np.array([[0, len(rows)]]))

    @property
    def sizes(self) -> Integers:
        return np.diff(self.offsets, axis=1).sum(axis=0)

    def gathered(self) -> Integers:
        return np.concatenate([self.rows[part[0] : part[-1]] for part in self.offsets])


def propagate(
    layout: Layout,
    strings: int,
    rule: Rule | None = None,
    *,
    threshold: float = 0.0,
    threads: int = 1,
    most_work: float = math.inf,
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Without a rule nothing is rounded, and it stops where the strings would be too many."""
    with ThreadPoolExecutor(threads) as pool:
        run = _Run(layout, strings, rule, threshold, pool, threads)
        try:
            return run.whole(most_work, progress)
        finally:
            pool.shutdown(cancel_futures=True)


class _Run:
    def __init__(
        self,
        layout: Layout,
        strings: int,
        rule: Rule | None,
        threshold: float,
        pool: ThreadPoolExecutor,
        threads: int,
    ) -> None:
        self._layout, self._strings, self._rule = layout, strings, rule
        self._pool, self._threads = pool, threads
        self._so_far = Outcome(layout.starts, 0, threshold=threshold)
        self._limits, self._scale = layout.limits.copy(), layout.scale
        self._rank = MOST_RANK // 4
        self._buffers = [layout.starts[:0], layout.starts[:0]]
        self._scratches: list[Scratch] = []

    def whole(self, most_work: float, progress: Callable[[float], None] | None) -> Outcome:
        layout, held, line = self._layout, _Held.of(self._layout.starts), 0

        def goes_on(reached: int) -> bool:
            if progress:
                progress(reached / layout.lines)
            return self._so_far.work < most_work

        for barrier in [*sorted(layout.choices), layout.lines]:
            held, line = self._through(held, line, barrier, self._strings, self._rule, goes_on)
            if line < barrier or barrier == layout.lines:
                break
            held = _Held.of(held.gathered())  # out of the buffers, which the mixture will use
            rows = self._mixed(held.rows, barrier, layout.choices[barrier])
            if len(rows) > self._strings and not self._rule:
                break
            held, line = _Held.of(rows), layout.choices[barrier].ends[-1]
            self._advance_limits(barrier, line)
        return replace(self._so_far, rows=held.gathered(), line=line)

    def _through(
        self,
        held: _Held,
        line: int,
        last: int,
        strings: int,
        rule: Rule | None,
        goes_on: Callable[[int], bool] | None = None,
    ) -> tuple[_Held, int]:
        """Without `goes_on` these are a mixture's lines, and the limits stay as they are."""
        code, segment, is_alone = self._layout.code, None, False
        while line < last and held.sizes.any() and (not goes_on or goes_on(line)):
            count = int(held.sizes.sum())
            shards = 1 if is_alone else min(MOST_SHARDS, count // SHARD + 1)
            if segment is None:
                segment = self._segment(line, line + 1 if is_alone else last, shards)
                if shards > 1 or len(held.sizes) > 1:
                    nothing = segment_from(code, line, line, 0)
                    held = self._pass(held, nothing, segment, shards, _ENDLESS, None)[0] or held
            following = self._segment(segment.stop, last, shards)
            after, stop = self._pass(held, segment, following, shards, strings, rule)
            if after is None:  # too many, and no rule to make them fewer
                if len(held.sizes) == 1 == segment.stop - line or 2 * count > strings:
                    return held, line
                is_alone = segment.stop - line == 1
                shorter = segment_from(code, line, (line + segment.stop) // 2, MOST_RANK)
                segment = None if is_alone else shorter
                continue
            if goes_on:
                self._advance_limits(line, stop)
            self._adapt_rank(count, after)
            segment = following if stop == segment.stop and not is_alone else None
            held, line, is_alone = after, stop, False
        return held, line if held.sizes.any() else last

    def _segment(self, first: int, last: int, shards: int) -> Segment:
        return segment_from(self._layout.code, first, last, self._rank if shards > 1 else MOST_RANK)

    def _adapt_rank(self, before: int, held: _Held) -> None:
        """Longer segments save passes over the strings, but leave fewer and less even shards."""
        sizes = held.sizes
        if len(sizes) > 1:
            is_uneven = sizes.max() > max(2.5 * sizes.mean(), sizes.sum() / 16)
            too_long = is_uneven or sizes.sum() > 3 * before
            self._rank = max(1, self._rank * 3 // 4) if too_long else min(MOST_RANK, self._rank + 3)

    def _advance_limits(self, first: int, stop: int) -> None:
        code = self._layout.code
        changes = slice(code.first_changes[first], code.first_changes[stop])
        self._limits[code.changed_slots[changes]] = code.changed_limits[changes]
        self._scale = code.scales[stop - 1]

    def _pass(
        self,
        held: _Held,
        segment: Segment,
        following: Segment,
        shards: int,
        strings: int,
        rule: Rule | None,
    ) -> tuple[_Held | None, int]:
        """The strings after a segment, sorted for the following one; and the line reached."""
        sizes, layout, so_far = held.sizes, self._layout, self._so_far
        shares = sizes if segment.first == segment.stop else _shares(sizes, strings)
        targets = np.zeros((len(sizes), shards + 1), dtype=np.int64)
        targets[:, 0] = np.cumsum(shares) - shares
        target = self._buffer(held.rows, int(shares.sum()))
        fresh = np.zeros(rounding.RECORD)
        fresh[[rounding.THRESHOLD, rounding.SCALE]] = so_far.threshold if rule else 0, self._scale
        records = np.tile(fresh, (len(sizes), 1))
        pause = max(2 * SHARD, 2 * int(sizes[0])) if len(sizes) == 1 else _ENDLESS
        arrays = held.rows, held.offsets, target, targets, shares, records
        plan = segment, following.remainders, layout.code, layout.tables, self._limits

        def run(numbers: Integers) -> None:
            room = max(1024, 3 * int(sizes[numbers].max()))
            while len(numbers):
                scratch = self._scratch(room)
                run_shards(numbers, *arrays, scratch, *plan, rule or _NEVER, bool(rule), pause)
                self._scratches.append(scratch)
                numbers = numbers[records[numbers, rounding.COUNT] == NO_ROOM]
                records[numbers], room = fresh, 2 * len(scratch.rows)

        largest_first = np.argsort(-sizes, kind="stable")
        if self._threads > 1 and len(sizes) > 1:
            batches = min(len(sizes), 4 * self._threads)
            list(self._pool.map(run, [largest_first[k::batches].copy() for k in range(batches)]))
        else:
            run(largest_first)
        counts = records[:, rounding.COUNT]
        work = (
            so_far.work + SEGMENT_WORK + records[:, rounding.WORK].sum() * (4 + target.shape[1]) / 8
        )
        if counts.min() < 0:
            self._so_far = replace(so_far, work=work)
            return None, segment.first
        threshold = np.average(records[:, rounding.THRESHOLD], weights=sizes + 1e-9)
        self._so_far = replace(
            so_far,
            variance=so_far.variance + records[:, rounding.VARIANCE].sum(),
            quantum=max(so_far.quantum, records[:, rounding.QUANTUM].max()),
            dropped=so_far.dropped + records[:, rounding.DROPPED].sum(),
            threshold=max(so_far.threshold, float(threshold)),
            work=work,
            passes=so_far.passes + 1,
        )
        return _Held(target, targets), int(records[0, rounding.STOP])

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
            part.view(np.float64)[:, COEFFICIENT] *= probability
            held, line, room = _Held.of(part), first, 4 * len(rows) + 64
            while line < last:
                (held, line), room = self._through(held, line, last, room, None), 4 * room
            total, first = _merged(np.concatenate([total, held.gathered()])), last
            self._so_far = replace(self._so_far, work=self._so_far.work + 10 * len(total))
        return total


def _shares(sizes: Integers, strings: int) -> Integers:
    return np.ceil(sizes * (strings / sizes.sum())).astype(np.int64)


def _merged(rows: Integers) -> Integers:
    rows = rows[np.lexsort(rows[:, KEY:].T)]
    is_first = np.ones(len(rows), dtype=bool)
    is_first[1:] = (rows[1:, KEY:] != rows[:-1, KEY:]).any(axis=1)
    totals = np.bincount(np.cumsum(is_first) - 1, rows.view(np.float64)[:, COEFFICIENT])
    rows = rows[is_first]
    rows.view(np.float64)[:, COEFFICIENT], rows[:, SYNDROME] = totals, 0
    return rows[totals != 0]
