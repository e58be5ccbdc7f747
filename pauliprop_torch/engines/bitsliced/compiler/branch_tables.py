"""What a channel does to a local Pauli, as truth tables over its unknown bits."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.logic import TRUE, Bit, threshold_of
from pauliprop_torch.engines.bitsliced.compiler.program import CERTAIN
from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.model.paulis import X, Y, Z, digit_of, digits_of, has_x, has_z, index_of


@cache
def local_bits(index: int, width: int) -> tuple[int, ...]:
    """x, z, x, z, … for each qubit of a local Pauli."""
    return tuple(bit for digit in digits_of(index, width) for bit in (has_x(digit), has_z(digit)))


def _phase(index: int, width: int, coefficient: float = 1.0) -> int:
    """The k in ±σ = i^k X^x Z^z."""
    return digits_of(index, width).count(Y) + 2 * (coefficient < 0)


@dataclass(frozen=True)
class CliffordTable:
    sources: tuple[tuple[int, ...], ...]  # each new bit is the XOR of these old ones
    phases: tuple[tuple[int, int], ...]  # (bit, the power of i that it adds)
    crossings: tuple[tuple[int, int], ...]  # pairs of bits that together flip the sign


@derived
def clifford_table(channel: Channel) -> CliffordTable:
    width, images, phases = channel.width, [], []
    for bit in range(2 * width):
        source = (Z if bit & 1 else X) << 2 * (width - 1 - bit // 2)
        image, sign = (int(each[source]) for each in channel.images)
        images.append(local_bits(image, width))
        if power := _phase(image, width, sign) % 4:
            phases.append((bit, power))
    bits = range(2 * width)
    crossings = [
        (early, late)
        for late in bits
        for early in range(late)
        if np.dot(images[early][1::2], images[late][::2]) % 2
    ]
    sources = tuple(tuple(old for old in bits if images[old][new]) for new in bits)
    return CliffordTable(sources, tuple(phases), tuple(crossings))


@dataclass(frozen=True)
class BranchTable:
    """Truth tables over the unknown bits, then one more bit for each round of coins."""

    live: int
    factors: tuple[tuple[float, int], ...]
    rounds: tuple[tuple[int, tuple[tuple[int, int], ...]], ...]  # (care, (threshold, ones) each)
    care: int
    outputs: tuple[int | None, ...]  # None for a bit that stays as it is
    phase: tuple[int, int]
    is_idle: bool


@derived
def branch_table(
    channel: Channel, pattern: tuple[Bit, ...], forced: tuple[int, ...]
) -> BranchTable:
    """`pattern` has the local bits, then a parity for each mask in `forced`, as FALSE, TRUE or
    2·(1 + an unknown's number) + negation. The image's index must have that parity under the mask.
    """
    width, unknowns = channel.width, max(pattern) >> 1
    rows: dict[int, tuple[int, list[tuple[int, float]]]] = {}
    factors: defaultdict[float, int] = defaultdict(int)
    for row in range(1 << unknowns):
        bits = [bit if bit <= TRUE else (row >> (bit // 2 - 1) ^ bit) & 1 for bit in pattern]
        source = index_of([digit_of(bits[2 * q], bits[2 * q + 1]) for q in range(width)])
        column, parities = channel.ptm[:, source], bits[2 * width :]
        entries = [
            (image, float(column[image]))
            for image in np.flatnonzero(column).tolist()
            if [(image & mask).bit_count() & 1 for mask in forced] == parities
        ]
        if entries:
            rows[row] = source, sorted(entries, key=lambda entry: -round(abs(entry[1]), 13))
            factors[math.fsum(abs(value) for _, value in entries)] |= 1 << row

    depth = (max((len(entries) for _, entries in rows.values()), default=1) - 1).bit_length()
    nodes, rounds = rows, []
    for level in range(depth):
        half, children = 1 << (depth - 1 - level), {}
        coins: defaultdict[int, int] = defaultdict(int)
        for node, (source, entries) in nodes.items():
            sizes = [abs(value) for _, value in entries]
            threshold = threshold_of(math.fsum(sizes[half:]) / math.fsum(sizes))
            coins[threshold] |= 1 << node
            if threshold < CERTAIN:
                children[node] = source, entries[:half]
            if threshold:
                children[node | 1 << (unknowns + level)] = source, entries[half:]
        coins.pop(0, None)
        rounds.append((sum(1 << node for node in nodes), tuple(coins.items())))
        nodes = children

    before, after, phase = [0] * (2 * width), [0] * (2 * width), [0, 0]
    for node, (source, ((image, value),)) in nodes.items():
        power = _phase(image, width, value) - _phase(source, width)
        for tables, own in (
            (before, local_bits(source, width)),
            (after, local_bits(image, width)),
            (phase, (power & 1, power >> 1 & 1)),
        ):
            for place, bit in enumerate(own):
                tables[place] |= bit << node
    care = sum(1 << node for node in nodes)
    return BranchTable(
        live=sum(1 << row for row in rows),
        factors=tuple(factors.items()),
        rounds=tuple(rounds),
        care=care,
        outputs=tuple(
            None if new == old and new not in (0, care) else new
            for old, new in zip(before, after, strict=True)
        ),
        phase=(phase[0], phase[1]),
        is_idle=len(rows) == 1 << unknowns
        and all(entries == [(source, 1.0)] for source, entries in rows.values()),
    )
