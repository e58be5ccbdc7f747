"""Boolean logic on bit planes, with constants folded as it is written down.

A `Bit` is twice a node's number, plus one if negated. Node 0 is all zeros, so FALSE and TRUE are
0 and 1. Folding them is what finds the light cone.
"""

import math
from collections.abc import Iterable, Sequence

from pauliprop_torch.engines.bitsliced.compiler.program import CERTAIN, FAIR, FIRST_INPUT, ONES, Op

Bit = int
FALSE, TRUE = 0, 1
GIVEN = -1  # the op of constants and inputs


def threshold_of(probability: float) -> int:
    return round(probability * CERTAIN)


class Logic:
    def __init__(self, inputs: int = 0) -> None:
        self.input_words = -(-inputs // 64)
        self.nodes = [(GIVEN, 0, 0, 0)] * (FIRST_INPUT + 64 * self.input_words)
        self.thresholds: list[int] = []

    @staticmethod
    def input(index: int) -> Bit:
        return 2 * (FIRST_INPUT + index)

    def _node(self, op: int, a: int, b: int = 0, c: int = 0) -> Bit:
        self.nodes.append((op, a, b, c))
        return 2 * len(self.nodes) - 2

    def plane(self, bit: Bit) -> int:
        """A node that holds the bit itself, not its negation."""
        if bit <= TRUE:
            return bit
        return (self._node(Op.XOR, ONES, bit >> 1) if bit & 1 else bit) >> 1

    def xor(self, a: Bit, b: Bit) -> Bit:
        if a <= TRUE or b <= TRUE or a ^ b <= TRUE:
            return a ^ b
        return self._node(Op.XOR, a >> 1, b >> 1) | ((a ^ b) & 1)

    def both(self, a: Bit, b: Bit) -> Bit:
        if a <= TRUE:
            return b if a else FALSE
        if b <= TRUE:
            return a if b else FALSE
        if a ^ b <= TRUE:
            return a if a == b else FALSE
        if a & b & 1:
            return self._node(Op.OR, a >> 1, b >> 1) | 1
        if a & 1:
            a, b = b, a
        return self._node(Op.ANDN if b & 1 else Op.AND, a >> 1, b >> 1)

    def either(self, a: Bit, b: Bit) -> Bit:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def parity(self, bits: Iterable[Bit]) -> Bit:
        total = FALSE
        for bit in bits:
            total = self.xor(total, bit)
        return total

    def select(self, condition: Bit, if_set: Bit, if_clear: Bit) -> Bit:
        if if_set <= TRUE:
            rest = self.both(condition ^ 1, if_clear ^ if_set)
            return rest ^ if_set
        if if_clear <= TRUE:
            return self.both(condition, if_set ^ if_clear) ^ if_clear
        return self.xor(if_clear, self.both(condition, self.xor(if_set, if_clear)))

    def majority(self, a: Bit, b: Bit, c: Bit) -> Bit:
        least, *others = sorted((a, b, c))
        if least <= TRUE:
            return self.either(*others) if least else self.both(*others)
        negate = a & b & c & 1
        return self._node(Op.MAJORITY, *(self.plane(bit ^ negate) for bit in (a, b, c))) | negate

    def coin(self, where: Bit, threshold: int) -> Bit:
        """Heads with probability threshold / CERTAIN, in the lanes of `where`."""
        if where == FALSE or threshold == 0:
            return FALSE
        if threshold == CERTAIN:
            return where
        self.thresholds.append(threshold)
        return self.toss(where, len(self.thresholds) - 1)

    def toss(self, where: Bit, coin: int, spared: Bit = FALSE) -> Bit:
        """The coin of that number. Nothing may depend on its result in the `spared` lanes."""
        if where == FALSE:
            return FALSE
        spared = FALSE if self.thresholds[coin] == FAIR else spared
        return self._node(Op.COIN, self.plane(where), coin, self.plane(spared))

    def choice(self, where: Bit, chances: Sequence[float]) -> list[Bit]:
        """For each chance, the lanes of `where` that picked it."""
        if len(chances) == 1:
            return [where]
        left, right = chances[: len(chances) // 2], chances[len(chances) // 2 :]
        total = math.fsum(chances)
        heads = self.coin(where, threshold_of(math.fsum(right) / total if total else 0))
        return self.choice(self.xor(where, heads), left) + self.choice(heads, right)

    def function(
        self, bits: Sequence[Bit], ones: int, care: int, known: dict[tuple[int, int, int], Bit]
    ) -> Bit:
        """The function whose truth table is `ones` where `care` is set; bits[0] varies fastest.

        `known` shares subexpressions between functions of the same bits.
        """
        ones &= care
        if ones in (0, care):
            return TRUE if ones else FALSE
        key = (len(bits), ones, care)
        if key not in known:
            top, rest, half = bits[-1], bits[:-1], 1 << (len(bits) - 1)
            ones1, ones0 = divmod(ones, 1 << half)
            care1, care0 = divmod(care, 1 << half)
            differ = (ones0 ^ ones1) & care0 & care1
            if not differ:
                known[key] = self.function(rest, ones0 | ones1, care0 | care1, known)
            elif differ == care0 & care1:
                merged = self.function(rest, ones0 | (care1 & ~ones1), care0 | care1, known)
                known[key] = self.xor(top, merged)
            else:
                if_set = self.function(rest, ones1, care1, known)
                known[key] = self.select(top, if_set, self.function(rest, ones0, care0, known))
        return known[key]
