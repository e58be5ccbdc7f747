"""A graph, from a file in any of the forms that people have. Its content tells which."""

import re
from pathlib import Path

from pauliprop_torch.errors import InputError, located
from pauliprop_torch.formats.edges.adjacency import from_adjacency, from_market, is_adjacency
from pauliprop_torch.formats.edges.dimacs import from_dimacs, is_dimacs
from pauliprop_torch.formats.edges.lists import edge_table, from_edge_list
from pauliprop_torch.formats.edges.markup import from_gml, from_graphml
from pauliprop_torch.formats.edges.printed import as_plain_rows
from pauliprop_torch.formats.text import read_text
from pauliprop_torch.problems.graphs import Graph

_NOT_READ = {
    r"\A\s*(\{|\[\s*[\[{])": "JSON",
    r"\A\s*<": "XML, but not GraphML",
    r"^ *(strict )?(di)?graph\b[^\n{]*\{ *$": "Graphviz's DOT",
    r"^\*vertices ": "in Pajek's format",
}


def read_edges(path: Path) -> Graph:
    with located(str(path)):
        return parse_edges(read_text(path))


def parse_edges(text: str) -> Graph:
    if re.match(r"(?i)\s*%+MatrixMarket", text):
        return from_market(text)
    if text.lstrip().startswith("<") and "<graphml" in text:
        return from_graphml(text)
    if re.search(r"(?m)^ *graph\s*\[", text) and re.search(r"\bnode\s*\[\s*\w+\s", text):
        return from_gml(text)
    for mark, form in _NOT_READ.items():
        if re.search(mark, text, re.MULTILINE | re.IGNORECASE):
            raise InputError(
                f"is {form}, which is not read; write a line such as 0 1 for each bond, or save it "
                "as GraphML"
            )
    if is_dimacs(text):
        return from_dimacs(text)
    plain = as_plain_rows(text)
    table = edge_table(plain)
    if is_adjacency(table):
        return from_adjacency(table)
    return from_edge_list(table, is_printed=plain != text)
