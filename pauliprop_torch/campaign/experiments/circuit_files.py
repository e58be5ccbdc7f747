"""A user's OpenQASM files, swept over observables, parameters and noise."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from pauliprop_torch.api.free_circuit import Reading
from pauliprop_torch.campaign.experiments import sweeps
from pauliprop_torch.campaign.experiments.noise import noise_sweep
from pauliprop_torch.campaign.experiments.observables import observables
from pauliprop_torch.campaign.experiments.sweeps import Config, Point, digest_of
from pauliprop_torch.errors import InputError, each_checked, located
from pauliprop_torch.formats import inputs
from pauliprop_torch.formats.qasm.source import Source, load_source, was_misread, was_misread_later
from pauliprop_torch.formats.qiskit.parameters import by_name
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def points(experiment: Config, seed: int) -> Iterator[Point]:
    paths, is_trained = experiment["files"], "train" in experiment
    with located("parameters"):
        bindings = sweeps.named_sweep(experiment["parameters"], sweeps.real)
        if is_trained and len(bindings) > 1:
            raise InputError("with train they are the first start, so they cannot be swept")
    try:
        files = each_checked(lambda path: (path, load_source(Path(path))), paths)
    except InputError:  # the others are parsed now too, so that one message names all bad files
        from pauliprop_torch.formats.qasm.parser import read_qasm

        each_checked(read_qasm, map(Path, paths))
        raise
    names, digests = sweeps.file_labels(paths), {path: _digest(source) for path, source in files}
    for (path, source), (labels, digest, observable), noise, parameters in sweeps.combinations(
        files, observables(experiment), noise_sweep(experiment), bindings
    ):
        columns = {} if is_trained else sweeps.parameter_labels(parameters)
        yield Point(
            labels={"instance": names[path], "qubits": source.qubits, **labels, **noise, **columns},
            content={"problem": "circuit", "circuit": digests[path], "observable": digest}
            | {"noise": noise, "parameters": parameters},
            gates=source.gates,
            gates_per_sample=source.gates,
            sources={"path": path, "observable": observable},
        )


def build(point: Point) -> tuple[Circuit, Observable]:
    parsed, values = _parsed(point), point.content["parameters"]
    if "train" in point.content:  # to check it and to cost it, any angles will do
        values = {name: value or 0.1 for name, value in with_parameters(point)[1].items()}
    with located(point.sources["path"]):
        return inputs.as_circuit(parsed, values, point.noise), point.sources["observable"]


def reading(point: Point) -> Reading:
    """Of the point's file and observable, for any values of the parameters."""
    parsed = _parsed(point)
    with located(point.sources["path"]):
        source = inputs.Source(parsed, point.noise)
    return Reading(source, [[point.sources["observable"]]], binds_late=True)


def with_parameters(point: Point) -> tuple["QuantumCircuit", dict[str, float | None]]:
    """The file's circuit, and the value that the config gives each of its parameters, if any."""
    parsed, given = _parsed(point), point.content["parameters"]
    names = [parameter.name for parameter in parsed.parameters]
    with located(point.sources["path"]):
        if not names:
            raise InputError("train: the circuit has no parameters; give it some as inputs")
        return parsed, dict.fromkeys(names) | by_name(names, given)


def _digest(source: Source) -> str:
    """Comments and spacing do not count."""
    text = re.sub(r" ?([^\w ]) ?", r"\1", " ".join(source.text.split()))
    if was_misread_later(text):
        return digest_of([text, "third reading"])
    return digest_of([text, "second reading"] if was_misread(text) else text)


def _parsed(point: Point) -> "QuantumCircuit":
    from pauliprop_torch.formats.qasm.parser import parse_qasm

    source = load_source(Path(point.sources["path"]))
    with located(point.sources["path"]):
        if _digest(source) != point.content["circuit"]:
            raise InputError("has changed since the campaign was planned; start the campaign again")
        return parse_qasm(source.text)
