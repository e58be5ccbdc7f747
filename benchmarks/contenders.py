"""One attempt by one tool at one case, in a process of its own: `python -m` prints it as JSON."""

import json
import math
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.cases import M40, M80
from pauliprop_torch.problems import kicked_ising
from pauliprop_torch.problems.e3lin2 import Instance

Paulis = tuple[float, str, list[int]]
# An attempt's value, and anything else to report.
Attempt = Callable[[], dict[str, object]]


@dataclass(frozen=True)
class Case:
    """Layers of rotations (angle, letters, qubits) on |0…0⟩, each followed by noise on every qubit."""

    qubits: int
    layers: list[list[Paulis]]
    terms: list[Paulis]
    target: float
    rate: float = 0  # of each of X, Y and Z, as Pauli-Lindblad noise


def qaoa(instance: Instance, angles: list[tuple[float, float]], rate: float = 0) -> Case:
    qubits, sizes = (
        range(instance.qubits),
        [(1 - 2 * d, [a, b, c]) for a, b, c, d in instance.equations],
    )
    layers = [[(math.pi / 2, "Y", [qubit]) for qubit in qubits]]
    for gamma, beta in angles:
        layers.append([(sign * gamma, "ZZZ", triple) for sign, triple in sizes])
        layers.append([(2 * beta, "X", [qubit]) for qubit in qubits])
    return Case(instance.qubits, layers, [(sign / 2, "ZZZ", on) for sign, on in sizes], 1e-2, rate)


def ising(theta: float) -> Case:
    kicks = [(theta, "X", [qubit]) for qubit in range(kicked_ising.QUBITS)]
    couplings = [(-math.pi / 2, "ZZ", list(edge)) for edge in kicked_ising.heavy_hex_edges()]
    return Case(kicked_ising.QUBITS, [kicks, couplings] * 5, [(1.0, *kicked_ising.WEIGHT_10)], 1e-3)


CASES = {
    "QAOA, m = 80": qaoa(M80, [(math.pi / 4, math.pi / 4)]),
    "QAOA, depth 2": qaoa(M40, [(0.4, -0.3), (0.7, -0.2)]),
    "QAOA, depth 2, noisy": qaoa(M40, [(0.4, -0.3), (0.7, -0.2)], rate=0.002),
    "Ising, θ = π/8": ising(math.pi / 8),
    "Ising, θ = π/4": ising(math.pi / 4),
    "Ising, θ = 7π/16": ising(7 * math.pi / 16),
}


def sampling(case: Case, **options: object) -> Attempt:
    from pauliprop_torch import Circuit, Observable, estimate

    estimate(Circuit(1), "Z0", method="heisenberg", samples=1)  # start-up is timed for no tool

    def attempt() -> dict[str, object]:
        circuit = Circuit(case.qubits)
        for layer in case.layers:
            for angle, letters, qubits in layer:
                circuit.rotate(letters, qubits, angle)
            for qubit in range(case.qubits) if case.rate else ():
                circuit.pauli_lindblad(dict.fromkeys("XYZ", case.rate), qubit)
        result = estimate(circuit, Observable.paulis(case.terms), method="heisenberg", **options)
        return {"value": result.value, "stderr": result.stderr, "stopped": result.stopped}

    return attempt


def monoprop(case: Case, threshold: float) -> Attempt:
    import monoprop as mp

    def operator(terms: list[Paulis]) -> object:
        return mp.PauliOperator(
            {mp.Pauli(letters, on): size for size, letters, on in terms}, case.qubits
        )

    def attempt() -> dict[str, object]:
        turns = [turn for layer in case.layers for turn in layer]
        gates = [mp.ExpGate(operator([(-0.5, letters, on)])) for _, letters, on in turns]
        circuit = mp.Circuit(
            gates=gates, system_size=case.qubits, parameters=[a for a, *_ in turns]
        )
        options = {"cutoff": case.qubits, "lower_atol": threshold}
        propagator = mp.PauliPropagator.from_circuit(circuit, operator(case.terms), **options)
        return {"value": propagator.expectation_value()}

    return attempt


def pauli_prop(case: Case, threshold: float) -> Attempt:
    from pauli_prop import propagate_through_circuit
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import PauliEvolutionGate
    from qiskit.quantum_info import SparsePauliOp
    from qiskit_aer.noise import PauliLindbladError

    def attempt() -> dict[str, object]:
        circuit, noise = (
            QuantumCircuit(case.qubits),
            PauliLindbladError(list("XYZ"), [case.rate] * 3),
        )
        for layer in case.layers:
            for angle, letters, qubits in layer:
                circuit.append(PauliEvolutionGate(SparsePauliOp(letters[::-1]), angle / 2), qubits)
            for qubit in range(case.qubits) if case.rate else ():
                circuit.append(noise, [qubit])
        terms = [(letters, on, size) for size, letters, on in case.terms]
        observable = SparsePauliOp.from_sparse_list(terms, case.qubits)
        most = min(10**7, round(100 / threshold**2))  # it allocates for this many at once
        evolved, _ = propagate_through_circuit(observable, circuit, most, threshold, "h")
        return {"value": evolved.coeffs[~evolved.paulis.x.any(axis=1)].sum().real}

    return attempt


TOOLS: dict[str, Callable[..., Attempt]] = {
    "sampling": sampling,
    "monoprop": monoprop,
    "pauli_prop": pauli_prop,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tool, name, options = json.loads(sys.argv[1])
    prepared = TOOLS[tool](CASES[name], **options)
    began = time.perf_counter()
    result = prepared() | {"seconds": time.perf_counter() - began}
    # Unlike ru_maxrss, this peak does not begin at the parent's.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    print(json.dumps(result | {"megabytes": int(peak) / 1024}))
