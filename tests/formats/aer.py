"""Random Qiskit circuits and noise models, and their values by Aer.

Aer samples measurements, so each outcome is followed by hand: a measurement becomes a projector,
and the conditions are settled before Aer sees the circuit. Its values are then exact.
"""

from functools import cache
from itertools import product

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Delay, Instruction, Measure, Reset
from qiskit.circuit.library import CXGate, DiagonalGate, RYGate, XGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, random_statevector, random_unitary
from qiskit.transpiler import InstructionProperties
from qiskit_aer import AerSimulator, noise

QUBITS = 4
ONE_QUBIT = "x sx h ry u id z rz reset measure delay tagged Z".split()
WIDER = {
    "cx": 2,
    "cz": 2,
    "rzz": 2,
    "ecr": 2,
    "pair": 2,
    "XY": 2,
    "diagonal": 2,
    "initialize": 2,
    "ccx": 3,
}


@cache
def backend():
    device = GenericBackendV2(
        QUBITS,
        coupling_map=[[0, 1], [1, 0], [1, 2], [2, 1], [2, 3], [3, 2]],
        control_flow=True,
        seed=3,
    )
    for qubit in range(QUBITS):  # older versions give a reset no duration
        device.target.update_instruction_properties(
            "reset", (qubit,), InstructionProperties(1600 * device.dt)
        )
    return device


@cache
def _relaxation():
    return noise.NoiseModel.from_backend(
        backend(), gate_error=False, readout_error=False
    )._custom_noise_passes


class Drawn:
    """`plain` leaves out what neither the transpiler nor OpenQASM keeps; `flat` the control flow."""

    def __init__(self, seed, plain=False, flat=False):
        self.rng, self.plain, self.flat = np.random.default_rng(seed), plain, flat
        self.circuit = QuantumCircuit(QUBITS, 2)
        self.measurements = 0
        for qubit in range(QUBITS):
            self.circuit.u(*self.rng.uniform(0.3, 2.8, 3), qubit)
        self.fill(self.circuit, 7, 0)
        self.model = self.noise_model()
        labels = ["".join(self.pick("IXYZ") for _ in range(QUBITS)) for _ in range(8)]
        labels += [
            "I" * q + letter + "I" * (QUBITS - 1 - q) for q in range(QUBITS) for letter in "XZ"
        ]
        self.observable = SparsePauliOp(labels, self.rng.uniform(0.5, 1, len(labels)))

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def error(self, width):
        damping = noise.amplitude_damping_error(self.rng.uniform(0.1, 0.3))
        flips = noise.pauli_error([(self.pick("XY") * width, 0.15), ("I" * width, 0.85)])
        return flips.compose(damping, [0]) if width < 3 else flips

    def noise_model(self):
        model = noise.NoiseModel()
        for name, width in (dict.fromkeys(ONE_QUBIT, 1) | WIDER).items():
            if self.rng.random() < 0.6:
                model.add_all_qubit_quantum_error(self.error(width), name, warnings=False)
            if self.rng.random() < 0.3:
                on = self.rng.permutation(QUBITS)[:width].tolist()
                model.add_quantum_error(self.error(width), name, on, warnings=False)
        model.add_readout_error([[0.9, 0.1], [0.25, 0.75]], [self.pick(range(QUBITS))])
        model._custom_noise_passes = list(_relaxation())
        return model

    def fill(self, circuit, count, depth):
        kinds = ["gate", "gate", "delay", "delay", "whole", "measure", "defined"]
        kinds += [] if self.plain else ["labelled", "labelled", "special"]
        kinds += [] if self.flat or depth > 1 else ["branch", "loop", "box"]
        for _ in range(count):
            getattr(self, self.pick(kinds))(circuit, self.rng.permutation(QUBITS).tolist(), depth)

    def gate(self, circuit, q, depth):
        angle = self.rng.uniform(-3, 3)
        name, *arguments = self.pick(
            [
                ("x", q[0]),
                ("sx", q[0]),
                ("h", q[0]),
                ("id", q[0]),
                ("ry", angle, q[0]),
                ("reset", q[0]),
                ("cx", *q[:2]),
                ("cz", *q[:2]),
                ("ecr", *q[:2]),
                ("rzz", angle, *q[:2]),
                ("ccx", *q[:3]),
            ]
        )
        getattr(circuit, name)(*arguments)

    def delay(self, circuit, q, depth):
        circuit.delay(16 * int(self.rng.integers(1, 4)) * 10**4, q[0])

    def whole(self, circuit, q, depth):
        self.pick(
            [
                lambda: circuit.mcx(q[:3], q[3]),
                lambda: circuit.unitary(random_unitary(2, seed=self.rng), q[0]),
                lambda: circuit.cx(*q[:2], ctrl_state=0),
                lambda: circuit.ccx(*q[:3], ctrl_state=1),
            ]
        )()

    def special(self, circuit, q, depth):
        self.pick(
            [
                lambda: circuit.pauli("XY", q[:2]),
                lambda: circuit.pauli("Z", q[:1]),
                lambda: circuit.append(DiagonalGate(np.exp(1j * self.rng.uniform(0, 6, 4))), q[:2]),
                lambda: circuit.unitary(random_unitary(16, seed=self.rng), q),
                lambda: circuit.initialize(random_statevector(4, seed=self.rng), q[:2]),
                lambda: circuit.initialize("+1", q[:2]),
                lambda: circuit.append(self.error(2), q[:2]),
            ]
        )()

    def labelled(self, circuit, q, depth):
        label, delay = self.pick(["tagged", "other"]), Delay(160_000)
        delay.label = label
        choices = [
            XGate(label=label),
            Reset(label=label),
            delay,
            CXGate(label=self.pick(["pair", "other"])),
        ]
        operation = self.pick(choices)
        circuit.append(operation, q[: operation.num_qubits])

    def measure(self, circuit, q, depth):
        if self.measurements < 2 and not depth:
            self.measurements += 1
            circuit.append(
                Measure() if self.plain else Measure(label="tagged"), q[:1], [self.pick([0, 1])]
            )
            circuit.ry(0.4, q[0])  # so that it is not final

    def defined(self, circuit, q, depth):
        inner = QuantumCircuit(2, name="mine")
        inner.append(RYGate(self.rng.uniform(-3, 3)), [0])
        inner.cx(0, 1)
        if not self.plain:
            inner.delay(320_000, 1)
        circuit.append(inner.to_gate() if self.plain else inner.to_instruction(), q[:2])

    def branch(self, circuit, q, depth):
        self.measure(circuit, q, depth)
        condition = self.pick(
            [
                (circuit.clbits[self.pick([0, 1])], self.pick([0, 1])),
                (circuit.cregs[0], self.pick([0, 1, 2])),
            ]
        )
        with circuit.if_test(condition) as otherwise:
            self.fill(circuit, 2, depth + 1)
        if self.rng.random() < 0.5:
            with otherwise:
                self.fill(circuit, 1, depth + 1)

    def loop(self, circuit, q, depth):
        with circuit.for_loop(range(1, 3)) as k:
            circuit.ry(0.3 * k, q[0])
            self.fill(circuit, 1, depth + 1)

    def box(self, circuit, q, depth):
        with circuit.box():
            self.fill(circuit, 2, depth + 1)


