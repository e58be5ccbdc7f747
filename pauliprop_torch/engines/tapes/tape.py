"""A recorded run: nodes, each made from one or two earlier ones.

Node 0 is 1. The others come in spells that share a kind and an angle θ:

    COSINE   cos θ · source
    SINE     sin θ · source
    BOTH     cos θ · source + sin θ · ratio · partner

Factors that no angle changes, such as noise, are folded into the ratios and cost nothing.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.budget import Rate

COSINE, SINE, BOTH = range(3)
PLAIN_SUM = -1  # in place of a turn: cos and sin are both 1


class Piece(NamedTuple):
    """The nodes of one cone. Its value is `weight` times its last node."""

    kinds: Integers  # of each spell
    turns: Integers  # 4 · its free rotation's number + the quarter turns that the frame took
    firsts: Integers  # spell k has the nodes from here to firsts[k + 1]
    first_pairs: Integers  # where its partners and ratios begin, if it has any
    sources: NDArray[np.int32]  # of each node
    partners: NDArray[np.int32]
    ratios: Real
    weight: float


class Rotations(NamedTuple):
    """Free rotation k turns by `factors[k]` times the value in `slots[k]`."""

    slots: Integers
    factors: Real

    def angles(self, values: Real) -> Real:
        """[set, slot] → [set, rotation]"""
        return values[:, self.slots] * self.factors

    def pulled_back(self, derivatives: Real, slot_count: int) -> Real:
        """[set, rotation] → [set, slot]"""
        sums = [np.bincount(self.slots, own * self.factors, slot_count) for own in derivatives]
        return np.array(sums, dtype=float).reshape(len(derivatives), slot_count)


@dataclass(frozen=True)
class Tape:
    pieces: list[Piece]
    rotations: Rotations
    is_exact: bool  # nothing was rounded or dropped, so it holds at all angles
    lost: float  # the size of the terms that were thinned to nothing
    thinned: Integers  # the free rotations of the cones that lost strings

    @cached_property
    def nodes(self) -> int:
        return sum(len(piece.sources) for piece in self.pieces)

    @property
    def seconds(self) -> float:
        """Of one replay, forwards and backwards."""
        return Rate.REPLAYED_NODE * self.nodes + Rate.DENSE_STEP * len(self.pieces)


def turned(angles: Real) -> tuple[Real, Real]:
    """[set, free rotation] → cos and sin [1 + turn, set]. So the first row is a plain sum's."""
    cos, sin = np.cos(angles.T), np.sin(angles.T)
    table = np.ones((2, 1 + 4 * len(cos), len(angles)))
    for quarters in range(4):
        table[:, 1 + quarters :: 4] = cos, sin
        cos, sin = sin, -cos
    return table[0], table[1]
