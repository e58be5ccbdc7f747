"""Records one cone after another, in memory that grows as it is needed."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pauliprop_torch.engines.strings.kernel.shard import TALLY, TOO_MANY, Rule, scratch_for
from pauliprop_torch.engines.strings.plan.layout import Choice, Layout
from pauliprop_torch.engines.tapes.kernel import Stretch, Turns, record
from pauliprop_torch.engines.tapes.reel import NODE_BYTES, NODES, Reel
from pauliprop_torch.engines.tapes.tape import Piece
from pauliprop_torch.engines.tapes.thinning import NOTES, OVERFLOWED
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.budget import Budget, Rate
from pauliprop_torch.runtime.jit.shapes import check_shape

_FIRST_ROOM = 2**14
_MOST_NODES = 2**31 - 2**27  # that 32 bits can number


class DoesNotFit(Exception):
    """Into the strings, the memory or the budget that were allowed."""


class Overflow(Exception):
    """The noise of thinning has outgrown floats, so the tape would say nothing."""


def bytes_for(strings: int, stride: int) -> int:
    """Of a recorder's scratch memory: columns and lists, three times over for new strings."""
    return 3 * strings * (8 * stride + 96)


class Recorder:
    """`room` is the bytes that it may hold, with all the pieces so far."""

    def __init__(self, room: float) -> None:
        self._room = room
        self.pieces: list[Piece] = []  # of the cones that have a string left
        self.thinned: list[Layout] = []  # of the cones that lost strings
        self.lost: list[float] = []  # for each of those, its size if it lost them all
        self._reel, self._tallies = Reel.empty(_FIRST_ROOM), np.zeros(1, TALLY)
        self._scratch = scratch_for(0, 4, NOTES)

    def record(
        self, layout: Layout, turns: Turns, strings: int, rule: Rule, budget: Budget
    ) -> None:
        """Without a rule that applies, it raises DoesNotFit past so many strings."""
        for each in turns:
            check_shape("turns", each, (layout.length,))
        self._tallies[:] = np.zeros(1, TALLY)
        self._reel.rewind()
        self._reel = self._reel.with_room(0, 4 * layout.length + len(layout.choices) + 1)
        notes = np.outer([0.0, 1.0, 1.0], np.ones(len(layout.starts)))  # node 0, whose value is 1
        self._hold(np.vstack([layout.starts.T, notes.view(np.int64)]))

        through, line = partial(self._through, layout, turns, budget), 0
        for barrier, choice in sorted(layout.choices.items()):
            through(Stretch(line, barrier, strings, rule))
            self._mix(barrier, choice, through)
            line = choice.ends[-1]
        through(Stretch(line, layout.length, strings, rule))
        self._finish(layout)

    @property
    def _count(self) -> int:
        return int(self._tallies["count"][0])

    def _through(self, layout: Layout, turns: Turns, budget: Budget, stretch: Stretch) -> None:
        plan, tallies = (layout.lines, layout.tables, layout.limits, turns), self._tallies
        while stretch.first < stretch.stop or stretch.merges_first:
            factors = np.diff(layout.lines.first_factors[stretch.first : stretch.first + 2]).sum()
            self._make_room(self._count * (1 + int(factors)))
            levels, tallies["work"] = layout.limits.at_line(stretch.first), 0
            record(stretch, levels, plan, self._scratch, self._reel, tallies)
            work, reached = tallies["work"].item(), tallies["line"].item()
            budget.charge(Rate.RECORDED_STRING * (work + 1000 + 4 * (reached - stretch.first)))
            stretch = stretch._replace(first=reached, merges_first=False)
            if self._count == OVERFLOWED:
                raise Overflow
            if self._count == TOO_MANY or (stretch.first < stretch.stop and not budget.left):
                raise DoesNotFit

    def _mix(self, first: int, choice: Choice, through: Callable[[Stretch], None]) -> None:
        """Each option takes its share of every string, and nothing is thinned on the way."""
        held, parts = self._held(), []
        for probability, stop in zip(choice.probabilities, choice.ends, strict=True):
            self._hold(held)
            self._scratch.values[: self._count] *= probability
            through(Stretch(first, stop))
            parts.append(self._held())
            first = stop
        self._hold(np.hstack(parts))
        through(Stretch(first, first, merges_first=True))

    def _held(self) -> Integers:
        return self._scratch.columns[:, : self._count].copy()

    def _hold(self, columns: Integers) -> None:
        fields, count = columns.shape
        if count > self._scratch.room or fields != self._scratch.fields:
            self._allocate(max(_FIRST_ROOM, 2 * count), fields - NOTES)
        self._scratch.columns[:, :count], self._tallies["count"] = columns, count

    def _make_room(self, needed: int) -> None:
        """For so many strings, and for a node more for each of those and of the present ones."""
        nodes, stride = int(self._reel.used[NODES]) + self._count + needed, self._scratch.stride
        if nodes > _MOST_NODES or NODE_BYTES * nodes + bytes_for(needed, stride) / 2 > self._room:
            raise DoesNotFit
        self._reel = self._reel.with_room(2 * needed, 0)
        if needed > self._scratch.room:
            held = self._held()
            self._allocate(2 * needed, stride)
            self._hold(held)

    def _allocate(self, strings: int, stride: int) -> None:
        if strings >= 2**31:  # they are numbered in 32 bits
            raise DoesNotFit
        self._scratch = scratch_for(strings, stride, NOTES)

    def _finish(self, layout: Layout) -> None:
        """Every wire has closed, so only the identity can be left."""
        weights = self._scratch.values[: self._count]
        if self._tallies["threshold"][0]:
            self.thinned.append(layout)
            self.lost.append(0.0 if weights.any() else layout.size)
        if weights.any():
            (place,) = np.flatnonzero(weights)
            piece = self._reel.pruned(
                int(self._scratch.columns[-NOTES, place]), float(weights[place])
            )
            self._room -= 4 * len(piece.sources) + 12 * len(piece.partners)
            self.pieces.append(piece)
