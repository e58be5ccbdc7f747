"""A piece of tape while it is being recorded, and its pruning."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.engines.tapes.tape import BOTH, PLAIN_SUM, Piece
from pauliprop_torch.runtime.arrays import Flags, Integers, Real
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel

NODES, SPELLS = range(2)  # places in `used`
ONE, ZERO = range(2)  # the nodes that every reel begins with
NODE_BYTES = 40  # while it is recorded and pruned, and for its value and derivative in a replay


class Reel(NamedTuple):
    """As a `Piece`, but with a partner and a ratio for every node, and with room to grow."""

    kinds: Integers
    turns: Integers
    firsts: Integers
    sources: NDArray[np.int32]
    partners: NDArray[np.int32]
    ratios: Real
    used: Integers

    @classmethod
    def empty(cls, nodes: int) -> "Reel":
        of_spells = (np.empty(1, np.int64) for _ in range(3))
        of_nodes = (np.empty(nodes, kind) for kind in (np.int32, np.int32, float))
        return cls._make([*of_spells, *of_nodes, np.zeros(2, np.int64)])

    def rewind(self) -> None:
        """To its first nodes. Zero is made as 1 − 1, so a replay needs no case for it."""
        self.kinds[0], self.turns[0], self.firsts[0] = BOTH, PLAIN_SUM, ZERO
        self.sources[[ONE, ZERO]], self.partners[ZERO], self.ratios[ZERO] = ONE, ONE, -1.0
        self.used[:] = ZERO + 1, 1

    def with_room(self, nodes: int, spells: int) -> "Reel":
        """For so many more."""
        used_nodes, used_spells = self.used.tolist()
        of_spells = (_with_room(each, used_spells, spells + 1) for each in self[:3])
        of_nodes = (_with_room(each, used_nodes, nodes) for each in self[3:6])
        return Reel._make([*of_spells, *of_nodes, self.used])

    def pruned(self, root: int, weight: float) -> Piece:
        """Only what the root depends on."""
        count, spells = self.used.tolist()
        self.firsts[spells], is_needed = count, np.zeros(count, bool)
        is_needed[[ONE, root]] = True
        _mark_needed(self, is_needed)
        nodes, numbers = np.flatnonzero(is_needed), np.zeros(count, np.int32)
        numbers[nodes] = np.arange(len(nodes), dtype=np.int32)

        firsts = nodes.searchsorted(self.firsts[: spells + 1])
        sizes, is_pair = np.diff(firsts), self.kinds[:spells] == BOTH
        kept, pair_sizes = np.flatnonzero(sizes), sizes * is_pair
        pairs = nodes[1:][np.repeat(is_pair, sizes)]
        return Piece(
            kinds=self.kinds[kept],
            turns=self.turns[kept],
            firsts=np.append(firsts[kept], len(nodes)),
            first_pairs=(np.cumsum(pair_sizes) - pair_sizes)[kept],
            sources=numbers[self.sources[nodes]],
            partners=numbers[self.partners[pairs]],
            ratios=self.ratios[pairs],
            weight=weight,
        )


def _with_room(array: np.ndarray, used: int, more: int) -> np.ndarray:
    if used + more <= len(array):
        return array
    larger = np.empty(2 * used + more, array.dtype)
    larger[:used] = array[:used]
    return larger


@helper
def begin_spell(reel: Reel, kind: int, turn: int) -> None:
    spell = reel.used[SPELLS]
    reel.kinds[spell], reel.turns[spell], reel.firsts[spell] = kind, turn, reel.used[NODES]
    reel.used[SPELLS] += 1


@helper
def add_node(reel: Reel, source: int) -> int:
    node = reel.used[NODES]
    reel.sources[node], reel.used[NODES] = source, node + 1
    return node


@helper
def add_pair(reel: Reel, source: int, partner: int, ratio: float) -> int:
    node = add_node(reel, source)
    reel.partners[node], reel.ratios[node] = partner, ratio
    return node


@scalar_kernel
def _mark_needed(reel: Reel, is_needed: Flags) -> None:
    """All that the marked nodes depend on."""
    for spell in range(reel.used[SPELLS] - 1, -1, -1):
        is_pair = reel.kinds[spell] == BOTH
        for node in range(reel.firsts[spell + 1] - 1, reel.firsts[spell] - 1, -1):
            if is_needed[node]:
                is_needed[reel.sources[node]] = True
                is_needed[reel.partners[node] if is_pair else ONE] = True
