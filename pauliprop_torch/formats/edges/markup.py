"""GraphML and GML, through NetworkX."""

import re
import warnings
from typing import TYPE_CHECKING

from pauliprop_torch.errors import InputError, brief, located
from pauliprop_torch.formats.edges.bonds import graph_of_links, weight_among
from pauliprop_torch.formats.expressions import parse_number
from pauliprop_torch.formats.numerals import is_number
from pauliprop_torch.formats.text import read_as
from pauliprop_torch.problems.graphs import Graph

if TYPE_CHECKING:
    import networkx

_KEY_FOR_ALL = re.compile(r"""(<key\s[^>]*?)\bfor\s*=\s*["']all["']|(<key\s)(?![^>]*\bfor\s*=)""")
_GML_NUMBER_WITH_A_LETTER = re.compile(r'"[^"]*"|#.*|(?<![\w.])([-+]?[\d.]++[A-Za-z][\w.+-]*)')


def from_graphml(text: str) -> Graph:
    import networkx

    if len(re.findall(r"<graph[\s>]", text)) > 1:  # NetworkX would take the first
        raise InputError("has several graphs, or one inside another; keep one")
    text = _KEY_FOR_ALL.sub(r'\1\2for="edge" ', text)  # or NetworkX would drop its default
    # NetworkX lets many kinds of error through, and warns of ports and of keys without a type.
    with read_as("GraphML", Exception), warnings.catch_warnings(action="ignore"):
        read = networkx.parse_graphml(text.lstrip(), force_multigraph=True)
    return _graph_of(read, {node: str(node) for node in read}, read.graph["edge_default"])


def from_gml(text: str) -> Graph:
    """Nodes go by their labels, if each has its own: that is where NetworkX writes their names."""
    import networkx

    text = text.encode("ascii", "xmlcharrefreplace").decode()
    text = _GML_NUMBER_WITH_A_LETTER.sub(_with_a_point, text)
    with read_as("GML", Exception):
        read = networkx.parse_gml(text, label=None)
    labels = {node: str(own["label"]) for node, own in read.nodes(data=True) if "label" in own}
    are_names = len(set(labels.values())) == len(read)
    return _graph_of(read, labels if are_names else {node: str(node) for node in read}, {})


def _with_a_point(found: re.Match[str]) -> str:
    """Without one, NetworkX reads 5e-05 as 5 and an attribute e of -5."""
    if not (number := found[1]):
        return found[0]
    if not is_number(number) or number[-1] in "ij":
        raise InputError(f"cannot be read as GML: {brief(number)} is not a real number")
    return number if "." in number else re.sub("[eE]", ".e", number)


def _graph_of(
    read: "networkx.Graph", names: dict[object, str], defaults: dict[str, object]
) -> Graph:
    edges = [(names[a], names[b], defaults | own) for a, b, own in read.edges(data=True)]
    attributes = {str(name): value for *_, own in edges for name, value in own.items()}
    name, links = weight_among(attributes), []
    for a, b, own in edges:
        with located(f"the bond of {a} and {b}"):
            if name and name not in own:
                raise InputError(f"has no {name}, though others have; give one to all, or to none")
            links.append((a, b, float(parse_number(own[name])) if name else 1.0))
    return graph_of_links(list(names.values()), links, read.is_directed())
