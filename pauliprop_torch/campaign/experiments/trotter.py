"""A quench: a bit string evolved under a Hamiltonian, step by step."""

import math
from collections.abc import Collection, Iterator
from pathlib import Path

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import sweeps
from pauliprop_torch.campaign.experiments.graphs import graph_of
from pauliprop_torch.campaign.experiments.noise import noise_sweep
from pauliprop_torch.campaign.experiments.observables import observables, texts_of
from pauliprop_torch.campaign.experiments.sweeps import Config, Point, counts_of, real, values_of
from pauliprop_torch.errors import InputError, brief, located
from pauliprop_torch.formats.expressions import parse_terms
from pauliprop_torch.formats.observables import HamiltonianFile
from pauliprop_torch.formats.settings import folded
from pauliprop_torch.formats.templates import check_name, couplings_in, terms_of
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.paulis import Terms
from pauliprop_torch.problems.graphs import Graph
from pauliprop_torch.problems.trotter import qubits_of, trotter_circuit


def points(experiment: Config, seed: int) -> Iterator[Point]:
    name, graph = graph_of(experiment, seed) if "graph" in experiment else ("", None)
    with located("parameters"):
        sweep = sweeps.named_sweep(experiment.get("parameters", {}), real)
        for coupling in sweep[0]:
            check_name(coupling)
    given = experiment["hamiltonian"]
    with located("hamiltonian"):
        file = HamiltonianFile(Path(given["file"]), sweep[0]) if isinstance(given, dict) else None
    orders, noises = counts_of(experiment, "order", 1, 2), noise_sweep(experiment)
    steps = values_of(experiment, "dt", real)
    with located("noise"):
        scales = set(values_of({"scale": 1} | experiment["noise"], "scale", real))
    for couplings in sweep:
        with located("hamiltonian"):
            if file:
                terms = file.terms(graph, couplings)
            else:
                terms = terms_of(given, graph, couplings) or parse_terms(given)
        start = _start(experiment["start"], terms, graph)
        depths = counts_of(experiment, "depth", 0, limits.GATES // (2 * len(terms)))
        settings = math.prod(map(len, (sweep, scales, orders, noises, steps, depths)))
        observed = observables(experiment, None, graph, couplings, settings)
        named = ({"graph": name} if graph else {}) | sweeps.parameter_labels(couplings)
        qubits = qubits_of(terms, start)
        content = {"problem": "trotter", "hamiltonian": sweeps.digest_of(terms), "start": start}
        for (labels, digest, observable), order, noise, dt, depth in sweeps.combinations(
            observed, orders, noises, steps, depths
        ):
            setting, gates = {"order": order, "dt": dt, "depth": depth}, order * depth * len(terms)
            time = float(f"{dt * depth:.12g}")
            yield Point(
                labels={"qubits": qubits, **labels, **setting, "time": time, **noise, **named},
                content={**content, **setting, "observable": digest, "noise": noise},
                gates=gates,
                gates_per_sample=gates,
                sources={"terms": terms, "observable": observable},
            )
    # Last, since a misspelt name has a better message in its text.
    _check_used(sweep[0], [file.text if file else given, *texts_of(experiment)])


def build(point: Point) -> tuple[Circuit, Observable]:
    setting = (point.content[key] for key in ("dt", "depth", "order", "start"))
    return trotter_circuit(point.sources["terms"], *setting), point.sources["observable"]


def _check_used(couplings: Collection[str], texts: list[str]) -> None:
    used = couplings_in(" ".join(texts), couplings)
    if unused := [name for name in couplings if name not in used]:
        raise InputError(
            f"parameters: {brief(unused[0])} is in neither the hamiltonian nor an observable"
        )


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
