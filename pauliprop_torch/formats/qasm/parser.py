"""OpenQASM 2 and 3, parsed by Qiskit."""

import contextlib
import io
import re
from pathlib import Path

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Delay
from qiskit.circuit.classical import expr

from pauliprop_torch.errors import InputError, located
from pauliprop_torch.formats.qasm.dialects import QUANTINUUM
from pauliprop_torch.formats.qasm.source import defined_gates, load_source, version_of
from pauliprop_torch.runtime.input_cache import remembered

_QUANTINUUM_NAME = re.compile(r"\b(?:U1q|ZZ|RZZ|Rz|Rxxyyzz)\b")
_UNSUPPORTED = re.compile("supported|unhandled|cannot be resolved")  # in the importer's words
_DELAY_DECLARATION = re.compile(r"\bopaque\s+(delay(?:_\d+)?)\s*\(\s*\w+\s*\)\s*\w+\s*;")


def read_qasm(path: Path) -> QuantumCircuit:
    source = load_source(path)
    with located(str(path)):
        return parse_qasm(source.text)


@remembered
def parse_qasm(source: str) -> QuantumCircuit:
    """`source` has been through `load_source`."""
    version, complaints = version_of(source), io.StringIO()
    if version not in (2, 3):
        raise InputError(f"OpenQASM {version} is not supported, only 2 and 3")
    try:
        with contextlib.redirect_stderr(complaints):  # where ANTLR prints syntax errors
            if version == 2:
                circuit = _load_version_2(source)
            else:
                from pauliprop_torch.formats.qasm.version_3 import load_version_3

                circuit = load_version_3(source)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the parsers raise many kinds, Rust panics among them
        reason = _reason(error, complaints.getvalue())
        verdict = "cannot read this" if _UNSUPPORTED.search(reason) else "not valid"
        raise InputError(f"{verdict} OpenQASM {version}: {reason}") from None
    if not circuit.num_qubits:
        raise InputError("declares no qubits")
    return circuit


def _load_version_2(source: str) -> QuantumCircuit:
    # Qiskit's longer qelib1.inc, except for the names that the file defines itself.
    source, has_delays = _with_builtin_delays(source)
    own = defined_gates(source) | {"delay"}
    extra = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in own]
    if "hqslib1" in source:
        source = _QUANTINUUM_NAME.sub(lambda name: name[0].lower(), source)
        source = re.sub(r'"hqslib1(_dev)?\.inc"', '"qelib1.inc"', source)
        for name, (build, *sizes) in QUANTINUUM.items():
            if name not in own:
                extra.append(qasm2.CustomInstruction(name, *sizes, build, builtin=True))
    if "gphase" not in own:  # PennyLane's, which no value depends on
        source = re.sub(r"(\bif\s*\([^()]*\)\s*)?\bgphase\s*\([^;]*;", "", source)
    source, tested = _with_bits_as_registers(source)
    if has_delays:
        extra.append(qasm2.CustomInstruction("delay", 1, 1, _delay, builtin=True))
    circuit = qasm2.loads(
        source,
        include_path=(),
        custom_instructions=extra,
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )
    circuit = _with_tested_bits(circuit, tested) if tested else circuit
    circuit.metadata["delays_lack_units"] = has_delays
    return circuit


def _with_bits_as_registers(source: str) -> tuple[str, dict[str, tuple[str, int]]]:
    """PennyLane and pytket test single bits, which Qiskit's parser cannot. Each gets a stand-in."""
    tested: dict[str, tuple[str, int]] = {}

    def renamed(found: re.Match[str]) -> str:
        name = f"bit__{found[1]}__{found[2]}"
        is_new, tested[name] = name not in tested, (found[1], int(found[2]))
        return f"creg {name}[1]; " * is_new + f"if({name}"

    return re.sub(r"\bif\s*\(\s*(\w+)\s*\[\s*(\d{1,6})\s*\]", renamed, source), tested


def _with_tested_bits(
    circuit: QuantumCircuit, tested: dict[str, tuple[str, int]]
) -> QuantumCircuit:
    registers = {register.name: register for register in circuit.cregs}
    for name, place in tested.values():
        if place >= len(registers.get(name, ())):
            raise ValueError(f"there is no bit {name}[{place}]")
    mended = circuit.copy_empty_like()
    for each in circuit.data:
        register, value = each.operation.condition if each.is_control_flow() else (None, 0)
        if register is None or register.name not in tested:
            mended.append(each, copy=False)
        elif value < 2:
            (name, place), body = tested[register.name], each.operation.blocks[0]
            with mended.if_test((registers[name][place], value)):
                for inner in body.data:
                    mended.append(inner, copy=False)
    return mended


def _with_builtin_delays(source: str) -> tuple[str, bool]:
    """Qiskit declares a delay of each length under a new name, and its parser miscounts the gates
    that follow a declared delay. So the declarations go, and all get one name."""
    names = set(_DELAY_DECLARATION.findall(source))
    bare = _DELAY_DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), source)
    renamed = re.sub(r"\bdelay_\d+\b", lambda name: "delay" if name[0] in names else name[0], bare)
    return renamed, bool(names)


def _delay(length: float) -> Delay:
    """A length that is not whole was not in dt, and only a noise model needs to know its unit."""
    return Delay(int(length)) if length.is_integer() else Delay(expr.Stretch.new("unknown"))


def _reason(error: BaseException, printed: str) -> str:
    cause = error.__cause__.args[0] if error.__cause__ and error.__cause__.args else None
    if token := getattr(cause, "offendingToken", None):
        return f"line {token.line}: unexpected {token.text[:40]!r}"
    text = getattr(error, "message", None) or printed.strip() or str(error) or type(error).__name__
    return re.sub(r"^(?:<input>:|L)?(\d+)[,:]C?\d+:", r"line \1:", text)[:300]
