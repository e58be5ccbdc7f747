"""A circuit with parameters is read and planned once, and never gets the value of another."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector, library
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector
from qiskit_aer.noise import NoiseModel, depolarizing_error
from scipy.linalg import expm

from pauliprop_torch import Estimator, InputError, estimate
from pauliprop_torch.formats.inputs import Source
from pauliprop_torch.passes import cones
from tests.lattices import lattice

A, B = Parameter("a"), Parameter("b")
WITH_ANGLES = {
    name: gate
    for name, gate in library.get_standard_gate_name_mapping().items()
    if gate.params and gate.num_qubits and name != "delay"
}
TERMS = SparsePauliOp(["XY", "ZI", "IY", "ZX", "YY"], [1, 0.3, -0.7, 0.2, 0.5])


def entangled(qubits=2):
    circuit = QuantumCircuit(qubits)
    circuit.compose(
        library.StatePreparation(random_statevector(2**qubits, 1)).definition, inplace=True
    )
    return circuit


def count_calls(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(
        owner, name, lambda *given, **named: calls.append(1) or function(*given, **named)
    )
    return calls


@pytest.mark.parametrize("name", WITH_ANGLES)
def test_every_standard_gate_is_its_rotations(name):
    circuit, gate = entangled(), WITH_ANGLES[name]
    circuit.append(gate, range(gate.num_qubits))
    values = [0.3, -1.1, 2.5, 0.9][: len(gate.params)]
    bound = circuit.assign_parameters(values)
    expected = Statevector(bound).expectation_value(TERMS).real
    noise = {"depolarizing": 0.1, "amplitude_damping": 0.05}
    noisy = estimate(bound, TERMS, noise=noise).value
    for method in "exact", "population":
        assert estimate(bound, TERMS, method=method).value == pytest.approx(expected)
        options = {"parameters": values, "method": method}
        assert estimate(circuit, TERMS, **options).value == pytest.approx(expected)
        assert estimate(circuit, TERMS, noise=noise, **options).value == pytest.approx(noisy)


def conditioned(circuit):
    circuit.add_register(*QuantumCircuit(0, 1).cregs)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.ry(A, 1)
    with otherwise:
        circuit.cry(B, 1, 0)


def looped(circuit):
    with circuit.for_loop(range(3)) as turn:
        circuit.rx(A * turn + B, 0)


@pytest.mark.parametrize("noise", [None, {"depolarizing": 0.1}])
@pytest.mark.parametrize(
    "write",
    [
        lambda c: c.rx(2 * A - B / 3 + 1, 0),
        lambda c: (c.rx(A * B, 0), c.ry(A.sin() / B, 1)),
        lambda c: c.u(A, 0.3, -B, 1),
        lambda c: c.append(library.PauliEvolutionGate(SparsePauliOp(["XX", "ZZ"]), A + B), [0, 1]),
        lambda c: c.append(library.PauliEvolutionGate(TERMS, A + B), [1, 0]),
        lambda c: c.append(library.HamiltonianGate(TERMS.to_matrix(), A + B), [0, 1]),
        lambda c: c.append(library.RXGate(A + B).control(1, annotated=True), [0, 1]),
        lambda c: c.append(
            library.n_local(2, "ry", "cz", reps=0).assign_parameters([A, B]).to_gate(), [0, 1]
        ),
        conditioned,
        looped,
    ],
)
def test_late_values_equal_early_ones(write, noise):
    write(circuit := entangled())
    for values in [0.4, -1.3], [0, math.pi / 2]:
        late = estimate(circuit, TERMS, noise=noise, parameters=values)
        early = estimate(
            circuit.assign_parameters({A: values[0], B: values[1]}), TERMS, noise=noise
        )
        assert (late.value, late.notices) == (pytest.approx(early.value, abs=1e-12), early.notices)


def with_parameters(case):
    """Each rotation gets its own. Returns the case, and the values that make it the old one."""
    values = [angle for _, angles, _ in case.gates for angle in angles]
    free = iter(ParameterVector("θ", len(values)))
    gates = [(name, [next(free) for _ in angles], on) for name, angles, on in case.gates]
    return replace(case, gates=gates), values


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 4)
@given(seed=st.integers(0, 2**32))
def test_noisy_lattices_with_free_angles(seed):
    case = lattice(seed, 3, 12, 2, on_sites=["rx", "ry"], on_bonds=["cz", "rzz"])
    free, values = with_parameters(case)
    early, late = (
        estimate(each.circuit, case.observable, noise=case.noise, method="exact", parameters=given)
        for each, given in ((case, None), (free, values))
    )
    assert late.value == pytest.approx(early.value, abs=1e-10)


def test_a_loop_reads_and_plans_once(monkeypatch):
    reads, plans = (
        count_calls(monkeypatch, Source, "_conversion"),
        count_calls(monkeypatch, cones, "cones_of"),
    )
    case, values = with_parameters(lattice(0, 1, 40, 2, None, ["ry"], ["rzz"]))
    estimator, found = Estimator(), set()
    for step in range(3):
        pub = case.circuit.copy(), case.observable.copy(), np.add(values, step)
        found.add(float(estimator.run([pub]).result()[0].data.evs))
    assert (len(found), len(reads), len(plans)) == (3, 1, 1)


def test_whatever_changes_between_calls_is_seen():
    inner, circuit, model = QuantumCircuit(1), QuantumCircuit(1), NoiseModel()
    inner.rx(0.1, 0)
    circuit.rx(A, 0)
    circuit.append(inner.to_gate(), [0])
    circuit.append(library.PauliEvolutionGate(SparsePauliOp("X"), 0.1), [0])
    circuit.unitary(np.eye(2), [0])
    observable, estimator = SparsePauliOp("Z"), Estimator(noise=model)

    def assert_value(angle, size=1):
        evs = estimator.run([(circuit, observable, [0.3])]).result()[0].data.evs
        assert evs == pytest.approx(size * math.cos(angle), abs=1e-13)

    assert_value(0.6)
    circuit.rx(0.05, 0)
    assert_value(0.65)
    circuit.data[-1] = circuit.data[-1].replace(operation=library.RXGate(0.05 + 1e-11))
    assert_value(0.65 + 1e-11)
    circuit.data[-1] = circuit.data[-1].replace(operation=library.RXGate(2 * A))
    assert_value(1.2)
    circuit.data[-1] = circuit.data[-1].replace(operation=library.RXGate((2 + 1e-11) * A))
    assert_value(1.2 + 3e-12)
    del circuit.data[-1]
    circuit.data[1].operation.definition.rx(0.1, 0)
    assert_value(0.7)
    circuit.data[2].operation.operator.coeffs[0] = 2
    assert_value(0.9)
    circuit.data[3] = circuit.data[3].replace(
        operation=library.UnitaryGate(expm(-0.1j * np.eye(2)[::-1]))
    )
    assert_value(1.1)
    observable.coeffs[0] = 3
    assert_value(1.1, 3)
    model.add_all_qubit_quantum_error(depolarizing_error(0.5, 1), "unitary")
    assert_value(1.1, 1.5)
    model.add_quantum_error(depolarizing_error(0.9, 1), "unitary", [0], warnings=False)
    assert_value(1.1, 0.3)


def test_a_changed_file_of_noise_is_seen(tmp_path):
    circuit, path = QuantumCircuit(1), tmp_path / "device.csv"
    circuit.rx(A, 0)
    for error in 0.1, 0.2:
        path.write_text(f"gate,qubits,error\nrx,,{error}")
        assert estimate(circuit, "Z0", noise=path, parameters=[0]).value == pytest.approx(
            1 - 2 * error
        )


def test_notices_and_errors_come_with_every_call():
    circuit = QuantumCircuit(1, 1)
    circuit.rx(1 / A, 0)
    circuit.measure(0, 0)
    for _ in range(2):
        assert "final measurement" in estimate(circuit, "Z0", parameters=[1]).notices[0]
        with pytest.raises(InputError, match="an angle has no value at 'a = 0'"):
            estimate(circuit, "Z0", parameters=[0])
