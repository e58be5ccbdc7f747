"""Whatever users pass as a circuit or an observable. Qiskit is imported only if needed."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.observables import parse_observable, read_observable
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.contents import circuit_contents, moved
from pauliprop_torch.model.noise import with_noise
from pauliprop_torch.model.observable import Observable


def as_problem(
    circuit: Any,
    observable: Any,
    parameters: Mapping[Any, Any] | None = None,
    noise: Any = None,
    apply_layout: bool | None = None,
) -> tuple[Circuit, Observable]:
    own = as_circuit(circuit, parameters, noise)
    if apply_layout and isinstance(circuit, str | os.PathLike):
        raise InputError("apply_layout: an OpenQASM file keeps no layout; name physical qubits")
    layout = getattr(circuit, "layout", None)
    places = layout.final_index_layout() if layout else []
    if apply_layout and layout:
        return own, moved(as_observable(observable, len(places)), places)
    moves = [(qubit, place) for qubit, place in enumerate(places) if qubit != place]
    if moves and apply_layout is None and not _is_from_qiskit(observable):
        notify(
            f"transpiling moved qubit {moves[0][0]} to {moves[0][1]}, and the observable is taken "
            "on physical qubits; pass apply_layout=True for the qubits as they were, or False if "
            "physical ones are meant"
        )
    return own, as_observable(observable, circuit_contents(own).named_qubits)


def as_circuit(
    circuit: Any, parameters: Mapping[Any, Any] | None = None, noise: Any = None
) -> Circuit:
    """`noise` is a mapping of probabilities, or an Aer NoiseModel."""
    model = None if isinstance(noise, Mapping) else noise
    if isinstance(circuit, Circuit):
        if parameters or model is not None:
            raise InputError("parameters and Aer noise models need a Qiskit circuit or a file")
    elif isinstance(circuit, str | os.PathLike):
        from pauliprop_torch.formats.qasm.parsing import read_qasm

        parsed = read_qasm(Path(circuit))
        with located(str(circuit)):
            return as_circuit(parsed, parameters, noise)
    else:
        from qiskit import QuantumCircuit

        from pauliprop_torch.formats.qiskit.circuits import from_qiskit

        if not isinstance(circuit, QuantumCircuit):
            raise InputError(f"need a Circuit, a QuantumCircuit or a path, not {brief(circuit)}")
        circuit = from_qiskit(circuit, parameters, model)
    return with_noise(circuit, noise) if isinstance(noise, Mapping) else circuit


def as_observable(observable: Any, qubits: int) -> Observable:
    if isinstance(observable, Observable):
        return observable
    if isinstance(observable, str):
        with located("observable"):
            return parse_observable(observable)
    if isinstance(observable, os.PathLike):
        return read_observable(Path(observable))
    if not _is_from_qiskit(observable):
        raise InputError(f"need an Observable, a SparsePauliOp or text, not {brief(observable)}")
    from pauliprop_torch.formats.qiskit.paulis import as_pauli_sum

    if observable.num_qubits != qubits:
        raise InputError(
            f"the observable has {observable.num_qubits} qubits, but the circuit has {qubits}; "
            "after transpiling, apply the layout once"
        )
    terms = as_pauli_sum(observable).simplify(atol=0, rtol=0).to_sparse_list()
    return Observable.paulis((size, letters, places) for letters, places, size in terms)


def _is_from_qiskit(observable: Any) -> bool:
    return type(observable).__name__ in ("SparsePauliOp", "Pauli", "SparseObservable")
