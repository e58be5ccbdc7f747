"""A quench: a bit string evolved under a Hamiltonian, step by step."""

from collections.abc import Iterator
from pathlib import Path

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments.circuit_files import observables
from pauliprop_torch.campaign.experiments.sweeps import (
    Config,
    Point,
    combinations,
    digest_of,
    noise_sweep,
    real,
    values_of,
    without_zeros,
)
from pauliprop_torch.errors import located
from pauliprop_torch.formats.expressions import parse_count, parse_terms
from pauliprop_torch.formats.inputs import as_circuit
from pauliprop_torch.formats.observables import read_terms
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.problems.trotter import qubits_of, trotter_circuit


def points(experiment: Config, seed: int) -> Iterator[Point]:
    given, start = experiment["hamiltonian"], experiment["start"]
    with located("hamiltonian"):
        terms = read_terms(Path(given["file"])) if isinstance(given, dict) else parse_terms(given)
    qubits, hamiltonian = qubits_of(terms, start), digest_of(terms)
    for (label, digest, observable), order, noise, dt, depth in combinations(
        observables(experiment),
        values_of(experiment, "order", lambda order: parse_count(order, 1, 2)),
        noise_sweep(experiment),
        values_of(experiment, "dt", real),
        values_of(
            experiment, "depth", lambda n: parse_count(n, 0, limits.GATES // (2 * len(terms)))
        ),
    ):
        setting, gates = {"order": order, "dt": dt, "depth": depth}, order * depth * len(terms)
        time = float(f"{dt * depth:.12g}")
        yield Point(
            labels={"qubits": qubits, "observable": label, **setting, "time": time, **noise},
            content={"problem": "trotter", "hamiltonian": hamiltonian, "start": start, **setting}
            | {"observable": digest, "noise": without_zeros(noise)},
            gates=gates,
            gates_per_sample=gates,
            sources={"terms": terms, "observable": observable},
        )


def build(point: Point) -> tuple[Circuit, Observable]:
    setting = (point.content[key] for key in ("dt", "depth", "order", "start"))
    circuit = trotter_circuit(point.sources["terms"], *setting)
    return as_circuit(circuit, noise=point.noise), point.sources["observable"]
