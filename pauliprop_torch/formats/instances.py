"""E3LIN2 instance files: one equation a line, as a, b, c, d with qubits counted from 0."""

import re
from pathlib import Path

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.text import content_lines, is_header_row, read_text
from pauliprop_torch.problems.e3lin2 import Equation, Instance

_COLUMNS = ["a", "b", "c", "d"]
_SEPARATOR = re.compile(r"[,;|]")
_NUMBER = re.compile(r"[-+]?\d{1,18}(\.\d{0,30})?([eE][-+]?\d{1,2})?", re.ASCII)


def read_instance(path: Path, qubits: int | None = None) -> Instance:
    with located(str(path)):
        return parse_instance(read_text(path), qubits)


def parse_instance(text: str, qubits: int | None = None) -> Instance:
    if stated := re.match(r"# qubits: ([1-9]\d{0,4})\n", text):  # as `format_instance` writes
        qubits = qubits or int(stated[1])
    equations: list[Equation] = []
    header: list[str] = []
    for number, line in content_lines(text):
        cells = _cells(line)
        numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        names = [cell.lower() for cell in cells]
        if set(names) >= set(_COLUMNS):
            header = names
            if unused := [name for name in names if name not in (*_COLUMNS, "", "index")]:
                notify(f"line {number}: the column {brief(unused[0])} is ignored")
        elif equations or 2 * sum(numeric) > len(cells) or (len(cells) == 4 and all(numeric[:2])):
            with located(f"line {number}"):
                equations.append(_equation(cells, header, qubits))
            limits.check(len(equations), limits.EQUATIONS, "equations")
        elif not is_header_row(line):
            notify(f"line {number}: {brief(line)} is taken for a title")
    if not equations:
        raise InputError("has no equations; each line is a,b,c,d")
    used = {qubit for equation in equations for qubit in equation[:3]}
    if 0 not in used and qubits in (None, max(used)):
        raise InputError(
            f"looks one-based: it uses qubit {max(used)} but never qubit 0. Subtract 1 from each "
            f"qubit, or set qubits: {max(used) + 1} if they are counted from 0"
        )
    if qubits is not None and max(used) >= qubits:
        raise InputError(f"uses qubit {max(used)}, but qubits: {qubits} ends at {qubits - 1}")
    return Instance(qubits or max(used) + 1, tuple(equations))


def format_instance(instance: Instance) -> str:
    rows = [",".join(map(str, equation)) for equation in instance.equations]
    return "\n".join([f"# qubits: {instance.qubits}", *rows, ""])


def _cells(line: str) -> list[str]:
    cells = _SEPARATOR.split(line) if _SEPARATOR.search(line) else line.split()
    return [cell.strip().strip("'") for cell in cells]


def _equation(cells: list[str], header: list[str], qubits: int | None) -> Equation:
    if header and len(cells) == len(header) + 1 == 5:
        cells = cells[1:]  # an unnamed index column, as pandas writes
    if header and all(header.index(name) < len(cells) for name in _COLUMNS):
        extra = cells[len(header) :]
        cells = [cells[header.index(name)] for name in _COLUMNS] + extra
    if len(cells) != 4 or not all(_NUMBER.fullmatch(c) and float(c).is_integer() for c in cells):
        raise InputError(f"expected four whole numbers a,b,c,d, not {brief(','.join(cells))}")
    *triple, side = (int(float(cell)) for cell in cells)
    a, b, c = sorted(triple)
    if a == b or b == c:
        raise InputError(f"qubit {b} is repeated; an equation has three different qubits")
    if a < 0 or c > (qubits or limits.QUBITS):
        raise InputError(f"qubits run from 0 to {(qubits or limits.QUBITS) - 1}, unlike {triple}")
    if side not in (0, 1):
        raise InputError(f"the right-hand side must be 0 or 1, not {side}")
    return a, b, c, side
