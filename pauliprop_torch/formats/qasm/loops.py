"""OpenQASM 3's loops: their turns, and the gates that they come to, counted before any is built."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from openqasm3 import ast
from qiskit_qasm3_import import ConversionError, types
from qiskit_qasm3_import.data import Symbol
from qiskit_qasm3_import.exceptions import raise_from_node
from qiskit_qasm3_import.state import LocalScope, State

from pauliprop_torch import limits
from pauliprop_torch.errors import collected_notices, located
from pauliprop_torch.formats.qasm.values import Resolver, declare, declare_constant

_UNEVEN_TURNS = 50_000  # each is counted by itself, and a refusal must not take minutes


def turns_of(loop: ast.ForInLoop, context: State) -> Sequence[int]:
    """The values of its variable."""
    given, whole_number = loop.set_declaration, Resolver(context).whole_number
    if not isinstance(loop.type, ast.IntType | ast.UintType):
        raise_from_node(loop, "loops over anything but integers are not supported")
    if isinstance(given, ast.DiscreteSet):
        return [whole_number(each) for each in given.values]
    if not (isinstance(given, ast.RangeDefinition) and given.start and given.end):
        raise_from_node(loop, "loops without a set, or a start and an end, are not supported")
    if not (step := whole_number(given.step) if given.step else 1):
        raise_from_node(loop, "the step of a loop is zero")
    turns = range(whole_number(given.start), whole_number(given.end) + step // abs(step), step)
    _check(loop, (turns.stop - turns.start) // step, "turns of a loop")
    return turns


def uses_its_variable(loop: ast.ForInLoop) -> bool:
    return _mentions(loop.block, {loop.identifier.name})


def check_size(program: ast.Program) -> None:
    with collected_notices():  # the conversion gives them
        _Counter().block(program.statements, State())


class _Counter:
    """Counts both arms of a branch, and leaves what it cannot read for the conversion to refuse."""

    def __init__(self) -> None:
        self._gates: dict[str, int] = {}
        self._varies: dict[int, bool] = {}  # by the identity of a loop
        self._uneven_turns = 0
        self._declared = {"qubits": 0, "bits": 0}

    def block(self, statements: Sequence[ast.Statement], context: State) -> int:
        total = 0
        for statement in statements:
            with suppress(ConversionError):
                total += max(1, self._statement(statement, context))
                _check(statement, total)
        return total

    def _statement(self, node: ast.Statement, context: State) -> int:
        match node:
            case ast.ForInLoop():
                return self._loop(node, context)
            case ast.BranchingStatement():
                return sum(self._scope(arm, context) for arm in (node.if_block, node.else_block))
            case ast.WhileLoop():
                return self._scope(node.block, context)
            case ast.Box():
                return self._scope(node.body, context)
            case ast.QuantumGateDefinition():
                with LocalScope(context) as inner:
                    for qubit in node.qubits:  # which may hide a register of its name
                        _declare_bits(qubit, 1, inner)
                    self._gates[node.name.name] = 1 + self.block(node.body, inner)
            case ast.ConstantDeclaration():
                declare_constant(node, context)
            case ast.QubitDeclaration():
                self._register(node.qubit, node.size, "qubits", context)
            case ast.ClassicalDeclaration(type=ast.BitType()):
                self._register(node.identifier, node.type.size, "bits", context)
            case ast.AliasStatement():
                bits = Resolver(context).resolve(node.value)
                context.symbol_table.insert(Symbol(node.target.name, *bits, context.scope, node))
            case ast.QuantumGate():
                return self._gates.get(node.name.name, 1) * _width(node.qubits, context)
            case ast.QuantumMeasurementStatement():
                return _width([node.measure.qubit], context)
            case ast.QuantumReset():
                return _width([node.qubits], context)
            case ast.DelayInstruction():
                return _width(node.qubits, context)
        return 0

    def _scope(self, statements: Sequence[ast.Statement], context: State) -> int:
        with LocalScope(context) as inner:
            return self.block(statements, inner)

    def _loop(self, loop: ast.ForInLoop, context: State) -> int:
        if id(loop) not in self._varies:
            self._varies[id(loop)] = _turns_may_differ(loop)
        turns, total = turns_of(loop, context), 0
        _check(loop, len(turns) * len(loop.block))
        counted = turns[:1]
        if self._varies[id(loop)]:
            counted = turns
            self._uneven_turns += len(turns)
            what = "turns of loops whose variable sets a range"
            _check(loop, self._uneven_turns, what, _UNEVEN_TURNS)
        for value in counted:
            with LocalScope(context) as inner:
                declare(loop, value, inner)
                total += max(1, self.block(loop.block, inner)) * len(turns) // len(counted)
            _check(loop, total)
        return total

    def _register(
        self, name: ast.Identifier, size: ast.Expression | None, what: str, context: State
    ) -> None:
        length = max(0, Resolver(context).whole_number(size)) if size else 1
        self._declared[what] += length
        with located(f"register {name.name}"):
            limits.check(self._declared[what], limits.QUBITS, what)
        _declare_bits(name, length, context)


def _declare_bits(name: ast.Identifier, length: int, context: State) -> None:
    kind = types.QubitArray(length)
    context.symbol_table.insert(Symbol(name.name, range(length), kind, context.scope, name))


def _turns_may_differ(loop: ast.ForInLoop) -> bool:
    """In size. Otherwise one turn is counted for all."""
    inside = list(_nodes(loop.block))
    constants = [each for each in inside if isinstance(each, ast.ConstantDeclaration)]
    ranges = [each for each in inside if isinstance(each, ast.RangeDefinition)]
    sets = [each.set_declaration for each in inside if isinstance(each, ast.ForInLoop)]
    return _mentions(ranges + sets, {each.identifier.name for each in (loop, *constants)})


def _width(operands: Sequence[ast.QASMNode], context: State) -> int:
    """The times that an instruction is applied, once for each qubit of a register or a slice."""
    widths = [1]
    for operand in operands:
        index = operand.indices[-1] if isinstance(operand, ast.IndexedIdentifier) else None
        if not isinstance(index, list) or isinstance(index[0], ast.RangeDefinition):
            with suppress(ConversionError, TypeError):  # a single qubit has no length
                widths.append(len(Resolver(context).resolve(operand)[0]))
    return max(widths)


def _check(
    node: ast.QASMNode, amount: int, what: str = "gates after expansion", limit: int = limits.GATES
) -> None:
    if amount > limit:
        with located(f"line {node.span.start_line}"):
            limits.check(amount, limit, what)


def _mentions(tree: object, names: set[str]) -> bool:
    return any(isinstance(each, ast.Identifier) and each.name in names for each in _nodes(tree))


def _nodes(tree: object) -> Iterator[ast.QASMNode]:
    waiting = [tree]
    while waiting:
        if isinstance(node := waiting.pop(), ast.QASMNode):
            yield node
            waiting += vars(node).values()
        elif isinstance(node, list):
            waiting += node
