"""A circuit cancels against its inverse, however the two are written."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import random_unitary

from pauliprop_torch import estimate
from tests.lattices import bonds_of
from tests.samplers import problem_of

BONDS = bonds_of(6, 6)


def layers(on_site, on_bond):
    circuit, rng = QuantumCircuit(36), np.random.default_rng(0)
    for _ in range(6):
        for qubit in range(36):
            on_site(circuit, rng, qubit)
        for bond in BONDS:
            on_bond(circuit, rng, *bond)
    return circuit


HALVES = {
    "rotations": (lambda c, _, q: c.rx(0.7, q), lambda c, _, a, b: c.rzz(0.7, a, b)),
    "u and cz": (lambda c, r, q: c.u(*r.uniform(-3, 3, 3), q), lambda c, _, a, b: c.cz(a, b)),
    "t and cp": (lambda c, _, q: (c.h(q), c.t(q)), lambda c, r, a, b: c.cp(r.random(), a, b)),
    "matrices": (
        lambda c, _, q: c.ry(0.3, q),
        lambda c, r, a, b: c.unitary(random_unitary(4, seed=r), [a, b]),
    ),
}


def assert_cancels(circuit, expected=1):
    assert not problem_of(circuit, "Z14").plan().cones[0].branches
    result = estimate(circuit, "Z14", max_seconds=2)
    assert (result.value, result.bound) == (pytest.approx(expected), 0)


@pytest.mark.parametrize("name", HALVES)
def test_a_circuit_and_its_inverse(name):
    half = layers(*HALVES[name])
    assert_cancels(half.compose(half.inverse()))


@pytest.mark.parametrize("two_qubit_gate", ["cz", "ecr"])
def test_halves_that_were_transpiled_apart(two_qubit_gate):
    half = layers(*HALVES["rotations"])
    there = transpile(half, basis_gates=["rz", "sx", "x", two_qubit_gate], optimization_level=0)
    assert_cancels(there.compose(half.inverse()))


def test_a_layer_of_paulis_in_the_middle_and_commuting_gates_in_another_order():
    circuit = layers(*HALVES["rotations"])
    circuit.y(range(36))
    for _ in range(6):
        for bond in BONDS:
            circuit.rzz(-0.7, *bond)
        circuit.rx(0.7, range(36))  # Y has turned the sign of X
    assert_cancels(circuit, -1)


def test_halves_whose_parameters_happen_to_be_equal():
    there, back = (
        layers(lambda c, _, q, a=angle: c.rx(a, q), HALVES["rotations"][1])
        for angle in (Parameter("a"), Parameter("b"))
    )
    result = estimate(there.compose(back.inverse()), "Z14", parameters=[0.7, 0.7], max_seconds=2)
    assert (result.value, result.bound) == (pytest.approx(1), 0)


def test_noise_between_the_halves_is_not_passed():
    circuit = QuantumCircuit(1)
    circuit.rx(0.7, 0)
    circuit.rx(-0.7, 0)
    expected = estimate(circuit, "Z0", noise={"phase_damping": 0.36}, method="population").value
    assert expected == pytest.approx(np.cos(0.7) ** 2 + 0.8 * np.sin(0.7) ** 2)
