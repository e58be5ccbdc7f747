"""Runs a program in PyTorch, on any device: one tensor operation for each instruction."""

import numpy as np
import torch
from torch import Tensor

from pauliprop_torch.engines.bitsliced.batches import (
    ALIAS_BITS,
    BUTTERFLY_MASKS,
    AliasTable,
    Totals,
    packed,
    word_counts,
)
from pauliprop_torch.engines.bitsliced.compiler.program import (
    COIN_BITS,
    FIRST_INPUT,
    ONES,
    RESULTS,
    ZEROS,
    Op,
    Stratum,
)
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.tensor_words import mix, shift_right

CPU_BYTES, CPU_WORDS, GPU_WORDS = 2**28, 2**14, 2**22
_GAMMA = splitmix.signed(splitmix.GAMMA)
_WORKING_PLANES = 6 * 64  # where every lane survives, weighing takes some words for each lane
_ROUNDS_BEFORE_A_LOOK = 8


class TorchExecutor:
    def __init__(self, stratum: Stratum, device: str) -> None:
        self._program, self._device = stratum.program, torch.device(device)
        alias = AliasTable.of(stratum)
        self._column_bits = alias.column_bits
        self._cutoffs, self._inputs = self._tensor(alias.cutoffs), self._tensor(alias.inputs.T)
        self._values = [self._tensor(table.values) for table in self._program.tables]
        self._lanes = torch.arange(64, device=self._device)
        size, most = CPU_BYTES, CPU_WORDS
        if self._device.type == "cuda":
            size, most = torch.cuda.mem_get_info(self._device)[0] // 2, GPU_WORDS
        fitting = size // (8 * (self._program.planes + _WORKING_PLANES))
        self.batch_words = max(1, min(most, fitting))

    def run(self, spans: Integers) -> Totals:
        try:
            return self._totals(*self.propagate(spans))
        except torch.OutOfMemoryError:
            if (size := int(word_counts(spans).sum())) == 1:
                raise
        # Outside the handler, whose traceback would keep the failed batch's tensors alive.
        half = (size + 1) // 2
        self.batch_words = min(self.batch_words, half)
        first, second = map(self.run, packed(spans.tolist(), half))
        return Totals(first[0] + second[0], first[1] + second[1], first[2] + second[2])

    def propagate(self, spans: Integers) -> tuple[list[Tensor], Tensor]:
        """The final planes and the live lanes. Nothing here waits for the device."""
        program, (seeds, valid) = self._program, self._words(spans)
        planes = [torch.zeros_like(seeds)] * program.planes
        planes[ONES] = ~planes[ZEROS]
        if program.input_words:
            planes[FIRST_INPUT : FIRST_INPUT + 64 * program.input_words] = self._starts(seeds)
        for op, target, a, b, c in program.code.tolist():
            if op == Op.COIN:
                where = planes[a] if c == ZEROS else planes[a] & ~planes[c]
                planes[target] = plain_coin(where, seeds, b, int(program.thresholds[b]))
            else:
                planes[target] = RESULTS[op](planes[a], planes[b], planes[c])
        return planes, valid & ~planes[program.dead]

    def weigh(self, planes: list[Tensor], word: Tensor, lane: Tensor) -> Tensor:
        program = self._program
        weights = torch.full_like(word, not program.logarithmic, dtype=torch.float64)
        for table, values in zip(program.tables, self._values, strict=True):
            index = torch.zeros_like(word)
            for place, plane in enumerate(table.planes):
                index |= ((planes[plane][word] >> lane) & 1) << place
            weights = weights + values[index] if program.logarithmic else weights * values[index]
        weights = weights.exp() if program.logarithmic else weights
        return weights * (1 - 2 * ((planes[program.sign][word] >> lane) & 1))

    def _totals(self, planes: list[Tensor], live: Tensor) -> Totals:
        occupied = live.nonzero()[:, 0]
        row, lane = ((live[occupied, None] >> self._lanes) & 1).nonzero(as_tuple=True)
        weights = self.weigh(planes, occupied[row], lane)
        return Totals(int(weights.count_nonzero()), float(weights.sum()), float(weights @ weights))

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(np.ascontiguousarray(array)).to(self._device)

    def _words(self, spans: Integers) -> tuple[Tensor, Tensor]:
        """Each word's seed, and its lanes that belong to the batch."""
        counts = word_counts(spans)
        size, firsts = int(counts.sum()), np.cumsum(counts) - counts
        rows = self._tensor(np.column_stack([spans, spans[:, 1] // 64 - firsts]))
        repeated = rows.repeat_interleave(self._tensor(counts), dim=0, output_size=size)
        key, start, stop, shift = repeated.unbind(dim=1)
        word = torch.arange(size, device=self._device) + shift
        ones = torch.full_like(word, -1)
        early, last = (start - 64 * word).clamp(min=0), (stop - 1 - 64 * word).clamp(max=63)
        return mix(key + word * _GAMMA), (ones << early) & ~((ones - 1) << last)

    def _starts(self, seeds: Tensor) -> list[Tensor]:
        drawn = mix(seeds + self._lanes[:, None] * _GAMMA)
        column = shift_right(drawn, 64 - self._column_bits)
        row = 2 * column + ((drawn & ((1 << ALIAS_BITS) - 1)) >= self._cutoffs[column])
        bits = self._inputs[:, row]
        for stage, mask in enumerate(BUTTERFLY_MASKS):
            upper, lower = bits.view(-1, 2, 1 << stage, len(seeds)).unbind(dim=1)
            swapped = ((upper >> (1 << stage)) ^ lower) & mask
            upper ^= swapped << (1 << stage)
            lower ^= swapped
        return list(bits.view(-1, len(seeds)))


def rounds_of(threshold: int) -> int:
    """After the threshold's last set bit, undecided lanes are tails."""
    return COIN_BITS + 1 - (threshold & -threshold).bit_length()


def plain_coin(where: Tensor, seeds: Tensor, coin: int, threshold: int) -> Tensor:
    """A lane is decided by its first random 1, and takes the threshold's bit of that round."""
    heads, undecided = torch.zeros_like(where), where.clone()
    kept: Tensor | None = None
    for round_ in range(rounds_of(threshold)):
        # Looking at the lanes is free on the CPU, but would stall a GPU.
        if round_ and round_ % _ROUNDS_BEFORE_A_LOOK == 0 and where.device.type == "cpu":
            open_words = undecided.nonzero()[:, 0]
            if not len(open_words):
                break
            undecided, seeds = undecided[open_words], seeds[open_words]
            kept = open_words if kept is None else kept[open_words]
        draw = (coin + 1) * splitmix.DRAWS_PER_COIN + round_
        decided = mix(seeds + splitmix.signed(draw * splitmix.GAMMA)).bitwise_and_(undecided)
        undecided ^= decided
        if threshold >> (COIN_BITS - 1 - round_) & 1:
            heads[slice(None) if kept is None else kept] |= decided
    return heads
