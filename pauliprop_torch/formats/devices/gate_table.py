"""A device's figures from a table with a row for each gate or qubit."""

import difflib
import re
from collections.abc import Callable
from typing import NamedTuple

from pauliprop_torch.errors import InputError, brief, located, notify, suggest
from pauliprop_torch.formats.devices.figures import TIMES, enter, is_standard, parse_figure
from pauliprop_torch.formats.expressions import parse_count, parse_polynomial
from pauliprop_torch.formats.numerals import NUMBER, Numerals, is_missing
from pauliprop_torch.formats.tables import Row, parse_table
from pauliprop_torch.limits import QUBITS
from pauliprop_torch.model import validation
from pauliprop_torch.model.device import Device, Place

_HEADING = re.compile(r"(.*?)\s*(?:[(\[]([^()]*)[)\]]|(%))?", re.DOTALL)
_TEXTS = ("gate", "qubits", "pauli")
_COLUMNS = ("gate", "qubits", "error", *TIMES, "readout", "readout_0", "readout_1", "pauli", "rate")
_FIGURES = frozenset(_COLUMNS) - {*_TEXTS}
# Columns that are plainly no noise, whatever they hold.
_REMARKS = re.compile(r"(remark|note|comment|description|source|date|time_?stamp|index)s?")
_ON_ONE_QUBIT = re.compile(r"|id|r?[xyz]|[hp]|(s|sx|t)(dg)?|u[123]?")
_FIGURE = re.compile(rf"{NUMBER}\s*\S{{0,3}}")  # and perhaps its unit


class Cell(NamedTuple):
    heading: str
    name: str
    unit: str | None
    text: str = ""


def read_sheet(
    text: str, is_figure: Callable[[str], object], read: Callable[[list[Cell], Numerals], None]
) -> None:
    """Hands over each row's filled cells. The header must have a column of qubits."""

    def is_read(heading: str) -> bool:
        name = _column(heading).name
        return name in _TEXTS or bool(is_figure(name))

    table = parse_table(text, _is_header, is_data=lambda _: False, is_read=is_read)
    if not table.header:
        raise InputError(f"has no header with qubits; the columns are {', '.join(_COLUMNS)}")
    columns = list(map(_column, table.header.cells))
    names = [column.name for column in columns if column.name]
    if len(set(names)) < len(names):
        raise InputError(f"line {table.header.number}: a column is there twice")
    places = [place for place, column in enumerate(columns) if is_figure(column.name)]
    numerals = table.numerals(places, with_commas=";\t|")
    if any(is_missing(cell) for row in table.rows for cell in row.cells):
        notify("cells with NA, NaN or the like are taken to be empty")
    for row in table.rows:
        with located(f"line {row.number}"):
            pairs = zip(columns, table.cells(row, range(len(columns))), strict=True)
            cells = [column._replace(text=cell) for column, cell in pairs if cell]
            if stray := [cell.text for cell in cells if not cell.heading]:
                raise InputError(f"{brief(stray[0])} stands in a column without a name")
            if cells:
                read(cells, numerals)


def from_table(text: str) -> Device:
    device, ignored = Device(), dict[str, None]()

    def read(cells: list[Cell], numerals: Numerals) -> None:
        texts, figures = {}, {}
        for heading, name, unit, cell in cells:
            if name in _TEXTS:
                texts[name] = cell
            elif name in _FIGURES:
                with located(name):
                    figures[name] = parse_figure(name, cell, unit, numerals)
            else:
                _check_is_remark(heading, name, cell)
                ignored[heading] = None
        gate = texts.get("gate", "").lower()
        place = _place(texts.get("qubits", ""), gate)
        if "pauli" in texts and not gate:
            raise InputError("pauli needs a gate")
        enter(device, gate, place, figures, once=True)
        if "pauli" in texts or "rate" in figures:
            (string, size), *others = parse_polynomial(texts.get("pauli", "I")).items()
            if others or not string or size != 1 or "rate" not in figures:
                raise InputError("a generator needs one Pauli string, such as X0 Z1, and its rate")
            device.gates[gate][place].generators.append((string, figures["rate"]))

    read_sheet(text, lambda name: name in _FIGURES, read)
    for heading in ignored:
        notify(f"the column {brief(heading)} is ignored")
    for name in device.gates:
        if not is_standard(name):
            notify(f"{brief(name)} is no standard gate; its noise follows only a gate of that name")
    return device


def _column(heading: str) -> Cell:
    found = _HEADING.fullmatch(heading)
    assert found
    name = "_".join(found[1].lower().split())
    return Cell(heading, "qubits" if name == "qubit" else name, found[2] or found[3])


def _is_header(row: Row) -> bool:
    names = [_column(cell).name for cell in row.cells]
    return "qubits" in names and (row.is_delimited or len(names) == 1)


def _place(cell: str, gate: str) -> Place:
    numbers = re.split(r"[\s,;_]+|(?<=\d)\s*-+", cell.strip("()[] "))
    place = [parse_count(number, 0, QUBITS) for number in numbers if number.strip("-")]
    if len(place) > 1 and _ON_ONE_QUBIT.fullmatch(gate):  # 1,0 may also be a spreadsheet's 1.0
        raise InputError(
            f"{gate or 'a row without a gate'} takes one qubit, not {brief(cell)}; give each its "
            "own row, and write it without decimals"
        )
    return validation.qubit_tuple(place) if place else ()


def _check_is_remark(heading: str, name: str, cell: str) -> None:
    """A number under an unknown name, or anything under a misspelt one, may be meant as noise."""
    if _REMARKS.fullmatch(name):
        return
    if _FIGURE.fullmatch(cell) or difflib.get_close_matches(name, _COLUMNS, cutoff=0.75):
        raise InputError(
            f"unknown column {brief(heading)}. {suggest(heading, _COLUMNS)} "
            "A column named remarks is ignored."
        )
