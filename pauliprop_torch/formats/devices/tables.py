"""A device's figures from a table with a row for each gate or qubit."""

import difflib
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pauliprop_torch.errors import InputError, brief, located, notify, suggest
from pauliprop_torch.formats.devices.figures import TIMES, enter, parse_figure
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.formats.text import cells_of, delimiter_of, uncommented_lines
from pauliprop_torch.limits import QUBITS
from pauliprop_torch.model import validation
from pauliprop_torch.model.device import Device

_HEADING = re.compile(r"(.*?)\s*(?:[(\[]([^()]*)[)\]]|(%))?", re.DOTALL)
_TEXTS = ("gate", "qubits", "pauli")
_COLUMNS = ("gate", "qubits", "error", *TIMES, "readout", "readout_0", "readout_1", "pauli", "rate")
# Columns that are plainly no noise, whatever they hold.
_REMARKS = re.compile(r"(remark|note|comment|description|source|date|time_?stamp|index)s?")
_NUMBER = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)?\s*\S{0,3}", re.IGNORECASE)


class Column(NamedTuple):
    heading: str
    name: str
    unit: str | None


def column_of(heading: str) -> Column:
    found = _HEADING.fullmatch(heading)
    assert found
    name = "_".join(found[1].lower().split())
    return Column(heading, "qubits" if name == "qubit" else name, found[2] or found[3])


def read_rows(text: str, read: Callable[[list[tuple[Column, str]]], None]) -> None:
    """Hands over each row's filled cells, with decimal points for decimal commas."""
    columns, delimiter = list[Column](), ","
    for number, line in uncommented_lines(text):
        with located(f"line {number}"):
            delimiter = delimiter if columns else delimiter_of(line)
            cells = cells_of(line, delimiter)
            if not columns:
                columns = _columns(cells, line)
            elif any(cells[len(columns) :]):
                raise InputError(f"has more cells than the header: {brief(line)}")
            elif any(cells):
                read(list(_filled(columns, cells, delimiter)))
    if not columns:
        raise InputError(f"has no header with qubits; the columns are {', '.join(_COLUMNS)}")


def from_table(text: str) -> Device:
    device, ignored = Device(), dict[str, None]()

    def read(cells: list[tuple[Column, str]]) -> None:
        given: dict[str, Any] = {}
        for column, cell in cells:
            if column.name in _TEXTS:
                given[column.name] = cell
            elif column.name in _COLUMNS:
                with located(column.name):
                    given[column.name] = parse_figure(column.name, cell, column.unit)
            else:
                _check_is_remark(column, cell)
                ignored[column.heading] = None
        numbers = re.split(r"[\s,;_-]+", given.pop("qubits", "").strip("()[] "))
        place = [parse_count(number, 0, QUBITS) for number in numbers if number]
        name = given.pop("gate", "").lower()
        enter(device, name, validation.qubit_tuple(place) if place else (), given, once=True)

    read_rows(text, read)
    for heading in ignored:
        notify(f"the column {brief(heading)} is ignored")
    return device


def _columns(cells: list[str], line: str) -> list[Column]:
    """Nothing for a title."""
    columns = list(map(column_of, cells))
    names = [column.name for column in columns if column.name]
    if "qubits" not in names:
        if any(cells):
            notify(f"{brief(line)} is taken for a title")
        return []
    if len(set(names)) < len(names):
        raise InputError("a column is there twice")
    return columns


def _filled(
    columns: list[Column], cells: list[str], delimiter: str
) -> Iterator[tuple[Column, str]]:
    for column, cell in zip(columns, cells, strict=False):
        if cell and not column.heading:
            raise InputError(f"{brief(cell)} stands in a column without a name")
        if cell:
            is_as_is = delimiter == "," or column.name in _TEXTS
            yield column, cell if is_as_is else cell.replace(",", ".")


def _check_is_remark(column: Column, cell: str) -> None:
    """A number under an unknown name, or anything under a misspelt one, may be meant as noise."""
    if _REMARKS.fullmatch(column.name):
        return
    if _NUMBER.fullmatch(cell) or difflib.get_close_matches(column.name, _COLUMNS, cutoff=0.75):
        raise InputError(
            f"unknown column {brief(column.heading)}. {suggest(column.heading, _COLUMNS)} "
            "A column named remarks is ignored."
        )
