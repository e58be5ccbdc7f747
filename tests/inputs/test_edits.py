"""Users edit circuits, observables and noise in place between calls, and come back to copies.

Each edit is made twice: to the objects that the package is given, and to a plain description from
which Qiskit works out the value.
"""

import copy
from dataclasses import dataclass, field

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, ParameterVector, library
from qiskit.quantum_info import PTM, Clifford, DensityMatrix, Operator, SparsePauliOp, SuperOp
from qiskit_aer import noise

from pauliprop_torch import Circuit, Estimator, Expectation
from tests.inputs import answers

X = ParameterVector("x", 2)
VALUES = [0.4, -0.9]
PLACES = st.integers(0, 99)  # among however many there are
NUMBERS = st.integers(1, 9).map(lambda tenths: tenths / 10)
ANGLES = st.builds(
    lambda form, size: form(size),
    st.sampled_from(
        [lambda s: s, lambda s: s * X[0], lambda s: X[1] - s, lambda s: s * X[0] * X[1]]
    ),
    NUMBERS,
)
ERRORS = st.builds(
    lambda make, p: make(p),
    st.sampled_from(
        [
            lambda p: noise.coherent_unitary_error(library.RXGate(p).to_matrix()),
            lambda p: noise.mixed_unitary_error(
                [(library.RYGate(p).to_matrix(), p), (np.eye(2), 1 - p)]
            ),
            lambda p: noise.PauliError(["X", "Z"], [p, 1 - p]),
            lambda p: noise.PauliLindbladError(["Y"], [p]),
            noise.amplitude_damping_error,
        ]
    ),
    NUMBERS,
)
SETTINGS = settings(max_examples=settings().max_examples // 2, stateful_step_count=8)


def one_of(items, place):
    return items[place % len(items)]


def everything(width):
    """A sum that no edit can hide from."""
    rng = np.random.default_rng(width)
    terms = [(letter, [qubit], rng.normal()) for letter in "XYZ" for qubit in range(width)]
    terms += [("ZX", [qubit - 1, qubit], rng.normal()) for qubit in range(1, width)]
    return SparsePauliOp.from_sparse_list(terms, width)


class Edits(RuleBasedStateMachine):
    """After each edit it asks about a copy from before it, and then about the objects as they are."""

    def __init__(self, study):
        super().__init__()
        self.study, self.earlier, self.module = study, [], None

    @invariant()
    def every_answer_is_that_of_the_present_content(self):
        for study in *self.earlier[-1:], self.study:
            true, given = study.value(), {"noise": study.model, "parameters": VALUES}
            answers.assert_exact(
                true, study.circuit, study.observable, ["exact", "population"], **given
            )
        if self.module:  # it stays what it was made from
            assert self.module[0].value_and_gradient(VALUES)[0] == pytest.approx(self.module[1])
        self.module = (
            Expectation(study.circuit, study.observable, noise=study.model, threads=1),
            true,
        )
        self.earlier.append(copy.deepcopy(study))

    @precondition(lambda self: len(self.earlier) > 2)
    @rule(place=PLACES)
    def go_back(self, place):
        self.study = copy.deepcopy(one_of(self.earlier, place))

    @rule(place=PLACES, size=NUMBERS)
    def change_a_term(self, place, size):
        observable = self.study.observable
        observable.coeffs[place % len(observable)] += size
        observable.paulis[-place % len(observable)] = observable.paulis[place % len(observable)]


@dataclass
class QiskitStudy:
    circuit: QuantumCircuit
    observable: SparsePauliOp
    model: noise.NoiseModel = field(default_factory=noise.NoiseModel)
    after: dict = field(default_factory=dict)  # the model's errors, by gate and qubit
    errors: list = field(default_factory=list)  # those, and the ones in the circuit

    def value(self):
        state = DensityMatrix.from_label("00")
        for each in self.circuit.assign_parameters(VALUES).data:
            qubits = [self.circuit.find_bit(qubit).index for qubit in each.qubits]
            is_error = each.name == "quantum_channel"
            action = each.operation._quantum_error if is_error else None
            state = state.evolve(SuperOp(action) if is_error else Operator(each.operation), qubits)
            if error := self.after.get((each.label or each.name, *qubits)):
                state = state.evolve(SuperOp(error), qubits)
        return state.expectation_value(self.observable).real


class QiskitEdits(Edits):
    def __init__(self):
        circuit = answers.tilted(2)
        circuit.rx(X[0], 0, label="first")
        circuit.rzx(X[1], 0, 1)
        super().__init__(QiskitStudy(circuit, everything(2)))
        self.add_to_the_model(0, noise.pauli_error([("Y", 0.2), ("I", 0.8)]))

    @invariant()
    def so_is_an_estimators(self):
        study = self.study
        pub = study.circuit, study.observable, VALUES
        found = Estimator(noise=study.model, threads=1).run([pub]).result()[0].data.evs
        assert found == pytest.approx(study.value())

    @rule(name=st.sampled_from(["rxx", "cry", "cp"]), angle=ANGLES, place=PLACES)
    def append_a_gate(self, name, angle, place):
        getattr(self.study.circuit, name)(angle, place % 2, 1 - place % 2)

    @rule(size=NUMBERS, kind=st.sampled_from(["own", "matrix", "clifford", "evolution"]))
    def append_an_object(self, size, kind):
        own = Gate("own", 2, [])
        own.definition = QuantumCircuit(2)
        own.definition.ryy(size, 0, 1)
        objects = {
            "own": own,
            "matrix": library.UnitaryGate(Operator(own)),
            "clifford": Clifford(library.iSwapGate() if size < 0.5 else library.CZGate()),
            "evolution": library.PauliEvolutionGate(SparsePauliOp("XZ"), size),
        }
        self.study.circuit.append(objects[kind], [0, 1])

    @rule(size=NUMBERS)
    def edit_the_objects(self, size):
        for each in self.study.circuit.data:
            if each.name == "own":
                each.operation.definition.rxx(size, 0, 1)
            elif each.name == "PauliEvolution":
                each.operation.operator.coeffs[0] += size

    @rule(angle=ANGLES, label=st.sampled_from(["first", None]))
    def replace_a_gate(self, angle, label):
        data = self.study.circuit.data
        data[0] = data[0].replace(operation=library.RXGate(angle, label=label))

    @rule(place=PLACES, error=ERRORS)
    def add_to_the_model(self, place, error):
        slots = [("first", 0), ("ry", 1), ("rz", 0), ("rx", 0)]
        if free := [slot for slot in slots if slot not in self.study.after]:
            name, qubit = one_of(free, place)
            self.study.model.add_quantum_error(error, name, [qubit])
            self.study.after[name, qubit] = error
            self.study.errors.append(error)

    @rule(place=PLACES, error=ERRORS)
    def append_an_error(self, place, error):
        self.study.circuit.append(error, [place % 2])
        self.study.errors.append(self.study.circuit.data[-1].operation._quantum_error)

    @rule(place=PLACES, size=NUMBERS)
    def edit_an_error(self, place, size):
        error = one_of(self.study.errors, place)
        if hasattr(error, "rates"):
            error.rates[:] = size
        elif len(error.probabilities) == 2 and (size < 0.5 or not hasattr(error, "circuits")):
            error.probabilities[:] = [size, 1 - size]
        else:
            error.circuits[0].ry(size, 0)


@dataclass
class OwnStudy:
    circuit: Circuit
    observable: SparsePauliOp
    steps: list = field(default_factory=list)  # Qiskit's instructions, each with its qubits
    unused: list = field(default_factory=list)
    model: dict = field(default_factory=dict)

    def value(self):
        state, at = (
            DensityMatrix.from_label("0" * self.circuit.qubits),
            dict(zip(X, VALUES, strict=True)),
        )
        for operation, qubits in self.steps:
            alone = QuantumCircuit(len(qubits)).compose(operation)
            state = state.evolve(Operator(alone.assign_parameters(at, strict=False)), qubits)
            if operation.name.startswith("r") and (p := self.model.get("depolarizing")):
                state = state.evolve(PTM(np.diag([1] + [1 - p] * (4 ** len(qubits) - 1))), qubits)
        return state.expectation_value(self.observable).real


class OwnEdits(Edits):
    def __init__(self):
        super().__init__(OwnStudy(Circuit(4), everything(4), unused=[2, 3]))
        for place, angle in enumerate(X):
            self.rotate("RYGate", angle, place)

    @rule(name=st.sampled_from(["RXGate", "RYGate", "RZXGate"]), angle=ANGLES, place=PLACES)
    def rotate(self, name, angle, place):
        study, gate = self.study, getattr(library, name)(angle)
        used = [qubit for qubit in range(study.circuit.qubits) if qubit not in study.unused]
        qubits = [one_of(used, place + k) for k in range(gate.num_qubits)]
        study.circuit.rotate(gate.name[1:].upper(), qubits, angle)
        study.steps.append((gate, qubits))

    @precondition(lambda self: self.study.unused)
    @rule()
    def prepare_a_state(self):
        self.study.circuit.prepare("+", qubit := self.study.unused.pop())
        self.study.steps.append((library.HGate(), [qubit]))

    @precondition(lambda self: self.study.unused)
    @rule()
    def prepare_a_stabilizer_state(self):
        self.study.circuit.prepare_stabilizer(["-Z"], qubit := self.study.unused.pop())
        self.study.steps.append((library.XGate(), [qubit]))

    @precondition(lambda self: self.study.circuit.qubits < 5)
    @rule()
    def add_a_qubit(self):
        self.study.steps.append((library.HGate(), [self.study.circuit.add_qubit("+")]))
        self.study.observable = everything(5)

    @rule(size=NUMBERS)
    def change_the_noise(self, size):
        self.study.model["depolarizing"] = size / 5


TestQiskitEdits, TestOwnEdits = QiskitEdits.TestCase, OwnEdits.TestCase
TestQiskitEdits.settings = TestOwnEdits.settings = SETTINGS
