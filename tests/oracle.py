"""Random circuits of every component, built beside an independent density matrix."""

from functools import reduce
from itertools import product

import numpy as np
from qiskit.quantum_info import (
    PTM,
    Kraus,
    random_clifford,
    random_density_matrix,
    random_quantum_channel,
    random_unitary,
)
from scipy.linalg import expm

from pauliprop_torch import Circuit, Observable

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
SX = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
GATES = {
    "h": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "s": np.diag([1, 1j]),
    "sdg": np.diag([1, -1j]),
    "sx": SX,
    "sxdg": SX.conj().T,
    "y": PAULI["Y"],
    "t": np.diag([1, np.exp(0.25j * np.pi)]),
    "cx": np.eye(4)[[0, 1, 3, 2]],
    "cz": np.diag([1, 1, 1, -1]),
    "cy": np.block([[np.eye(2), np.zeros((2, 2))], [np.zeros((2, 2)), PAULI["Y"]]]),
    "swap": np.eye(4)[[0, 2, 1, 3]],
    "ccx": np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]],
}
PROJECTORS = [np.diag([1, 0]), np.diag([0, 1])]


def pauli(letters):
    return reduce(np.kron, [PAULI[letter] for letter in letters])


def embed(matrix, qubits, n):
    order = np.argsort([*qubits, *(q for q in range(n) if q not in qubits)])
    full = np.kron(matrix, np.eye(2 ** (n - len(qubits)))).reshape((2,) * 2 * n)
    return full.transpose([*order, *(n + order)]).reshape(2**n, 2**n)


def reset_kraus(state):
    weights, vectors = np.linalg.eigh(state)
    pairs = product(zip(weights.clip(0), vectors.T, strict=True), np.eye(len(state)))
    return [np.sqrt(weight) * np.outer(vector, old) for (weight, vector), old in pairs]


def stabilizer_state(generators):
    signed = [(-1 if g[0] == "-" else 1) * pauli(g[1:]) for g in generators]
    return reduce(np.matmul, [(np.eye(len(g)) + g) / 2 for g in signed])


