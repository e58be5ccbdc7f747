"""Measurements and conditions as channels, with extra wires for the classical bits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pauliprop_torch.model import channels, wide_operations
from pauliprop_torch.model.operations import (
    Conditional,
    Measure,
    Mixture,
    Operation,
    Rotation,
    Step,
    Transfer,
)
from pauliprop_torch.model.paulis import Z

Guard = tuple[int, int]  # a wire, and the Z outcome that it must hold


def lower(
    operations: Sequence[Operation], qubits: int, reuses_flags: bool
) -> tuple[list[Step], int]:
    """The steps, and the number of wires. The extra wires must start in |0⟩.

    If it `reuses_flags`, what several conditions have in common is worked out once.
    """
    lowering = _Lowering(qubits, reuses_flags)
    needed_until = _last_reads(operations)
    # A bit stays on the measured qubit until that is touched again, which saves most wires.
    hosted: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for index, operation in enumerate(operations):
        for qubit in touched(operation) if hosted else ():
            for bit, until in hosted.pop(qubit, ()):
                if until >= index and lowering.wire_of[bit] == qubit:
                    lowering.wire_of[bit] = lowering.conjunction([(qubit, 1)])
        lowering.add(operation, None)
        if isinstance(operation, Measure) and index in needed_until:
            hosted[operation.qubit].append((operation.bit, needed_until[index]))
    return lowering.steps, lowering.wires


def _last_reads(operations: Sequence[Operation]) -> dict[int, int]:
    """For each measurement whose outcome is used, the place of its last use."""
    written: dict[int, int] = {}
    last: dict[int, int] = {}
    for index, operation in enumerate(operations):
        if isinstance(operation, Measure):
            written[operation.bit] = index
        elif isinstance(operation, Conditional):
            last.update((written[bit], index) for bit in _bits(operation) if bit in written)
    return last


def _bits(operation: Operation) -> Iterator[int]:
    if isinstance(operation, Measure):
        yield operation.bit  # under a condition the old value may survive
    elif isinstance(operation, Conditional):
        yield from (bit for parity in operation.parities for bit in parity)
        for inner in operation.then + operation.otherwise:
            yield from _bits(inner)


def touched(operation: Operation) -> Iterator[int]:
    if isinstance(operation, Measure):
        yield operation.qubit
    elif isinstance(operation, Conditional):
        for inner in operation.then + operation.otherwise:
            yield from touched(inner)
    else:
        yield from operation.qubits


class _Lowering:
    def __init__(self, qubits: int, reuses_flags: bool) -> None:
        self.wires, self._reuses_flags = qubits, reuses_flags
        self._outcomes: dict[int, int] = {}  # numbers the last measurement into each bit
        self._measurements = 0
        self._flags: dict[object, int] = {}  # wires that never change again, by what they hold
        self.steps: list[Step] = []
        self.wire_of: defaultdict[int, int] = defaultdict(self._new_wire)

    def add(self, operation: Operation, guard: Guard | None) -> None:
        if isinstance(operation, Measure):
            self._measure(operation, guard)
        elif isinstance(operation, Conditional):
            wire, outcome = self._condition(operation)
            for body, wanted in (operation.then, outcome), (operation.otherwise, 1 - outcome):
                inner = (wire, wanted)
                if body and guard:
                    inner = (self.conjunction([guard, inner]), 1)
                for nested in body:
                    self.add(nested, inner)
        else:
            self.steps += _guarded(operation, guard) if guard else [operation]

    def conjunction(self, guards: Sequence[Guard], target: int | None = None) -> int:
        """Flip `target`, by default a new wire, where every guard holds."""
        target = self._new_wire() if target is None else target
        if len(dict(guards)) < len(set(guards)):
            return target  # one wire cannot hold both outcomes
        first, *rest = dict(guards).items()
        while len(rest) > 1:
            first = (self.conjunction([first, rest.pop()]), 1)
        flip: list[Step] = [Transfer("condition", (target,), channels.GATES["x"])]
        for guard in first, *rest:
            flip = _guarded(flip[0], guard)
        self.steps += flip
        return target

    def _new_wire(self) -> int:
        self.wires += 1
        return self.wires - 1

    def _measure(self, measure: Measure, guard: Guard | None) -> None:
        self.add(Transfer("measure", (measure.qubit,), channels.DEPHASE), guard)
        wire = measure.qubit
        if guard:
            # The first guard is the innermost, so the qubit is read only where `guard` holds.
            wire = self.conjunction([(measure.qubit, 1), guard])
            if measure.bit in self.wire_of:
                skipped = (guard[0], 1 - guard[1])
                self.conjunction([skipped, (self.wire_of[measure.bit], 1)], wire)
        self.wire_of[measure.bit] = wire
        self._measurements += 1
        self._outcomes[measure.bit] = self._measurements

    def _condition(self, conditional: Conditional) -> Guard:
        parities, patterns = conditional.parities, conditional.patterns
        if self._reuses_flags and len(patterns) == 1 < len(parities):
            return self._all_of(list(zip(parities, patterns[0], strict=True)))
        wires = [self._parity(parity) for parity in parities]
        if len(wires) == len(conditional.patterns) == 1:
            return wires[0], conditional.patterns[0][0]
        flag = self._new_wire()
        for pattern in conditional.patterns:
            self.conjunction(list(zip(wires, pattern, strict=True)), flag)
        return flag, 1

    def _parity(self, bits: tuple[int, ...]) -> int:
        """A wire that holds it. It goes on from the longest beginning that is known."""
        if len(bits) == 1:
            return self.wire_of[bits[0]]
        key = tuple(self._outcomes.get(bit) for bit in bits)
        if key not in self._flags:
            known = next((k for k in reversed(range(2, len(key))) if key[:k] in self._flags), 0)
            wires = [self._flags[key[:known]]] if known else []
            flag = self._flags[key] = self._new_wire()
            for wire in wires + [self.wire_of[bit] for bit in bits[known:]]:
                self.conjunction([(wire, 1)], flag)
        return self._flags[key]

    def _all_of(self, literals: Sequence[tuple[tuple[int, ...], int]]) -> Guard:
        """By halves, so that a new bit or a new value changes only a few of them."""
        if len(literals) == 1:
            return self._parity(literals[0][0]), literals[0][1]
        key = tuple((*map(self._outcomes.get, bits), value) for bits, value in literals)
        if key not in self._flags:
            half = 1 << (len(literals) - 1).bit_length() - 1
            sides = [self._all_of(literals[:half]), self._all_of(literals[half:])]
            self._flags[key] = self.conjunction(sides)
        return self._flags[key], 1


def _guarded(step: Step, guard: Guard) -> list[Step]:
    wire, outcome = guard
    if isinstance(step, Mixture):
        options = tuple(
            tuple(part for inner in option for part in _guarded(inner, guard))
            for option in step.options
        )
        return [Mixture(step.name, (wire, *step.qubits), step.probabilities, options)]
    if isinstance(step, Rotation) and step.free:
        # Two half turns, which add where the wire holds the outcome, and cancel elsewhere.
        half = replace(step, free=step.free._replace(factor=step.free.factor / 2))
        return [half, half.about((wire, *step.qubits), (Z, *step.digits), 1 - 2 * outcome)]
    if isinstance(step, Rotation) and len(step.qubits) > 2:
        before, core, after = wide_operations.ladder(step)
        return [*before, *_guarded(core, guard), *after]
    body = channels.adaptive(channels.channel(step.ptm), outcome)
    return [Transfer(f"if {step.name}", (wire, *step.qubits), body)]
