"""One Pauli string whose bits are symbolic, and what each kind of step does to it."""

import copy
import math
from collections.abc import Iterable, Sequence

from pauliprop_torch.engines.bitsliced.compiler.branch_tables import branch_table, clifford_table
from pauliprop_torch.engines.bitsliced.compiler.dead_ends import Constraint
from pauliprop_torch.engines.bitsliced.compiler.logic import FALSE, TRUE, Bit, Logic, threshold_of
from pauliprop_torch.engines.bitsliced.compiler.weights import Weights
from pauliprop_torch.model.operations import Mixture, Rotation, Step, Transfer
from pauliprop_torch.model.paulis import Terms, Y, has_x, has_z

_IDENTITY = (FALSE, FALSE)


class Frame:
    """i^(low + 2·high) X^x Z^z. In this form CX needs no sign, and a rotation's sign is linear."""

    def __init__(self, logic: Logic) -> None:
        self.logic = logic
        self.weights = Weights(logic)
        self.bits: dict[int, tuple[Bit, Bit]] = {}  # qubits known to hold I are left out
        self.low = self.high = self.dead = FALSE
        self._lanes = TRUE  # inside a mixture, the lanes that took this option

    def apply(self, step: Step, forced: Sequence[Constraint] = ()) -> float | None:
        """The logarithm of the step's largest factor, or None if it can change no sample."""
        if self.bits.keys().isdisjoint(step.qubits) and step.is_unital:
            return None
        if isinstance(step, Rotation):
            return self._rotate(step, forced)
        if isinstance(step, Mixture):
            return self._mix(step)
        return self._clifford(step) if step.channel.is_clifford else self._transfer(step, forced)

    def finish(self, ends: Terms) -> float:
        """Kill all but the strings in `ends`. Returns the logarithm of the largest factor."""
        logic, matched, largest = self.logic, FALSE, 0.0
        for coefficient, string in ends:
            digits, match = dict(string), TRUE
            for qubit in sorted(self.bits.keys() | digits.keys()):
                (x, z), digit = self.bits.get(qubit, _IDENTITY), digits.get(qubit, 0)
                match = logic.both(logic.both(match, x ^ 1 ^ has_x(digit)), z ^ 1 ^ has_z(digit))
            if match != FALSE:
                where = TRUE if len(ends) == 1 else match
                self._turn_phase(where, 2 * (coefficient < 0) - list(digits.values()).count(Y))
                self.weights.multiply(where, abs(coefficient))
                matched, largest = logic.either(matched, match), max(largest, abs(coefficient))
        self.dead = logic.either(self.dead, matched ^ 1)
        return _log(largest)

    def _turn_phase(self, where: Bit, power: int) -> None:
        logic = self.logic
        if power & 1:
            self.high = logic.xor(self.high, logic.both(where, self.low ^ (power >> 1 & 1)))
            self.low = logic.xor(self.low, where)
        elif power & 2:
            self.high = logic.xor(self.high, where)

    def _weigh(self, where: Bit, factor: float) -> None:
        self.weights.multiply(self.logic.both(self._lanes, where), factor)

    def _local(self, qubits: Sequence[int]) -> list[Bit]:
        return [bit for qubit in qubits for bit in self.bits.get(qubit, _IDENTITY)]

    def store(self, qubits: Iterable[int], bits: Sequence[Bit]) -> None:
        for place, qubit in enumerate(qubits):
            x, z = bits[2 * place], bits[2 * place + 1]
            if x or z:
                self.bits[qubit] = (x, z)
            else:
                self.bits.pop(qubit, None)

    def violation(self, constraint: Constraint, without: Sequence[int] = ()) -> Bit:
        bits = [constraint.parity]
        for qubit, mask in constraint.masks.items():
            if qubit in self.bits and qubit not in without:
                x, z = self.bits[qubit]
                bits += ([], [x, z], [z], [x])[mask]  # a digit's two bits are x ^ z and z
        return self.logic.parity(bits)

    def _clifford(self, step: Transfer) -> float | None:
        logic, table, old = self.logic, clifford_table(step.channel), self._local(step.qubits)
        phase = self.low, self.high
        for bit, power in table.phases:
            self._turn_phase(old[bit], power)
        for early, late in table.crossings:
            self._turn_phase(logic.both(old[early], old[late]), 2)
        new = [logic.parity([old[bit] for bit in sources]) for sources in table.sources]
        self.store(step.qubits, new)
        return None if new == old and phase == (self.low, self.high) else 0.0

    def _rotate(self, step: Rotation, forced: Sequence[Constraint]) -> float | None:
        logic, old = self.logic, self._local(step.qubits)
        axis = [bit for digit in step.digits for bit in (has_x(digit), has_z(digit))]
        crossing = logic.parity(x for x, z in zip(old[::2], axis[1::2], strict=True) if z)
        crossed = logic.parity(z for z, x in zip(old[1::2], axis[::2], strict=True) if x)
        anticommutes = logic.xor(crossing, crossed)
        if anticommutes == FALSE or (step.cos, step.sin) == (1, 0):
            return None
        cos, sin = abs(step.cos), abs(step.sin)
        if forced:
            flips = logic.both(anticommutes, self.violation(forced[0]))
            factors = [(flips, sin), (logic.xor(anticommutes, flips), cos)]
        else:
            flips = logic.coin(anticommutes, threshold_of(sin / (cos + sin)) if sin else 0)
            factors = [(anticommutes, cos + sin)]
        if cos + sin == 0:
            self.dead = logic.either(self.dead, anticommutes)
            return 0.0
        for where, factor in factors:
            self._weigh(where, factor)
        negated = step.cos < 0
        self._turn_phase(anticommutes, 2 * negated)
        # −i·P·σ, where P = i^#Y X^x Z^z and moving its Z part past σ's X part gives `crossing`.
        self._turn_phase(logic.both(flips, crossing), 2)
        self._turn_phase(flips, 3 + step.digits.count(Y) + 2 * ((step.sin < 0) ^ negated))
        new = [logic.xor(bit, flips) if on else bit for bit, on in zip(old, axis, strict=True)]
        self.store(step.qubits, new)
        largest = max(factor for where, factor in factors if where != FALSE)
        return math.log(largest if anticommutes == TRUE else max(largest, 1))

    def _transfer(self, step: Transfer, forced: Sequence[Constraint]) -> float | None:
        logic, old = self.logic, self._local(step.qubits)
        inputs = old + [self.violation(constraint, step.qubits) for constraint in forced]
        unknown = list(dict.fromkeys(bit & ~1 for bit in inputs if bit > TRUE))
        pattern = tuple(b if b <= TRUE else 2 * unknown.index(b & ~1) + 2 + b % 2 for b in inputs)
        masks = tuple(constraint.local_mask(step.qubits) for constraint in forced)
        table = branch_table(step.channel, pattern, masks)
        if table.is_idle:
            return None
        known: dict[tuple[int, int, int], Bit] = {}
        live = logic.function(unknown, table.live, (1 << (1 << len(unknown))) - 1, known)
        self.dead = logic.either(self.dead, live ^ 1)
        for factor, rows in table.factors:
            if factor != 1:
                self._weigh(logic.function(unknown, rows, table.live, known), factor)
        for care, coins in table.rounds:
            heads = [
                logic.coin(logic.function(unknown, nodes, care, known), threshold)
                for threshold, nodes in coins
            ]
            unknown.append(logic.parity(heads))
        for power, ones in zip((1, 2), table.phase, strict=True):
            self._turn_phase(logic.function(unknown, ones, table.care, known), power)
        new = [
            bit if ones is None else logic.function(unknown, ones, table.care, known)
            for bit, ones in zip(old, table.outputs, strict=True)
        ]
        self.store(step.qubits, new)
        return _log(max((factor for factor, _ in table.factors), default=0.0))

    def _mix(self, step: Mixture) -> float:
        logic, largest = self.logic, -math.inf
        old = [*self._local(step.qubits), self.low, self.high, self.dead]
        new = old
        for lanes, option in zip(logic.choice(TRUE, step.probabilities), step.options, strict=True):
            if lanes == FALSE:
                continue
            taken = copy.copy(self)
            taken.bits = {qubit: self.bits[qubit] for qubit in step.qubits if qubit in self.bits}
            taken._lanes = logic.both(self._lanes, lanes)
            largest = max(largest, sum(taken.apply(inner) or 0.0 for inner in option))
            result = [*taken._local(step.qubits), taken.low, taken.high, taken.dead]
            new = [
                kept if bit == before else logic.select(lanes, bit, kept)
                for bit, before, kept in zip(result, old, new, strict=True)
            ]
        self.store(step.qubits, new)
        self.low, self.high, self.dead = new[-3:]
        return largest


def _log(factor: float) -> float:
    return math.log(factor) if factor else -math.inf
