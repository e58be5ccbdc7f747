"""OpenQASM 3 by Qiskit's importer, mended where that would misread or drop something."""

import contextlib
import io
from collections.abc import Callable, Iterator
from typing import Any

import antlr4
import openqasm3
from openqasm3 import ast, parser
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.circuit.classical import types as classical
from qiskit.circuit.library import IGate
from qiskit_qasm3_import import ConversionError, types
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.exceptions import raise_from_node

from pauliprop_torch.errors import brief, notify
from pauliprop_torch.formats.qasm.dialects import VERSION_3
from pauliprop_torch.formats.qasm.modifiers import power, report_phase

_UNDEFINED = "undefined "  # no name in a file can begin so
_UNARY = {"!": expr.logic_not, "~": expr.bit_not}
_BINARY = {"^": expr.bit_xor, "&": expr.bit_and, "|": expr.bit_or, "&&": expr.logic_and}
_BINARY |= {"||": expr.logic_or, "==": expr.equal, "!=": expr.not_equal, "<": expr.less}
_BINARY |= {"<=": expr.less_equal, ">": expr.greater, ">=": expr.greater_equal}


def load_version_3(source: str) -> QuantumCircuit:
    return _Converter().convert(_syntax_tree(source)).circuit


def _syntax_tree(source: str) -> Any:
    """ANTLR's quick prediction mode gives the same tree or fails; then the full one decides."""
    lexer = parser.qasm3Lexer(antlr4.InputStream(source))
    quick = parser.qasm3Parser(antlr4.CommonTokenStream(lexer))
    quick._interp.predictionMode = antlr4.PredictionMode.SLL
    quick._errHandler = antlr4.BailErrorStrategy()
    with contextlib.redirect_stderr(io.StringIO()) as complaints:
        try:
            tree = quick.program()
        except antlr4.error.Errors.ParseCancellationException:
            tree = None
    if tree is None or complaints.getvalue():
        return openqasm3.parse(source)
    return parser.QASMNodeVisitor().visitProgram(tree)


class _Converter(ConvertVisitor):  # type: ignore[misc]
    def visit(self, node: Any, context: Any = None) -> Any:
        for annotation in getattr(node, "annotations", ()):
            notify(f"the annotation {brief('@' + annotation.keyword)} is ignored")
        if isinstance(node, ast.Box):
            node.annotations = []
        return super().visit(node, context)

    def visit_Program(self, node: Any, context: Any) -> Any:  # noqa: N802
        for name, known in VERSION_3.items():
            super()._define_gate(_UNDEFINED + name, *known, node, context)
        return super().visit_Program(node, context)

    def visit_QuantumGate(self, node: Any, context: Any) -> Any:  # noqa: N802
        name = node.name.name
        if name in VERSION_3:
            own = context.symbol_table.get(name, node)
            if own is None or not isinstance(own.type, types.Gate):
                node.name.name = _UNDEFINED + name
        return super().visit_QuantumGate(node, context)

    def _apply_gate_modifier(self, modifier: Any, gate: Any, context: Any) -> Any:
        kind, line = modifier.modifier.name, modifier.span.start_line
        if kind == "pow":
            exponent = self._resolve_constant_float(modifier.argument, context)
            if not float(exponent).is_integer():
                report_phase(gate, line)
            return power(gate, exponent)
        if kind != "inv":
            report_phase(gate, line)
        return super()._apply_gate_modifier(modifier, gate, context)

    def _resolve_generic(self, node: Any, context: Any, strict: bool) -> Any:
        self._spell_out_slices(node, context)
        return super()._resolve_generic(node, context, strict)

    def _spell_out_slices(self, node: Any, context: Any) -> None:
        """The importer hands them to Python, where an end of −1, or of 0 from above, is lost."""
        if isinstance(node, ast.IndexedIdentifier):
            for place, index in enumerate(node.indices):
                indexed = ast.IndexedIdentifier(node.name, node.indices[:place])
                node.indices[place] = self._spelt_out(index, indexed, context)
        elif isinstance(node, ast.IndexExpression):
            node.index = self._spelt_out(node.index, node.collection, context)
        for side in "lhs", "rhs", "expression", "collection":
            if hasattr(node, side):
                self._spell_out_slices(getattr(node, side), context)

    def _spelt_out(self, index: Any, indexed: Any, context: Any) -> Any:
        """A range includes its end, and a negative index counts from the register's end."""
        if isinstance(index, ast.DiscreteSet) or not isinstance(index[0], ast.RangeDefinition):
            return index
        span, size = index[0], len(self._resolve_generic(indexed, context, True)[0])
        start, step, end = (
            None if each is None else self._resolve_constant_int(each, context)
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

    def _resolve_condition(self, node: Any, context: Any) -> Any:
        """The importer knows only a bit, or a register that equals a number."""
        self._spell_out_slices(node, context)
        with contextlib.suppress(ConversionError):
            return super()._resolve_condition(node, context)
        found = self._expression(node, context)
        return found if found.type == classical.Bool() else expr.cast(found, classical.Bool())

    def _expression(self, node: Any, context: Any) -> Any:
        if isinstance(node, ast.UnaryExpression) and node.op.name in _UNARY:
            return _UNARY[node.op.name](self._expression(node.expression, context))
        if isinstance(node, ast.BinaryExpression) and node.op.name in _BINARY:
            sides = [self._expression(side, context) for side in (node.lhs, node.rhs)]
            if any(isinstance(side, expr.Expr) and side.type == classical.Bool() for side in sides):
                sides = [bool(s) if isinstance(s, int) and s < 2 else s for s in sides]
            return _BINARY[node.op.name](*sides)
        value, _ = self._resolve_generic(node, context, strict=True)
        return value if type(value) is int else expr.lift(value)

    def _define_gate(
        self, name: str, build: Callable[..., Any], *sizes_definer_and_context: Any
    ) -> Any:
        definer = sizes_definer_and_context[2]
        if isinstance(definer, ast.QuantumGateDefinition):
            build = _in_declared_order(build, [argument.name for argument in definer.arguments])
        elif name == "id":
            build = IGate  # the importer's is a `u`, which has other errors in a noise model
        return super()._define_gate(name, build, *sizes_definer_and_context)

    def _resolve_angle(self, node: Any, context: Any) -> Any:
        for division in _divisions(node):
            if self._may_round(division, context):
                notify(
                    f"line {node.span.start_line}: OpenQASM 3 rounds down when it divides two "
                    "whole numbers, unless one is a loop's variable; write 1.0/2 for a half"
                )
        return super()._resolve_angle(node, context)

    def _may_round(self, division: Any, context: Any) -> bool:
        (top, top_type), (bottom, bottom_type) = (
            self._resolve_generic(side, context, strict=False)
            for side in (division.lhs, division.rhs)
        )
        if not all(isinstance(each, types.Int | types.Uint) for each in (top_type, bottom_type)):
            return False
        return not (top_type.const and bottom_type.const and bottom and top % bottom == 0)


def _in_declared_order(build: Any, names: list[str]) -> Callable[..., Any]:
    """The importer binds a defined gate's arguments in alphabetical order."""
    build._order = tuple(sorted(build._order, key=lambda parameter: names.index(parameter.name)))
    return build


def _divisions(node: Any) -> Iterator[Any]:
    if isinstance(node, ast.UnaryExpression):
        yield from _divisions(node.expression)
    elif isinstance(node, ast.BinaryExpression):
        yield from _divisions(node.lhs)
        yield from _divisions(node.rhs)
        if node.op.name == "/":
            yield node
