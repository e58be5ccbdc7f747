"""Merged strings in plain Python: what the kernel computes, without what makes it quick.

It keeps τ fixed and all strings in one dictionary, and draws the same random numbers. So the tests
can hold the kernel to its value, its V and its b, and not only to their means.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

from pauliprop_torch.engines.strings.kernel.branches import CANCELLED
from pauliprop_torch.engines.strings.kernel.line import MINUS_I
from pauliprop_torch.engines.strings.kernel.rounding import LEAST_PARENT, OLD_SHARE
from pauliprop_torch.engines.strings.kernel.shard import KEEP_ALL, Rule
from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE
from pauliprop_torch.engines.strings.plan.layout import Choice, Layout
from pauliprop_torch.engines.strings.plan.value_limit import (
    FIELD,
    LEVELS,
    SETS,
    SINE_SHIFT,
    limit_of_levels,
)
from pauliprop_torch.engines.strings.rows import COEFFICIENT, HASH, KEY, coefficients_of
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Integers


@dataclass(frozen=True)
class Key:
    """A Pauli string on the slots, with a bit of x and of z for each."""

    x: int
    z: int
    hash: int

    @classmethod
    def of(cls, row: Integers) -> "Key":
        halves = row[KEY:].astype("<i8").view("<u4")
        x, z = (int.from_bytes(halves[first::2].tobytes(), "little") for first in (0, 1))
        return cls(x, z, int(row[HASH]))

    def times(self, other: "Key") -> tuple[int, "Key"]:
        """The product, as a power of i and a string. Each Y is i·X·Z."""
        product = Key(self.x ^ other.x, self.z ^ other.z, self.hash ^ other.hash)
        own, others, products = ((key.x & key.z).bit_count() for key in (self, other, product))
        return own + others - products + 2 * (self.z & other.x).bit_count(), product


Strings = dict[Key, float]


class ReferenceRun:
    def __init__(self, layout: Layout, rule: Rule = KEEP_ALL, threshold: float = 0.0) -> None:
        self._layout, self._rule, self._threshold = layout, rule, threshold
        self.variance = self.quantum = self.dropped = self.correction = 0.0

    def value(self) -> float:
        layout, line = self._layout, 0
        starts = zip(layout.starts, coefficients_of(layout.starts).tolist(), strict=True)
        strings = {Key.of(row): coefficient for row, coefficient in starts}
        while line < layout.length:
            if choice := layout.choices.get(line):
                strings, line = self._mixed(strings, line, choice), choice.ends[-1]
                continue
            strings, new = self._applied(strings, line)
            strings |= self._rounded(new, line, 0, 1.0, self._rescued(line))
            if not layout.lines.first_bits[line + 1] or line + 1 in layout.choices:
                strings = self._rounded(strings, line, 1, OLD_SHARE)  # at the end of a window
            line += 1
        return math.fsum(strings.values())  # every wire has closed, so only the identity is left

    def limit(self, key: Key, line: int) -> float:
        """h, once so many lines have run."""
        limits = self._layout.limits
        levels = enumerate(limits.at_line(line).tolist())
        flipped = [packed for slot, packed in levels if key.x >> slot & 1]
        by_sets = max(
            sum(packed >> 16 * each & FIELD for packed in flipped) for each in range(SETS)
        )
        by_sine = max((packed >> SINE_SHIFT for packed in flipped), default=0)
        return limits.scales[line] * limit_of_levels()[max(min(by_sets, LEVELS - 2), by_sine)]

    def mean(self, key: Key, line: int) -> float:
        """In the mean field, once so many lines have run."""
        means = self._layout.mean_field.at_line(line)
        letters = ((key.x >> slot & 1) + 2 * (key.z >> slot & 1) for slot in range(len(means)))
        return math.prod(means[slot, letter] for slot, letter in enumerate(letters) if letter)

    def _rescued(self, line: int) -> float:
        lines = self._layout.lines
        is_rescued = self._rule.rescues and lines.tables[line] == NO_TABLE
        return min(1.0, LEAST_PARENT * abs(lines.sin[line])) if is_rescued else 1.0

    def _applied(self, strings: Strings, line: int) -> tuple[Strings, Strings]:
        """The strings that were there before, and the new ones."""
        kept, made = dict[Key, float](), defaultdict[Key, float](float)
        for key, coefficient in strings.items():
            share, branches = self._row(key, line)
            kept[key] = share * coefficient
            for factor, power, value in branches:
                row = self._layout.lines.factors[self._layout.lines.first_factors[line] + factor]
                phase, product = Key.of(row).times(key)
                sign = int(row[COEFFICIENT]) * (1 - ((power + phase) & 2))
                made[product] = _sum(made[product], sign * value * coefficient)
        is_rotation = self._layout.lines.tables[line] == NO_TABLE
        for key in [key for key in made if key in kept and (kept[key] or is_rotation)]:
            kept[key] = _sum(kept[key], made.pop(key))
        return _nonzero(kept), _nonzero(made)

    def _row(self, key: Key, line: int) -> tuple[float, list[tuple[int, int, float]]]:
        """The share that a string keeps; and each branch's factor, power of i and value."""
        lines, tables, syndrome = self._layout.lines, self._layout.tables, 0
        for bit, reads in enumerate(lines.syndromes[lines.windows[line]].tolist()):
            half, slot = key.z if bit & 32 else key.x, 32 * (bit >> 6) + (bit & 31)
            syndrome ^= reads * (half >> slot & 1)
        parities = syndrome >> int(lines.first_bits[line]) & ((1 << int(lines.reads[line])) - 1)
        if lines.tables[line] == NO_TABLE:
            return (lines.cos[line], [(0, MINUS_I, lines.sin[line])]) if parities else (1.0, [])
        row = lines.tables[line] + parities
        entries = range(tables.firsts[row], tables.firsts[row + 1])
        branches = [(tables.factors[k], int(tables.powers[k]), tables.values[k]) for k in entries]
        return tables.kept[row], branches

    def _mixed(self, strings: Strings, first: int, choice: Choice) -> Strings:
        total = defaultdict[Key, float](float)
        for probability, last in zip(choice.probabilities, choice.ends, strict=True):
            part = strings
            for line in range(first, last):
                old, new = self._applied(part, line)
                part = old | new
            for key, coefficient in part.items():
                total[key] += probability * coefficient
            first = last
        return _nonzero(total)

    def _rounded(
        self, strings: Strings, line: int, rounding: int, share: float, rescued: float = 1.0
    ) -> Strings:
        """A coefficient c below `share` of its quantum q becomes ±q with probability |c|/q.

        Truncation gives that chance only to those from `rescued` times q on.
        """
        rule, left = self._rule, dict(strings)
        salt = splitmix.mixed(rule.key + (line << 20 | rounding) * splitmix.GAMMA)
        for key, coefficient in strings.items() if self._threshold else ():
            size, limit = abs(coefficient), self.limit(key, line + 1)
            guide = limit * max(rule.least, rule.shrinking ** key.x.bit_count())
            if size * guide >= share * self._threshold:
                continue
            left[key] = 0.0
            if not guide:
                continue
            quantum = self._threshold / guide
            uniform = (splitmix.mixed(key.hash ^ salt) >> 11) / 2**53
            if (rule.is_random or size >= rescued * quantum) and uniform < size / quantum:
                left[key] = math.copysign(quantum, coefficient)
            if rule.is_random:
                self.variance += size * (quantum - size) * limit**2
                self.quantum = max(self.quantum, quantum * limit)
            else:
                self.dropped += abs(coefficient - left[key]) * limit
            if rule.corrects:
                self.correction += (coefficient - left[key]) * self.mean(key, line + 1)
        return _nonzero(left)


def _sum(first: float, second: float) -> float:
    return first + second if abs(first + second) > CANCELLED * abs(first) else 0.0


def _nonzero(strings: Strings) -> Strings:
    return {key: coefficient for key, coefficient in strings.items() if coefficient}
