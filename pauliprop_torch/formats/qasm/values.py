"""OpenQASM 3's expressions: all arithmetic on constants, and slices as the language has them."""

import copy
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from openqasm3 import ast
from qiskit_qasm3_import import types
from qiskit_qasm3_import.data import Scope, Symbol
from qiskit_qasm3_import.exceptions import raise_from_node
from qiskit_qasm3_import.expression import ValueResolver
from qiskit_qasm3_import.state import State

from pauliprop_torch.errors import notify

Typed = tuple[Any, types.Type]  # a number, an angle or some bits, and the importer's type for it
Index: TypeAlias = ast.DiscreteSet | list[ast.Expression]

_WIDEST = 1000  # bits of a power or a shift, which then still fits in a float
_UNARY = {"!": operator.not_, "~": operator.invert}
# The importer itself has only + − * and /.
_BINARY = {"%": operator.mod, "**": operator.pow, "<<": operator.lshift, ">>": operator.rshift}
_BINARY |= {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_BINARY |= {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
_BINARY |= {">": operator.gt, ">=": operator.ge}
_BINARY |= {"&&": lambda a, b: bool(a and b), "||": lambda a, b: bool(a or b)}
_TYPES = {bool: types.Bool, int: types.Int, float: types.Float}


@dataclass
class Resolved:
    """Stands in the tree for an operand, so that the importer does not work it out again."""

    typed: Typed


class Resolver(ValueResolver):  # type: ignore[misc]
    """It is `strict` everywhere but in angles and exponents."""

    def resolve(self, node: ast.QASMNode) -> Typed:
        return self.visit(self.with_slices_spelt_out(node))

    def whole_number(self, node: ast.QASMNode) -> int:
        value, _ = self.resolve(node)
        if type(value) is not int:
            raise_from_node(node, "required a constant integer")
        return int(value)

    def visit_Resolved(self, node: Resolved) -> Typed:  # noqa: N802
        return node.typed

    def visit_Identifier(self, node: ast.Identifier) -> Typed:  # noqa: N802
        symbol = self._context.symbol_table.get(node.name, node)
        if symbol and isinstance(symbol.definer, ast.ForInLoop) and not self._strict:
            return symbol.data, types.Int()  # Qiskit writes k/2 for half of a loop's variable
        return super().visit_Identifier(node)

    def visit_UnaryExpression(self, node: ast.UnaryExpression) -> Typed:  # noqa: N802
        if node.op.name not in _UNARY:
            return super().visit_UnaryExpression(node)
        operand = self.visit(node.expression)
        is_flag = type(operand[0]) is bool
        return _applied(_UNARY["!" if is_flag else node.op.name], node, operand)

    def visit_BinaryExpression(self, node: ast.BinaryExpression) -> Typed:  # noqa: N802
        sign, left = node.op.name, self.visit(node.lhs)
        if sign in ("&&", "||") and left[0] is (sign == "||"):
            return left
        right = self.visit(node.rhs)
        if sign in ("/", "%"):
            self._check_division(node, left, right)
        if sign in ("**", "<<"):
            _check_power(node, left[0], right[0])
        if sign == "^" and not self._strict:
            raise_from_node(node, "^ is XOR, and is not supported in an angle; a power is **")
        if sign in _BINARY:
            return _applied(_BINARY[sign], node, left, right)
        known = copy.copy(node)
        known.lhs, known.rhs = Resolved(left), Resolved(right)
        return super().visit_BinaryExpression(known)

    def _check_division(self, node: ast.BinaryExpression, left: Typed, right: Typed) -> None:
        (top, top_type), (bottom, bottom_type), line = left, right, node.span.start_line
        if type(bottom) in _TYPES and not bottom:
            raise_from_node(node, "it divides by zero")
        if not all(isinstance(each, types.Int | types.Uint) for each in (top_type, bottom_type)):
            return
        is_whole = top_type.const and bottom_type.const and top % bottom == 0
        if node.op.name == "/" and not self._strict and not is_whole:
            notify(
                f"line {line}: OpenQASM 3 rounds down when it divides two whole numbers, unless "
                "one is a loop's variable; write 1.0/2 for a half"
            )
        elif top * bottom < 0 and top % bottom:
            notify(
                f"line {line}: tools differ on / and % of a negative number. Here -1/3 is -1 and "
                "-1%3 is 2, as in Python"
            )

    def _index_collection(
        self, collection: Sequence[object], kind: types.Type, indexer: Index, base: ast.QASMNode
    ) -> Typed:
        try:
            return super()._index_collection(collection, kind, indexer, base)
        except (IndexError, OverflowError):
            nodes = indexer.values if isinstance(indexer, ast.DiscreteSet) else indexer
            size, places = len(collection), map(self.whole_number, nodes)
            place = next(each for each in places if not -size <= each < size)
            raise_from_node(base, f"the index {place} lies outside a register of size {size}")
            raise

    def with_slices_spelt_out(self, node: ast.QASMNode) -> ast.QASMNode:
        """The importer hands them to Python, where an end of −1, or of 0 from above, is lost.

        This is a copy, since a slice in a loop can differ from turn to turn.
        """
        node = copy.copy(node)
        if isinstance(node, ast.IndexedIdentifier):
            given, node.indices = node.indices, []
            for index in given:
                node.indices.append(self._spelt_out(index, node))
        elif isinstance(node, ast.IndexExpression):
            node.index = self._spelt_out(node.index, node.collection)
        for side in "lhs", "rhs", "expression", "collection":
            if hasattr(node, side):
                setattr(node, side, self.with_slices_spelt_out(getattr(node, side)))
        return node

    def _spelt_out(self, index: Index, indexed: ast.QASMNode) -> Index:
        """A range includes its end, and a negative index counts from the register's end."""
        if isinstance(index, ast.DiscreteSet) or not isinstance(index[0], ast.RangeDefinition):
            return index
        span, size = index[0], len(self.resolve(indexed)[0])
        start, step, end = (
            None if each is None else self.whole_number(each)
            for each in (span.start, span.step, span.end)
        )
        step = 1 if step is None else step
        first, last = (0, size - 1) if step > 0 else (size - 1, 0)
        first, last = first if start is None else start, last if end is None else end
        if step > 0 and last >= size:
            notify(
                f"line {span.span.start_line}: a range includes its end, which is past its register"
            )
            last = size - 1
        if not (-size <= first < size and -size <= last < size):
            raise_from_node(span, f"the range lies outside a register of size {size}")
        places = range(first % size, last % size + (1 if step > 0 else -1), step or 1)
        if not (places and step and len(index) == 1):
            raise_from_node(span, "the range selects nothing")
        return ast.DiscreteSet([ast.IntegerLiteral(place) for place in places])


def declare_constant(node: ast.ConstantDeclaration, context: State) -> None:
    value: float
    if isinstance(node.type, ast.IntType | ast.UintType):
        whole_number = Resolver(context).whole_number
        value = whole_number(node.init_expression)
        width = whole_number(node.type.size) if node.type.size else 64
        is_signed = isinstance(node.type, ast.IntType)
        if max(value, ~value).bit_length() + is_signed > width or (value < 0 and not is_signed):
            raise_from_node(node, f"the value of {node.identifier.name} does not fit its type")
    elif isinstance(node.type, ast.FloatType):
        given = Resolver(context, strict=False).resolve(node.init_expression)
        value, _ = _applied(float, node, given)
    else:
        raise_from_node(node, "constants other than int, uint and float are not supported")
    declare(node, value, context)


def declare(node: ast.ConstantDeclaration | ast.ForInLoop, value: float, context: State) -> None:
    """The constant, or the loop's variable, that the node names."""
    scope = Scope.GLOBAL if context.scope is Scope.GLOBAL else Scope.LOCAL
    kind = _TYPES[type(value)](const=True)
    context.symbol_table.insert(Symbol(node.identifier.name, value, kind, scope, node))


def _applied(function: Callable[..., Any], node: ast.QASMNode, *typed: Typed) -> Typed:
    """The result is constant only if the operands are, which decides how it is divided."""
    operands = [value for value, _ in typed]
    if not all(type(each) in _TYPES for each in operands):
        raise_from_node(node, "this is not supported for anything but constants and loop variables")
    try:
        value = function(*operands)
        return value, _TYPES[type(value)](const=all(kind.const for _, kind in typed))
    except (ArithmeticError, KeyError, TypeError, ValueError):
        raise_from_node(node, f"this has no real value for {' and '.join(map(str, operands))}")
        raise


def _check_power(node: ast.BinaryExpression, base: float, exponent: float) -> None:
    if type(base) is int and type(exponent) is int:
        if exponent < 0:
            raise_from_node(node, "a whole number has no negative power; write 2.0 for 2")
        growth = abs(base).bit_length() - 1 if node.op.name == "**" else 1
        if growth * exponent > _WIDEST:
            raise_from_node(node, "the power is too large")
