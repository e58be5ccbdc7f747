"""`Expectation` and `gradient`, as people use them."""

import copy
import io
import math
import pickle

import numpy as np
import pytest
import torch
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, ParameterVector, library
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp
from scipy.optimize import minimize

from pauliprop_torch import (
    Circuit,
    EstimateWarning,
    Expectation,
    InputError,
    estimate,
    gradient,
    qaoa,
    random_e3lin2,
    trotter,
)
from pauliprop_torch.methods.gradients import Differentiator
from tests.api.test_free_circuit import (
    TERMS,
    WITH_ANGLES,
    A,
    B,
    conditioned,
    count_calls,
    entangled,
    looped,
)
from tests.parameter_shift import FreeCase, FreeLattice, only

NOISE = {"depolarizing": 0.05, "amplitude_damping": 0.03}
ANSATZ = library.efficient_su2(2, reps=1)


def differences(function, values, step=1e-5):
    shifts = step * np.eye(len(values))
    return np.array([function(values + s) - function(values - s) for s in shifts]) / (2 * step)


def check_against_bound_circuits(circuit, observable, values, **options):
    def value(own):
        return estimate(circuit.assign_parameters(own), observable, method="exact", **options).value

    expected = differences(value, np.array(values))
    assert np.abs(expected).max() > 1e-3
    for engine in "tape", "dense":
        with only(engine):
            found = gradient(circuit, observable, parameters=values, **options)
        assert found.derivatives == pytest.approx(expected, abs=1e-8)


def wide_lattice():
    return FreeLattice(0, 5, 5, 5, None, on_sites=["rx"], on_bonds=["rzz"])


@pytest.mark.parametrize("name", WITH_ANGLES)
def test_every_standard_gate(name):
    gate = WITH_ANGLES[name]
    circuit = entangled()
    circuit.append(gate, range(gate.num_qubits))
    check_against_bound_circuits(
        circuit, TERMS, [0.3, -1.1, 2.5, 0.9][: len(gate.params)], noise=NOISE
    )


@pytest.mark.parametrize(
    "write",
    [
        lambda c: (c.rx(2 * A * 0.7, 0), c.rzz(A - B / 3 + 1, 0, 1), c.ry(A, 1)),
        lambda c: (c.rx(A * B, 0), c.ry(A.sin() / B, 1), c.rx(A**2, 1)),
        lambda c: c.append(library.PauliEvolutionGate(SparsePauliOp(["XX", "ZZ"]), A + B), [0, 1]),
        lambda c: c.append(library.PauliEvolutionGate(SparsePauliOp("XZ", 0.4), A * B), [1, 0]),
        conditioned,
        looped,
    ],
)
def test_parameters_as_people_write_them(write):
    write(circuit := entangled())
    check_against_bound_circuits(circuit, TERMS, [0.4, -0.9], noise=NOISE)


def test_a_transpiled_ansatz_on_a_device():
    backend = GenericBackendV2(5, seed=1)
    cost = SparsePauliOp(["ZZI", "IZZ", "ZIZ"], [1, 0.5, -0.7])
    circuit = transpile(library.qaoa_ansatz(cost, reps=2), backend, seed_transpiler=1)
    check_against_bound_circuits(
        circuit, cost, [0.3, 0.5, 0.7, 0.2], noise=backend, apply_layout=True
    )


def test_qaoa_and_trotter_take_parameters():
    equations, values = random_e3lin2(9, 6, max_degree=3, seed=1), np.array([0.3, 0.5, 0.7, 0.2])
    circuit, cost = qaoa(equations, ParameterVector("a", 2), ParameterVector("b", 2))
    expected = differences(lambda v: estimate(*qaoa(equations, v[:2], v[2:])).value, values)
    assert gradient(circuit, cost, parameters=values).derivatives == pytest.approx(
        expected, abs=1e-7
    )

    def evolved(dt):
        return trotter("Z0 Z1 + 0.5 X0 + 0.3 X1", dt, 3, order=2), "Z0"

    expected = differences(lambda v: estimate(*evolved(v[0]), noise=NOISE).value, values[:1])
    found = gradient(*evolved(A), parameters={"a": 0.3}, noise=NOISE)
    assert found.derivatives == pytest.approx(expected, abs=1e-8)
    assert estimate(*evolved(A), parameters=[0.3], noise=NOISE).value == pytest.approx(found.value)


@pytest.mark.parametrize("engine", ["tape", "dense"])
def test_gradcheck_with_batches_and_lists(engine):
    case = FreeCase(3, 3, 10, np.zeros(4))
    with only(engine):
        energy = Expectation(case.circuit, [case.observable, case.observable], noise=NOISE)
    theta = torch.linspace(-2, 2, 8, dtype=torch.float64).reshape(1, 2, 4).requires_grad_()
    assert energy(theta).shape == (1, 2, 2)
    assert torch.autograd.gradcheck(energy, theta)
    jacobians = torch.func.vmap(torch.func.jacrev(energy))(theta[0])
    assert jacobians.detach().numpy() == pytest.approx(energy.value_and_gradient(theta[0])[1])


