"""OpenQASM 2 and 3, parsed by Qiskit."""

import contextlib
import io
import re
from pathlib import Path

from qiskit import QuantumCircuit, qasm2, qasm3

from pauliprop_torch.errors import InputError, located
from pauliprop_torch.formats.qasm_text import defined_gates, load_source, version_of


def read_qasm(path: Path) -> QuantumCircuit:
    source = load_source(path)
    with located(str(path)):
        return parse_qasm(source.text)


def parse_qasm(source: str) -> QuantumCircuit:
    """`source` has been through `load_source`."""
    version, complaints = version_of(source), io.StringIO()
    if version not in (2, 3):
        raise InputError(f"OpenQASM {version} is not supported, only 2 and 3")
    try:
        with contextlib.redirect_stderr(complaints):  # where ANTLR prints syntax errors
            circuit = _load_version_3(source) if version == 3 else _load_version_2(source)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the parsers raise many kinds, Rust panics among them
        reason = _reason(error, complaints.getvalue())
        raise InputError(f"not valid OpenQASM {version}: {reason}") from None
    if not circuit.num_qubits:
        raise InputError("declares no qubits")
    return circuit


def _load_version_2(source: str) -> QuantumCircuit:
    # Qiskit's longer qelib1.inc, except for the names that the file defines itself.
    own = defined_gates(source) - {"delay"}
    extra = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in own]
    return qasm2.loads(
        source,
        include_path=(),
        custom_instructions=extra,
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )


def _load_version_3(source: str) -> QuantumCircuit:
    """ANTLR's quick prediction mode gives the same tree or fails; then the full one decides."""
    import antlr4
    from openqasm3 import parser
    from qiskit_qasm3_import import convert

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
        return qasm3.loads(source)
    return convert(parser.QASMNodeVisitor().visitProgram(tree))


def _reason(error: BaseException, printed: str) -> str:
    cause = error.__cause__.args[0] if error.__cause__ and error.__cause__.args else None
    if token := getattr(cause, "offendingToken", None):
        return f"line {token.line}: unexpected {token.text[:40]!r}"
    text = getattr(error, "message", None) or printed.strip() or str(error) or type(error).__name__
    return re.sub(r"^(?:<input>:|L)?(\d+)[,:]C?\d+:", r"line \1:", text)[:300]
