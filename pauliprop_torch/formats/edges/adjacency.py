"""A graph's adjacency matrix, as a table or in the Matrix Market format."""

import io
import re

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, brief, located
from pauliprop_torch.formats.edges.bonds import graph_of_links
from pauliprop_torch.formats.expressions import parse_number
from pauliprop_torch.formats.tables import Table
from pauliprop_torch.formats.text import read_as
from pauliprop_torch.problems.graphs import Graph

_ZERO = re.compile(r"[-+]?0+([.,]0*)?(e[-+]?\d+)?", re.IGNORECASE)
_MARKET_ENTRIES = {
    "pattern": "",
    "integer": r"[-+]?\d+",
    "real": r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?",
}


def is_adjacency(table: Table) -> bool:
    """A square of two or three rows is one only if, as an edge list, it would be refused."""
    cells = [row.cells for row in table.rows]
    if len(cells) < 2 or any(len(row) != len(cells) for row in cells):
        return False
    if table.header:
        return table.header.cells == table.row_names
    is_symmetric = cells == [list(column) for column in zip(*cells, strict=True)]
    has_no_loop = all(_ZERO.fullmatch(row[place]) for place, row in enumerate(cells))
    if len(cells) > 3:  # four bonds with decimal commas are a square too
        return len(cells) > 4 or has_no_loop or is_symmetric
    return has_no_loop and (is_symmetric or any(all(map(_ZERO.fullmatch, row)) for row in cells))


def from_adjacency(table: Table) -> Graph:
    above, numerals = table.header or table.caption, table.numerals()
    is_labelled = above and above.cells == table.row_names
    nodes = table.row_names if is_labelled else list(map(str, range(len(table.rows))))
    links = []
    with located("as an adjacency matrix"):
        for node, row in zip(nodes, table.rows, strict=True):
            with located(f"line {row.number}"):
                weights = {cell: float(numerals.real(cell)) for cell in dict.fromkeys(row.cells)}
            entries = zip(nodes, map(weights.__getitem__, row.cells), strict=True)
            links += [(node, other, weight) for other, weight in entries if weight]
        return _graph_of(nodes, links)


def from_market(text: str) -> Graph:
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    text = re.sub(r"(?i)\A(\s*)%+MatrixMarket", "%%MatrixMarket", text) + "\n"
    with read_as("Matrix Market", ValueError, OverflowError):
        rows, columns, entries, form, field, _ = mminfo(io.BytesIO(text.encode()))
        if rows != columns:
            raise InputError(f"is {rows} × {columns}, but a graph's matrix is square")
        limits.check(rows, limits.QUBITS, "sites")
        if entries > 2 * len(text):  # for which SciPy would make room
            raise InputError(f"promises {entries:,} entries, but is cut short")
        _check_entries(text, form, field)
        matrix = coo_array(mmread(io.BytesIO(text.encode())))
    found = zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True)
    links = [(str(i), str(j), float(parse_number(weight))) for i, j, weight in found if weight]
    return _graph_of(list(map(str, range(rows))), links)


def _check_entries(text: str, form: str, field: str) -> None:
    """SciPy passes over the rest of a line that it cannot read, so that 0,5 would be 0."""
    if field not in _MARKET_ENTRIES:
        raise InputError(f"its entries are {field}, but a bond's weight is a real number")
    sites = r"\d+\s+\d+(\s+|$)" if form == "coordinate" else ""
    entry = re.compile(sites + _MARKET_ENTRIES[field])
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    for number, line in [(number, line) for number, line in lines if line[:1] not in "%"][1:]:
        if not entry.fullmatch(line):
            raise InputError(f"line {number}: {brief(line)} is no entry of a {field} matrix")


def _graph_of(nodes: list[str], links: list[tuple[str, str, float]]) -> Graph:
    """One triangle may stand for both."""
    place = {node: place for place, node in enumerate(nodes)}
    pairs = dict.fromkeys((a, b) for a, b, _ in links)
    if len({place[a] < place[b] for a, b in pairs if a != b}) > 1:
        for a, b in pairs:
            if (b, a) not in pairs:
                raise InputError(
                    f"is not symmetric: it joins node {a} to {b}, but not {b} to {a}. Bonds have "
                    "no direction here"
                )
    return graph_of_links(nodes, links, is_directed=True)
