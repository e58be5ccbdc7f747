import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Kraus, SparsePauliOp

from pauliprop_torch import Circuit, InputError, Observable, cost, estimate
from tests.samplers import make_sampler


def teleported(hops):
    circuit = Circuit(2 * hops + 1).prepare("+i", 0)
    for here in range(0, 2 * hops, 2):
        circuit.gate("h", here + 1).gate("cx", here + 1, here + 2)
        circuit.gate("cx", here, here + 1).gate("h", here).measure(here).measure(here + 1)
        with circuit.when({here + 1: 1}):
            circuit.gate("x", here + 2)
        with circuit.when({here: 1}):
            circuit.gate("z", here + 2)
    return circuit


def test_teleportation_costs_one_and_has_no_variance():
    result = estimate(teleported(10), "Y20", method="stabilizer", samples=300)
    assert (result.value, result.stderr) == (1, 0)
    assert result.hoeffding == math.sqrt(2 * math.log(200) / 300)


def test_stabilizer_channels_cost_exactly_one():
    circuit = Circuit(3).prepare(np.eye(2) / 2, 0).prepare_stabilizer(["+XX", "-ZZ"], [1, 2])
    circuit.gate("cx", 0, 1).depolarize(0.1, [0, 1, 2]).reset(1, "+").postselect(2).phase_damp(
        0.3, 0
    )
    circuit.rotate("Z", 1, math.pi / 4, fidelity=0.54).pauli_lindblad(
        {"XYZ": 0.1}, [0, 1, 2]
    ).measure(0)
    with circuit.when({0: 1}):
        circuit.gate("h", 1)
    assert (
        make_sampler(
            circuit, Observable.projector({0: 0, 1: 1, 2: 0}), "stabilizer", "a", optimize=False
        ).empty.log_range
        == 0
    )


@pytest.mark.slow
def test_a_two_qubit_channel_through_its_choi_state():
    # Controlled S on a Bell pair's half, postselected with an amplitude of 0.8 on |01⟩.
    operator = np.diag([1, 0.8, 1, 1j])
    circuit, theirs = Circuit(3), QuantumCircuit(3)
    circuit.gate("h", 0).gate("h", 1).gate("cx", 1, 2).kraus([operator], [0, 1]).gate("h", 1)
    theirs.h([0, 1])
    theirs.cx(1, 2)
    state = (
        DensityMatrix(theirs)
        .evolve(Kraus([operator]), [1, 0])
        .evolve(np.array([[1, 1], [1, -1]]) / 2**0.5, [1])
    )
    value = state.expectation_value(SparsePauliOp(["IIY", "XZX", "III"], [1, 0.5, 0.3])).real
    observable = Observable.paulis([(1, "Y", [0]), (0.5, "XZX", [0, 1, 2]), (0.3, "", [])])
    sampler = make_sampler(circuit, observable, "stabilizer", "a", optimize=False)
    values = sampler.values(0, 2**18)
    assert abs(values.mean() - value) < 5 * values.std() / 2**9 < 0.03
    assert np.abs(values).max() <= math.exp(sampler.empty.log_range) * (1 + 1e-12)


def test_a_rotation_costs_its_robustness():
    circuit = Circuit(5).prepare("+", range(5)).rotate("ZZZYZ", range(5), -0.4)
    assert cost(circuit, "X0").methods["stabilizer"].channels == pytest.approx(
        math.cos(0.4) + math.sin(0.4)
    )


def test_a_three_qubit_gate_is_refused_by_name():
    circuit = Circuit(3).gate("ccx", 0, 1, 2)
    with pytest.raises(InputError, match=r"ccx acts on \[0, 1, 2\]"):
        estimate(circuit, "Z2", method="stabilizer")
    assert "ccx" in cost(circuit, "Z2").unavailable["stabilizer"]


def test_auto_picks_stabilizer_propagation_for_adaptive_cliffords():
    circuit = Circuit(40).prepare("+", range(40))
    for qubit in range(39):
        circuit.measure(qubit)
        with circuit.when({qubit: 1}):
            circuit.gate("h", qubit + 1)
    for qubit in range(39):
        circuit.gate("cx", qubit, qubit + 1)
    methods = cost(circuit, "Z39", optimize=False).methods
    assert methods["stabilizer"].log10_range == 0
    assert min(methods, key=lambda name: methods[name].seconds) == "stabilizer"
