"""Channels as the kernel looks them up: a table with a row for each Pauli on the step's wires."""

from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.plan.leaks import UNLIMITED, Leak, leak_of
from pauliprop_torch.model.channels import RESET_TO_ZERO, Channel
from pauliprop_torch.model.contents import block_norm
from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.model.operations import Role, Transfer
from pauliprop_torch.passes.step_arrays import PackedSteps, firsts_of
from pauliprop_torch.runtime.arrays import Integers, Real, RealRows

NO_TABLE, CLOSING = -1, 0  # a rotation needs none; the first table closes a wire
# σ_i σ_j = i^_PRODUCT_POWER[i, j] σ_(i ^ j)
_PRODUCT_POWER = np.array([[0, 0, 0, 0], [0, 0, 1, 3], [0, 3, 0, 1], [0, 1, 3, 0]])


class Tables(NamedTuple):
    """A string keeps `kept` of itself. Each entry adds value · i^power · factor · string."""

    kept: Real
    firsts: Integers  # row k has the entries from here to firsts[k + 1]
    factors: Integers  # counted among those of the channel
    powers: Integers
    values: Real


class Channels(NamedTuple):
    """For each different channel of some steps."""

    tables: Integers  # its first row
    first_factors: Integers
    factors: Integers  # the Paulis on its wires by which it multiplies a string
    leaks: RealRows  # [channel, field of a Leak]; infinite where nothing limits them
    norms: Real  # of an observable's block; else 1


@derived
def tables_of(steps: PackedSteps) -> tuple[Tables, Channels]:
    transfers = steps.transfers
    parts = [_table(each) for each in (RESET_TO_ZERO.adjoint, *(t.channel for t in transfers))]
    kept, counts, *entries = map(np.concatenate, zip(*(table for table, _ in parts), strict=True))
    channels = Channels(
        tables=firsts_of([len(table.kept) for table, _ in parts])[1:],
        first_factors=firsts_of([len(factors) for _, factors in parts])[1:],
        factors=np.concatenate([factors for _, factors in parts]),
        leaks=np.array(list(map(_leak, transfers)), dtype=float).reshape(-1, 2),
        norms=np.array(list(map(_norm, transfers)), dtype=float),
    )
    kept = np.append(kept, np.zeros(16))  # the kernel reads sixteen rows at once
    return Tables(kept, firsts_of(counts), *entries), channels


def _leak(step: Transfer) -> Leak:
    keeps_trace = step.is_unital and step.role is not Role.OBSERVABLE
    return leak_of(step.channel) if keeps_trace else UNLIMITED


def _norm(step: Transfer) -> float:
    return block_norm(step.adjoint()) if step.role is Role.OBSERVABLE else 1.0


@derived
def _table(channel: Channel) -> tuple[Tables, Integers]:
    """With each row's number of entries in place of `firsts`; and the factors."""
    ptm, width = channel.ptm, channel.width
    sources, images = np.nonzero((ptm - np.diag(ptm.diagonal())).T)
    factors, factor_of = np.unique(sources ^ images, return_inverse=True)
    shifts = 2 * np.arange(width)[:, None]
    powers = _PRODUCT_POWER[images >> shifts & 3, sources >> shifts & 3].sum(axis=0)
    counts = np.bincount(sources, minlength=len(ptm))
    return Tables(ptm.diagonal(), counts, factor_of, powers, ptm[images, sources]), factors
