"""`Estimator` in an optimizer's loop, beside Qiskit's and Aer's estimators. One core each."""

import statistics
import sys
import time
from collections.abc import Callable, Iterator
from unittest.mock import patch

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import efficient_su2
from qiskit.primitives import StatevectorEstimator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, random_pauli_list
from qiskit.transpiler import CouplingMap
from qiskit_aer import noise
from qiskit_aer.primitives import EstimatorV2

from benchmarks.measure import child
from pauliprop_torch import Estimator
from pauliprop_torch.runtime.input_cache import RECENT


def spin_ansatz(qubits: int) -> QuantumCircuit:
    """Six layers on a ring, with angles shared within each."""
    circuit, angles = QuantumCircuit(qubits), ParameterVector("θ", 12)
    circuit.h(range(qubits))
    for layer in range(6):
        for qubit in range(qubits):
            circuit.rzz(2 * angles[2 * layer], qubit, (qubit + 1) % qubits)
        circuit.rx(2 * angles[2 * layer + 1], range(qubits))
    return circuit


ANSATZES = {"efficient_su2": efficient_su2, "spin": spin_ansatz}


def hamiltonian(qubits: int, terms: int) -> SparsePauliOp:
    sizes = np.random.default_rng(0).normal(size=terms)
    return SparsePauliOp(random_pauli_list(qubits, terms, seed=0, phase=False), sizes)


def stepping(
    estimator: object, circuit: QuantumCircuit, observable: SparsePauliOp
) -> Callable[[int], tuple[float, float]]:
    def step(number: int) -> tuple[float, float]:
        values = np.random.default_rng(number).uniform(-3, 3, circuit.num_parameters)
        began = time.perf_counter()
        value = estimator.run([(circuit, observable, values)]).result()[0].data.evs
        return time.perf_counter() - began, float(value)

    return step


def race(
    circuit: QuantumCircuit, observable: SparsePauliOp, model: noise.NoiseModel | None = None
) -> list[float]:
    """The median seconds of a step: ours, Aer's, and Qiskit's where it has a chance."""
    options = {"max_parallel_threads": 1, "noise_model": model}
    options["method"] = "density_matrix" if model else "statevector"
    estimators = [
        Estimator(noise=model, threads=1),
        EstimatorV2(options={"backend_options": options}),
    ]
    estimators += [StatevectorEstimator()] * (model is None and circuit.num_qubits <= 16)
    steps = [stepping(each, circuit, observable) for each in estimators]
    rounds = [[steps[0](0)]]  # ours reads and plans here
    while len(rounds) < 2 or (len(rounds) < 12 and len(rounds) * sum(t for t, _ in rounds[-1]) < 2):
        rounds.append([step(len(rounds)) for step in steps])
        assert np.ptp([value for _, value in rounds[-1]]) < 1e-6
    return [
        statistics.median(seconds for seconds, _ in own) for own in zip(*rounds[1:], strict=True)
    ]


def many_terms(terms: int) -> float:
    circuit, observable = efficient_su2(16), hamiltonian(16, terms)
    step = stepping(Estimator(threads=1), circuit, observable)
    return min(step(number)[0] for number in range(4))


def on_a_device(qubits: int) -> tuple[QuantumCircuit, SparsePauliOp, noise.NoiseModel]:
    """A small ansatz on a large backend."""
    backend = GenericBackendV2(127, coupling_map=CouplingMap.from_line(127), seed=1)
    circuit = transpile(efficient_su2(qubits), backend, seed_transpiler=1)
    observable = hamiltonian(qubits, 100).apply_layout(circuit.layout)
    return circuit, observable, noise.NoiseModel.from_backend(backend)


def gain_from_the_store(
    circuit: QuantumCircuit, observable: SparsePauliOp, model: noise.NoiseModel | None = None
) -> float:
    """The time of a step with nothing kept, over its usual time."""
    step = stepping(Estimator(noise=model, threads=1), circuit, observable)
    usual = min(step(number)[0] for number in range(8))
    with patch.object(RECENT, "get", lambda _key, make, *_: make()):
        return min(step(number)[0] for number in range(4)) / usual


def run() -> Iterator[str]:
    ratios = []
    for name, ansatz in ANSATZES.items():
        for qubits in 4, 8, 12, 16, 20, 22:
            figures = []
            for terms in 10, 100, 1000:
                ours, *theirs = race(ansatz(qubits), hamiltonian(qubits, terms))
                ratios.append(ours / min(theirs))
                figures.append(f"{terms} terms {ours:.2g} s, {ratios[-1]:.2f} ×")
            yield f"{name}, {qubits} qubits, beside the quicker peer: {'; '.join(figures)}"
    yield f"from {min(ratios):.2f} to {max(ratios):.2f} × the quicker peer's time"

    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.01, 2), "cx")
    model.add_all_qubit_quantum_error(noise.thermal_relaxation_error(100, 80, 0.1), "ry")
    for qubits in 4, 8, 10:
        ours, theirs = race(efficient_su2(qubits), hamiltonian(qubits, 100), model)
        yield f"with noise, {qubits} qubits, 100 terms: {ours:.2g} s, {ours / theirs:.2f} × Aer's"

    for name, problem in {
        "8 qubits, 100 terms": (efficient_su2(8), hamiltonian(8, 100)),
        "4 qubits of a noisy 127": on_a_device(4),
    }.items():
        yield f"without the store, {name}: {gain_from_the_store(*problem):.1f} × as long"

    few, many = map(many_terms, (1000, 10_000))
    script = "from benchmarks.loops import many_terms; many_terms({})"
    idle, *peaks = (child([sys.executable, "-c", script.format(n)])[1] for n in (1, 1000, 10_000))
    yield (
        f"1,000 → 10,000 terms on 16 qubits: {few:.2g} → {many:.2g} s; {peaks[0]:.0f} → "
        f"{peaks[1]:.0f} MB, of which {idle:.0f} are there with one term"
    )
