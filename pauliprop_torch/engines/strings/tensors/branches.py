"""What one line does to all strings. New strings go after the others."""

import numpy as np
import torch
from torch import Tensor

from pauliprop_torch.engines.strings.kernel.products import MINUS_I
from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE
from pauliprop_torch.engines.strings.plan.layout import Layout
from pauliprop_torch.engines.strings.rows import COEFFICIENT, KEY, X_BITS
from pauliprop_torch.engines.strings.tensors.columns import Strings, places_of, values_of
from pauliprop_torch.runtime.tensor_words import count_bits


def apply_line(strings: Strings, layout: Layout, factors: Tensor, line: int) -> int:
    """`factors` are the layout's, as columns. Returns the number of strings that it multiplied."""
    lines = layout.lines
    parities, own = strings.parities(lines, line), factors[:, lines.first_factors[line] :]
    if lines.tables[line] == NO_TABLE:
        return _rotate(strings, parities, own[:, :1], lines.cos[line], lines.sin[line])
    return _transfer(strings, parities, own, layout, line)


def _rotate(strings: Strings, is_odd: Tensor, axis: Tensor, cos: float, sin: float) -> int:
    """A string σ that anticommutes with the axis P becomes cos·σ − i sin·Pσ."""
    values = values_of(strings.columns)
    acted = places_of(is_odd.logical_and(values))
    parents = strings.columns[:, acted]
    values[acted] = cos * values_of(parents)
    if sin:
        strings.add(_products(parents, axis, sin, MINUS_I), acted)  # Pσ anticommutes with P too
    return len(acted)


def _transfer(
    strings: Strings, parities: Tensor, factors: Tensor, layout: Layout, line: int
) -> int:
    """Each string's parities choose a row of the channel's table."""
    tables, device = layout.tables, parities.device
    rows = layout.lines.tables[line] + np.arange(1 << layout.lines.reads[line])
    entries = np.arange(tables.firsts[rows[0]], tables.firsts[rows[-1] + 1])
    sources = np.repeat(rows - rows[0], tables.firsts[rows + 1] - tables.firsts[rows])
    values, made = values_of(strings.columns), 0
    before = values.clone()
    values *= torch.as_tensor(tables.kept[rows], device=device)[parities]

    if not len(entries):
        return 0

    live, old = places_of(values), strings.count
    for factor in np.unique(tables.factors[entries]).tolist():
        own = tables.factors[entries] == factor
        weights, powers = np.zeros(len(rows)), np.zeros(len(rows), np.int64)
        weights[sources[own]] = tables.values[entries[own]]
        powers[sources[own]] = tables.powers[entries[own]]
        shares = torch.as_tensor(weights, device=device)[parities] * before
        acted = places_of(shares)
        parents = strings.columns[:, acted]
        values_of(parents).copy_(shares[acted])
        power = torch.as_tensor(powers, device=device)[parities[acted]]
        products = _products(parents, factors[:, factor : factor + 1], 1.0, power)
        strings.add(products, torch.cat([live, torch.arange(old, strings.count, device=device)]))
        made += len(acted)
    return made


def _products(parents: Tensor, factor: Tensor, weight: float, power: int | Tensor) -> Tensor:
    """weight · i^power · factor · parent. All fields but the coefficient are linear in the key."""
    products = parents ^ factor
    # A slot gives ±i where its two letters anticommute: XY = iZ, but YX = −iZ.
    z_by_x, x_by_z = factor[KEY:] >> 32 & parents[KEY:], factor[KEY:] & parents[KEY:] >> 32
    anticommutes = (z_by_x ^ x_by_z) & X_BITS
    is_minus = (products[KEY:] ^ products[KEY:] >> 32 ^ x_by_z) & anticommutes
    power = power + (count_bits(anticommutes) + 2 * count_bits(is_minus)).sum(dim=0)
    signs = factor[COEFFICIENT] * (1 - (power & 2))
    values_of(products).copy_(weight * values_of(parents) * signs)
    return products
