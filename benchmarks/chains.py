"""A noiseless chain, beside Aer's matrix product state. One core each."""

import time
from collections.abc import Iterator

from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli
from qiskit_aer import AerSimulator

from benchmarks.wider import WIDER
from pauliprop_torch import estimate

CASE = WIDER["xxz-10"]


def by_matrix_product(bond: int) -> float:
    circuit = QuantumCircuit(CASE.qubits)
    for angle, letters, on in CASE.turns:
        getattr(circuit, f"r{letters.lower()}")(angle, *on)
    circuit.save_expectation_value(Pauli("Z"), [CASE.qubits // 2])
    simulator = AerSimulator(
        method="matrix_product_state",
        matrix_product_state_max_bond_dimension=bond,
        max_parallel_threads=1,
        max_memory_mb=-1,  # its estimate ignores the bond's limit
    )
    return simulator.run(circuit).result().data()["expectation_value"]


def by_strings(strings: int) -> float:
    options = {"method": "truncated", "strings": strings, "threads": 1}
    return estimate(CASE.circuit(), CASE.observable, **options).value


def run() -> Iterator[str]:
    truth = by_matrix_product(80)
    by_strings(2**14)  # loads the kernels
    for name, work, size in ("bond", by_matrix_product, 48), ("strings", by_strings, 2**20):
        began = time.process_time()
        error = abs(work(size) - truth)
        yield f"xxz-10, {name} {size:,}: error {error:.0e} in {time.process_time() - began:.2g} s"
