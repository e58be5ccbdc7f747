"""What all graph files share: which figure is a bond's weight, and which qubit a node becomes."""

import re
from collections.abc import Iterable, Mapping, Sequence

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, brief, notify
from pauliprop_torch.formats.text import UNDECODED
from pauliprop_torch.problems.graphs import Bond, Graph

WEIGHT = re.compile(r"(?i)w|weights?|couplings?|values?|costs?|j_?ij")
FROM_ONE = "there is no site 0, so sites are taken to count from 1: site 1 is qubit 0"
_LABELS = re.compile(r"(?i)id|key|index|label|name")


def weight_among(attributes: Mapping[str, object]) -> str | None:
    """Given a value of each. With no weight, a number under another name may be meant as one."""
    names = [name for name in attributes if WEIGHT.fullmatch(name)]
    names = [name for name in names if name.lower() == "weight"] or names
    names = names or [name for name in attributes if name == "J"]
    if len(names) > 1:
        raise InputError(
            f"{brief(names[0])} and {brief(names[1])} may each be the weight; keep one"
        )
    numeric = [name for name, value in attributes.items() if type(value) in (int, float)]
    if not names and (unknown := [name for name in numeric if not _LABELS.fullmatch(name)]):
        raise InputError(f"the bonds' {brief(unknown[0])} is unknown; name it weight, or remove it")
    if ignored := [name for name in attributes if name not in names]:
        notify(f"the bonds' {brief(', '.join(ignored))} is ignored")
    return names[0] if names else None


def sites_of(nodes: Sequence[str]) -> dict[str, int]:
    """Nodes that are all whole numbers go by size, and others in the order given."""
    if len(set(nodes)) < len(nodes):
        raise InputError("two nodes have the same name")
    if damaged := [node for node in nodes if UNDECODED in node]:
        raise InputError(f"the node {brief(damaged[0])} cannot be decoded; save the file as UTF-8")
    if all(re.fullmatch(r"-?\d{1,18}", node) for node in nodes):
        nodes = sorted(nodes, key=int)
    if list(nodes) == [str(site + 1) for site in range(len(nodes))]:
        notify(FROM_ONE)
    elif list(nodes) != [str(site) for site in range(len(nodes))]:
        notify(f"the nodes become qubits 0, 1, … in this order: {brief(', '.join(nodes))}")
    return {node: site for site, node in enumerate(nodes)}


def graph_of_links(
    nodes: Sequence[str], links: Iterable[tuple[str, str, float]], is_directed: bool
) -> Graph:
    """A directed graph may have a bond both ways, with one weight."""
    weights = dict[tuple[str, str], float]()
    for a, b, weight in links:
        if a == b:
            raise InputError(f"joins node {brief(a)} to itself; a graph has no loops here")
        if (a, b) in weights or (not is_directed and (b, a) in weights):
            raise InputError(f"has the bond of {brief(a)} and {brief(b)} twice; list each once")
        if weights.get((b, a), weight) != weight:
            raise InputError(
                f"the bond of {brief(a)} and {brief(b)} has the weight {weight:g} one way and "
                f"{weights[b, a]:g} the other; bonds have no direction here"
            )
        weights[a, b] = weight
    if not weights:
        raise InputError("has no bonds")
    if is_directed and any((b, a) not in weights for a, b in weights):
        notify("bonds have no direction here, so each that is given one way holds both ways")
    site = sites_of(nodes)
    bonds = [
        (site[a], site[b], weight)
        for (a, b), weight in weights.items()
        if site[a] < site[b] or (b, a) not in weights
    ]
    return checked_graph(len(nodes), bonds)


def checked_graph(sites: int, bonds: Sequence[Bond]) -> Graph:
    limits.check(sites, limits.QUBITS, "sites")
    limits.check(len(bonds), limits.BONDS, "bonds")
    if idle := sites - len({site for bond in bonds for site in bond[:2]}):
        notify(f"{idle} of the {sites} sites have no bond")
    return Graph.of(sites, bonds)
