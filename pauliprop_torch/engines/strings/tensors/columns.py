"""Strings as one tensor, with a column for each string and the fields of rows.py down it."""

import numpy as np
import torch
from torch import Tensor

from pauliprop_torch.engines.strings.kernel.branches import CANCELLED
from pauliprop_torch.engines.strings.plan.layout import Lines
from pauliprop_torch.engines.strings.rows import COEFFICIENT, HASH, KEY, SYNDROME
from pauliprop_torch.runtime.tensor_words import BITS_OF_BYTES

_NOWHERE = -1


def values_of(columns: Tensor) -> Tensor:
    """A view, through which the coefficients can be changed."""
    return columns[COEFFICIENT].view(torch.float64)


def places_of(is_chosen: Tensor) -> Tensor:
    """The host waits for the device here, since it has to know how many there are."""
    return is_chosen.nonzero()[:, 0]


def without_zeros(columns: Tensor) -> Tensor:
    return columns[:, places_of(values_of(columns))]


class Strings:
    """No two with a coefficient are equal. There is room for more, so a line copies no others."""

    def __init__(self, columns: Tensor) -> None:
        self._buffer, self.count = columns, columns.shape[1]
        self._window: int | None = None  # whose syndromes they have

    @property
    def columns(self) -> Tensor:
        return self._buffer[:, : self.count]

    def replace_from(self, first: int, columns: Tensor) -> None:
        self.count = first + columns.shape[1]
        if self.count > self._buffer.shape[1]:
            larger = columns.new_empty(len(columns), self.count + self.count // 4)
            larger[:, :first] = self._buffer[:, :first]
            self._buffer = larger
        self._buffer[:, first : self.count] = columns

    def parities(self, lines: Lines, line: int) -> Tensor:
        """Of each string under the line's reads, as the bits of one number."""
        if (window := int(lines.windows[line])) != self._window:
            self._write_syndromes(lines, window)
        return (
            self.columns[SYNDROME] >> int(lines.first_bits[line])
            & (1 << int(lines.reads[line])) - 1
        )

    def add(self, others: Tensor, among: Tensor) -> None:
        """Each is added to its equal, if one of these places has it, and else goes at the end."""
        if not others.shape[1] or not len(among):
            return self.replace_from(self.count, others)
        values, equals = values_of(self.columns), self._equals(others, among)
        held, new = places_of(equals != _NOWHERE), places_of(equals == _NOWHERE)
        places = equals[held]
        before = values[places]
        sums = before + values_of(others)[held]
        values[places] = sums * (sums.abs() > CANCELLED * before.abs())
        return self.replace_from(self.count, others[:, new])

    def _equals(self, others: Tensor, among: Tensor) -> Tensor:
        """Should two keys share a hash, a string may be held twice, which changes no sum."""
        hashes, order = others[HASH].sort()
        own = self.columns[HASH][among]
        nearest = torch.searchsorted(hashes, own).clamp_(max=len(hashes) - 1)
        equals = among.new_full((len(hashes) + 1,), _NOWHERE)  # the last takes all that miss
        equals[torch.where(hashes[nearest] == own, order[nearest], len(hashes))] = among
        is_equal = (self.columns[KEY:, equals[:-1]] == others[KEY:]).all(dim=0)
        return torch.where(is_equal, equals[:-1], _NOWHERE)

    def _write_syndromes(self, lines: Lines, window: int) -> None:
        """They are linear in the key, so each byte of it is looked up on its own."""
        of_bits = lines.syndromes[window].reshape(-1, 1, 8)
        tables = torch.as_tensor(
            np.bitwise_xor.reduce(of_bits * BITS_OF_BYTES, axis=2), device=self._buffer.device
        )
        syndromes = self.columns[SYNDROME].zero_()
        for byte in np.flatnonzero(of_bits.any(axis=(1, 2))).tolist():
            syndromes ^= tables[byte][self.columns[KEY + byte // 8] >> 8 * (byte % 8) & 255]
        self._window = window
