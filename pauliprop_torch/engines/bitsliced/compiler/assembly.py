"""Logic → Program: drop what is unused, pair up instructions, and reuse planes."""

from collections.abc import Sequence

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.logic import GIVEN, Bit, Logic
from pauliprop_torch.engines.bitsliced.compiler.program import FIRST_INPUT, Op, Program, Table

Node = tuple[int, int, int, int]

# Which of a, b and c are planes, where not all are.
_OPERANDS: dict[int, tuple[int, ...]] = {GIVEN: (), Op.COIN: (0, 2)}
_OPERANDS |= dict.fromkeys([Op.XOR, Op.AND, Op.ANDN, Op.OR], (0, 1))
_PAIRS: dict[tuple[int, int], int] = {
    (Op.XOR, Op.XOR): Op.XOR_XOR,
    (Op.XOR, Op.AND): Op.XOR_AND,
    (Op.XOR, Op.ANDN): Op.XOR_ANDN,
    (Op.XOR, Op.OR): Op.XOR_OR,
    (Op.OR, Op.OR): Op.OR_OR,
}


def assemble(
    logic: Logic, dead: Bit, sign: Bit, tables: Sequence[Table], logarithmic: bool, scale: float
) -> Program:
    """`tables` name nodes here, and planes in the result."""
    dead_node, sign_node = logic.plane(dead), logic.plane(sign)
    outputs = [dead_node, sign_node, *(node for table in tables for node in table.planes)]
    nodes = list(logic.nodes)
    uses = _count_uses(nodes, outputs)
    _pair_up(nodes, uses)

    planes = given = FIRST_INPUT + 64 * logic.input_words
    plane_of = list(range(len(nodes)))
    free = [node for node in range(FIRST_INPUT, given) if not uses[node]]
    code = []
    for index in range(given, len(nodes)):
        if not uses[index]:
            continue
        op, *operands = nodes[index]
        for place in _OPERANDS.get(op, (0, 1, 2)):
            node = operands[place]
            operands[place] = plane_of[node]
            uses[node] -= 1
            if not uses[node] and node >= FIRST_INPUT:
                free.append(plane_of[node])
        if not free:
            free.append(planes)
            planes += 1
        plane_of[index] = free.pop()
        code.append((op, plane_of[index], *operands))
    return Program(
        code=np.array(code, dtype=np.int32).reshape(-1, 5),
        thresholds=np.array(logic.thresholds, dtype=np.int64),
        planes=planes,
        input_words=logic.input_words,
        dead=plane_of[dead_node],
        sign=plane_of[sign_node],
        tables=tuple(Table(tuple(plane_of[n] for n in t.planes), t.values) for t in tables),
        logarithmic=logarithmic,
        scale=scale,
    )


def _count_uses(nodes: list[Node], outputs: list[int]) -> list[int]:
    uses = [0] * len(nodes)
    for node in outputs:
        uses[node] += 1
    for index in reversed(range(len(nodes))):
        if uses[index]:
            for place in _OPERANDS.get(nodes[index][0], (0, 1, 2)):
                uses[nodes[index][1 + place]] += 1
    return uses


def _pair_up(nodes: list[Node], uses: list[int]) -> None:
    """Fold a node that is used once into its user, which saves a store and a load."""
    for index, (op, a, b, _) in enumerate(nodes):
        if uses[index] and op in (Op.XOR, Op.OR):
            for outer, inner in (a, b), (b, a):
                if uses[inner] == 1 and (paired := _PAIRS.get((op, nodes[inner][0]))):
                    nodes[index] = (paired, outer, nodes[inner][1], nodes[inner][2])
                    uses[inner] = 0
                    break
