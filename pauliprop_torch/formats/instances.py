"""E3LIN2 instance files: one equation a line, as a, b, c, d with qubits counted from 0."""

import re
from pathlib import Path

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, brief, located
from pauliprop_torch.formats.numerals import Numerals, is_number
from pauliprop_torch.formats.tables import Row, commented_header, parse_table, places_of
from pauliprop_torch.formats.text import read_text
from pauliprop_torch.problems.e3lin2 import Equation, Instance

_COLUMNS = [re.compile(name, re.IGNORECASE) for name in "abcd"]


def read_instance(path: Path, qubits: int | None = None) -> Instance:
    with located(str(path)):
        return parse_instance(read_text(path), qubits)


def parse_instance(text: str, qubits: int | None = None) -> Instance:
    if stated := re.match(r"# qubits: ([1-9]\d{0,4})\n", text):  # as `format_instance` writes
        qubits = qubits or int(stated[1])
    table = parse_table(
        text,
        _is_header,
        _is_data,
        is_read=lambda name: any(column.fullmatch(name) for column in _COLUMNS),
        has_fixed_width=True,
        needs_first_column=lambda table: len(table.rows[0].cells) == 4,
    )
    names = None if table.header else commented_header(text)
    if names and sorted(names.cells) == list("abcd") and names.cells[-1] != "d":
        raise InputError(f"{brief(str(names))} does not put d last; remove the # of this header")
    limits.check(len(table.rows), limits.EQUATIONS, "equations")
    places = [found[0] for found in table.columns(*_COLUMNS) if found]
    numerals, equations = table.numerals(places or None), list[Equation]()
    for row in table.only(places) if places else table.rows:
        with located(f"line {row.number}"):
            equations.append(_equation(_cells(row), numerals, qubits))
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


def _is_header(row: Row) -> bool:
    return all(places_of(name, row) for name in _COLUMNS)


def _is_data(row: Row) -> bool:
    numeric = [is_number(cell) for cell in _cells(row) if cell]
    return 2 * sum(numeric) > len(numeric) or (len(numeric) == 4 and all(numeric[:2]))


def _cells(row: Row) -> list[str]:
    """The right-hand side may be set off by another delimiter, as in 0,1,2;1."""
    return row.cells if len(row.cells) >= 4 else re.split(r" *[,;|] *", ";".join(row.cells))


def _equation(cells: list[str], numerals: Numerals, qubits: int | None) -> Equation:
    numbers = [number for number in map(numerals.whole, cells) if number is not None]
    if not len(numbers) == len(cells) == 4:
        raise InputError(f"expected four whole numbers a,b,c,d, not {brief(','.join(cells))}")
    *triple, side = numbers
    a, b, c = sorted(triple)
    if a == b or b == c:
        raise InputError(f"qubit {b} is repeated; an equation has three different qubits")
    if a < 0 or c > (qubits or limits.QUBITS):
        raise InputError(f"qubits run from 0 to {(qubits or limits.QUBITS) - 1}, unlike {triple}")
    if side not in (0, 1):
        raise InputError(f"the right-hand side must be 0 or 1, not {side}")
    return a, b, c, side
