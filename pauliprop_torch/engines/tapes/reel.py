"""A piece of tape while it is being recorded, and its pruning."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.engines.tapes.tape import BOTH, PLAIN_SUM, Piece
from pauliprop_torch.runtime.arrays import Integers, Real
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
    def empty(cls, nodes: int, spells: int) -> "Reel":
        of_spells = (np.empty(spells + 1, np.int64) for _ in range(3))
        of_nodes = (np.empty(nodes, kind) for kind in (np.int32, np.int32, float))
        return cls._make([*of_spells, *of_nodes, np.zeros(2, np.int64)])

    def rewind(self) -> None:
        """To its first nodes. Zero is made as 1 − 1, so a replay needs no case for it."""
        self.kinds[0], self.turns[0], self.firsts[0] = BOTH, PLAIN_SUM, ZERO
        self.sources[ZERO], self.partners[ZERO], self.ratios[ZERO] = ONE, ONE, -1.0
        self.used[:] = ZERO + 1, 1

    def with_room(self, nodes: int, spells: int) -> "Reel":
        """For so many more."""
        used_nodes, used_spells = self.used.tolist()
        if used_nodes + nodes <= len(self.sources) and used_spells + spells < len(self.kinds):
            return self
        larger = Reel.empty(
            max(len(self.sources), 2 * used_nodes + nodes),
            max(len(self.kinds), 2 * used_spells + spells),
        )
        arrays: Iterable[tuple[np.ndarray, np.ndarray]] = zip(self, larger, strict=True)
        counts = 3 * [used_spells] + 3 * [used_nodes] + [2]
        for (old, new), count in zip(arrays, counts, strict=True):
            new[:count] = old[:count]
        return larger

    def pruned(self, root: int, weight: float) -> Piece:
        """Only what the root depends on."""
        return Piece(*_pruned(self, root), weight)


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
def _pruned(
    reel: Reel, root: int
) -> tuple[Integers, Integers, Integers, Integers, NDArray[np.int32], NDArray[np.int32], Real]:
    spells, is_needed = reel.used[SPELLS], np.zeros(reel.used[NODES], np.bool_)
    reel.firsts[spells], is_needed[root], count, pair_count = reel.used[NODES], True, 1, 0
    for spell in range(spells - 1, -1, -1):
        is_pair = reel.kinds[spell] == BOTH
        for node in range(reel.firsts[spell + 1] - 1, reel.firsts[spell] - 1, -1):
            if is_needed[node]:
                is_needed[reel.sources[node]] = True
                is_needed[reel.partners[node] if is_pair else 0] = True
                count, pair_count = count + 1, pair_count + is_pair

    table, numbers = np.empty((4, spells + 1), np.int64), np.zeros(len(is_needed), np.int32)
    kinds, turns, firsts, first_pairs = table[0], table[1], table[2], table[3]
    sources, partners, ratios = (
        np.zeros(count, np.int32),
        np.empty(pair_count, np.int32),
        np.empty(pair_count),
    )
    kept, count, pair_count = 0, 1, 0
    for spell in range(spells):
        kinds[kept], turns[kept] = reel.kinds[spell], reel.turns[spell]
        firsts[kept], first_pairs[kept] = count, pair_count
        for node in range(reel.firsts[spell], reel.firsts[spell + 1]):
            if is_needed[node]:
                numbers[node], sources[count], count = count, numbers[reel.sources[node]], count + 1
                if kinds[kept] == BOTH:
                    partners[pair_count], ratios[pair_count] = (
                        numbers[reel.partners[node]],
                        reel.ratios[node],
                    )
                    pair_count += 1
        kept += count > firsts[kept]
    firsts[kept] = count
    return (
        kinds[:kept],
        turns[:kept],
        firsts[: kept + 1],
        first_pairs[:kept],
        sources,
        partners,
        ratios,
    )
