"""The one reader of tables: a header, perhaps, and rows of cells.

The header is the first line above the data in which a kind of table finds its columns' names. Other
lines above the data are titles, and get a notice. A column of row names, as pandas and R write, is
set aside.
"""

import csv
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.numerals import Numerals, is_missing, is_number
from pauliprop_torch.formats.text import numbered_lines, split_comment

_DELIMITERS = ";|\t,"  # a comma comes last, since beside another it is a decimal one
_QUOTED = re.compile(r'"[^"]*"')
_ALL_IN_ONE_CELL = re.compile(r'\s*"([^"]*)"[\s,;]*')
_RULE = re.compile(r"[\s|:+]*(?:[-=]{3,}[\s|:+]+)*[-=]{3,}[\s|:+]*")  # as under Markdown's header
_INDEX = re.compile(r"(?i)|index|unnamed: 0|\.\.\.1")
_ROW_NAME = re.compile(r'\s*"\d+"[\s,;|](?!\s*"\d+")')
_LAST_COMMENT = re.compile(r"(?:\s*#(.*)\n)++\s*[-\d]")


class Row(NamedTuple):
    number: int
    cells: list[str]
    delimiter: str
    line: str

    @property
    def is_delimited(self) -> bool:
        """Otherwise its cells may as well be the words of a sentence or of an expression."""
        return self.delimiter != " " or '"' in self.line

    def __str__(self) -> str:
        return self.delimiter.join(self.cells)


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    header: Row | None = None  # without one that the kind knows, columns go by their order
    caption: Row | None = None  # a title with a name for each column
    titles: list[Row] = field(default_factory=list)
    row_names: list[str] = field(default_factory=list)

    @property
    def delimiter(self) -> str:
        return self.rows[0].delimiter if self.rows else " "

    def columns(self, *names: re.Pattern[str]) -> list[list[int]]:
        """For each name, the places where the header has it."""
        return [places_of(name, self.header) if self.header else [] for name in names]

    def cells(self, row: Row, places: Collection[int]) -> list[str]:
        """Those under the header at `places`. One that is missing, or NA, is empty."""
        assert self.header
        if len(row.cells) > (width := len(self.header.cells)):
            raise InputError(
                f"has more cells than the header's {width}: {brief(str(row))}; give each column a "
                "name, and put quotes round a cell that holds the delimiter"
            )
        if row.delimiter == " " and _may_have_shifted(row, self.header):
            raise InputError(
                f"spaces do not show which cell is empty in {brief(row.line)}; write NA there, or "
                "put commas between the cells"
            )
        cells = [row.cells[place] if place < len(row.cells) else "" for place in places]
        return ["" if is_missing(cell) else cell for cell in cells]

    def only(self, places: list[int]) -> list[Row]:
        """The rows with just the cells at these places of the header, which must all be filled."""
        assert self.header
        rows, names = [], self.header.cells
        for row in self.rows:
            with located(f"line {row.number}"):
                if "" in (cells := self.cells(row, places)):
                    name = names[places[cells.index("")]]
                    raise InputError(f"has nothing under {brief(name)}: {brief(str(row))}")
            rows.append(row._replace(cells=cells))
        others = {k for row in self.rows for k, cell in enumerate(row.cells) if cell} - {*places}
        if ignored := ", ".join(names[place] or "(no name)" for place in sorted(others)):
            notify(f"line {self.header.number}: the column {brief(ignored)} is ignored")
        return rows

    def numerals(self, places: Collection[int] | None = None, with_commas: str = ";") -> Numerals:
        """How the columns at `places`, or all, write their numbers."""
        cells = (
            cell
            for row in self.rows
            for place, cell in enumerate(row.cells)
            if places is None or place in places
        )
        return Numerals.of(cells, self.delimiter, with_commas)


def _may_have_shifted(row: Row, header: Row) -> bool:
    """Between spaces, pandas writes nothing for an empty cell, or for the name of its index."""
    has_gap = re.search(r"^\s|\s\s", _QUOTED.sub('""', row.line).rstrip())
    has_index = header.line.startswith(" ") and '"' in header.line
    return bool(has_gap) and (len(row.cells) < len(header.cells) or has_index)


def places_of(name: re.Pattern[str], header: Row) -> list[int]:
    return [place for place, cell in enumerate(header.cells) if name.fullmatch(cell)]


def parse_table(
    text: str,
    is_header: Callable[[Row], bool],
    is_data: Callable[[Row], bool],
    *,
    is_read: Callable[[str], object] = lambda _: True,
    has_fixed_width: bool = False,
    needs_first_column: Callable[[Table], bool] = lambda _: False,
) -> Table:
    """A column holds remarks unless its heading `is_read`.

    If the table `has_fixed_width`, a cell more than the header names can only be the row's name.
    `needs_first_column` is asked of a table without a header whose rows seem to have names.
    """
    whole = list(numbered_lines(text))
    lines = [(number, split_comment(line)[0]) for number, line in whole]
    lines = [line for line in lines if _has_content(line[1])]
    titles, table = list[Row](), Table([])
    for place, (number, line) in enumerate(lines):
        row = row_of(number, line)
        commonest = row_of(number, line, max(_DELIMITERS, key=_QUOTED.sub("", line).count))
        if header := next(filter(is_header, (row, commonest)), None):
            below = [line for line in whole if line[0] > number]
            header, *rows = _without_margin([header, *_rows_under(header, below, is_read)])
            table = Table(rows, header)
            break
        if is_data(row):
            table = _captioned([row_of(*each) for each in lines[place:]], titles)
            break
        titles.append(row)
    for title in titles:
        if title is not table.caption:
            notify(f"line {title.number}: {brief(str(title))} is taken for a title")
    if table.caption:
        notify(
            f"line {table.caption.number}: {brief(str(table.caption))} is taken for a title, so "
            "the columns are read in their usual order"
        )
    table = replace(table, titles=titles)
    if _has_row_names(table, has_fixed_width) and (table.header or not needs_first_column(table)):
        table = _without_row_names(table)
    if table.caption:
        caption, *rows = _without_margin([table.caption, *table.rows])
        table = replace(table, caption=caption, rows=rows)
    return table if table.header else replace(table, rows=_without_margin(table.rows))


