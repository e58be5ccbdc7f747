"""Replays a tape in plain PyTorch, on any device. It is the twin that checks the CPU's kernel.

The nodes of all pieces are sorted into levels, each of which rests only on earlier ones, and so
takes a few tensor operations.
"""

from functools import partial
from itertools import pairwise

import numpy as np
import torch

from pauliprop_torch.engines.tapes.tape import BOTH, SINE, Tape, turned
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.jit.compiler import scalar_kernel

_MOST_VALUES = 2**27  # nodes times the sets of angles that go through together


class TorchTape:
    """Here every node is cos·own·source + sin·ratio·partner, where `own` is 0 or 1."""

    def __init__(self, tape: Tape, device: str) -> None:
        count = 1 + sum(len(piece.sources) - 1 for piece in tape.pieces)  # they share node 0
        sources, partners, turns = (np.zeros(count, np.int64) for _ in range(3))
        own, ratios, roots, first = np.zeros(count), np.zeros(count), [], 1
        for piece in tape.pieces:
            sizes, nodes = np.diff(piece.firsts), slice(first, first + len(piece.sources) - 1)
            kinds, numbers = np.repeat(piece.kinds, sizes), np.append(0, np.arange(count)[nodes])
            sources[nodes] = partners[nodes] = numbers[piece.sources[1:]]
            turns[nodes] = 1 + np.repeat(piece.turns, sizes)
            own[nodes], ratios[nodes] = kinds != SINE, kinds == SINE
            partners[nodes][kinds == BOTH] = numbers[piece.partners]
            ratios[nodes][kinds == BOTH] = piece.ratios
            roots.append(numbers[-1])
            first = nodes.stop

        levels = _levels(sources, partners)
        order = np.argsort(levels, kind="stable")
        places = np.argsort(order)

        weights = np.array([piece.weight for piece in tape.pieces], dtype=float)
        moved = partial(torch.as_tensor, device=device)
        self._levels = [slice(*ends) for ends in pairwise(np.cumsum(np.bincount(levels)).tolist())]
        self._sources = moved(places[sources[order]])
        self._partners = moved(places[partners[order]])
        self._turns = moved(turns[order])  # as rows of `turned`
        self._own, self._ratios = moved(own[order, None]), moved(ratios[order, None])
        self._roots, self._weights = moved(places[roots]), moved(weights[:, None])

    def replay(self, angles: Real, differentiates: bool) -> tuple[Real, Real]:
        """As `replay.replay`."""
        size = max(1, _MOST_VALUES // len(self._sources))
        parts = [
            self._some(angles[k : k + size], differentiates) for k in range(0, len(angles), size)
        ]
        values, derivatives = (torch.cat(each).cpu().numpy() for each in zip(*parts, strict=True))
        return values, derivatives

    def _some(self, angles: Real, differentiates: bool) -> tuple[torch.Tensor, torch.Tensor]:
        cos, sin = (torch.from_numpy(each).to(self._own.device) for each in turned(angles))
        values = cos.new_ones(len(self._sources), len(angles))
        for level in self._levels:
            source, partner, turns = self._inputs(values, level)
            values[level] = cos[turns] * source + sin[turns] * partner
        result = (self._weights * values[self._roots]).sum(dim=0)

        derivatives = cos.new_zeros(1 + angles.shape[1], len(angles))
        adjoints = torch.zeros_like(values)
        adjoints.index_add_(0, self._roots, self._weights.expand(-1, len(angles)))
        for level in reversed(self._levels if differentiates else []):
            (source, partner, turns), adjoint = self._inputs(values, level), adjoints[level].clone()
            slope = cos[turns] * partner - sin[turns] * source
            derivatives.index_add_(0, (turns + 3) // 4, adjoint * slope)
            by_source, by_partner = adjoint * cos[turns], adjoint * sin[turns]
            adjoints.index_add_(0, self._sources[level], by_source * self._own[level])
            adjoints.index_add_(0, self._partners[level], by_partner * self._ratios[level])
        return result, derivatives[1:].T  # the first row took those of the plain sums

    def _inputs(self, values: torch.Tensor, level: slice) -> tuple[torch.Tensor, ...]:
        source, partner = values[self._sources[level]], values[self._partners[level]]
        return self._own[level] * source, self._ratios[level] * partner, self._turns[level]


@scalar_kernel
def _levels(sources: Integers, partners: Integers) -> Integers:
    levels = np.zeros(len(sources), np.int64)
    for node in range(1, len(sources)):
        levels[node] = 1 + max(levels[sources[node]], levels[partners[node]])
    return levels
