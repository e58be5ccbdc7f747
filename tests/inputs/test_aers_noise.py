"""Every constructor of `qiskit_aer.noise`. A new one fails here until it is given a case."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Delay, Parameter, library
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import PassManager
from qiskit_aer import noise
from qiskit_aer.backends.backendproperties import target_to_backend_properties

from pauliprop_torch import estimate
from tests.inputs import answers

STRENGTHS = 0.1, 0.3  # one after the other in one process, so that nothing kept may be confused


def turn(angle):
    return library.RXXGate(angle).to_matrix() @ np.kron(np.eye(2), library.RYGate(angle))


def nested(p):
    inner = QuantumCircuit(2)
    inner.rzx(10 * p, 1, 0)
    inner.reset(1)
    inner.append(library.PauliGate("YZ"), [1, 0])
    return noise.QuantumError([(inner, p), (QuantumCircuit(2), 1 - p)])


ERRORS = {
    "PauliError": lambda p: noise.PauliError(["II", "XZ", "IY"], [1 - 1.5 * p, p, p / 2]),
    "PauliLindbladError": lambda p: noise.PauliLindbladError(["XZ", "IY"], [p, p / 2]),
    "QuantumError": nested,
    "amplitude_damping_error": lambda p: noise.amplitude_damping_error(p, p / 2),
    "coherent_unitary_error": lambda p: noise.coherent_unitary_error(turn(3 * p)),
    "depolarizing_error": lambda p: noise.depolarizing_error(p, 2),
    "kraus_error": lambda p: noise.kraus_error(
        np.split(random_unitary(4, int(10 * p)).data[:, :2], 2)
    ),
    "mixed_unitary_error": lambda p: noise.mixed_unitary_error(
        [(turn(p), 0.6), (turn(9 * p), 0.4)]
    ),
    "pauli_error": lambda p: noise.pauli_error([("II", 1 - 1.5 * p), ("XZ", p), ("IY", p / 2)]),
    "phase_amplitude_damping_error": lambda p: noise.phase_amplitude_damping_error(p, p / 2, p),
    "phase_damping_error": noise.phase_damping_error,
    "reset_error": lambda p: noise.reset_error(p, p / 2),
    "thermal_relaxation_error": lambda p: noise.thermal_relaxation_error(5, 20 * p, 1, p),
}
PASSES = {
    "LocalNoisePass": lambda p: noise.LocalNoisePass(lambda *_: nested(p), library.CXGate),
    "RelaxationNoisePass": lambda p: noise.RelaxationNoisePass(
        [1e-6, 2e-6], [p * 1e-6] * 2, 1e-9, Delay
    ),
}


def backend(p):
    return GenericBackendV2(2, ["cx", "rz", "sx", "x", "ry"], seed=int(10 * p))


MODELS = {
    "from_backend": lambda p: noise.NoiseModel.from_backend(backend(p)),
    "from_backend_properties": lambda p: noise.NoiseModel.from_backend_properties(
        target_to_backend_properties(backend(p).target), dt=1e-9
    ),
    "from_dict": lambda p: noise.NoiseModel.from_dict(in_a_model("reset_error", p)[1].to_dict()),
}


def circuit():
    circuit = answers.tilted(2)
    circuit.ry(Parameter("a"), 1)
    circuit.cx(1, 0)
    circuit.delay(96, 0)
    circuit.ry(Parameter("b"), 0)
    return circuit


def in_a_model(name, p):
    model, error = noise.NoiseModel(), ERRORS[name](p)
    model.add_all_qubit_quantum_error(error, "cx" if error.num_qubits == 2 else "ry")
    return circuit(), model


def in_a_circuit(name, p):
    noisy, error = circuit(), ERRORS[name](p)
    noisy.append(error, [1, 0][: error.num_qubits])
    return noisy, None


def by_a_pass(name, p):
    return PassManager(PASSES[name](p)).run(circuit()), None


def of_a_device(name, p):
    return circuit(), MODELS[name](p)


CASES = [
    *((make, name) for name in ERRORS for make in (in_a_model, in_a_circuit)),
    *((by_a_pass, name) for name in PASSES),
    *((of_a_device, name) for name in MODELS),
]
VALUES = np.array([0.5, -0.8])


def test_every_constructor_has_a_case():
    public = {name for name, each in vars(noise).items() if callable(each) and name[0] != "_"}
    assert public == {*ERRORS, *PASSES, "NoiseModel", "ReadoutError"}
    assert {name for name in dir(noise.NoiseModel) if name.startswith("from_")} == set(MODELS)


def case(make, name, p):
    noisy, model = make(name, p)
    observable = answers.largest_terms(answers.by_aer(noisy.assign_parameters(VALUES), model))

    def value_at(values):
        state = answers.by_aer(noisy.assign_parameters(values), model)
        return state.expectation_value(observable).real

    return value_at, noisy, observable, {"noise": model, "parameters": VALUES}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(("make", "name"), CASES)
def test_merged_strings_and_gradients(make, name):
    for p in STRENGTHS:
        value_at, noisy, observable, given = case(make, name, p)
        answers.assert_exact(true := value_at(VALUES), noisy, observable, **given)
    slopes = [(value_at(VALUES + s) - value_at(VALUES - s)) / 2 for s in np.eye(2) * math.pi / 2]
    answers.assert_gradients(true, slopes, noisy, observable, **given)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("method", answers.SAMPLERS)
@pytest.mark.parametrize(("make", "name"), CASES)
def test_samplers(make, name, method):
    value_at, noisy, observable, given = case(make, name, STRENGTHS[-1])
    for optimize in False, True:
        answers.assert_sampled(value_at(VALUES), noisy, observable, method, optimize, **given)


@pytest.mark.parametrize("p", STRENGTHS)
def test_a_readout_error_misleads_a_condition(p):
    steered, model = QuantumCircuit(2, 1), noise.NoiseModel()
    steered.ry(Parameter("a"), 0)
    steered.measure(0, 0)
    with steered.if_test((0, 1)):
        steered.x(1)
    model.add_all_qubit_readout_error(noise.ReadoutError([[1 - p, p], [p / 2, 1 - p / 2]]))
    true, slope = (1 - 1.5 * p) * math.cos(0.5) - p / 2, -(1 - 1.5 * p) * math.sin(0.5)
    given = {"noise": model, "parameters": [0.5]}
    answers.assert_exact(true, steered, "Z1", **given)
    answers.assert_gradients(true, [slope], steered, "Z1", **given)
    for method in answers.SAMPLERS:
        answers.assert_sampled(true, steered, "Z1", method, **given)


def test_a_wide_error_beside_a_parameter_is_never_made_a_matrix(monkeypatch):
    monkeypatch.setattr(noise.PauliLindbladError, "to_quantumchannel", None)
    wide = QuantumCircuit(12)
    wide.ry(Parameter("a"), 0)
    wide.append(noise.PauliLindbladError(["X" * 12], [0.1]), range(12))
    assert estimate(wide, "Z0", parameters=[0.3]).value == pytest.approx(
        math.exp(-0.2) * math.cos(0.3)
    )
