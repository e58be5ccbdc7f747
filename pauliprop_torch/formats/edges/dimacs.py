"""DIMACS: lines are marked c for a comment, p for the problem's size, and e for an edge."""

import re

from pauliprop_torch.errors import InputError, notify
from pauliprop_torch.formats.edges.lists import bonds_of, edge_table, numbered_graph
from pauliprop_torch.problems.graphs import Graph

_GAP = r'[ \t,;|"]'
_SIZE = re.compile(rf"^{_GAP}*p{_GAP}+[\w-]+{_GAP}+(\d{{1,18}}){_GAP}+(\d{{1,18}})\b", re.MULTILINE)
_MARK = re.compile(rf"^{_GAP}*(?:[cp](?:{_GAP}.*)?$|e\b\"?[ \t,;|]+)", re.MULTILINE)


def is_dimacs(text: str) -> bool:
    return bool(_SIZE.search(text))


def from_dimacs(text: str) -> Graph:
    size, *others = _SIZE.findall(text)
    if others:
        raise InputError("has more than one p line, and so several graphs; keep one")
    sites, promised = map(int, size)
    table = edge_table(_MARK.sub("", text))
    found = len(table.rows)
    if found < promised != 2 * found:  # some files count each edge both ways
        raise InputError(f"its p line promises {promised} edges, but it is cut short after {found}")
    if found != promised:
        notify(f"its p line promises {promised} edges, but it has {found}")
    return numbered_graph(bonds_of(table.rows, table.numerals()), sites, counts_from_one=True)
