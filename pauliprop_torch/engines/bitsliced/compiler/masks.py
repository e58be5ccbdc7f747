"""Spares the work of lanes that are already sure to end at zero, where a trial says it pays."""

import math
import random

from pauliprop_torch.engines.bitsliced.compiler.assembly import assemble
from pauliprop_torch.engines.bitsliced.compiler.dead_ends import forced_branches
from pauliprop_torch.engines.bitsliced.compiler.pauli_sum import Strings
from pauliprop_torch.engines.bitsliced.compiler.program import (
    FAIR,
    FIRST_INPUT,
    ONES,
    RESULTS,
    Op,
    Program,
    Table,
)
from pauliprop_torch.engines.bitsliced.compiler.survivors import MOST_NODES, Survivors
from pauliprop_torch.engines.bitsliced.compiler.trace import Trace, start_frame
from pauliprop_torch.model.paulis import Terms

_LANES = 512  # that the CPU kernel decides together
_ROUND = 4.0  # one round of a coin, in instructions
_WORTH = 0.9
_FEWEST_COINS = 4
_COMPILING = 3e4  # a node's second compilation, in instructions of the kernel that it must repay


def quickest_program(traced: Trace, starts: Strings, ends: Terms, samples: float) -> Program:
    """For about so many samples, compiling included."""
    plain, nodes = traced.program(), len(traced.frame.logic.nodes)
    if traced.is_zero or len(plain.thresholds) < _FEWEST_COINS or nodes > MOST_NODES:
        return plain
    rounds = int((plain.thresholds != FAIR).sum()) * math.log2(_LANES) + len(plain.thresholds)
    if samples / _LANES * (len(plain.code) + _ROUND * rounds) < _COMPILING * nodes:
        return plain
    masked, strings = _masked(traced, starts, ends), traced.inputs.tolist()
    return masked if masked and _work(masked, strings) < _WORTH * _work(plain, strings) else plain


def _masked(traced: Trace, starts: Strings, ends: Terms) -> Program | None:
    """Traces again, and checks each constraint as soon as no later branch can mend it."""
    at_start, after_steps = forced_branches(traced.acting, ends)
    frame, _ = start_frame(starts)
    checks = []
    for step, constraints in zip([None, *traced.acting], [at_start, *after_steps], strict=True):
        if step is not None:
            frame.apply(step)
        for constraint in constraints:
            violated = frame.violation(constraint)
            checks.append((len(frame.logic.nodes), violated))
    frame.finish(ends)
    if frame.logic.thresholds != traced.frame.logic.thresholds:
        return None
    tables, logarithmic, scale = frame.weights.finish(traced.log_range)
    kept = Survivors(frame.logic, checks)
    logic = kept.logic
    dead, sign = logic.either(kept.doomed, kept.bit(frame.dead)), kept.bit(frame.high)
    tables = [
        Table(tuple(logic.plane(kept.bit(2 * node)) for node in table.planes), table.values)
        for table in tables
    ]
    return assemble(logic, dead, sign, tables, logarithmic, scale)


def _work(program: Program, strings: list[list[int]]) -> float:
    """In instructions, from a run on Python's integers."""
    generator, planes, work = random.Random(0), [0] * program.planes, float(len(program.code))
    planes[ONES] = (1 << _LANES) - 1
    some = generator.choices(strings, k=8)
    for place in range(64 * program.input_words):
        pattern = sum((row[place // 64] >> place % 64 & 1) << k for k, row in enumerate(some))
        planes[FIRST_INPUT + place] = pattern * (planes[ONES] // 255)
    for op, target, a, b, c in program.code.tolist():
        if op != Op.COIN:
            planes[target] = RESULTS[op](planes[a], planes[b], planes[c])
            continue
        undecided, heads, threshold = planes[a] & ~planes[c], 0, int(program.thresholds[b])
        work += 0 if threshold == FAIR else _ROUND * math.log2(2 + undecided.bit_count())
        while undecided:
            decided = undecided & generator.getrandbits(_LANES)
            heads |= decided if threshold & FAIR else 0
            undecided, threshold = undecided ^ decided, threshold << 1
        planes[target] = heads
    return work
