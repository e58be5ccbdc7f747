"""Qiskit's classical conditions as the patterns of bits that satisfy them."""

import operator
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr

from pauliprop_torch.errors import InputError

MOST_BITS = 10  # in a condition other than an equality, whose patterns are all listed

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


def patterns_of(condition: Any) -> tuple[list[Clbit], tuple[tuple[int, ...], ...]]:
    if isinstance(condition, tuple):
        bits, value = _bits(condition[0]), int(condition[1])
        pattern = tuple(value >> place & 1 for place in range(len(bits)))
        return bits, () if value >> len(bits) else (pattern,)
    bits = list(dict.fromkeys(_read_bits(condition)))
    if len(bits) > MOST_BITS:
        raise InputError(f"a classical expression may read {MOST_BITS} bits, not {len(bits)}")
    every = product((0, 1), repeat=len(bits))
    return bits, tuple(p for p in every if _value(condition, dict(zip(bits, p, strict=True))))


def _bits(target: Any) -> list[Clbit]:
    if not isinstance(target, Clbit | ClassicalRegister):
        raise InputError("classical variables are not supported, only bits and registers")
    return [target] if isinstance(target, Clbit) else list(target)


def _read_bits(condition: Any) -> Iterator[Clbit]:
    for variable in expr.iter_vars(condition):
        yield from _bits(variable.var)


def _value(node: Any, bits: Mapping[Clbit, int]) -> int:
    if isinstance(node, expr.Var):
        return sum(bits[bit] << place for place, bit in enumerate(_bits(node.var)))
    if isinstance(node, expr.Value) and isinstance(node.value, int):
        return int(node.value)
    if isinstance(node, expr.Index):
        return _value(node.target, bits) >> _value(node.index, bits) & 1
    width = getattr(node.type, "width", 1)
    if isinstance(node, expr.Cast):
        value = _value(node.operand, bits)
        return value % (1 << width) if hasattr(node.type, "width") else int(bool(value))
    if isinstance(node, expr.Unary) and node.op.name in ("BIT_NOT", "LOGIC_NOT"):
        return _value(node.operand, bits) ^ ((1 << width) - 1)
    if isinstance(node, expr.Binary) and node.op.name in _BINARY:
        return int(_BINARY[node.op.name](_value(node.left, bits), _value(node.right, bits)))
    raise InputError(f"the classical operation {getattr(node, 'op', node)} is not supported")
