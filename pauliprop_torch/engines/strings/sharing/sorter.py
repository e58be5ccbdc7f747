"""Strings between passes, and their sorting into the shards of the next segment.

All strings stand in one order: rank by rank, and part by part within a rank. Sorting is stable, so
that order, and with it every result, is the same for any number of threads and ranks.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.rows import GAMMA, HASH, SYNDROME
from pauliprop_torch.runtime.arrays import IntegerRows, Integers
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel
from pauliprop_torch.runtime.jit.lanes import (
    EIGHT,
    counting_from,
    eight_from,
    some_from,
    store_some,
)
from pauliprop_torch.runtime.jit.scalars import pointer, prefetch, shift_down
from pauliprop_torch.runtime.jit.vectors import store
from pauliprop_torch.runtime.machine import Workers
from pauliprop_torch.runtime.ranks import Ranks

_SHARD = SYNDROME  # the column that holds a string's shard, while no window needs it
_WORTH_A_THREAD = 20_000  # strings to sort
_AHEAD = 16  # words; the processor cannot follow so many streams of writes by itself
_FAR_AHEAD = 512  # and it does not read ahead across pages
_WHOLE = 2**32  # a `Bins.scale` that gives each shard a bin of its own

Span = tuple[int, int]  # the first of some strings in their order, and the one after their last


class Parts(NamedTuple):
    """Runs of rows in a buffer, which may have gaps between them."""

    rows: IntegerRows
    firsts: Integers
    sizes: Integers

    @classmethod
    def whole(cls, rows: IntegerRows) -> Parts:
        return cls(rows, np.zeros(1, np.int64), np.array([len(rows)]))

    def pieces(self) -> Iterator[Integers]:
        for first, size in zip(self.firsts.tolist(), self.sizes.tolist(), strict=True):
            yield self.rows[first : first + size]

    def joined(self) -> Integers:
        """A copy, outside the buffer."""
        return np.concatenate([self.rows[:0], *self.pieces()])


@dataclass(frozen=True)
class Held:
    own: Parts
    counts: list[int]  # on each rank

    @classmethod
    def of(cls, own: Parts, ranks: Ranks) -> Held:
        return cls(own, ranks.gathered(int(own.sizes.sum())))

    @property
    def count(self) -> int:
        return sum(self.counts)


class Bins(NamedTuple):
    """Shard k goes to bin ⌊k · scale / 2³²⌋ − first."""

    scale: int
    first: int
    number: int


class Sorter:
    """It has two buffers that take turns, since touching fresh memory costs more than a copy."""

    def __init__(self, stride: int, workers: Workers, ranks: Ranks) -> None:
        self._workers, self._ranks = workers, ranks
        self.expected_rows = 0  # of this rank, at the peak
        self._buffers = [np.empty((0, stride), np.int64) for _ in range(2)]

    def buffer(self, in_use: Integers, rows: int) -> Integers:
        """With room for so many rows. It overwrites all that was held before `in_use`."""
        free = int(in_use is self._buffers[0] or in_use.base is self._buffers[0])
        if len(self._buffers[free]) < rows:
            self._buffers[free] = in_use[:0].copy()  # frees the old one first
            # A buffer may still be in use while its successor fills, so none is replaced late.
            wanted = max(rows, self.expected_rows) if 16 * rows > self.expected_rows else rows
            self._buffers[free] = np.empty((wanted + wanted // 6, in_use.shape[1]), np.int64)
        return self._buffers[free]

    def sample(self, held: Held, most: int) -> Integers:
        """The hashes of evenly spaced strings."""
        gap, own, ends = held.count // most + 1, held.own, np.cumsum(held.own.sizes)
        before = sum(held.counts[: self._ranks.own])
        places = np.arange(-before % gap, held.counts[self._ranks.own], gap)
        parts = ends.searchsorted(places, "right")
        rows = own.firsts[parts] + places - (ends - own.sizes)[parts]
        return np.concatenate(self._ranks.gathered(own.rows[rows, HASH]))

    def union(self, held: Held) -> Integers:
        """A row with the bits that any string has."""
        found = self._workers.each(partial(_union, held.own), self._spans(held.own))
        return np.bitwise_or.reduce(np.concatenate(self._ranks.gathered(found)))

    def sorted(self, held: Held, remainders: Integers, shards: int) -> Parts:
        """This rank's shards, one in each part. The first shard is always the leader's."""
        own, ranks = held.own, self._ranks
        if ranks.size == 1:
            if shards == len(own.sizes) == 1:
                return own
            return self._split(own, Bins(_WHOLE, 0, shards), remainders, shards)
        scale = _WHOLE * ranks.size // shards
        leaving = self._split(own, Bins(scale, 0, ranks.size), remainders, shards)
        come = ranks.exchanged(leaving.rows, leaving.sizes, partial(self.buffer, leaving.rows))
        first = min(shards, -(-ranks.own * _WHOLE // scale))
        stop = min(shards, -(-(ranks.own + 1) * _WHOLE // scale))
        return self._split(Parts.whole(come), Bins(_WHOLE, first, stop - first), remainders, 0)

    def _spans(self, source: Parts) -> list[Span]:
        """One for each thread that it is worth."""
        total = int(source.sizes.sum())
        batches = max(1, min(self._workers.threads, total // _WORTH_A_THREAD))
        return list(pairwise(total * batch // batches for batch in range(batches + 1)))

    def _split(self, source: Parts, bins: Bins, remainders: Integers, shards: int) -> Parts:
        """By counting. If `shards` is 0, the strings know theirs already."""
        batches = len(spans := self._spans(source))
        counts = np.zeros((batches, bins.number + 8), np.int64)  # no two share a line of the cache
        self._workers.each(
            lambda k: _count(source, spans[k], remainders, shards, bins, counts[k]), range(batches)
        )
        sizes = counts.sum(axis=0)
        firsts = np.cumsum(sizes) - sizes
        places = np.cumsum(counts, axis=0) - counts + firsts
        target = self.buffer(source.rows, spans[-1][1])
        self._workers.each(
            lambda k: _deal(source, spans[k], bins, places[k], target), range(batches)
        )
        return Parts(target, firsts[: bins.number], sizes[: bins.number])


@scalar_kernel
def _union(source: Parts, span: Span) -> Integers:
    rows, stride = pointer(source.rows), source.rows.shape[1]
    union, (first, stop) = np.zeros(stride + EIGHT, np.int64), span
    for part in range(len(source.sizes)):
        for field in range(0, stride, EIGHT):
            bits, is_field = eight_from(pointer(union), field), counting_from(field) < stride
            for place in range(max(0, first), min(stop, source.sizes[part])):
                row = (source.firsts[part] + place) * stride
                prefetch(rows, row + _FAR_AHEAD)
                bits = bits | some_from(rows, row + field, is_field)
            store(pointer(union), field, bits)
        first, stop = first - source.sizes[part], stop - source.sizes[part]
    return union[:stride]


@scalar_kernel
def _count(
    source: Parts, span: Span, remainders: Integers, shards: int, bins: Bins, counts: Integers
) -> None:
    """Each string is also told its shard, unless `shards` is 0."""
    rows, stride, of_bytes = pointer(source.rows), source.rows.shape[1], pointer(remainders)
    first, stop = span
    for part in range(len(source.sizes)):
        for place in range(max(0, first), min(stop, source.sizes[part])):
            row, rest = (source.firsts[part] + place) * stride, 0
            prefetch(rows, row + _FAR_AHEAD)
            if shards > 1:
                for byte in range(8):
                    rest ^= of_bytes[256 * byte + (rows[row + HASH] >> 8 * byte & 255)]
            if shards:
                rows[row + _SHARD] = (shift_down(rest * GAMMA, 32) * shards) >> 32
            pointer(counts)[_bin_of(rows[row + _SHARD], bins)] += 1
        first, stop = first - source.sizes[part], stop - source.sizes[part]


@scalar_kernel
def _deal(
    source: Parts, span: Span, bins: Bins, next_places: Integers, target: IntegerRows
) -> None:
    rows, stride, places = pointer(source.rows), source.rows.shape[1], pointer(next_places)
    first, stop = span
    for part in range(len(source.sizes)):
        for place in range(max(0, first), min(stop, source.sizes[part])):
            row = (source.firsts[part] + place) * stride
            own = _bin_of(rows[row + _SHARD], bins)
            prefetch(rows, row + _FAR_AHEAD)
            for field in range(0, stride, EIGHT):
                is_field = counting_from(field) < stride
                words = some_from(rows, row + field, is_field)
                store_some(pointer(target), places[own] * stride + field, words, is_field)
            places[own] += 1
            prefetch(pointer(target), places[own] * stride + _AHEAD)
        first, stop = first - source.sizes[part], stop - source.sizes[part]


@helper
def _bin_of(shard: int, bins: Bins) -> int:
    return (shard * bins.scale >> 32) - bins.first