class Case:
    """`widest` caps general channels; `branches` maps classical records to density matrices."""

    def __init__(self, seed, qubits, length, widest=3):
        self.rng, self.n, self.widest = np.random.default_rng(seed), qubits, widest
        self.circuit = Circuit(qubits - 1 or 1)
        self.condition, self.bits = {}, set()
        self.branches = {(): np.eye(1, 4**qubits).reshape(2**qubits, -1).astype(complex)}
        if qubits > 1:
            state = self.state(1)
            self.kraus(reset_kraus(state), [self.circuit.add_qubit(state)])
        self.prepare()
        for _ in range(length):
            self.operation()
        self.observable, matrix = self.measured()
        self.value = sum(np.trace(matrix @ rho).real for rho in self.branches.values())

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def some(self, most, among=None):
        among = range(self.n) if among is None else among
        return self.rng.permutation(among)[: self.rng.integers(1, most + 1)].tolist()

    def letters(self, count):
        return "".join(self.pick("IXYZXYZ") for _ in range(count))

    def state(self, width):
        return random_density_matrix(2**width, rank=self.pick([1, 2]), seed=self.rng).data

    def holds(self, record):
        return all(dict(record).get(bit, 0) == value for bit, value in self.condition.items())

    def kraus(self, operators, qubits):
        full = [embed(operator, qubits, self.n) for operator in operators]
        for record, rho in self.branches.items():
            if self.holds(record):
                self.branches[record] = sum(k @ rho @ k.conj().T for k in full)

    def prepare(self):
        free = list(range(self.n - 1 or 1))
        while free and self.rng.random() < 0.8:
            if self.rng.random() < 0.6:
                qubits = self.some(2, free)
                state = self.state(len(qubits))
                self.circuit.prepare(state, qubits)
            else:
                qubits, chances = self.some(4, free), self.pick([[1.0], [0.3, 0.7]])
                cliffords = [random_clifford(len(qubits), seed=self.rng) for _ in chances]
                mixture = list(
                    zip(chances, [c.to_labels(mode="S") for c in cliffords], strict=True)
                )
                self.circuit.prepare_stabilizer_mixture(mixture, qubits)
                state = sum(chance * stabilizer_state(labels) for chance, labels in mixture)
            self.kraus(reset_kraus(state), qubits)
            free = [qubit for qubit in free if qubit not in qubits]

    def operation(self):
        common = ["gate", "rotate", "measure", "when"]
        others = ["gate", "ladder", "general", "noise", "damp", "reset", "keep"]
        getattr(self, self.pick(2 * common + others))()

    def gate(self):
        most = min(self.n, max(2, self.widest))
        name = self.pick([name for name, matrix in GATES.items() if len(matrix) <= 2**most])
        qubits = self.rng.permutation(self.n)[: len(GATES[name]).bit_length() - 1].tolist()
        self.circuit.gate(name, *qubits)
        self.kraus([GATES[name]], qubits)

    def rotate(self, qubits=None):
        qubits = qubits or self.some(self.pick([1, 2, 5]))
        letters = self.letters(len(qubits))
        angle = self.pick([self.rng.uniform(-7, 7)] * 2 + [np.pi / 2 * self.rng.integers(-4, 5)])
        fidelity = self.pick([1, 1, 0.8]) if len(qubits) <= self.widest else 1
        self.circuit.rotate(letters, qubits, angle, fidelity=fidelity)
        self.kraus([expm(-0.5j * angle * pauli(letters))], qubits)
        if fidelity < 1:
            self.depolarized(1 - fidelity, qubits)

    def ladder(self):
        qubits = self.some(4)
        gates = [("h", [qubits[0]])] + [("cx", qubits[k : k + 2]) for k in range(len(qubits) - 1)]
        for place, (name, on) in enumerate(gates + gates[::-1]):
            if place == len(gates):
                self.rotate(qubits[-1:])
            self.circuit.gate(name, *on)
            self.kraus([GATES[name]], on)

    def general(self):
        qubits, form = self.some(self.pick([1, 1, self.widest])), self.pick("ukp")
        if form == "u":
            operators = [random_unitary(2 ** len(qubits), seed=self.rng).data]
            self.circuit.unitary(operators[0], qubits)
        else:
            operators = Kraus(random_quantum_channel(2 ** len(qubits), rank=2, seed=self.rng)).data
            if form == "k":
                self.circuit.kraus(operators, qubits)
            else:
                self.circuit.ptm(PTM(Kraus(operators)).data, qubits)
        self.kraus(operators, qubits)

    def mixed(self, chances, qubits):
        rest = np.sqrt(1 - sum(chances.values())) * np.eye(2 ** len(qubits))
        self.kraus([rest, *(np.sqrt(p) * pauli(label) for label, p in chances.items())], qubits)

    def depolarized(self, probability, qubits):
        before = dict(self.branches)
        for qubit in qubits:
            self.kraus([matrix / 2 for matrix in PAULI.values()], [qubit])
        for record, rho in before.items():
            self.branches[record] = probability * self.branches[record] + (1 - probability) * rho

    def noise(self):
        qubits, form = self.some(5), self.pick("dpl")
        chances = {self.letters(len(qubits)): self.rng.uniform(0, 0.3) for _ in range(3)}
        if form == "d":
            self.circuit.depolarize(0.2, qubits)
            self.depolarized(0.2, qubits)
        elif form == "p":
            self.circuit.pauli_noise(chances, qubits)
            self.mixed(chances, qubits)
        else:
            self.circuit.pauli_lindblad(chances, qubits)
            for label, rate in chances.items():
                self.mixed({label: (1 - np.exp(-2 * rate)) / 2}, qubits)

    def damp(self):
        (qubit,), p, row = self.some(1), self.rng.uniform(0, 0.6), self.pick([0, 1])
        (self.circuit.phase_damp if row else self.circuit.amplitude_damp)(p, qubit)
        jump = np.sqrt(p) * np.outer(np.eye(2)[row], [0, 1])
        self.kraus([np.diag([1, np.sqrt(1 - p)]), jump], [qubit])

    def reset(self):
        qubits = self.some(2)
        state = self.pick([self.state(len(qubits)), np.diag(np.eye(2 ** len(qubits))[0])])
        self.circuit.reset(qubits, state)
        self.kraus(reset_kraus(state), qubits)

    def keep(self):
        (qubit,), outcome = self.some(1), self.pick([0, 1])
        self.circuit.postselect(qubit, outcome)
        self.kraus([PROJECTORS[outcome]], [qubit])

    def measure(self):
        (qubit,), bit = self.some(1), self.pick([0, 1, 2])
        self.circuit.measure(qubit, bit)
        self.bits.add(bit)
        old, self.branches = self.branches, {}
        for record, rho in old.items():
            parts = [(record, rho)]
            if self.holds(record):
                full = [embed(projector, [qubit], self.n) for projector in PROJECTORS]
                parts = [
                    (tuple(sorted({**dict(record), bit: k}.items())), p @ rho @ p)
                    for k, p in enumerate(full)
                ]
            for key, part in parts:
                self.branches[key] = self.branches.get(key, 0) + part

    def when(self):
        if not self.bits or len(self.condition) > 1:
            return self.measure()
        outcomes = {bit: self.pick([0, 1]) for bit in self.some(3, sorted(self.bits))}
        # The verdict is kept in a bit of its own, since the body may overwrite those that it read.
        flag = 100 + len(self.condition)
        old, self.branches = self.branches, {}
        for record, rho in old.items():
            verdict = int(all(dict(record).get(bit, 0) == value for bit, value in outcomes.items()))
            key = tuple(sorted({**dict(record), flag: verdict}.items()))
            self.branches[key] = self.branches.get(key, 0) + rho
        self.condition[flag] = 1
        with self.circuit.when(outcomes):
            for _ in range(self.pick([1, 2])):
                self.operation()
        del self.condition[flag]
        return None

    def measured(self):
        kept = list(range(self.n))
        if self.n > 2 and self.rng.random() < 0.3:
            self.circuit.discard(kept.pop(self.rng.integers(self.n)))
        form = self.pick("ssbp")
        if form == "s":
            supports = [self.some(3, kept) for _ in range(self.rng.integers(1, 6))]
            terms = [(self.rng.normal(), self.letters(len(on)), on) for on in supports]
            matrix = sum(c * embed(pauli(letters), on, self.n) for c, letters, on in terms)
            return Observable.paulis(terms), matrix
        if form == "p":
            outcomes = {qubit: self.pick([0, 1]) for qubit in self.some(self.n, kept)}
            blocks = [(PROJECTORS[bit], [qubit]) for qubit, bit in outcomes.items()]
            observable = Observable.projector(outcomes)
        else:
            qubits = self.some(3, kept)
            groups = [group for group in (qubits[:2], qubits[2:]) if group]
            blocks = [(2 * self.state(len(on)) - self.state(len(on)), on) for on in groups]
            observable = Observable.product(blocks)
        return observable, reduce(np.matmul, [embed(block, on, self.n) for block, on in blocks])
