"""OpenQASM as text: tidied for Qiskit's parsers, and measured before they expand anything."""

import re
from dataclasses import dataclass
from pathlib import Path

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.expressions import parse_number
from pauliprop_torch.formats.qasm.braket import as_statement
from pauliprop_torch.formats.text import read_text

_STANDARD_INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")
_COMMENT = re.compile(
    r'("[^"\n]{0,4096}")|(?://|#|^pragma\s)[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL | re.MULTILINE
)
_PRAGMA = re.compile(r"#?\s*pragma\b\s*(.*)", re.IGNORECASE)
_HEADER = re.compile(r"\bOPENQASM\s+(\d)[\d.]*\s*;", re.IGNORECASE)
_INCLUDE = re.compile(r'\binclude\s*"([^"\n]{0,4096})"\s*;', re.IGNORECASE)
_STATEMENT = re.compile(r"([^;{}]*)([;{}]|\Z)")
_NAME = re.compile(r"[^\W\d]\w*")
# Elsewhere than at the start of a statement, a name may be a gate's own argument.
_LEADING_NAME = re.compile(r"(?:(?<=[;{}])|\A)\s*+([A-Z]\w*)")
_BARE_NAME = re.compile(r"(?<!\w)[^\W\d]\w*+(?!\s*\[)")
_REGISTER = re.compile(
    r"\b[qc]reg\s+(\w+)\s*\[([^][]*)\]|\b(?:qu)?bit\b\s*+(?:\[([^][]*)\])?\s*(\w+)"
)
_CONSTANT = re.compile(r"\bconst\s+u?int\b\s*+(?:\[[^][]*\])?\s*(\w+)\s*=([^;]*);")
_MEASURE_RESET = re.compile(
    r"(?<=[;{}])(\s*+\w++\s*+(?:\[[^][]*\]\s*+)?=\s*+)measure_reset(?:_\d+)?\b([^;]*);"
)
_KEYWORDS = {"qreg", "creg", "gate", "measure", "reset", "barrier", "if", "qubit", "bit"}
_STANDARD_GATES = frozenset(
    "id x y z h s sdg t tdg sx sxdg rx ry rz p u1 u2 u3 cx cy cz ch swap ccx cswap crx cry crz cp "
    "cu1 cu3 cu csx rxx rzz".split()
)
_LONGEST_PARAMETERS = 10_000
_STIM_LINE = re.compile(r"^ *[A-Za-z]\w*(\([^()\n]*\))?( \d+)+ *$", re.MULTILINE)
_STIM = (
    "is a Stim circuit, which is not read. Stim's to_qasm writes one without its noise; for a "
    "noisy one, use Stim itself, or build a Circuit"
)


@dataclass(frozen=True)
class Source:
    """A file without comments, with its own includes pasted in. Line numbers are kept."""

    text: str
    qubits: int | None  # unknown with physical qubits such as $0, or a size that takes parsing
    gates: float  # with each loop's body counted once


def load_source(path: Path) -> Source:
    with located(str(path)):
        if path.suffix.lower() == ".stim":
            raise InputError(_STIM)
        text = _tidied(_with_includes(path, [0], 0))
        if ";" not in text and _STIM_LINE.search(text):
            raise InputError(_STIM)
        _check_nesting(text)
        registers, qubits = _registers(text)
        return Source(text, qubits, _expanded_size(text, registers))


def version_of(source: str) -> int:
    if header := _HEADER.search(source):
        return int(header[1])
    return 3 if re.search(r"stdgates\.inc|\bqubit\b|\$\d", source) else 2


def was_misread(source: str) -> bool:
    """Whether format version 1 may have read this as another circuit, so that its sums are void."""
    if re.search(r"\bdelay|\bbox\b", source):
        return True
    if version_of(source) == 2:
        return False
    arguments = map(_NAME.findall, re.findall(r"\bgate\s+\w+\s*\(([^()]*)\)", source))
    measures_in_a_loop = all(re.search(rf"\b{word}\b", source) for word in ("for", "measure"))
    return measures_in_a_loop or any(names != sorted(names) for names in arguments)


def was_misread_later(source: str) -> bool:
    """The same for format version 2: some slices, fractional powers, and wide unitaries."""
    if version_of(source) == 2:
        return False
    spans = re.findall(r"(\w+) ?\[([^][:]*:[^][]*)\]", source)
    sides = re.findall(r"\bbraket_unitary\((\d+),", source)
    return (
        any(name != "in" and "-" in span for name, span in spans)
        or any(not re.fullmatch(r"-?\d+", k) for k in re.findall(r"\bpow ?\(([^@]*)\) ?@", source))
        or any(len(side) > 1 for side in sides)
    )


def defined_gates(source: str) -> set[str]:
    return set(re.findall(r"\b(?:gate|opaque)\s+(\w+)", source))


def _with_includes(path: Path, characters: list[int], depth: int) -> str:
    limits.check(depth, 8, "levels of include")
    text = read_text(path)
    characters[0] += len(text) + 4096  # the floor bounds the number of files too
    limits.check(characters[0], limits.FILE_BYTES + 4096, "bytes in a file and its includes")

    def pasted(include: re.Match[str]) -> str:
        if include[1].lower() in _STANDARD_INCLUDES:
            return include[0].lower()
        with located(f"include {include[1]!r}"):
            included = _with_includes(path.parent / include[1], characters, depth + 1)
        return included.replace("\n", " ")

    return _INCLUDE.sub(pasted, _COMMENT.sub(_without_comment, text))


