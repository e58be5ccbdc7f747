"""Follows start strings along steps, which gives the range and the program."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.assembly import assemble
from pauliprop_torch.engines.bitsliced.compiler.dead_ends import Constraint
from pauliprop_torch.engines.bitsliced.compiler.logic import FALSE, TRUE, Logic
from pauliprop_torch.engines.bitsliced.compiler.pauli_sum import Strings
from pauliprop_torch.engines.bitsliced.compiler.program import Program
from pauliprop_torch.engines.bitsliced.compiler.symbolic_string import Frame
from pauliprop_torch.model.operations import Step
from pauliprop_torch.model.paulis import Terms, Y
from pauliprop_torch.runtime.arrays import Integers


@dataclass(frozen=True)
class Trace:
    frame: Frame
    inputs: Integers
    acting: list[Step]  # the steps that can act on a sample
    log_factors: list[float]  # the largest factor of each of those
    log_end: float

    @property
    def is_zero(self) -> bool:
        return self.frame.dead == TRUE or -math.inf in (self.log_end, *self.log_factors)

    @property
    def is_certain(self) -> bool:
        """Whether every sample has the same value."""
        return self.is_zero or not (self.frame.logic.thresholds or self.inputs.size)

    @property
    def log_range(self) -> float:
        return -math.inf if self.is_zero else math.fsum(self.log_factors) + self.log_end

    def program(self) -> Program:
        frame = self.frame
        if self.is_zero:
            return assemble(Logic(), TRUE, FALSE, (), False, 1.0)
        return assemble(frame.logic, frame.dead, frame.high, *frame.weights.finish(self.log_range))

    def certain_value(self, starts: Terms) -> float:
        """The value of the starts that were traced, if `is_certain`."""
        if self.is_zero:
            return 0.0
        program = self.program()
        size = program.scale * (np.exp(program.tables[0].values[0]) if program.logarithmic else 1)
        return float(-size if self.frame.high else size) * sum(abs(value) for value, _ in starts)


def trace(
    starts: Strings,
    steps: Sequence[Step],
    ends: Terms,
    forced: Sequence[Sequence[Constraint]] | None = None,
) -> Trace:
    """Coefficients of the starts count only by their signs. Branches keep to `forced`."""
    frame, inputs = start_frame(starts)
    acting, log_factors = [], []
    for index, step in enumerate(steps):
        log_factor = frame.apply(step, forced[index] if forced else ())
        if log_factor is not None:
            acting.append(step)
            log_factors.append(log_factor)
    return Trace(frame, inputs, acting, log_factors, frame.finish(ends))


def start_frame(starts: Strings) -> tuple[Frame, Integers]:
    """Bits on which all the strings agree are constants; the rest are the program's inputs."""
    columns, power = [], 2 * (starts.coefficients < 0)
    for qubit in starts.places:
        digits = starts.digits(qubit).astype(np.uint8)
        columns += [(digits ^ (digits >> 1)) & 1, digits >> 1]
        power = power + (digits == Y)
    table = np.array([*columns, power & 1, power >> 1 & 1], dtype=np.uint8)
    varies = (table != table[:, :1]).any(axis=1)
    logic = Logic(int(varies.sum()))
    bits = table[:, 0].tolist()
    for number, place in enumerate(np.flatnonzero(varies).tolist()):
        bits[place] = logic.input(number)
    frame = Frame(logic)
    frame.store(starts.places, bits)
    frame.low, frame.high = bits[-2:]
    padded = np.zeros((len(starts.keys), 64 * logic.input_words), dtype=np.uint8)
    padded[:, : varies.sum()] = table[varies].T
    packed = np.packbits(padded, axis=1, bitorder="little")
    return frame, packed.view("<i8") if packed.size else packed.astype(np.int64)