def _rows_under(
    header: Row, lines: list[tuple[int, str]], is_read: Callable[[str], object]
) -> Iterator[Row]:
    remarks = {k for k, name in enumerate(header.cells[:-1]) if name and not is_read(name)}
    for number, line in lines:
        content, comment = split_comment(_uncut(line), header.delimiter, remarks)
        row = row_of(number, content, header.delimiter)
        has_room = len(row.cells) < len(header.cells) if row.cells else 0 in remarks
        if has_room and re.search(r"\d", comment.partition(header.delimiter)[2]):
            notify(
                f"line {number}: {brief(comment)} is taken for a comment, with all its cells; "
                "if it begins with a remark, put that in quotes"
            )
        if row.cells == header.cells:
            notify(f"line {number}: repeats the header, and is passed over")
        elif _has_content(content):
            yield row


def commented_header(text: str) -> Row | None:
    """The comment just above a file's numbers, which is where NumPy names their columns."""
    return row_of(0, found[1]) if (found := _LAST_COMMENT.match(text)) else None


def row_of(number: int, line: str, usual: str = " ") -> Row:
    """Cut at the `usual` delimiter if the line has it. Empty cells at its end are dropped."""
    line = _uncut(line)
    bare = _QUOTED.sub('""', line)
    delimiter = usual if usual != " " and usual in bare else _own_delimiter(bare)
    if '"' not in line:
        cells = line.split(delimiter.strip(" ") or None)
    else:
        spaced = line.replace("\t", " ").strip() if delimiter == " " else line
        try:
            cells = next(csv.reader([spaced], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {number}: {error}") from None
    cells = [cell.strip().strip("'\"") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells, delimiter, line)


def _uncut(line: str) -> str:
    """A spreadsheet saves a line that it could not cut as one quoted cell."""
    return whole[1] if (whole := _ALL_IN_ONE_CELL.fullmatch(line)) else line


def _own_delimiter(line: str) -> str:
    if (" " in line.strip() or "\t\t" in line) and all(map(is_number, line.split())):
        return " "
    inner = re.sub(r",\t+", ",", line.strip(" \t,;|"))
    return next(
        (mark for part in (inner, line.strip()) for mark in _DELIMITERS if mark in part), " "
    )


def _has_content(line: str) -> bool:
    return bool(line.strip(" \t,;|\"'")) and not _RULE.fullmatch(line)


def _captioned(rows: list[Row], titles: list[Row]) -> Table:
    if len(rows) > 1 and _is_numbering(rows[0], rows[1:]):
        return Table(rows[1:], caption=rows[0])
    if titles and 0 <= len(rows[0].cells) - len(titles[-1].cells) <= ('"' in titles[-1].line):
        return Table(rows, caption=titles[-1])
    return Table(rows)


def _is_numbering(first: Row, rows: list[Row]) -> bool:
    """Whether it is the header that pandas writes for columns without names, as in `,0,1,2`."""
    if not first.is_delimited or any(len(row.cells) != len(first.cells) for row in rows):
        return False
    names = [row.cells[0] for row in rows]
    if not first.cells[0]:
        labels = first.cells[1:]
        return all(names) and (
            labels == _counted(len(labels)) or (len(rows) > 1 and labels == names)
        )
    return first.cells == _counted(len(first.cells)) and (
        len(rows) == len(first.cells) > 3
        or all(re.search("[.,]", cell) for row in rows for cell in row.cells)
    )


def _counted(count: int, start: int = 0) -> list[str]:
    return [str(number) for number in range(start, start + count)]


def _has_row_names(table: Table, has_fixed_width: bool) -> bool:
    """They are numbers or the columns' own names, in a first column that has no name."""
    rows, above = table.rows, table.header or table.caption
    names = [row.cells[0] if row.cells else "" for row in rows]
    are_quoted = all(_ROW_NAME.match(row.line) for row in rows)  # R's mark of them
    if not any(names):
        return False
    if not above:
        are_alone = all(row.line.count('"') == 2 for row in rows)
        return are_quoted and are_alone and names == _counted(len(rows), 1)
    if _INDEX.fullmatch(above.cells[0]):
        return all(name.isdecimal() for name in names if name) or names == above.cells[1:]
    are_wider = all(len(row.cells) == len(above.cells) + 1 for row in rows)
    return are_wider and (are_quoted or has_fixed_width or names == above.cells)


def _without_row_names(table: Table) -> Table:
    names = [row.cells[0] if row.cells else "" for row in table.rows]
    rows = [row._replace(cells=row.cells[1:]) for row in table.rows if row.cells[1:]]
    header, caption = (
        row._replace(cells=row.cells[1:]) if row and _INDEX.fullmatch(row.cells[0]) else row
        for row in (table.header, table.caption)
    )
    if not header:
        notify("the first column is taken for the rows' names")
    return Table(rows, header, caption, table.titles, names)


def _without_margin(rows: list[Row]) -> list[Row]:
    """Without the empty columns to the left of a spreadsheet's table."""
    starts = (next((k for k, cell in enumerate(row.cells) if cell), 0) for row in rows)
    margin = min(starts, default=0)
    return [row._replace(cells=row.cells[margin:]) if margin else row for row in rows if row.cells]
