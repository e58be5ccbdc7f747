"""Edge lists: one bond a line, as two sites and perhaps a weight."""

import re
from pathlib import Path

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.expressions import parse_number
from pauliprop_torch.formats.text import content_lines, read_text
from pauliprop_torch.problems.graphs import Bond, Graph

Row = tuple[int, list[str]]  # a line's number and its cells
_SITE = re.compile(r"\+?\d{1,18}(\.0*)?|\d\.\d{1,30}e\+?\d\d", re.ASCII | re.IGNORECASE)
_NUMERIC = re.compile(r"[-+−(]?[\d.]")
_ENDS = (
    re.compile(r"(?i)i|u|a|from|source|src|(node|site|vertex|qubit)[ _]?[1aiu]"),
    re.compile(r"(?i)j|v|b|to|target|dst|(node|site|vertex|qubit)[ _]?[2bjv]"),
)
_WEIGHT = re.compile(r"(?i)w|weights?|couplings?|values?|costs?")
_NETWORKX_DATA = re.compile(r"\{\s*(?:'?weight'?:\s*([^\s,{}]+)\s*)?\}$")


def read_edges(path: Path) -> Graph:
    with located(str(path)):
        return parse_edges(read_text(path))


def parse_edges(text: str) -> Graph:
    if re.match(r"\s*(\{|\[\s*[\[{]|<)", text):
        raise InputError(
            "is JSON or XML, which is not read; write a line such as 0 1 for each bond"
        )
    # An index column without a name, as pandas writes, would be lost with its empty cell.
    text = re.sub(
        r'^"*(?=([,;\t])"?[^\W\d][^\n]*\n"?0"?\1)', "index", text, count=1, flags=re.MULTILINE
    )
    lines = [(number, _cells(line)) for number, line in content_lines(text)]
    rows, sites = _dimacs(lines) or _with_counts(_under_header(lines))
    limits.check(len(rows), limits.BONDS, "bonds")
    if not rows:
        raise InputError("has no bonds; each line is two sites, and perhaps a weight")
    bonds, seen = list[Bond](), dict[frozenset[int], int]()
    for number, cells in rows:
        with located(f"line {number}"):
            if len(cells) != len(rows[0][1]) and {len(cells), len(rows[0][1])} == {2, 3}:
                raise InputError(f"give a weight here and in line {rows[0][0]}, or in neither")
            bonds.append(_bond(cells))
            if (first := seen.setdefault(frozenset(bonds[-1][:2]), number)) != number:
                raise InputError(
                    f"repeats the bond of line {first}; list each once, either way round"
                )
    return _counted_from_zero(bonds, sites)


def _cells(line: str) -> list[str]:
    line = _NETWORKX_DATA.sub(lambda data: data[1] or "", line).strip()
    if re.fullmatch(r"\(.*,.*\)|\[.*,.*\]", line):  # as Python prints an edge
        line = line[1:-1]
    for delimiter in ";|\t,":
        # After two numbers and spaces, a comma can only be a decimal one.
        if delimiter in line and not (delimiter == "," and re.match(r"\d+ +\d+ ", line)):
            return [cell.strip().strip("'") for cell in line.split(delimiter)]
    return line.split()


def _dimacs(lines: list[Row]) -> tuple[list[Row], int] | None:
    """Its lines are marked as comments, the problem's size, and edges."""
    sizes = [cells for _, cells in lines if cells[0] == "p" and len(cells) == 4]
    if len(sizes) != 1 or not _SITE.fullmatch(sizes[0][2]):
        return None
    kept = [(number, cells) for number, cells in lines if cells[0].split()[0] not in ("c", "p")]
    return [(number, cells[cells[0] == "e" :]) for number, cells in kept], int(float(sizes[0][2]))


