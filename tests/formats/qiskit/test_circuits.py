import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter, ParameterVector
from qiskit.circuit.classical import expr
from qiskit.circuit.library import PauliEvolutionGate, QFTGate, get_standard_gate_name_mapping
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import (
    DensityMatrix,
    Kraus,
    PauliList,
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_hermitian,
    random_quantum_channel,
    random_statevector,
    random_unitary,
)
from qiskit.synthesis import SuzukiTrotter
from qiskit_aer import AerSimulator, noise
from scipy.linalg import expm

from pauliprop_torch import EstimateWarning, InputError, estimate

STANDARD = {
    name: gate for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate)
}


def scrambled(qubits, bits=0):
    circuit = QuantumCircuit(qubits, bits)
    for qubit in range(qubits):
        circuit.u(0.4 + qubit, 0.3 * qubit + 1, 0.2, qubit)
    return circuit


def dense_observable(qubits):
    return SparsePauliOp.from_operator(random_hermitian(2**qubits, seed=qubits))


def assert_matches(circuit, state, **options):
    observable = dense_observable(circuit.num_qubits)
    expected = state.expectation_value(observable).real
    assert estimate(circuit, observable, **options).value == pytest.approx(expected, abs=1e-8)


def aer_state(circuit, model=None):
    saved = circuit.copy()
    saved.save_density_matrix()
    simulator = AerSimulator(method="density_matrix", noise_model=model, seed_simulator=0)
    return (
        simulator.run(saved, shots=200_000 if circuit.num_clbits else 1)
        .result()
        .data()["density_matrix"]
    )


@pytest.mark.parametrize("name", STANDARD)
def test_every_standard_gate(name):
    gate = STANDARD[name]
    circuit = scrambled(max(1, gate.num_qubits))
    gate = gate.base_class(*(0.3 + 0.5 * k for k in range(len(gate.params))))
    circuit.append(gate, range(gate.num_qubits))
    assert_matches(circuit, Statevector(circuit))


@given(seed=st.integers(0, 10**6))
def test_random_circuits_before_and_after_transpiling(seed):
    circuit, observable = random_circuit(4, 3, max_operands=3, seed=seed), SparsePauliOp("ZXIY")
    circuit.compose(scrambled(4), front=True, inplace=True)
    expected = Statevector(circuit).expectation_value(observable).real
    spread = transpile(
        circuit, basis_gates=["cx", "rz", "sx"], optimization_level=1, seed_transpiler=0
    )
    for each in circuit, spread:
        result = estimate(each, observable, method="heisenberg", samples=2**12)
        assert abs(result.value - expected) <= 5 * result.stderr + 1e-7


def custom_gate(name="mine"):
    inner = QuantumCircuit(2, name=name)
    inner.ry(0.4, 0)
    inner.cx(0, 1)
    return inner.to_gate()


@pytest.mark.parametrize(
    "add",
    [
        lambda c: c.append(custom_gate("cz"), [2, 0]),
        lambda c: c.append(custom_gate().control(2, ctrl_state=1, annotated=False), [3, 1, 2, 0]),
        lambda c: c.append(custom_gate().control(2, annotated=True), [3, 1, 2, 0]),
        lambda c: c.cx(0, 1, ctrl_state=0),
        lambda c: c.unitary(random_unitary(8, seed=0), [2, 0, 3]),
        lambda c: c.unitary(random_unitary(16, seed=0), [2, 0, 3, 1]),
        lambda c: c.append(random_clifford(4, seed=0), range(4)),
        lambda c: c.append(QFTGate(4), range(4)),
        lambda c: c.pauli("XYZ", [0, 1, 3]),
        lambda c: c.mcx([0, 1, 2], 3),
        lambda c: c.initialize(random_statevector(4, seed=0), [3, 1]),
        lambda c: c.append(Kraus(random_quantum_channel(4, seed=0)), [3, 1]),
        lambda c: (c.barrier(), c.delay(5, 0), c.reset(2)),
    ],
)
def test_other_instructions(add):
    circuit = scrambled(4)
    add(circuit)
    assert_matches(circuit, DensityMatrix(circuit))


@pytest.mark.parametrize(
    "labels", [["XYZI", "ZZZX", "IIII"], ["XZ", "YI", "ZZ"]], ids=["commuting", "small"]
)
def test_pauli_evolution_is_exact_where_it_can_be(labels):
    hamiltonian = SparsePauliOp(labels, [0.5, -0.8, 0.3])
    circuit = scrambled(hamiltonian.num_qubits)
    expected = Statevector(circuit).evolve(expm(-0.7j * hamiltonian.to_matrix()))
    circuit.append(PauliEvolutionGate(hamiltonian, 0.7), circuit.qubits)
    assert_matches(circuit, expected)


def test_a_product_formula_is_followed_with_a_notice():
    circuit, hamiltonian = scrambled(4), SparsePauliOp(["XXII", "IZYI", "ZIIZ"], [0.5, -0.8, 0.3])
    circuit.append(
        PauliEvolutionGate(hamiltonian, 0.7, synthesis=SuzukiTrotter(2, 2)), [1, 0, 3, 2]
    )
    with pytest.warns(EstimateWarning, match="SuzukiTrotter"):
        assert_matches(circuit, Statevector(circuit.decompose(reps=3)))


