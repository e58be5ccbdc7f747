"""GraphML and GML, through NetworkX."""

import re
import warnings
from collections.abc import Callable
from typing import Any

from pauliprop_torch.errors import InputError, located
from pauliprop_torch.formats.edges.bonds import graph_of_links, weight_among
from pauliprop_torch.formats.expressions import parse_number
from pauliprop_torch.problems.graphs import Graph


def from_graphml(text: str) -> Graph:
    import networkx

    if len(re.findall(r"<graph[\s>]", text)) > 1:  # NetworkX would take the first
        raise InputError("has several graphs, or one inside another; keep one")
    read = _parsed("GraphML", lambda: networkx.parse_graphml(text.lstrip(), force_multigraph=True))
    return _graph_of(read, {node: str(node) for node in read}, read.graph["edge_default"])


def from_gml(text: str) -> Graph:
    """Nodes go by their labels, if each has its own: that is where NetworkX writes their names."""
    import networkx

    text = text.encode("ascii", "xmlcharrefreplace").decode()
    read = _parsed("GML", lambda: networkx.parse_gml(text, label=None))
    labels = {node: str(own["label"]) for node, own in read.nodes(data=True) if "label" in own}
    are_names = len(set(labels.values())) == len(read)
    return _graph_of(read, labels if are_names else {node: str(node) for node in read}, {})


def _parsed(form: str, parse: Callable[[], Any]) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # of ports, and of keys without a type
            return parse()
    except Exception as error:  # NetworkX lets many kinds through
        raise InputError(f"cannot be read as {form}: {error}") from None


def _graph_of(read: Any, names: dict[Any, str], defaults: dict[str, Any]) -> Graph:
    edges = [(names[a], names[b], defaults | own) for a, b, own in read.edges(data=True)]
    attributes = {str(name): value for *_, own in edges for name, value in own.items()}
    name, links = weight_among(attributes), []
    for a, b, own in edges:
        with located(f"the bond of {a} and {b}"):
            if name and name not in own:
                raise InputError(f"has no {name}, though others have; give one to all, or to none")
            links.append((a, b, float(parse_number(own[name])) if name else 1.0))
    return graph_of_links(list(names.values()), links, read.is_directed())
