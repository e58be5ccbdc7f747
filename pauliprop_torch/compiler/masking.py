"""Spares the random words of lanes that are already sure to end at zero.

A lane's coins do not depend on the other lanes, and a lane that is left out takes a branch that it
could have drawn. So no sample changes.
"""

import math
import random

from pauliprop_torch.compiler.forcing import forced_branches
from pauliprop_torch.compiler.program import FAIR, FIRST_INPUT, ONES, RESULTS, Op, Program
from pauliprop_torch.compiler.strings import Strings
from pauliprop_torch.compiler.tracing import Trace, trace
from pauliprop_torch.model.paulis import Terms

_LANES = 512  # that the CPU kernel decides together
_ROUND = 4.0  # one round of a coin, in instructions
_WORTH = 0.9
_FEWEST_COINS = 4


def quickest_program(traced: Trace, starts: Strings, ends: Terms) -> Program:
    """With masks on its coins, if a trial says that they save more than they cost."""
    plain = traced.program()
    if (plain.thresholds != FAIR).sum() < _FEWEST_COINS:
        return plain
    watched = trace(starts, traced.cone, ends, watched=forced_branches(traced.cone, ends))
    if watched.frame.logic.thresholds != traced.frame.logic.thresholds:
        return plain
    masked, strings = watched.program(), traced.inputs.tolist()
    return masked if _work(masked, strings) < _WORTH * _work(plain, strings) else plain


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
