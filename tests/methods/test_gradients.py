"""Exact gradients, from a tape and from a dense array, beside the parameter shift."""

import csv
import math
import runpy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from pauliprop_torch import gradient
from tests.lattices import ERRORS
from tests.parameter_shift import THETA, FreeCase, FreeLattice, only

ANGLES = st.floats(-4, 4) | st.sampled_from([0, math.pi / 2, math.pi, -math.pi / 2])


def check_both_engines(circuit, observable, value, derivatives, **options):
    for engine in "tape", "dense":
        with only(engine):
            found = gradient(circuit, observable, method="exact", **options)
        assert found.value == pytest.approx(value, abs=1e-10), engine
        assert found.derivatives == pytest.approx(derivatives, abs=1e-10), engine
        assert (found.method, found.biased, found.stderr.any()) == ("exact", False, False)


@given(st.integers(0, 10**6), st.integers(1, 4), st.lists(ANGLES, min_size=4, max_size=4))
def test_every_kind_of_step(seed, qubits, values):
    case = FreeCase(seed, qubits, 10, values)
    check_both_engines(
        case.circuit, case.observable, case.value, case.gradient(), parameters=values
    )
    assert gradient(case.circuit, case.observable, parameters=values).parameters == tuple(
        each.name for each in THETA
    )


@pytest.mark.parametrize("seed, errors", list(enumerate([None, *ERRORS])))
def test_noisy_lattices_with_many_terms(seed, errors):
    case = FreeLattice(seed, 2, 3, 3, errors, on_sites=["rx", "ry"])
    values = np.random.default_rng(seed).choice([0, math.pi / 2, 0.4, -1.3, 2.2], case.count)
    expected = case.at(values).value, case.gradient(values)
    check_both_engines(*case.problem, *expected, parameters=values, noise=case.noise)


def test_a_dense_state_larger_than_a_tile_equals_the_tape():
    case = FreeLattice(3, 2, 9, 2, None, on_sites=["rx", "ry"], on_bonds=["rzz", "cx"])
    values = np.random.default_rng(0).normal(size=case.count)
    with only("tape"):
        found = gradient(*case.problem, parameters=values, method="exact")
    check_both_engines(*case.problem, found.value, found.derivatives, parameters=values, threads=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["maxcut-3", "ising-ansatz-2", "ising-ansatz-3", "efficient-ansatz-2"]
)
def test_published_gradients(name, reference):
    case = runpy.run_path(reference / "wider/circuits.py")["GRADIENTS"][name]
    with (reference / "wider/gradients.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["case"] == name]
    free = dict(
        zip([int(row["rotation"]) for row in rows], ParameterVector("θ", len(rows)), strict=True)
    )
    circuit = QuantumCircuit(case.qubits)
    for place, (angle, letters, on) in enumerate(case.rotations):
        getattr(circuit, f"r{letters.lower()}")(free.get(place, angle), *on)
    values, is_exact = [case.rotations[place][0] for place in free], name != "ising-ansatz-3"
    found = gradient(
        circuit, case.observable(), parameters=values, method="exact" if is_exact else "auto"
    )
    expected = np.array([float(row["derivative"]) for row in rows])
    if is_exact:
        assert found.derivatives == pytest.approx(expected, abs=1e-7, rel=0)
    assert np.linalg.norm(found.derivatives - expected) < 1e-3 * np.linalg.norm(expected)
    assert not found.biased