def _under_header(lines: list[Row]) -> list[Row]:
    """Without titles, and with only the columns of a bond, in their order."""
    header: list[str] = []
    for place, (number, cells) in enumerate(lines):
        is_short = len(cells) in (2, 3) and _SITE.fullmatch(cells[0])
        if is_short or 2 * sum(bool(_NUMERIC.match(cell)) for cell in cells) > len(cells):
            return [_by_header(row, header) for row in lines[place:]] if header else lines[place:]
        if all(any(map(name.fullmatch, cells)) for name in _ENDS) and not header:
            header = cells
            _check_columns(number, header)
        elif header or (place and len(cells) in (2, 3) and len(lines[place - 1][1]) == len(cells)):
            raise InputError(f"line {number}: sites are numbers, unlike {brief(' '.join(cells))}")
        else:
            notify(f"line {number}: {brief(' '.join(cells))} is taken for a title")
    return []


def _check_columns(number: int, header: list[str]) -> None:
    known = (*_ENDS, _WEIGHT, re.compile("(?i)|index|id"))
    for cell in header:
        if any(name.fullmatch(cell) for name in known):
            continue
        if not any(map(_WEIGHT.fullmatch, header)):  # it may be meant as that
            raise InputError(
                f"line {number}: the column {brief(cell)} is unknown; name it weight, or remove it"
            )
        notify(f"line {number}: the column {brief(cell)} is ignored")


def _by_header(row: Row, header: list[str]) -> Row:
    number, cells = row
    needed = [k for k, own in enumerate(header) if any(n.fullmatch(own) for n in (*_ENDS, _WEIGHT))]
    if not needed[-1] < len(cells) <= len(header):
        raise InputError(
            f"line {number}: has {len(cells)} cells, but the header names {len(header)}; fill in "
            "each cell, and give each column a name"
        )
    named = list(zip(header, cells, strict=False))
    return number, [
        cell for name in (*_ENDS, _WEIGHT) for own, cell in named if name.fullmatch(own)
    ]


def _with_counts(rows: list[Row]) -> tuple[list[Row], int]:
    """Gset's files begin with the numbers of sites and of bonds, and each bond has a weight."""
    if len(rows) > 1 and len(rows[0][1]) == 2 and len(rows[1][1]) == 3:
        sites, bonds = rows[0][1]
        if _SITE.fullmatch(sites) and bonds == str(len(rows) - 1):
            return rows[1:], int(float(sites))
    return rows, 0


def _bond(cells: list[str]) -> Bond:
    if len(cells) not in (2, 3):
        raise InputError(f"expected two sites and perhaps a weight, not {brief(' '.join(cells))}")
    for cell in cells[:2]:
        if not (_SITE.fullmatch(cell) and float(cell).is_integer()):
            raise InputError(f"a site is a whole number from 0, not {brief(cell)}")
    i, j = (int(float(cell)) for cell in cells[:2])
    limits.check(max(i, j) + 1, limits.QUBITS, "sites")
    if i == j:
        raise InputError(f"joins site {i} to itself; a graph has no loops here")
    return i, j, _weight(cells[2]) if len(cells) == 3 else 1.0


def _weight(cell: str) -> float:
    if re.fullmatch(r"\([\d.,]+\)", cell):
        raise InputError(f"{cell} may be a spreadsheet's negative number; write its sign")
    may_be_thousands = re.fullmatch(r"[-+−]?[1-9]\d{0,2},\d{3}", cell)
    return float(parse_number(cell if may_be_thousands else cell.replace(",", ".", 1)))


def _counted_from_zero(bonds: list[Bond], stated: int) -> Graph:
    used = {site for bond in bonds for site in bond[:2]}
    shift = int(min(used) == 1 or (0 not in used and max(used) == stated))
    if shift:
        notify("there is no site 0, so sites are taken to count from 1: site 1 is qubit 0")
    sites = max(stated, max(used) + 1 - shift)
    limits.check(sites, limits.QUBITS, "sites")
    if sites > len(used):
        notify(f"{sites - len(used)} of the {sites} sites have no bond")
    return Graph.of(sites, ((i - shift, j - shift, weight) for i, j, weight in bonds))