def _without_comment(found: re.Match[str]) -> str:
    text = found[0]
    if text.startswith("/*") and not text[2:].endswith("*/"):
        raise InputError(f"the comment {brief(text)} is never closed")
    if pragma := _PRAGMA.match(text):
        if statement := as_statement(pragma[1]):
            return statement
        if re.search(r"(?i)noise|unitary|kraus", pragma[1]):
            raise InputError(f"the pragma {brief(pragma[1])} changes the circuit, and is unknown")
        notify(f"the pragma {brief(pragma[1])} is ignored")
    return found[1] or " " + "\n" * text.count("\n")


def _tidied(source: str) -> str:
    source = source.replace("π", "pi").replace("−", "-")
    if (header := _HEADER.search(source)) and "[" not in source[: header.start()]:
        if title := source[: header.start()].strip():
            notify(f"{brief(title)} stands before the header, and is taken for a title")
        title_lines = "\n" * source.count("\n", 0, header.start())
        source = title_lines + header[0].upper() + source[header.end() :]
    source = re.sub(r"\bfor(\s+\w+\s+in\b)", r"for int\1", source)  # as older Qiskit writes it
    source = _with_plain_measurements(source)
    declared = defined_gates(source) | {"U", "CX"}
    declared.update(found[1] or found[4] for found in _REGISTER.finditer(source))

    def lowered(found: re.Match[str]) -> str:
        known = found[1].lower() in _KEYWORDS or found[1].lower() in _STANDARD_GATES
        return found[0].lower() if known and found[1] not in declared else found[0]

    return _LEADING_NAME.sub(lowered, source)


def _with_plain_measurements(source: str) -> str:
    """For IBM's mid-circuit instructions, which Qiskit writes without defining them."""
    for name in dict.fromkeys(re.findall(r"=\s*(measure_(?:reset_)?\d+|measure_reset)\b", source)):
        plain = "measure and reset" if "reset" in name else "measure"
        notify(f"{name} is read as a plain {plain}, with its errors")
    source = re.sub(r"=(\s*)measure_\d+\b", r"=\1measure", source)
    if "measure_reset" not in source:
        return source
    # Behind an `if` without braces the reset would lose its condition, so that stays unknown.
    return _MEASURE_RESET.sub(r"\1measure\2; reset\2;", source)


def _check_nesting(source: str) -> None:
    opened: list[int] = []
    for bracket in re.finditer(r"[(\[{)\]}]", source):
        if bracket[0] in "([{":
            opened.append(bracket.end())
            limits.check(len(opened), limits.NESTING, "levels of brackets")
        elif opened:
            length = bracket.start() - opened.pop()
            if bracket[0] != "}":
                limits.check(length, _LONGEST_PARAMETERS, "characters in brackets")


def _registers(source: str) -> tuple[dict[str, int], int | None]:
    """Each register's size, and the number of qubits."""
    constants, is_known = dict[str, int | None](), True
    for name, text in _CONSTANT.findall(source):
        constants[name] = None if name in constants else _plain_size(text, constants)
    sizes, totals = {}, {True: 0, False: 0}
    for found in _REGISTER.finditer(source):
        name, quantum = found[1] or found[4], found[0].startswith("q")
        with located(f"register {name}"):
            size = _plain_size(found[2] or found[3] or "1", constants)
            is_known &= size is not None or not quantum
            sizes[name] = 1 if size is None else max(0, size)
            totals[quantum] += sizes[name]
            limits.check(totals[quantum], limits.QUBITS, "qubits" if quantum else "bits")
    for physical in re.finditer(r"\$(\d{5,})", source):
        limits.check(float(physical[1]), limits.QUBITS, "qubits")
    return sizes, totals[True] if totals[True] and is_known else None


def _plain_size(text: str, constants: dict[str, int | None]) -> int | None:
    """Of sums and products. Any other arithmetic is left to the parser, which counts again."""
    text = _NAME.sub(lambda name: f"({constants.get(name[0])})", text)
    is_plain = re.fullmatch(r"[-+*()\d\s]+", text) and "**" not in text
    return int(parse_number(text)) if is_plain else None


def _expanded_size(source: str, registers: dict[str, int]) -> float:
    """The gates, once definitions and whole-register operands are expanded."""
    if version_of(source) == 3:
        tokens = re.subn(r"\w+|\S", "", source)[1]
        limits.check(tokens, limits.QASM3_TOKENS, "tokens in OpenQASM 3; version 2 may be longer")

    gates: dict[str, tuple[float, int]] = {}  # size and depth
    defining, size, depth, total = None, 0.0, 0, 0.0
    for found in _STATEMENT.finditer(source):
        statement, names = found[1], _NAME.findall(found[1])
        if names[:1] == ["gate"] and len(names) > 1 and found[2] == "{":
            defining, size, depth = names[1], 0, 0
        elif names and names[0] not in ("qreg", "creg", "qubit", "bit", "OPENQASM", "include"):
            called = max((gates[name] for name in names if name in gates), default=(1, 0))
            if defining:
                size, depth = size + called[0], max(depth, called[1])
            else:
                operands = _BARE_NAME.findall(statement.rpartition(")")[2])
                total += called[0] * max((registers.get(name, 1) for name in operands), default=1)
                limits.check(total, limits.GATES, "gates after expansion")
        if defining and found[2] == "}":
            limits.check(depth + 1, limits.NESTING, "levels of gate definitions")
            gates[defining], defining = (min(size + 1, 2.0 * limits.GATES), depth + 1), None
    return total
