"""Cones → tapes: the exact one, or thinned ones that are recorded at some angles."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pauliprop_torch.engines.strings.all_strings import AllStrings
from pauliprop_torch.engines.strings.kernel.shard import KEEP_ALL, Rule
from pauliprop_torch.engines.strings.plan.actions import framed
from pauliprop_torch.engines.strings.plan.layout import Layout, laid_out, likely_layouts
from pauliprop_torch.engines.strings.plan.slots import NONE
from pauliprop_torch.engines.tapes.kernel import Turns
from pauliprop_torch.engines.tapes.recorder import DoesNotFit, Recorder, bytes_for
from pauliprop_torch.engines.tapes.reel import NODE_BYTES
from pauliprop_torch.engines.tapes.tape import PLAIN_SUM, Rotations, Tape
from pauliprop_torch.passes.cones import Cone
from pauliprop_torch.passes.orders import best_orders
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.budget import Budget, Rate

NEARBY = 0.1  # about how far each rotation is turned, for a second look at which strings matter
_HANDFUL = 2**12  # strings for which no search for an order is worth while


@dataclass(frozen=True)
class Framing:
    """Each cone's lines at some angles, from which any number of thinned tapes can be recorded."""

    layouts: list[Layout]
    turns: list[Turns]

    def bytes_each(self, seconds: float, nodes: float) -> float:
        """For each string, of a recording that takes so many seconds and leaves so many nodes."""
        lines = [layout.length for layout in self.layouts]
        unpruned = seconds / Rate.RECORDED_STRING * max(lines) / max(1, sum(lines))
        stride = max(layout.starts.shape[1] for layout in self.layouts)
        return bytes_for(1, stride) + NODE_BYTES * unpruned + 16 * nodes


class TapePlan:
    """`size` is the observable's, and the unit in which weights are held."""

    def __init__(self, cones: list[Cone], size: float) -> None:
        self._cones, self._size = cones, size or 1.0
        self._orders: list[Integers] = []

    @cached_property
    def rotations(self) -> Rotations:
        if not self._cones:
            return Rotations(np.zeros(0, np.int64), np.zeros(0))
        source = self._cones[0].source
        return Rotations(source.arrays.slots[source.is_free], source.free_factors[source.is_free])

    def exact(self, strings: int, room: float, budget: Budget) -> Tape:
        """Raises DoesNotFit where it needs more strings, bytes or time."""
        recorder = Recorder(room)
        for done, cone in enumerate(self._cones):
            # A cone far above its share means that the others will not fit either.
            own = budget.part(min(1, 4 / (len(self._cones) - done)))
            (layout,) = likely_layouts(cone, 1, own.part(most=cone.layout_seconds))
            try:
                self._whole(recorder, layout, min(strings, _HANDFUL), own)
            except DoesNotFit:
                self._whole(recorder, AllStrings().best_layout(cone, own), strings, own)
        return self._tape(recorder)

    def framing(self, angles: Real, key: int, budget: Budget) -> Framing:
        """The frame is that of the nearby angles, where no rotation is idle or Clifford."""
        if not self._orders:
            self._orders = [
                best_orders(cone, 1, budget.part(most=2 * cone.layout_seconds))[0].places
                for cone in self._cones
            ]
        steepest = np.zeros(len(angles))
        np.maximum.at(steepest, self.rotations.slots, np.abs(self.rotations.factors))
        uniforms = splitmix.uniforms(key, np.arange(len(angles)))
        moves = NEARBY * (2 * uniforms - 1 + np.where(uniforms < 0.5, -0.5, 0.5))
        nearby = angles + moves / np.where(steepest, steepest, 1)
        budget.charge(sum(cone.layout_seconds for cone in self._cones))
        layouts = [
            laid_out(cone, framed(cone, nearby), order).in_units(self._size)
            for cone, order in zip(self._cones, self._orders, strict=True)
        ]
        here, there = self.rotations.angles(np.array([angles, nearby]))
        return Framing(layouts, [self._turns(layout, here, there) for layout in layouts])

    def thinned(
        self, framing: Framing, strings: int, rule: Rule, room: float, budget: Budget
    ) -> Tape:
        """It is finished even if the budget ends, but raises DoesNotFit without the room."""
        recorder = Recorder(room)
        for cone, (layout, turns) in enumerate(zip(framing.layouts, framing.turns, strict=True)):
            own = rule._replace(key=splitmix.signed(splitmix.key_of(rule.key, cone)))
            recorder.record(layout, turns, strings, own, Budget(math.inf, budget))
        return self._tape(recorder)

    def _whole(self, recorder: Recorder, layout: Layout, strings: int, budget: Budget) -> None:
        numbers, lines = self._numbers[layout.steps], layout.lines
        turns = Turns(np.where(numbers == NONE, PLAIN_SUM, 4 * numbers), lines.cos, lines.sin)
        most = max(strings, 2 * len(layout.starts))
        recorder.record(layout.in_units(self._size), turns, most, KEEP_ALL, budget)

    def _turns(self, layout: Layout, here: Real, nearby: Real) -> Turns:
        numbers, lines = self._numbers[layout.steps], layout.lines
        taken = np.append(nearby, 0)[numbers] - np.arctan2(lines.sin, lines.cos)
        quarters = np.rint(taken / (math.pi / 2)).astype(np.int64) % 4
        rests = np.append(here, 0)[numbers] - quarters * (math.pi / 2)
        turns = np.where(numbers == NONE, PLAIN_SUM, 4 * numbers + quarters)
        return Turns(turns, np.cos(rests), np.sin(rests))

    @cached_property
    def _numbers(self) -> Integers:
        """Of each step among the free rotations, with one more NONE for a line that has no step."""
        is_free = self._cones[0].source.is_free
        return np.append(np.where(is_free, np.cumsum(is_free) - 1, NONE), NONE)

    def _tape(self, recorder: Recorder) -> Tape:
        pieces = [piece._replace(weight=piece.weight * self._size) for piece in recorder.pieces]
        numbers = [self._numbers[layout.steps] for layout in recorder.thinned]
        thinned = np.setdiff1d(np.concatenate([[NONE], *numbers]), NONE)
        lost = math.fsum(recorder.lost) * self._size
        return Tape(pieces, self.rotations, not recorder.thinned, lost, thinned)
