"""Exact values in NumPy alone. conftest.py also holds each of them against the compiled engines."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp, Statevector, random_pauli_list

from pauliprop_torch import Circuit
from pauliprop_torch.engines.dense.job import Binding
from pauliprop_torch.engines.dense.small_problem import PlainStateVector, operators_on_cones
from pauliprop_torch.engines.dense.state_vector import Evolution
from tests.lattices import lattice
from tests.oracle import Case
from tests.samplers import problem_of

seeds = st.integers(0, 2**32)
FIRST_CALLS = """
import sys
from qiskit import QuantumCircuit
from pauliprop_torch import estimate

wide, layers, pair = QuantumCircuit(100), QuantumCircuit(60), QuantumCircuit(2)
wide.ry(0.8, 0), wide.cx(range(99), range(1, 100))
pair.ry(0.8, 0), pair.cx(0, 1)
for _ in range(3):
    layers.rx(0.4, range(60)), layers.rzz(0.7, range(59), range(1, 60))
estimate(layers, ["Z30", "Z10 Z11 + X40"], noise={"depolarizing": 0.002})
print(estimate(wide, "Z99", noise={"depolarizing": 0.001}, epsilon=1e-3).value)
print(estimate(pair, "Z1").value, "numba" in sys.modules)
"""


def by_operators(walk):
    jobs = operators_on_cones(walk.steps, walk.starts, 1, 1e3)
    return math.fsum(job.value(Binding(), 1, float) for job in jobs)


@given(case=st.builds(Case, seeds, st.integers(1, 6), st.integers(2, 10)))
def test_operators_on_every_kind_of_step(case):
    walk = problem_of(case.circuit, case.observable).backward
    assert by_operators(walk) == pytest.approx(case.value, abs=1e-10)


@given(seed=seeds, layers=st.integers(1, 3))
def test_operators_on_noisy_lattices_with_many_terms(seed, layers):
    case = lattice(seed, 2, 3, layers)
    walk = problem_of(case.circuit, case.observable, case.noise).backward
    assert by_operators(walk) == pytest.approx(case.value, abs=1e-10)


@given(seed=seeds, qubits=st.integers(1, 9))
def test_the_plain_state_vector_with_wide_rotations_and_an_idle_qubit(seed, qubits):
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(qubits + 1).compose(
        random_circuit(qubits, 5, min(3, qubits), seed=seed)
    )
    axis = SparsePauliOp("".join(rng.choice(list("XYZ"), qubits)))
    circuit.append(PauliEvolutionGate(axis, rng.uniform(-4, 4)), range(qubits))
    terms = SparsePauliOp(random_pauli_list(qubits + 1, 30, seed, phase=False), rng.normal(size=30))
    walk = problem_of(circuit, terms).backward
    value = PlainStateVector(Evolution(walk.steps), walk.starts).value(Binding(), 1, float)
    true = Statevector(circuit.decompose("PauliEvolution")).expectation_value(terms).real
    assert value == pytest.approx(true, abs=1e-11)


def test_it_declines_by_the_size_of_the_work():
    shallow, deep = (lattice(0, 1, 30, n, None, ["ry"], ["cx"]) for n in (1, 12))
    walk = problem_of(shallow.circuit, shallow.observable[:1]).backward
    assert operators_on_cones(walk.steps, walk.starts, 1, 0.01)
    assert not operators_on_cones(walk.steps, walk.starts, 1000, 0.01)
    walk = problem_of(deep.circuit, deep.observable[14:15]).backward
    assert not operators_on_cones(walk.steps, walk.starts, 1, 0.01)


def test_wide_rotations_count_as_their_ladders():
    for width, suits in (2, True), (8, False):
        circuit = Circuit(8)
        for letter in "XYZ" * 10:
            circuit.rotate(letter + "X" * (width - 1), range(width), 0.3)
        assert (
            PlainStateVector.suits(Evolution(problem_of(circuit, "Z0").backward.steps), 1) is suits
        )


def test_first_calls_on_small_problems_do_not_even_import_numba(tmp_path):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    shown = subprocess.check_output([sys.executable, "-c", FIRST_CALLS], env=variables, text=True)
    wide, pair, has_numba = shown.split()
    assert float(wide) == pytest.approx(math.cos(0.8) * 0.999**100)
    assert (float(pair), has_numba) == (pytest.approx(math.cos(0.8)), "False")
