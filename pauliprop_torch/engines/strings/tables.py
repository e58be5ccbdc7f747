"""Channels as the kernel looks them up: a row for each local Pauli."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pauliprop_torch.model.channels import RESET_TO_ZERO, Channel
from pauliprop_torch.model.paulis import Integers, Real, digits_of

ROTATION, CLOSING = -1, 0  # in place of a table's first row; and the first table's
# σ_i σ_j = i^_PRODUCT_POWER[i, j] σ_(i ^ j)
_PRODUCT_POWER = np.array([[0, 0, 0, 0], [0, 0, 1, 3], [0, 3, 0, 1], [0, 1, 3, 0]])


class Tables(NamedTuple):
    """A string keeps `kept` of itself. An entry adds value · i^power · factor · string."""

    kept: Real
    firsts: Integers  # of each row's entries
    factors: Integers  # counted among those of the action
    powers: Integers
    values: Real


Factors = list[tuple[int, ...]]


class TableWriter:
    def __init__(self) -> None:
        self._parts: list[Tables] = []  # with each row's number of entries in `firsts`
        self._known: dict[object, int] = {}
        self._rows = 0
        self.of_channel(RESET_TO_ZERO.adjoint)

    def of_channel(self, channel: Channel) -> tuple[int, Factors]:
        """The table's first row, and the local Paulis by which it multiplies."""
        table, factors = _table(channel)
        return self._added(channel, table), factors

    def of_parity(self, parity: int) -> int:
        """Keeps the strings for which one bit that is read has this value."""
        none = np.zeros(0, dtype=np.int64)
        table = Tables(np.eye(2)[parity], np.zeros(2, dtype=np.int64), none, none, np.zeros(0))
        return self._added(parity, table)

    def finished(self) -> Tables:
        kept, counts, *entries = map(np.concatenate, zip(*self._parts, strict=True))
        return Tables(kept, np.concatenate([[0], np.cumsum(counts)]), *entries)

    def _added(self, key: object, table: Tables) -> int:
        if key not in self._known:
            self._known[key] = self._rows
            self._parts.append(table)
            self._rows += len(table.kept)
        return self._known[key]


@lru_cache(maxsize=2**14)
def _table(channel: Channel) -> tuple[Tables, Factors]:
    ptm, width = channel.ptm, channel.width
    sources, images = np.nonzero((ptm - np.diag(ptm.diagonal())).T)
    changes, factors = np.unique(sources ^ images, return_inverse=True)
    shifts = 2 * np.arange(width)[:, None]
    powers = _PRODUCT_POWER[images >> shifts & 3, sources >> shifts & 3].sum(axis=0)
    counts = np.bincount(sources, minlength=len(ptm))
    table = Tables(ptm.diagonal(), counts, factors, powers, ptm[images, sources])
    return table, [digits_of(change, width) for change in changes.tolist()]
