"""A user's OpenQASM files, swept over observables, parameters and noise."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pauliprop_torch.api.free_circuit import Reading
from pauliprop_torch.campaign.experiments.observables import observables
from pauliprop_torch.campaign.experiments.sweeps import (
    Config,
    Point,
    combinations,
    digest_of,
    file_labels,
    named_sweep,
    noise_sweep,
    real,
    without_zeros,
)
from pauliprop_torch.errors import InputError, brief, each_checked, located, suggest
from pauliprop_torch.formats import inputs
from pauliprop_torch.formats.inputs import as_circuit
from pauliprop_torch.formats.qasm.source import Source, load_source, was_misread, was_misread_later
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable


def points(experiment: Config, seed: int) -> Iterator[Point]:
    with located("parameters"):
        bindings = named_sweep(experiment["parameters"], real)
        if "train" in experiment and len(bindings) > 1:
            raise InputError("with train they are the first start, so they cannot be swept")
    try:
        files = each_checked(lambda path: (path, load_source(Path(path))), experiment["files"])
    except InputError:  # the others are parsed now too, so that one message names all bad files
        each_checked(
            lambda path: _parsed(path, _digest(load_source(Path(path)))), experiment["files"]
        )
        raise
    names = file_labels(experiment["files"])
    digests = {path: _digest(source) for path, source in files}
    for (path, source), (labels, digest, observable), noise, parameters in combinations(
        files, observables(experiment), noise_sweep(experiment), bindings
    ):
        columns = {f"parameter_{name}": value for name, value in parameters.items()}
        yield Point(
            labels={"instance": names[path], "qubits": source.qubits, **labels}
            | noise
            | ({} if "train" in experiment else columns),
            content={"problem": "circuit", "circuit": digests[path], "observable": digest}
            | {"noise": without_zeros(noise), "parameters": parameters},
            gates=source.gates,
            gates_per_sample=source.gates,
            sources={"path": path, "observable": observable},
        )


def build(point: Point) -> tuple[Circuit, Observable]:
    path, content = point.sources["path"], point.content
    parsed = _parsed(path, content["circuit"])
    values = content["parameters"]
    if "train" in content:  # to check it and to cost it, any angles will do
        values = {name: value or 0.1 for name, value in with_parameters(point)[1].items()}
    with located(path):
        circuit = as_circuit(parsed, values, point.noise)
    return circuit, point.sources["observable"]


def reading(point: Point) -> Reading:
    """Of the point's file and observable, for any values of the parameters."""
    path = point.sources["path"]
    parsed = _parsed(path, point.content["circuit"])
    with located(path):
        source = inputs.Source(parsed, point.noise)
    return Reading(source, [[point.sources["observable"]]], binds_late=True)


def with_parameters(point: Point) -> tuple[Any, dict[str, float | None]]:
    """The file's circuit, and the value that the config gives each of its parameters, if any."""
    path, given = point.sources["path"], point.content["parameters"]
    parsed = _parsed(path, point.content["circuit"])
    names = [parameter.name for parameter in parsed.parameters]
    with located(path):
        if not names:
            raise InputError("train: the circuit has no parameters; give it some as inputs")
        spelled = {name.lower(): name for name in names} | {name: name for name in names}
        for name in given:
            if name not in spelled and name.lower() not in spelled:
                raise InputError(
                    f"the circuit has no parameter {brief(name)}. {suggest(name, names)}"
                )
    own = {spelled.get(name) or spelled[name.lower()]: value for name, value in given.items()}
    return parsed, dict.fromkeys(names) | own


def _digest(source: Source) -> str:
    """Comments and spacing do not count."""
    text = re.sub(r" ?([^\w ]) ?", r"\1", " ".join(source.text.split()))
    if was_misread_later(text):
        return digest_of([text, "third reading"])
    return digest_of([text, "second reading"] if was_misread(text) else text)


def _parsed(path: str, digest: str) -> Any:
    from pauliprop_torch.formats.qasm.parser import parse_qasm

    source = load_source(Path(path))
    with located(path):
        if _digest(source) != digest:
            raise InputError("has changed since the campaign was planned; start the campaign again")
        return parse_qasm(source.text)
