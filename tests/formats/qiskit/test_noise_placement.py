"""Noise and circuits are read as Aer reads them."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import Reset
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Pauli, SparsePauliOp
from qiskit_aer import AerSimulator, noise

from pauliprop_torch import InputError, Observable, estimate
from tests.formats.aer import Drawn, aer_value, backend

SEEDS = st.integers(0, 10**6)
FEWER = settings(max_examples=settings().max_examples // 4)
FLIP = noise.pauli_error([("X", 0.2), ("I", 0.8)])


def assert_agrees(given_circuit, circuit, observable, model):
    value = estimate(given_circuit, observable, noise=model, method="exact").value
    assert value == pytest.approx(aer_value(circuit, observable, model), abs=1e-6)


@settings(max_examples=settings().max_examples // 2)
@given(seed=SEEDS)
def test_random_circuits_and_models(seed):
    case = Drawn(seed)
    assert_agrees(case.circuit, case.circuit, case.observable, case.model)


@pytest.mark.slow
@FEWER
@given(seed=SEEDS, scheduling=st.sampled_from(["asap", "alap"]))
def test_after_transpiling_and_scheduling(seed, scheduling):
    case = Drawn(seed, plain=True, flat=True)
    options = {"scheduling_method": scheduling, "seed_transpiler": seed, "optimization_level": 1}
    scheduled = transpile(case.circuit, backend(), **options)
    assert_agrees(scheduled, scheduled, case.observable.apply_layout(scheduled.layout), case.model)


@pytest.mark.slow
@FEWER
@given(seed=SEEDS)
@pytest.mark.parametrize("writer", [qasm2, qasm3], ids=["2", "3"])
def test_through_openqasm_and_back(tmp_path, writer, seed):
    case = Drawn(seed, plain=True, flat=writer is qasm2)
    (tmp_path / "c.qasm").write_text(writer.dumps(case.circuit))
    assert_agrees(tmp_path / "c.qasm", case.circuit, case.observable, case.model)


def test_aer_itself_agrees_where_the_oracle_stands_in_for_it():
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(FLIP, ["reset", "measure", "h", "p", "u", "t"])
    model.add_all_qubit_quantum_error(FLIP.tensor(FLIP), ["cx", "initialize"])
    model._custom_noise_passes = Drawn(0).model._custom_noise_passes
    circuit = QuantumCircuit(4, 1)
    circuit.initialize([0, 0, 0.6, 0.8], [0, 1])
    circuit.x(2)
    circuit.mcx([0, 1, 2], 3)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.delay(300_000, 2)
        circuit.x(0)
    observable = SparsePauliOp(["ZIII", "IZII", "IIZI", "IIIZ"])
    value = estimate(circuit, observable, noise=model).value
    circuit.save_expectation_value(observable, range(4))
    result = AerSimulator(noise_model=model, seed_simulator=0).run(circuit, shots=10_000).result()
    assert value == pytest.approx(result.data()["expectation_value"], abs=0.06)


def test_a_label_does_not_hide_the_error_of_a_reset():
    model, circuit = noise.NoiseModel(), QuantumCircuit(1)
    model.add_all_qubit_quantum_error(FLIP, "reset")
    circuit.append(Reset(label="cool"), [0])
    assert estimate(circuit, "Z0", noise=model).value == pytest.approx(0.6)


@pytest.mark.parametrize(
    "add, message",
    [
        (lambda c: c.cx(0, 1), "no error for cx; transpile"),
        (lambda c: c.cz(1, 2), "no error for cz on qubits [1, 2]"),
        (lambda c: c.append(CXGate(label="mine"), [0, 1]), "no error for cx"),
        (lambda c: c.h(0), "no error for h; transpile"),
        (lambda c: c.mcx([0, 1, 2], 3), "no error for mcx"),
    ],
)
def test_a_gate_that_the_model_misses_gets_a_notice(add, message):
    model, circuit = noise.NoiseModel(), QuantumCircuit(4)
    model.add_quantum_error(FLIP.tensor(FLIP), "cz", [0, 1])
    model.add_all_qubit_quantum_error(FLIP, "sx")
    circuit.cz(0, 1)
    circuit.rz(0.3, 0)
    assert not estimate(circuit, "Z0", noise=model).notices
    add(circuit)
    (notice,) = estimate(circuit, "Z0", noise=model).notices
    assert message in notice


def test_a_delay_of_unknown_length_is_refused_only_where_it_matters():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(circuit.add_stretch("gap"), 0)
    assert estimate(circuit, "Z0").value == -1
    with pytest.raises(InputError, match="stretch"):
        estimate(circuit, "Z0", noise=Drawn(0).model)
    wide = QuantumCircuit(9)
    wide.delay(16, 8)
    with pytest.raises(InputError, match="delay on qubit 8"):
        estimate(wide, "Z8", noise=Drawn(0).model)


def relaxing():
    return noise.NoiseModel.from_backend(backend(), gate_error=False, readout_error=False)


@pytest.mark.parametrize("ending", ["delay", "box", "instruction", "loop", "branch"])
def test_a_final_measurement_is_dropped_wherever_it_stands(ending):
    circuit, inner = QuantumCircuit(2, 2), QuantumCircuit(1, 1)
    inner.measure(0, 0)
    circuit.h(0)
    if ending == "box":
        with circuit.box():
            circuit.measure(0, 0)
    elif ending == "loop":
        circuit.for_loop(range(1), None, inner, [0], [0])
    else:
        circuit.append(
            inner.to_instruction() if ending == "instruction" else inner.data[0].operation, [0], [0]
        )
    if ending == "branch":
        circuit.measure(1, 1)
        with circuit.if_test((1, 0)):
            circuit.delay(10**6, 0)
    circuit.delay(10**6, 0)
    model = noise.NoiseModel()
    model._custom_noise_passes = relaxing()._custom_noise_passes
    result = estimate(circuit, "X0", noise=model)
    assert result.value == pytest.approx(1)
    assert "1 final measurement(s) dropped, with the delays" in result.notices[0]


def test_a_delay_between_two_measurements_relaxes():
    circuit, lifetime = QuantumCircuit(1, 2), backend().target.qubit_properties[0].t1
    circuit.x(0)
    circuit.measure(0, 0)
    circuit.delay(lifetime, 0, unit="s")
    circuit.measure(0, 1)
    model = noise.NoiseModel()
    model._custom_noise_passes = relaxing()._custom_noise_passes
    assert estimate(circuit, "Z0", noise=model).value == pytest.approx(1 - 2 / math.e)


def test_layouts():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.swap(0, 1)
    circuit.ry(0.5, 0)
    moved = transpile(circuit, backend(), initial_layout=[3, 2], seed_transpiler=0)
    blocks = Observable.product([(np.diag([1, -1, 2, 3]), [1, 0])])
    for observable in "Z1 + 2 Z0", SparsePauliOp(["ZI", "IX"]), Pauli("ZI"), blocks:
        result = estimate(moved, observable, apply_layout=True)
        assert result.value == pytest.approx(estimate(circuit, observable).value)
        assert not result.notices
    assert "apply_layout" in estimate(moved, "Z1").notices[0]
    physical = estimate(moved, "Z1", apply_layout=False)
    assert (physical.value, physical.notices) == (1, ())
    assert not estimate(moved, Pauli("ZI").apply_layout(moved.layout)).notices
    with pytest.raises(InputError, match="before transpiling the circuit had qubits 0 to 1"):
        estimate(moved, "Z3", apply_layout=True)
    with pytest.raises(InputError, match="apply the layout once"):
        estimate(moved, Pauli("ZI").apply_layout(moved.layout), apply_layout=True)
