"""Edge lists: one bond a line, as two sites and perhaps a weight."""

import re
from itertools import pairwise

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.edges import columns
from pauliprop_torch.formats.edges.bonds import FROM_ONE, checked_graph, sites_of
from pauliprop_torch.formats.numerals import Numerals, is_number
from pauliprop_torch.formats.tables import Row, Table, commented_header, parse_table
from pauliprop_torch.problems.graphs import Bond, Graph

_NUMERIC = re.compile(r"[-+−(]?[\d.]|np\.")


def edge_table(text: str) -> Table:
    table = parse_table(
        text,
        columns.is_header,
        _is_data,
        is_read=columns.is_read,
        needs_first_column=columns.begins_with_sites,
    )
    if table.rows and len(table.rows[0].cells) == 3 and not table.header:
        for names in filter(None, (table.caption, commented_header(text))):
            columns.check_weight_is_last(names)
    return table


def from_edge_list(table: Table, is_printed: bool) -> Graph:
    """What `is_printed` by Python or NetworkX has no header and no index from pandas."""
    for above, title in pairwise([] if table.header else table.titles):
        if len(above.cells) == len(title.cells) in (2, 3):
            raise InputError(
                f"line {title.number}: sites are numbers, unlike {brief(str(title))}; if they have "
                "names, begin with the header source target"
            )
    if not table.rows:
        raise InputError("has no bonds; each line is two sites, and perhaps a weight")
    if table.header:
        return _from_named_columns(table, table.header)
    numerals = table.numerals()
    sites = _stated_sites(table.rows, numerals)
    bonds = bonds_of(table.rows[sites is not None :], numerals)
    if not (table.caption or sites or is_printed):
        _report_traces_of_pandas(table.rows[0], bonds)
    return numbered_graph(bonds, sites or 0)


def bonds_of(rows: list[Row], numerals: Numerals) -> list[Bond]:
    limits.check(len(rows), limits.BONDS, "bonds")
    bonds, seen = list[Bond](), dict[frozenset[int], int]()
    for number, cells, delimiter, _ in rows:
        with located(f"line {number}"):
            if {len(cells), len(rows[0].cells)} == {2, 3}:
                raise InputError(f"give a weight here and in line {rows[0].number}, or in neither")
            if len(cells) == 4 and delimiter == "," and cells[3].isdigit():
                raise InputError(
                    f"expected two sites and perhaps a weight, not {brief(','.join(cells))}; "
                    "if it has a decimal comma, write a point"
                )
            bonds.append(_bond(cells, numerals))
            if (first := seen.setdefault(frozenset(bonds[-1][:2]), number)) != number:
                raise InputError(
                    f"repeats the bond of line {first}; list each once, either way round"
                )
    return bonds


def numbered_graph(bonds: list[Bond], stated: int, counts_from_one: bool = False) -> Graph:
    """`stated` is the number of sites that the file gives, or 0."""
    if not (used := {site for bond in bonds for site in bond[:2]}):
        raise InputError("has no bonds")
    shift = int(0 not in used and (counts_from_one or 1 in used or max(used) == stated))
    if shift:
        notify(FROM_ONE)
    if 0 < stated <= max(used) - shift:
        notify(f"it states {stated} sites, but has a bond to site {max(used)}")
    sites = max(stated, max(used) + 1 - shift)
    return checked_graph(sites, [(i - shift, j - shift, weight) for i, j, weight in bonds])


def _is_data(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    is_short = len(cells) in (2, 3) and is_number(cells[0])
    return is_short or 2 * sum(bool(_NUMERIC.match(cell)) for cell in cells) > len(cells)


def _from_named_columns(table: Table, header: Row) -> Graph:
    with located(f"line {header.number}"):
        columns.check_is_no_bond(header, table.rows)
        places = columns.sites_and_weight(header)
    rows = table.only(places)
    nodes = dict.fromkeys(cell for row in rows for cell in row.cells[:2])
    if any(map(is_number, nodes)):
        return numbered_graph(bonds_of(rows, table.numerals(places)), 0)
    for title in table.titles:
        if len(title.cells) == len(header.cells) and {*title.cells} & {*nodes, *header.cells}:
            raise InputError(
                f"line {title.number}: {brief(str(title))} may be a bond; begin with a header "
                "such as source target"
            )
    site = {node: str(site) for node, site in sites_of(list(nodes)).items()}
    rows = [
        row._replace(cells=[*map(site.__getitem__, row.cells[:2]), *row.cells[2:]]) for row in rows
    ]
    return checked_graph(len(site), bonds_of(rows, table.numerals(places[2:])))


def _stated_sites(rows: list[Row], numerals: Numerals) -> int | None:
    """From a first row that counts the sites and the bonds, as Gset's do. None if it is a bond."""
    first, *rest = rows
    counts = [count for count in map(numerals.whole, first.cells) if count is not None]
    if not (rest and len(first.cells) == len(counts) == 2):
        return None
    (sites, bonds), found = counts, len(rest)
    if bonds > sites * (sites - 1) // 2:
        return None
    used = {numerals.whole(cell) for row in rest for cell in row.cells[:2]}
    highest = max(site or 0 for site in used)
    with located(f"line {first.number}"):
        if len(rest[0].cells) == 3:
            if bonds != found and highest <= sites and all(len(row.cells) == 3 for row in rest):
                raise InputError(
                    f"if {sites} {bonds} counts the sites and the bonds, then {bonds} should "
                    f"follow and not {found}; if it is a bond, give a weight here too"
                )
            return sites if bonds == found else None
        if highest > sites - (0 in used):
            return None
        if bonds == found >= sites:
            notify(f"{sites} {bonds} is taken for the numbers of sites and of bonds")
            return sites
        if bonds == found and 0 in used:
            notify(
                f"{sites} {bonds} is taken for a bond. If it counts the sites and the bonds, "
                "remove it"
            )
        elif bonds == found:
            raise InputError(
                f"{sites} {bonds} may be a bond, or count the sites and the bonds; remove it if it "
                "counts, or else put the header i j above it"
            )
        elif bonds > sites:
            notify(
                f"{sites} {bonds} is taken for a bond. If it counts the sites and the bonds, then "
                f"{bonds} should follow and not {found}"
            )
    return None


def _bond(cells: list[str], numerals: Numerals) -> Bond:
    if len(cells) not in (2, 3):
        raise InputError(f"expected two sites and perhaps a weight, not {brief(' '.join(cells))}")
    i, j = (_site(cell, numerals) for cell in cells[:2])
    if i == j:
        raise InputError(f"joins site {i} to itself; a graph has no loops here")
    return i, j, float(numerals.real(cells[2])) if len(cells) == 3 else 1.0


def _site(cell: str, numerals: Numerals) -> int:
    site = numerals.whole(cell)
    if site is None or site < 0:
        raise InputError(f"a site is a whole number from 0, not {brief(cell)}")
    limits.check(site, limits.QUBITS, "sites")  # they may count from 1
    return site


def _report_traces_of_pandas(first: Row, bonds: list[Bond]) -> None:
    """If its columns have no names, its header and its index look like part of a graph."""
    if not first.is_delimited or len(first.cells) != 3:
        return
    mend = "name the columns i, j and weight in a header"
    if first.cells == ["0", "1", "2"]:
        notify(f"line {first.number}: 0,1,2 is taken for a bond. If it is not one, {mend}")
    is_counted = all(i == k and weight.is_integer() for k, (i, _, weight) in enumerate(bonds))
    if is_counted and any(j != i + 1 for i, j, _ in bonds[:-1]):
        notify(f"the first column counts the rows, but is taken for sites. If it is not, {mend}")
