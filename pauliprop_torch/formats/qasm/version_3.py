"""OpenQASM 3 by Qiskit's importer, mended where that would misread or drop something."""
# ruff: noqa: N802, N815 (the importer finds a method by the class of the node)

import contextlib
import io
from collections.abc import Callable

import antlr4
import openqasm3
from openqasm3 import ast, parser
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.circuit.classical import types as classical
from qiskit.circuit.library import IGate
from qiskit_qasm3_import import ConversionError, types
from qiskit_qasm3_import.converter import ConvertVisitor, GateBuilder
from qiskit_qasm3_import.exceptions import raise_from_node
from qiskit_qasm3_import.state import LocalScope, State

from pauliprop_torch.errors import brief, notify
from pauliprop_torch.formats.qasm.dialects import VERSION_3
from pauliprop_torch.formats.qasm.loops import check_size, turns_of, uses_its_variable
from pauliprop_torch.formats.qasm.modifiers import power, report_phase
from pauliprop_torch.formats.qasm.values import Resolver, Typed, declare, declare_constant

_UNDEFINED = "undefined "  # no name in a file can begin so
_UNARY = {"!": expr.logic_not, "~": expr.bit_not}
_BINARY = {"^": expr.bit_xor, "&": expr.bit_and, "|": expr.bit_or, "&&": expr.logic_and}
_BINARY |= {"||": expr.logic_or, "==": expr.equal, "!=": expr.not_equal, "<": expr.less}
_BINARY |= {"<=": expr.less_equal, ">": expr.greater, ">=": expr.greater_equal}


def load_version_3(source: str) -> QuantumCircuit:
    program = _syntax_tree(source)
    check_size(program)
    circuit = _Converter().convert(program).circuit
    inputs = [each for each in program.statements if isinstance(each, ast.IODeclaration)]
    circuit.metadata["declared_inputs"] = [each.identifier.name for each in inputs]
    return circuit


def _syntax_tree(source: str) -> ast.Program:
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
    def visit(self, node: ast.QASMNode, context: State | None = None) -> State:
        for annotation in getattr(node, "annotations", ()):
            notify(f"the annotation {brief('@' + annotation.keyword)} is ignored")
        if isinstance(node, ast.Box):
            node.annotations = []
        return super().visit(node, context)

    def visit_Program(self, node: ast.Program, context: State) -> State:
        for name, known in VERSION_3.items():
            super()._define_gate(_UNDEFINED + name, *known, node, context)
        return super().visit_Program(node, context)

    def visit_QuantumGate(self, node: ast.QuantumGate, context: State) -> State:
        name = node.name.name
        if name in VERSION_3:
            own = context.symbol_table.get(name, node)
            if own is None or not isinstance(own.type, types.Gate):
                node.name.name = _UNDEFINED + name
        return super().visit_QuantumGate(node, context)

    def visit_ConstantDeclaration(self, node: ast.ConstantDeclaration, context: State) -> State:
        declare_constant(node, context)
        return context

    def visit_ForInLoop(self, node: ast.ForInLoop, context: State) -> State:
        """The variable of Qiskit's own loop can stand only in angles, so it is unrolled here."""
        turns = turns_of(node, context)
        if not uses_its_variable(node):
            return super().visit_ForInLoop(node, context) if turns else context
        for value in turns:
            with LocalScope(context) as inner:
                declare(node, value, inner)
                for statement in node.block:
                    self.visit(statement, inner)
        return context

    def visit_BreakStatement(self, node: ast.BreakStatement, context: State) -> State:
        raise_from_node(node, "break and continue are not supported")

    visit_ContinueStatement = visit_BreakStatement

    def visit_BranchingStatement(self, node: ast.BranchingStatement, context: State) -> State:
        if (holds := self._constant(node.condition, context)) is None:
            return super().visit_BranchingStatement(node, context)
        with LocalScope(context) as inner:
            for statement in node.if_block if holds else node.else_block:
                self.visit(statement, inner)
        return context

    def _apply_gate_modifier(
        self, modifier: ast.QuantumGateModifier, gate: Gate, context: State
    ) -> Gate:
        kind, line = modifier.modifier.name, modifier.span.start_line
        if kind == "pow":
            exponent = self._resolve_angle(modifier.argument, context)
            if not isinstance(exponent, int | float):
                raise_from_node(modifier, "a power that is not a constant is not supported")
            if not float(exponent).is_integer():
                report_phase(gate, line)
            return power(gate, exponent)
        if kind != "inv":
            report_phase(gate, line)
        return super()._apply_gate_modifier(modifier, gate, context)

    def _resolve_generic(self, node: ast.Expression, context: State, strict: bool) -> Typed:
        return Resolver(context, strict).resolve(node)

    def _constant(self, node: ast.Expression, context: State) -> int | None:
        """None if it depends on a bit."""
        with contextlib.suppress(ConversionError):
            value, _ = self._resolve_generic(node, context, strict=True)
            return value if isinstance(value, int) else None
        return None

    def _resolve_condition(self, node: ast.Expression, context: State) -> object:
        """The importer knows only a bit, or a register that equals a number."""
        node = Resolver(context).with_slices_spelt_out(node)
        with contextlib.suppress(ConversionError):
            return super()._resolve_condition(node, context)
        found = expr.lift(self._expression(node, context))
        return found if found.type == classical.Bool() else expr.cast(found, classical.Bool())

    def _expression(self, node: ast.Expression, context: State) -> expr.Expr | int:
        if (value := self._constant(node, context)) is not None and value >= 0:
            return value
        if isinstance(node, ast.UnaryExpression) and node.op.name in _UNARY:
            return _UNARY[node.op.name](self._expression(node.expression, context))
        if isinstance(node, ast.BinaryExpression) and node.op.name in _BINARY:
            sides = [self._expression(side, context) for side in (node.lhs, node.rhs)]
            if any(isinstance(side, expr.Expr) and side.type == classical.Bool() for side in sides):
                sides = [bool(s) if isinstance(s, int) and s < 2 else s for s in sides]
            return _BINARY[node.op.name](*sides)
        return expr.lift(self._resolve_generic(node, context, strict=True)[0])

    def _define_gate(self, name: str, build: Callable[..., Gate], *others: object) -> State:
        _arguments, _qubits, definer, _context = others
        if isinstance(definer, ast.QuantumGateDefinition):
            build = _in_declared_order(build, [argument.name for argument in definer.arguments])
        elif name == "id":
            build = IGate  # the importer's is a `u`, which has other errors in a noise model
        return super()._define_gate(name, build, *others)


def _in_declared_order(build: GateBuilder, names: list[str]) -> GateBuilder:
    """The importer binds a defined gate's arguments in alphabetical order."""
    build._order = tuple(sorted(build._order, key=lambda parameter: names.index(parameter.name)))
    return build