def test_torch_and_scipy_find_the_ground_state():
    energy, ground = Expectation(ANSATZ, TERMS), np.linalg.eigvalsh(TERMS.to_matrix())[0]
    start = np.linspace(0.1, 1, 8)
    assert minimize(energy.value_and_gradient, start, jac=True).fun == pytest.approx(ground)
    theta = torch.tensor(start, dtype=torch.float32, requires_grad=True)
    optimizer = torch.optim.Adam([theta], lr=0.1)
    for _ in range(200):
        optimizer.zero_grad()
        (loss := energy(theta)).backward()
        optimizer.step()
    assert (loss.dtype, loss.item()) == (torch.float32, pytest.approx(ground, abs=1e-3))
    assert (energy.method, energy.biased) == ("exact", False)


def saved_and_loaded(module):
    torch.save(module, file := io.BytesIO())
    return torch.load(io.BytesIO(file.getvalue()), weights_only=False)


@pytest.mark.parametrize("method", ["exact", "population"])
@pytest.mark.parametrize(
    "copied", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m)), saved_and_loaded]
)
def test_a_copy_goes_on_as_the_original_does(method, copied):
    case = FreeLattice(1, 2, 3, 3, "relaxing", on_sites=["rx", "ry"])
    strings = 32 if method == "population" else None
    energy = Expectation(*case.problem, noise=case.noise, method=method, strings=strings)
    for angle in 0.2, 0.21, 1.5:
        other, values = copied(energy), np.full(case.count, angle)
        found, expected = (each.value_and_gradient(values) for each in (other, energy))
        assert found[0] == expected[0] and np.array_equal(found[1], expected[1])


def test_later_changes_to_the_circuit_change_nothing():
    circuit = Circuit(1).rotate("X", 0, A)
    energy = Expectation(circuit, "Z0")
    circuit.gate("x", 0)
    assert energy([0.5]).item() == pytest.approx(math.cos(0.5))


def test_tapes_are_recorded_anew_only_as_the_angles_move(monkeypatch):
    case, recordings = wide_lattice(), count_calls(monkeypatch, Differentiator, "_record")
    energy = Expectation(case.problem[0], "Z12", method="population", strings=256)
    counts = []
    for angle in 0.2, 0.22, 0.25, 0.4, 0.41:
        energy.value_and_gradient(np.full(case.count, angle))
        counts.append(len(recordings))
    assert counts == [1, 1, 1, 2, 2]
    assert energy.stderr.shape == (case.count,) and energy.stderr.max() > 0


def test_a_bias_is_told_once():
    case = wide_lattice()
    energy = Expectation(case.problem[0], "Z12", method="truncated", strings=64)
    with pytest.warns(EstimateWarning, match="biased") as told:
        for _ in range(3):
            energy(torch.full((case.count,), 0.3))
    assert (len(told), energy.biased) == (1, True)


@pytest.mark.parametrize(
    "values, message",
    [
        (torch.zeros(7), "last axis must be 8"),
        (torch.zeros(8, 2), "last axis must be 8"),
        (torch.tensor(0.0), "last axis must be 8"),
        (torch.tensor([0, 0, math.nan, 0, 0, 0, 0, 0]), r"θ\[2\] is nan"),
        (torch.zeros(8, dtype=torch.complex64), "real"),
        (["a"] * 8, "real numbers"),
    ],
)
def test_bad_values_are_named(values, message):
    energy = Expectation(ANSATZ, TERMS)
    for call in energy, energy.value_and_gradient:
        with pytest.raises(InputError, match=message):
            call(values)


def test_second_derivatives_are_refused():
    energy, theta = Expectation(ANSATZ, TERMS), torch.ones(8, requires_grad=True)
    (first,) = torch.autograd.grad(energy(theta), theta, create_graph=True)
    for attempt in (
        lambda: first.sum().backward(),
        lambda: torch.autograd.functional.hessian(energy, theta),
        lambda: torch.func.hessian(energy)(theta),
    ):
        with pytest.raises(InputError, match="second derivatives"):
            attempt()


@pytest.mark.parametrize(
    "write, values, message",
    [
        (lambda c: c.rx(0.3, 0), [], "no parameters"),
        (
            lambda c: c.append(library.HamiltonianGate(TERMS.to_matrix(), A), [0, 1]),
            [1],
            "cannot differentiate",
        ),
        (lambda c: c.delay(A, 0, "us"), [1], "cannot differentiate"),
        (lambda c: c.rx(A.sign(), 0), [1], "cannot be differentiated"),
        (lambda c: c.rx(A**0.5, 0), [0], "derivative"),
    ],
)
def test_what_has_no_derivative_is_an_error_and_no_zero(write, values, message):
    write(circuit := QuantumCircuit(2))
    with pytest.raises(InputError, match=message):
        gradient(circuit, TERMS, parameters=values, noise=GenericBackendV2(2, seed=1))


def test_a_parameter_that_changes_nothing_has_the_derivative_zero():
    circuit = QuantumCircuit(2, global_phase=Parameter("phase"))
    circuit.rx(A, 0)
    circuit.rx(B, 1)
    found = gradient(circuit, "2 + Z0", parameters={"a": 1, "b": 2, "phase": 3})
    assert found.parameters == ("a", "b", "phase")
    assert [found.value, *found.derivatives] == pytest.approx([2 + math.cos(1), -math.sin(1), 0, 0])
