"""Sites and the bonds between them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import rustworkx
from rustworkx import generators

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError
from pauliprop_torch.problems import kicked_ising

Bond = tuple[int, int, float]  # two sites, the lower first, and a weight
# About half a minute's work. Which graph a seed gives rests on this number.
_MOST_ENDS_PAIRED = 1.5e8


@dataclass(frozen=True)
class Graph:
    sites: int
    bonds: tuple[Bond, ...]  # in layers that share no site

    @classmethod
    def of(cls, sites: int, bonds: Iterable[Bond]) -> "Graph":
        """Each bond, in the order of its sites, takes the first layer in which both are free.

        The order of a circuit's gates rests on this, so it is not left to a library's version.
        """
        taken, placed = [0] * sites, []  # a bit for each layer
        for bond in sorted((min(i, j), max(i, j), weight) for i, j, weight in bonds):
            either = taken[bond[0]] | taken[bond[1]]
            first_free = ~either & (either + 1)
            for site in bond[:2]:
                taken[site] |= first_free
            placed.append((first_free.bit_length(), bond))
        return cls(sites, tuple(bond for _, bond in sorted(placed)))

    def checkerboard(self) -> str:
        """A bit for each site that differs across every bond, or else 0101…"""
        graph: rustworkx.PyGraph[int, float] = rustworkx.PyGraph()
        graph.add_nodes_from(range(self.sites))
        graph.add_edges_from(self.bonds)
        colours = rustworkx.two_color(graph) or {site: site % 2 for site in range(self.sites)}
        bits = [0] * self.sites
        for part in rustworkx.connected_components(graph):
            lowest = min(part)
            for site in part:
                bits[site] = colours[site] ^ colours[lowest] ^ lowest % 2
        return "".join(map(str, bits))


def chain(sites: int) -> Graph:
    return _from(generators.path_graph(sites))


def ring(sites: int) -> Graph:
    return _from(generators.cycle_graph(sites))


def square(rows: int, columns: int) -> Graph:
    """Numbered row by row."""
    limits.check(rows * columns, limits.QUBITS, "sites")
    return _from(generators.grid_graph(rows, columns))


def heavy_hex(sites: int) -> Graph:
    if sites == kicked_ising.QUBITS:
        return Graph.of(sites, ((i, j, 1.0) for i, j in kicked_ising.heavy_hex_edges()))
    distances = {(5 * d * d - 2 * d - 1) // 2: d for d in range(3, 201, 2)}
    if sites not in distances:
        raise InputError(f"has 127 sites, or 19, 57, 115, 193 and so on, but not {sites}")
    return _from(generators.heavy_hex_graph(distances[sites]))


def regular(degree: int, sites: int, seed: int) -> Graph:
    if degree >= sites or degree * sites % 2:
        raise InputError(
            f"no graph of {sites} nodes has the degree {degree}: it must be below their number, "
            "and one of the two must be even"
        )
    limits.check(degree * sites // 2, limits.BONDS, "bonds")
    # rustworkx pairs the bonds' ends at random and starts again when it is stuck, which it is ever
    # more often as the graph fills up. This fit to its running times says about how often.
    tries = math.exp(sites / (sites - degree + 3))
    draw = partial(rustworkx.random_regular_graph, sites, seed=seed % 2**64)
    if tries * sites * degree <= _MOST_ENDS_PAIRED:
        return _from(draw(degree))
    return _from(rustworkx.complement(draw(sites - 1 - degree)))


def _from(graph: "rustworkx.PyGraph[None, None] | rustworkx.PyDiGraph[None, None]") -> Graph:
    return Graph.of(graph.num_nodes(), ((i, j, 1.0) for i, j in graph.edge_list()))
