"""Thousands of gates on a few qubits, where products of cosines leave the range of floats."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import DensityMatrix, SuperOp, random_unitary
from qiskit_aer.noise import amplitude_damping_error

from pauliprop_torch import InputError, estimate, gradient
from pauliprop_torch.engines.bitsliced import planner
from tests.inputs import answers

KICK = Parameter("kick")


def period(width, angles, steps, damping):
    circuit = QuantumCircuit(width)
    circuit.ry(KICK, range(width))
    if damping:
        circuit.append(amplitude_damping_error(damping), [0])
    for _ in range(steps):
        circuit.rx(angles[0], range(width))
        circuit.rz(angles[1], range(width))
        circuit.rzz(angles[2], range(width - 1), range(1, width))
    return circuit


def repeated(circuit, times):
    whole = circuit.copy_empty_like()
    for _ in range(times):
        whole.compose(circuit, inplace=True)
    return whole


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 8)
@given(
    width=st.integers(2, 3),
    angles=st.tuples(*3 * [st.floats(0.5, 1) | st.sampled_from([0.01, math.pi / 4, math.pi / 2])]),
    steps=st.sampled_from([1, 4, 20]),
    damping=st.sampled_from([0, 1e-3]),
)
def test_values_and_gradients_stay_exact(width, angles, steps, damping):
    assert_exact_at_depth(width, angles, steps, damping)


def test_they_do_so_where_every_rotation_splits_a_string_evenly():
    assert_exact_at_depth(2, (0.78, 0.79, 0.77), 100, 1e-3)


def assert_exact_at_depth(width, angles, steps, damping):
    one, times = period(width, angles, steps, damping), 2400 // steps

    def state_at(values):
        channel = SuperOp(one.assign_parameters(values)).power(times)
        return DensityMatrix.from_label("0" * width).evolve(channel)

    values, circuit = np.array([0.3]), repeated(one, times)
    observable = answers.largest_terms(state_at(values))
    true = state_at(values).expectation_value(observable).real
    slopes = answers.slopes(
        lambda at: state_at(at).expectation_value(observable).real, values, 0.003 / times
    )
    answers.assert_exact(true, circuit, observable, ["exact", "truncated"], parameters=values)
    answers.assert_gradients(true, slopes, circuit, observable, 1e-6 * times, parameters=values)


def test_a_population_whose_noise_outgrows_floats_is_refused():
    circuit = repeated(period(5, (0.7, 0.1, 0.1), 1, 0), 600)
    with pytest.raises(InputError, match="weights overflow; try more strings"):
        gradient(circuit, "Z0 + X1", parameters=[0.7], method="population", strings=8)


@pytest.mark.parametrize("seconds", [0.3, 1])
def test_path_samplers_fuse_no_more_than_they_can_trace_in_time(seconds, monkeypatch):
    rng, circuit, traced, trace = np.random.default_rng(0), QuantumCircuit(4), [], planner.trace
    for _ in range(60):
        first, second = rng.permutation(4)[:2].tolist()
        circuit.u(*rng.uniform(-3, 3, 3), first)
        circuit.rzz(rng.uniform(-3, 3), first, second)
    monkeypatch.setattr(planner, "trace", lambda *each: traced.append(trace(*each)) or traced[-1])
    found = estimate(circuit, "Z0", method="schrodinger", samples=64, max_seconds=seconds)
    assert found.value == pytest.approx(DensityMatrix(circuit).probabilities([0]) @ [1, -1])
    assert sum(len(each.frame.logic.nodes) for each in traced) < 3e5 * seconds


def test_a_plan_that_cannot_be_made_in_the_time_given_is_refused():
    circuit = QuantumCircuit(6)
    for seed in range(40):
        circuit.unitary(random_unitary(8, seed), [seed % 6, (seed + 2) % 6, (seed + 3) % 6])
    with pytest.raises(InputError, match="more than max_seconds"):
        estimate(circuit, "Z0", method="schrodinger", max_seconds=1)
