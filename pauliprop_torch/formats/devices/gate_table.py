"""A device's figures from a table with a row for each gate or qubit."""

import difflib
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from pauliprop_torch.errors import InputError, brief, located, notify, suggest
from pauliprop_torch.formats.devices.figures import TIMES, enter, is_standard, parse_figure
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.formats.numerals import NUMBER, is_missing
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


class Column(NamedTuple):
    heading: str
    name: str
    unit: str | None


def column_of(heading: str) -> Column:
    found = _HEADING.fullmatch(heading)
    assert found
    name = "_".join(found[1].lower().split())
    return Column(heading, "qubits" if name == "qubit" else name, found[2] or found[3])


class Sheet:
    """A device's table, whose header has a column of qubits."""

    def __init__(self, text: str, has_figures: Callable[[Column], object]) -> None:
        def is_read(heading: str) -> bool:
            column = column_of(heading)
            return column.name in _TEXTS or bool(has_figures(column))

        self._table = parse_table(text, _is_header, is_data=lambda _: False, is_read=is_read)
        if not (header := self._table.header):
            raise InputError(f"has no header with qubits; the columns are {', '.join(_COLUMNS)}")
        self._columns = list(map(column_of, header.cells))
        names = [column.name for column in self._columns if column.name]
        if len(set(names)) < len(names):
            raise InputError(f"line {header.number}: a column is there twice")
        places = [place for place, column in enumerate(self._columns) if has_figures(column)]
        self.numerals = self._table.numerals(places, with_commas=";\t|")
        if any(is_missing(cell) for row in self._table.rows for cell in row.cells):
            notify("cells with NA, NaN or the like are taken to be empty")

    def read_rows(self, read: Callable[[list[tuple[Column, str]]], None]) -> None:
        """Hands over each row's filled cells."""
        for row in self._table.rows:
            with located(f"line {row.number}"):
                cells = self._table.cells(row, range(len(self._columns)))
                filled = [pair for pair in zip(self._columns, cells, strict=True) if pair[1]]
                if stray := [cell for column, cell in filled if not column.heading]:
                    raise InputError(f"{brief(stray[0])} stands in a column without a name")
                if filled:
                    read(filled)


def from_table(text: str) -> Device:
    device, ignored = Device(), dict[str, None]()
    sheet = Sheet(text, lambda column: column.name in _FIGURES)

    def read(cells: list[tuple[Column, str]]) -> None:
        given: dict[str, Any] = {}
        for column, cell in cells:
            if column.name in _TEXTS:
                given[column.name] = cell
            elif column.name in _FIGURES:
                with located(column.name):
                    given[column.name] = parse_figure(
                        column.name, cell, column.unit, sheet.numerals
                    )
            else:
                _check_is_remark(column, cell)
                ignored[column.heading] = None
        name = given.pop("gate", "").lower()
        enter(device, name, _place(given.pop("qubits", ""), name), given, once=True)

    sheet.read_rows(read)
    for heading in ignored:
        notify(f"the column {brief(heading)} is ignored")
    for name in device.gates:
        if not is_standard(name):
            notify(f"{brief(name)} is no standard gate; its noise follows only a gate of that name")
    return device


def _is_header(row: Row) -> bool:
    names = [column_of(cell).name for cell in row.cells]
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


def _check_is_remark(column: Column, cell: str) -> None:
    """A number under an unknown name, or anything under a misspelt one, may be meant as noise."""
    if _REMARKS.fullmatch(column.name):
        return
    if _FIGURE.fullmatch(cell) or difflib.get_close_matches(column.name, _COLUMNS, cutoff=0.75):
        raise InputError(
            f"unknown column {brief(column.heading)}. {suggest(column.heading, _COLUMNS)} "
            "A column named remarks is ignored."
        )
