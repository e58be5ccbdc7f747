"""The key `graph`."""

from pathlib import Path

from pauliprop_torch.campaign.experiments.sweeps import Config, instance_seed, listed
from pauliprop_torch.errors import InputError, located
from pauliprop_torch.formats.edges import read_edges
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.limits import QUBITS
from pauliprop_torch.problems import graphs
from pauliprop_torch.problems.graphs import Graph


def graph_of(experiment: Config, seed: int) -> tuple[str, Graph]:
    """With its name for the summary."""
    ((kind, given),) = experiment["graph"].items()
    seed = instance_seed(experiment, seed)
    if kind == "file":
        with located("graph"):
            return Path(given).name, read_edges(Path(given))
    with located(f"graph: {kind}"):
        if kind == "regular":
            degree = parse_count(given["degree"], 1, QUBITS)
            sites = parse_count(given["nodes"], 2, QUBITS)
            return f"{degree}-regular {sites}", graphs.regular(degree, sites, seed)
        if kind == "square":
            sides = [parse_count(side, 1, QUBITS) for side in listed(given)]
            if len(sides) > 2 or sides[0] * sides[-1] < 2:
                raise InputError("give its rows and its columns, as in [6, 6]")
            return f"square {sides[0]} × {sides[-1]}", graphs.square(sides[0], sides[-1])
        make = {"chain": graphs.chain, "ring": graphs.ring, "heavy-hex": graphs.heavy_hex}[kind]
        sites = parse_count(given, 3 if kind == "ring" else 2, QUBITS)
        return f"{kind} {sites}", make(sites)
