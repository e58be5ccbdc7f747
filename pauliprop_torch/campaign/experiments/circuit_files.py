"""A user's OpenQASM files, swept over observables, parameters and noise."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from pauliprop_torch.campaign.experiments.sweeps import (
    Config,
    Point,
    combinations,
    digest_of,
    file_labels,
    listed,
    named_sweep,
    noise_sweep,
    real,
    without_zeros,
)
from pauliprop_torch.errors import InputError, each_checked, located
from pauliprop_torch.formats.inputs import as_circuit
from pauliprop_torch.formats.observables import parse_observable, read_observable
from pauliprop_torch.formats.qasm.source import Source, load_source, was_misread, was_misread_later
from pauliprop_torch.formats.settings import folded
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.contents import observable_contents
from pauliprop_torch.model.observable import Observable


def points(experiment: Config, seed: int) -> Iterator[Point]:
    with located("parameters"):
        bindings = named_sweep(experiment["parameters"], real)
    try:
        files = each_checked(lambda path: (path, load_source(Path(path))), experiment["files"])
    except InputError:  # the others are parsed now too, so that one message names all bad files
        each_checked(
            lambda path: _parsed(path, _digest(load_source(Path(path)))), experiment["files"]
        )
        raise
    names = file_labels(experiment["files"])
    digests = {path: _digest(source) for path, source in files}
    for (path, source), (label, digest, observable), noise, parameters in combinations(
        files, observables(experiment), noise_sweep(experiment), bindings
    ):
        columns = {f"parameter_{name}": value for name, value in parameters.items()}
        yield Point(
            labels={"instance": names[path], "qubits": source.qubits, "observable": label}
            | noise
            | columns,
            content={"problem": "circuit", "circuit": digests[path], "observable": digest}
            | {"noise": without_zeros(noise), "parameters": parameters},
            gates=source.gates,
            gates_per_sample=source.gates,
            sources={"path": path, "observable": observable},
        )


def build(point: Point) -> tuple[Circuit, Observable]:
    path, content = point.sources["path"], point.content
    parsed = _parsed(path, content["circuit"])
    with located(path):
        circuit = as_circuit(parsed, content["parameters"], point.noise)
    return circuit, point.sources["observable"]


def observables(
    experiment: Config, named: Mapping[str, Observable] | None = None
) -> list[tuple[str, str, Observable]]:
    """Each with its label and its digest."""
    entries, found = listed(experiment["observables"]), []
    names = file_labels([e["file"] for e in entries if isinstance(e, dict)], keep_suffix=True)
    with located("observables"):
        for entry in entries:
            if isinstance(entry, dict):
                label, observable = names[entry["file"]], read_observable(Path(entry["file"]))
            else:
                label, observable = (
                    entry,
                    (named or {}).get(folded(entry)) or parse_observable(entry),
                )
            found.append((label, digest_of(observable_contents(observable).terms), observable))
    return found


def _digest(source: Source) -> str:
    """Comments and spacing do not count."""
    text = re.sub(r" ?([^\w ]) ?", r"\1", " ".join(source.text.split()))
    if was_misread_later(text):
        return digest_of([text, "third reading"])
    return digest_of([text, "second reading"] if was_misread(text) else text)


@lru_cache(maxsize=4)
def _parsed(path: str, digest: str) -> Any:
    from pauliprop_torch.formats.qasm.parsing import parse_qasm

    source = load_source(Path(path))
    with located(path):
        if _digest(source) != digest:
            raise InputError("has changed since the campaign was planned; start the campaign again")
        return parse_qasm(source.text)
