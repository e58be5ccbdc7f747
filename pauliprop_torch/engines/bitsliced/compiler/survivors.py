"""Rewrites logic so that it is right only in the lanes that can still end nonzero.

Past a check, a parity of coins is known in every lane that passed it, and whatever follows from it
folds away. The same coins are tossed, with the same random words, so no sample changes.
"""

from collections import defaultdict
from collections.abc import Sequence

from pauliprop_torch.engines.bitsliced.compiler.logic import FALSE, GIVEN, TRUE, Bit, Logic
from pauliprop_torch.engines.bitsliced.compiler.program import FIRST_INPUT, Op

# A parity of nodes as a mask, in which bit 0 negates. Masks take memory quadratic in the nodes.
Form = int
MOST_NODES = 2**15


class Survivors:
    """`checks` pair a count of nodes with a bit that, from there on, is clear in each survivor."""

    def __init__(self, source: Logic, checks: Sequence[tuple[int, Bit]]) -> None:
        self.logic = Logic(64 * source.input_words)
        self.logic.thresholds = source.thresholds
        self.doomed: Bit = FALSE
        self._bit_of_form: dict[Form, Bit] = {0: FALSE}
        self._zero_forms: dict[int, Form] = {}  # by their highest bit
        self._pivots = 0
        self._copies: list[tuple[Bit, Form]] = [(FALSE, 0), (TRUE, 1)]
        checks_after: defaultdict[int, list[Bit]] = defaultdict(list)
        for count, bit in checks:
            checks_after[count].append(bit)
        for node in range(FIRST_INPUT, len(source.nodes) + 1):
            for bit in checks_after.get(node, ()):
                self._require_clear(bit)
            if node < len(source.nodes):
                self._copies.append(self._copy(node, *source.nodes[node]))

    def bit(self, source_bit: Bit) -> Bit:
        return self._lookup(source_bit >> 1)[0] ^ (source_bit & 1)

    def _lookup(self, node: int) -> tuple[Bit, Form]:
        bit, form = self._copies[node]
        while known := form & self._pivots:
            form ^= self._zero_forms[known.bit_length()]
        negated = form & 1
        bit = self._bit_of_form.setdefault(form ^ negated, bit ^ negated) ^ negated
        self._copies[node] = bit, form
        return bit, form

    def _require_clear(self, source_bit: Bit) -> None:
        bit, form = (each ^ (source_bit & 1) for each in self._lookup(source_bit >> 1))
        self.doomed = self.logic.either(self.doomed, bit)
        if form > 1:
            self._zero_forms[form.bit_length()] = form
            self._pivots |= 1 << form.bit_length() - 1

    def _copy(self, node: int, op: int, a: int, b: int, c: int) -> tuple[Bit, Form]:
        logic, operands = self.logic, [self._lookup(a)]
        if op == GIVEN:
            result = 2 * node
        elif op == Op.COIN:
            result = logic.toss(operands[0][0], b, self.doomed)
        else:
            operands += [self._lookup(b), self._lookup(c)]
            (x, x_form), (y, y_form), (z, _) = operands
            if op == Op.XOR:
                return logic.xor(x, y), x_form ^ y_form
            if op == Op.MAJORITY:
                result = logic.majority(x, y, z)
            else:
                result = logic.either(x, y) if op == Op.OR else logic.both(x, y ^ (op == Op.ANDN))
        for bit, form in [(FALSE, 0), *operands]:
            if result ^ bit <= TRUE:
                return result, form ^ result ^ bit
        return result, 1 << node