def _opened(circuit, qubits, bits):
    """Instructions on whole-circuit indices. A condition comes as ("if", test, then, otherwise)."""
    qubit_of, bit_of = (
        dict(zip(circuit.qubits, qubits, strict=True)),
        dict(zip(circuit.clbits, bits, strict=True)),
    )
    steps = []
    for each in circuit.data:
        operation, on, into = (
            each.operation,
            [qubit_of[q] for q in each.qubits],
            [bit_of[b] for b in each.clbits],
        )
        if each.name == "if_else":
            target, value = operation.condition
            read = [bit_of[bit] for bit in (target if hasattr(target, "size") else [target])]
            blocks = [_opened(block, on, into) for block in operation.blocks]
            steps.append(("if", (read, int(value)), blocks[0], blocks[1] if blocks[1:] else []))
        elif each.name == "for_loop":
            indices, variable, block = operation.params
            for index in indices:
                steps += _opened(block.assign_parameters({variable: index}, strict=False), on, into)
        elif each.name in ("box", "mine"):
            steps += _opened(
                operation.blocks[0] if each.name == "box" else operation.definition, on, into
            )
        else:
            steps.append((operation, on, into))
    return steps


def _histories(steps, model, circuit, record, chance):
    for place, step in enumerate(steps):
        if step[0] == "if":
            (read, value), then, otherwise = step[1:]
            holds = sum(record.get(bit, 0) << k for k, bit in enumerate(read)) == value
            yield from _histories(
                (then if holds else otherwise) + steps[place + 1 :], model, circuit, record, chance
            )
            return
        operation, on, into = step
        if operation.name == "measure":
            error = model._local_quantum_errors.get("measure", {}).get(
                tuple(on), model._default_quantum_errors.get("measure")
            )
            if error:
                circuit.append(error, on)
            readout = model._local_readout_errors.get(tuple(on))
            confusion = readout.probabilities if readout else np.eye(2)
            for true, read in product((0, 1), repeat=2):
                if confusion[true][read]:
                    branch = circuit.copy()
                    projector = np.diag(np.eye(4, dtype=complex)[3 * true])
                    branch.append(Instruction("superop", 1, 0, [projector]), on)
                    yield from _histories(
                        steps[place + 1 :],
                        model,
                        branch,
                        record | {into[0]: read},
                        chance * confusion[true][read],
                    )
            return
        _append_for_density_matrix(circuit, operation, on, model)
    yield circuit, chance


def _append_for_density_matrix(circuit, operation, on, model):
    """That method lacks two instructions. Each becomes noiseless matrices, then its own error."""
    is_vector = operation.name == "initialize" and len(operation.params) == 4
    if operation.name != "mcx" and not is_vector:
        circuit.append(operation, on)
        return
    if is_vector:
        for qubit in on:
            circuit.append(noise.reset_error(1), [qubit])
        first = np.column_stack([operation.params, np.eye(4)[:, 1:]])
        circuit.unitary(np.linalg.qr(first)[0], on, label="initialize")
    else:
        circuit.unitary(np.eye(16)[[*range(7), 15, *range(8, 15), 7]], on, label="mcx")


def aer_value(circuit, observable, model):
    steps = _opened(circuit, range(circuit.num_qubits), range(circuit.num_clbits))
    circuits, chances = zip(
        *_histories(steps, model, QuantumCircuit(circuit.num_qubits), {}, 1.0), strict=True
    )
    for each in circuits:
        each.save_density_matrix()
    options = {"fusion_enable": False, "max_parallel_threads": 1, "enable_truncation": False}
    result = (
        AerSimulator(method="density_matrix", noise_model=model, **options)
        .run(list(circuits), shots=1)
        .result()
    )
    state = sum(chance * result.data(k)["density_matrix"].data for k, chance in enumerate(chances))
    return np.trace(state @ observable.to_matrix()).real
