"""What a string may be worth: its limit h, its guide g, and its value in the mean field."""

import numpy as np
import torch
from torch import Tensor

from pauliprop_torch.engines.strings.kernel.shard import GUIDES, Rule
from pauliprop_torch.engines.strings.plan.layout import Layout
from pauliprop_torch.engines.strings.plan.value_limit import (
    FIELD,
    LEVELS,
    SINE_SHIFT,
    limit_of_levels,
)
from pauliprop_torch.engines.strings.rows import KEY, X_BITS
from pauliprop_torch.runtime.tensor_words import BITS_OF_BYTES, count_bits

# For a byte of four x bits and four z bits, each slot's letter as the mean field numbers it.
_LETTERS_OF_BYTES = BITS_OF_BYTES[:, :4] + 2 * BITS_OF_BYTES[:, 4:]


class Weights:
    """Each holds once so many `lines` have run. Tables for a byte of a key are made on the host."""

    def __init__(self, layout: Layout, rule: Rule, device: str) -> None:
        self._layout, self._device = layout, device
        self._limit_of_level = torch.as_tensor(limit_of_levels(), device=device)
        guides = np.maximum(rule.least, rule.shrinking ** np.arange(GUIDES))
        self._guide_of_letters = torch.as_tensor(guides, device=device)

    def limits(self, columns: Tensor, lines: int) -> Tensor:
        """value_limit.py says how levels are packed. Those of a set add, and the best counts."""
        of_slots = self._layout.limits.at_line(lines).reshape(-1, 1, 8) * BITS_OF_BYTES
        packed = [
            (of_slots & (1 << SINE_SHIFT) - 1).sum(axis=2),
            of_slots.max(axis=2) >> SINE_SHIFT,
        ]
        in_sets, sines = torch.as_tensor(np.array(packed), device=self._device)
        total, sine = torch.zeros_like(columns[KEY]), torch.zeros_like(columns[KEY])
        for byte in np.flatnonzero(of_slots.any(axis=(1, 2))).tolist():
            flips = columns[KEY + byte // 4] >> 8 * (byte % 4) & 255
            total, sine = total + in_sets[byte][flips], sine.maximum(sines[byte][flips])
        by_sets = (total & FIELD).maximum(total >> 16 & FIELD).maximum(total >> 32 & FIELD)
        levels = by_sets.clamp_(max=LEVELS - 2).maximum(sine)
        return self._layout.limits.scales[lines] * self._limit_of_level[levels]

    def guides(self, columns: Tensor, limits: Tensor) -> Tensor:
        letters = count_bits(columns[KEY:] & X_BITS).sum(dim=0)
        return limits * self._guide_of_letters[letters.clamp_(max=GUIDES - 1)]

    def means(self, columns: Tensor, lines: int) -> Tensor:
        of_slots = self._layout.mean_field.at_line(lines)
        of_slots[:, 0] = 1.0  # the identity's, also on slots that are not open
        of_bytes = of_slots.reshape(-1, 4, 4)[:, np.arange(4), _LETTERS_OF_BYTES].prod(axis=2)
        tables = torch.as_tensor(of_bytes, device=self._device)
        product = tables.new_ones(columns.shape[1])
        for group in range(len(tables)):
            bits = columns[KEY + group // 8] >> 4 * (group % 8)
            product *= tables[group][bits & 15 | bits >> 28 & 240]
        return product