@pytest.mark.parametrize(
    "error",
    [
        noise.amplitude_damping_error(0.2).tensor(noise.phase_damping_error(0.3)),
        noise.thermal_relaxation_error(50, 70, 10),
        noise.depolarizing_error(0.2, 3),
        noise.pauli_error([("XIZY", 0.2), ("IIIZ", 0.1), ("IIII", 0.7)]),
        noise.PauliError(PauliList(["XZ", "II"]), [0.3, 0.7]),
        noise.PauliLindbladError(PauliList(["XIZY", "IIYI"]), [0.1, 0.2]),
    ],
    ids=lambda error: type(error).__name__,
)
def test_aer_errors_as_instructions(error):
    circuit, qubits = scrambled(4), [2, 0, 3, 1][: error.num_qubits]
    expected = DensityMatrix(circuit).evolve(error.to_quantumchannel(), qubits)
    circuit.append(error, qubits)
    assert_matches(circuit, expected)


def test_a_noise_model_agrees_with_aer():
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.amplitude_damping_error(0.1), ["u", "reset", "id"])
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.05, 2), "cx")
    lopsided = noise.amplitude_damping_error(0.4).tensor(
        noise.pauli_error([("X", 0.2), ("I", 0.8)])
    )
    model.add_quantum_error(lopsided, "cx", [2, 1], warnings=False)
    model.add_all_qubit_quantum_error(noise.phase_damping_error(0.5), "labelled")
    circuit = scrambled(3)
    circuit.cx([0, 2, 1], [1, 1, 2])
    circuit.unitary(random_unitary(2, seed=1), 0, label="labelled")
    circuit.id(1)
    assert_matches(circuit, aer_state(circuit, model), noise=model)


def test_an_entangling_gate_that_the_noise_model_misses_gets_a_notice():
    model, circuit = noise.NoiseModel(), QuantumCircuit(2)
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.1, 2), "cx")
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.rzz(0.3, 0, 1)
    (notice,) = estimate(circuit, "Z0 Z1", noise=model).notices
    assert "no error for rzz" in notice


@pytest.mark.slow
def test_conditions_and_readout_errors_agree_with_aer():
    model = noise.NoiseModel()
    model.add_readout_error([[0.9, 0.1], [0.3, 0.7]], [0])
    model.add_all_qubit_quantum_error(noise.pauli_error([("X", 0.1), ("I", 0.9)]), "measure")
    circuit = scrambled(3, 2)
    circuit.measure([0, 1], [0, 1])
    circuit.h(0)
    with circuit.if_test((circuit.cregs[0], 1)) as otherwise:
        circuit.x(2)
    with otherwise:
        circuit.ry(0.5, 2)
    with circuit.if_test(expr.logic_or(circuit.clbits[0], expr.logic_not(circuit.clbits[1]))):
        circuit.cx(2, 1)
    state = aer_state(circuit, model)
    for label in "ZII", "IZI", "XIX", "ZZI":
        expected = state.expectation_value(SparsePauliOp(label)).real
        assert estimate(circuit, SparsePauliOp(label), noise=model).value == pytest.approx(
            expected, abs=0.01
        )


def test_final_measurements_are_dropped_with_a_notice():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.measure_all()
    with pytest.warns(EstimateWarning, match="2 final measurement"):
        assert estimate(circuit, "X0").value == 1


def test_parameters():
    theta, vector = Parameter("θ"), ParameterVector("v", 2)
    circuit = QuantumCircuit(1)
    circuit.rx(2 * theta + vector[0] - vector[1], 0)
    for given_values in {theta: 0.1, vector: [0.5, 0.3]}, {"θ": "1/10", "V[0]": 0.5, "v[1]": 0.3}:
        assert estimate(circuit, "Z0", parameters=given_values).value == pytest.approx(
            math.cos(0.4)
        )
    with pytest.raises(InputError, match=r"need values: 'v\[0\], v\[1\]'"):
        estimate(circuit, "Z0", parameters={theta: 1})
    with pytest.raises(InputError, match="given twice"):
        estimate(circuit, "Z0", parameters={vector: [1, 2], "V[0]": 3, theta: 0})
    with pytest.raises(InputError, match="no parameter 'phi'"):
        estimate(circuit, "Z0", parameters={"phi": 1})


@pytest.mark.parametrize(
    "add, name",
    [
        (lambda c: c.append(Gate("mystery", 1, []), [0]), "mystery"),
        (lambda c: c.store(c.clbits[0], True), "store"),
        (lambda c: c.switch(0, [(0, QuantumCircuit(1))], [0], []), "switch_case"),
        (lambda c: c.append(noise.ReadoutError(np.eye(2)).to_instruction(), [], [0]), "roerror"),
    ],
)
def test_what_is_unsupported_is_refused_by_name(add, name):
    circuit = QuantumCircuit(1, 1)
    add(circuit)
    with pytest.raises(InputError, match=name):
        estimate(circuit, "Z0")
