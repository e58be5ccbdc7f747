"""Many observables and many parameter values under a backend's noise."""

import time
from collections.abc import Iterator

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.noise import NoiseModel

from benchmarks.measure import seconds
from pauliprop_torch.problems.kicked_ising import QUBITS, heavy_hex_edges

ANGLES = np.linspace(0.1, 1.4, 100)


def problem() -> tuple[QuantumCircuit, list[SparsePauliOp], NoiseModel]:
    edges = heavy_hex_edges()
    backend = GenericBackendV2(QUBITS, coupling_map=[*edges, *(e[::-1] for e in edges)], seed=1)
    circuit, angle = QuantumCircuit(QUBITS), Parameter("θ")
    for _ in range(2):
        circuit.rx(angle, range(QUBITS))
        for edge in sorted(edges, key=lambda edge: (edge[1] - edge[0] > 1, edge[0] % 2)):
            circuit.rzz(-np.pi / 2, *edge)
    circuit = transpile(circuit, backend, initial_layout=range(QUBITS), seed_transpiler=1)
    each = [SparsePauliOp.from_sparse_list([("Z", [q], 1)], QUBITS) for q in range(QUBITS)]
    return circuit, each, NoiseModel.from_backend(backend)


def run() -> Iterator[str]:
    from pauliprop_torch import Estimator

    circuit, observables, model = problem()
    estimator, began = Estimator(noise=model, threads=1), time.perf_counter()
    (every,) = estimator.run([(circuit, observables, [ANGLES[50]])]).result()
    together, methods = time.perf_counter() - began, ", ".join(set(every.metadata["method"]))
    yield f"all {QUBITS} ⟨Z⟩, with the noise's conversion: {together:.2g} s ({methods})"
    fresh = Estimator(noise=problem()[2], threads=1)
    sweep = seconds(lambda: fresh.run([(circuit, observables[62], ANGLES[:, None])]), 1)
    yield f"one ⟨Z⟩ at {len(ANGLES)} parameter values: {sweep:.2g} s"
