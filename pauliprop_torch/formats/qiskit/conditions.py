"""Qiskit's classical conditions, as patterns that parities of bits have to match."""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from pauliprop_torch.errors import InputError

MOST_PARITIES = 10  # in a condition whose patterns all have to be listed

Parity = tuple[Clbit, ...]
Literal = tuple[Parity, int]  # and the value that it must have

_BINARY: dict[str, Callable[[int, int], int]] = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
}
_JOINS = {1: ("BIT_AND", "LOGIC_AND"), 0: ("BIT_OR", "LOGIC_OR")}  # whose sides all share a value


@dataclass(frozen=True)
class Condition:
    """It holds if the parities match a pattern or, if it `is_negated`, if they match none."""

    parities: tuple[Parity, ...]
    patterns: tuple[tuple[int, ...], ...]
    is_negated: bool = False


def condition_of(condition: expr.Expr | tuple[Clbit | ClassicalRegister, int]) -> Condition:
    if isinstance(condition, tuple):
        return _matching(_equal_to(_bits(condition[0]), int(condition[1])), False)
    for value in 1, 0:
        if (literals := _literals(condition, value)) is not None:
            return _matching(literals, not value)
    parities = list(dict.fromkeys(_parities_in(condition)))
    if len(parities) > MOST_PARITIES:
        raise InputError(
            f"a classical expression may combine {MOST_PARITIES} bits or parities, not "
            f"{len(parities)}; only a parity, an equality, or all or any of those can be longer"
        )
    every = product((0, 1), repeat=len(parities))
    holding = (p for p in every if _value(condition, dict(zip(parities, p, strict=True))))
    return Condition(tuple(parities), tuple(holding))


def _matching(literals: list[Literal], is_negated: bool) -> Condition:
    wanted = dict(literals)
    if wanted.pop((), 0) or len({*literals}) > len(dict(literals)):
        return Condition((), (), is_negated)
    return Condition(tuple(wanted), (tuple(wanted.values()),), is_negated)


def _equal_to(bits: list[Clbit], value: int) -> list[Literal]:
    too_large: list[Literal] = [((), 1)] * bool(value >> len(bits))
    return [((bit,), value >> place & 1) for place, bit in enumerate(bits)] + too_large


def _bits(target: object) -> list[Clbit]:
    if not isinstance(target, Clbit | ClassicalRegister):
        raise InputError("classical variables are not supported, only bits and registers")
    return [target] if isinstance(target, Clbit) else list(target)


def _operation(node: expr.Expr) -> str:
    return node.op.name if isinstance(node, expr.Unary | expr.Binary) else ""


def _is_single(node: expr.Expr) -> bool:
    return node.type.kind is types.Bool or getattr(node.type, "width", 0) == 1


def _literals(root: expr.Expr, wanted: int) -> list[Literal] | None:
    """What all has to hold for the expression to have this value, if it is that simple."""
    literals, waiting = list[Literal](), [(root, wanted)]
    while waiting:
        node, value = waiting.pop()
        name = _operation(node)
        if affine := _affine(node):
            literals.append((affine[0], affine[1] ^ value))
        elif name in _JOINS[value]:
            waiting += [(node.right, value), (node.left, value)]
        elif name in ("BIT_NOT", "LOGIC_NOT"):
            waiting.append((node.operand, 1 - value))
        elif isinstance(node, expr.Cast) and isinstance(node.operand, expr.Var) and not value:
            literals += _equal_to(_bits(node.operand.var), 0)
        elif name == ("EQUAL" if value else "NOT_EQUAL"):
            register, number = sorted((node.left, node.right), key=lambda side: side.const)
            if not (isinstance(register, expr.Var) and isinstance(number, expr.Value)):
                return None
            literals += _equal_to(_bits(register.var), number.value)
        else:
            return None
    return literals


def _affine(root: expr.Expr) -> tuple[Parity, int] | None:
    """The bits and the constant whose XOR it is. A long chain would be too deep for recursion."""
    odd, constant, waiting = dict[Clbit, None](), 0, [root]
    while waiting:
        node = waiting.pop()
        name, bit = _operation(node), None
        if not _is_single(node):
            return None
        if isinstance(node, expr.Var):
            (bit,) = _bits(node.var)
        elif isinstance(node, expr.Value):
            constant ^= int(node.value)
        elif isinstance(node, expr.Index):
            if not (isinstance(node.target, expr.Var) and isinstance(node.index, expr.Value)):
                return None
            bit = _bits(node.target.var)[node.index.value]
        elif isinstance(node, expr.Cast | expr.Unary):
            constant ^= name.endswith("NOT")
            waiting.append(node.operand)
        elif name in ("BIT_XOR", "EQUAL", "NOT_EQUAL"):
            constant ^= name == "EQUAL"
            waiting += [node.right, node.left]
        else:
            return None
        if bit is not None and odd.pop(bit, True):
            odd[bit] = None
    return tuple(odd), constant


def _parities_in(node: expr.Expr) -> Iterator[Parity]:
    if affine := _affine(node):
        yield from filter(None, affine[:1])
    elif isinstance(node, expr.Var):
        yield from ((bit,) for bit in _bits(node.var))
    else:
        for side in "operand", "left", "right", "target", "index":
            if hasattr(node, side):
                yield from _parities_in(getattr(node, side))


def _value(node: expr.Expr, known: Mapping[Parity, int]) -> int:
    if affine := _affine(node):
        return known.get(affine[0], 0) ^ affine[1]
    if isinstance(node, expr.Var):
        return sum(known[bit,] << place for place, bit in enumerate(_bits(node.var)))
    if isinstance(node, expr.Value) and isinstance(node.value, int):
        return int(node.value)
    if isinstance(node, expr.Index):
        return _value(node.target, known) >> _value(node.index, known) & 1
    width = getattr(node.type, "width", 1)
    if isinstance(node, expr.Cast):
        value = _value(node.operand, known)
        return value % (1 << width) if hasattr(node.type, "width") else int(bool(value))
    if _operation(node) in ("BIT_NOT", "LOGIC_NOT"):
        return _value(node.operand, known) ^ ((1 << width) - 1)
    if _operation(node) in _BINARY:
        return int(_BINARY[node.op.name](_value(node.left, known), _value(node.right, known)))
    raise InputError(f"the classical operation {getattr(node, 'op', node)} is not supported")
