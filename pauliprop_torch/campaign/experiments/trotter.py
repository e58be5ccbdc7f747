"""A quench: a bit string evolved under a Hamiltonian, step by step."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments.graphs import graph_of
from pauliprop_torch.campaign.experiments.observables import observables, terms_of, texts_of
from pauliprop_torch.campaign.experiments.sweeps import (
    Config,
    Point,
    combinations,
    digest_of,
    named_sweep,
    noise_sweep,
    real,
    values_of,
    without_zeros,
)
from pauliprop_torch.errors import InputError, brief, located
from pauliprop_torch.formats.expressions import parse_count, parse_terms
from pauliprop_torch.formats.inputs import as_circuit
from pauliprop_torch.formats.observables import read_terms
from pauliprop_torch.formats.settings import folded
from pauliprop_torch.formats.templates import check_name, names_in
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.paulis import Terms
from pauliprop_torch.problems.graphs import Graph
from pauliprop_torch.problems.trotter import qubits_of, trotter_circuit


def points(experiment: Config, seed: int) -> Iterator[Point]:
    name, graph = graph_of(experiment, seed) if "graph" in experiment else ("", None)
    with located("parameters"):
        sweep = named_sweep(experiment.get("parameters", {}), real)
        for coupling in sweep[0]:
            check_name(coupling)
    named = {"graph": name} if graph else {}
    for couplings in sweep:
        yield from _points_at(experiment, graph, couplings, named, len(sweep))
    with located("parameters"):  # last, since a misspelt name has a better message in its text
        _check_used(experiment)


def build(point: Point) -> tuple[Circuit, Observable]:
    setting = (point.content[key] for key in ("dt", "depth", "order", "start"))
    circuit = trotter_circuit(point.sources["terms"], *setting)
    return as_circuit(circuit, noise=point.noise), point.sources["observable"]


def _points_at(
    experiment: Config,
    graph: Graph | None,
    couplings: Mapping[str, float],
    named: Config,
    repeats: int,
) -> Iterator[Point]:
    """At one of so many `repeats`, which differ in their couplings."""
    with located("hamiltonian"):
        terms = _hamiltonian(experiment["hamiltonian"], graph, couplings)
    start = _start(experiment["start"], terms, graph)
    named = named | {f"parameter_{name}": value for name, value in couplings.items()}
    axes: tuple[list[Any], ...] = (
        values_of(experiment, "order", lambda order: parse_count(order, 1, 2)),
        noise_sweep(experiment),
        values_of(experiment, "dt", real),
        values_of(
            experiment, "depth", lambda n: parse_count(n, 0, limits.GATES // (2 * len(terms)))
        ),
    )
    with located("noise"):
        scales = set(values_of({"scale": 1} | experiment["noise"], "scale", real))
    settings = repeats * len(scales) * math.prod(map(len, axes))
    observed = observables(experiment, None, graph, couplings, settings)
    qubits, hamiltonian = qubits_of(terms, start), digest_of(terms)
    for (labels, digest, observable), order, noise, dt, depth in combinations(observed, *axes):
        setting, gates = {"order": order, "dt": dt, "depth": depth}, order * depth * len(terms)
        time = float(f"{dt * depth:.12g}")
        yield Point(
            labels={"qubits": qubits, **labels, **setting, "time": time, **noise, **named},
            content={"problem": "trotter", "hamiltonian": hamiltonian, "start": start, **setting}
            | {"observable": digest, "noise": without_zeros(noise)},
            gates=gates,
            gates_per_sample=gates,
            sources={"terms": terms, "observable": observable},
        )


def _check_used(experiment: Config) -> None:
    given = experiment["hamiltonian"]
    texts = [given if isinstance(given, str) else "", *texts_of(experiment)]
    for name in experiment.get("parameters", {}):
        if not any(name in names_in(text) for text in texts):
            raise InputError(f"{brief(name)} is in neither the hamiltonian nor an observable")


def _hamiltonian(given: str | Config, graph: Graph | None, couplings: Mapping[str, float]) -> Terms:
    if isinstance(given, dict):
        return read_terms(Path(given["file"]))
    return terms_of(given, graph, couplings) or parse_terms(given)


def _start(given: str, terms: Terms, graph: Graph | None) -> str:
    """As a bit string."""
    name, qubits = folded(given).replace("_", "-").replace(" ", "-"), qubits_of(terms, "")
    if graph and qubits > graph.sites:
        raise InputError(
            f"hamiltonian: has qubit {qubits - 1}, but the graph has {graph.sites} sites"
        )
    qubits = graph.sites if graph else qubits
    if name == "neel":
        return graph.checkerboard() if graph else ("01" * qubits)[:qubits]
    if name == "domain-wall":
        return "0" * (qubits // 2) + "1" * (qubits - qubits // 2)
    if given.strip("01") and given[0].isalpha():
        raise InputError(f"start: is neel, domain-wall or a bit string, not {brief(given)}")
    if graph and given and len(given) != qubits:
        raise InputError(f"start: has {len(given)} bits, but the graph has {qubits} sites")
    return given or "0" * qubits * bool(graph)
