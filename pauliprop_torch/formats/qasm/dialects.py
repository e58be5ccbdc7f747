"""Gates that other tools use in OpenQASM without defining them."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction, ParameterExpression, library

from pauliprop_torch.formats.qasm.braket import INSTRUCTIONS

Angle: TypeAlias = float | ParameterExpression
Known = tuple[Callable[..., Instruction], int, int]  # a builder, its arguments and its qubits


def _defined(name: str, arguments: int, qubits: int, write: Callable[..., object]) -> Known:
    def build(*angles: Angle) -> Gate:
        gate, body = Gate(name, qubits, list(angles)), QuantumCircuit(qubits)
        write(body, *angles)
        gate.definition = body
        return gate

    return build, arguments, qubits


def _phase_on(zeros: list[int], body: QuantumCircuit, angle: Angle) -> None:
    body.x(zeros)
    body.cp(angle, 0, 1)
    body.x(zeros)


def _phased_swap(body: QuantumCircuit, angle: Angle) -> None:
    body.swap(0, 1)
    body.rzz(angle, 0, 1)
    body.global_phase = angle / 2


def _half_turn(body: QuantumCircuit, phase: Angle) -> None:
    body.r(math.pi, phase, 0)
    body.global_phase = math.pi / 2


def _molmer_sorensen(
    body: QuantumCircuit, first: Angle, second: Angle, angle: Angle = math.pi / 2
) -> None:
    body.rz(-first, 0)
    body.rz(-second, 1)
    body.rxx(angle, 0, 1)
    body.rz(first, 0)
    body.rz(second, 1)


def _canonical(body: QuantumCircuit, xx: Angle, yy: Angle, zz: Angle) -> None:
    body.rxx(xx, 0, 1)
    body.ryy(yy, 0, 1)
    body.rzz(zz, 0, 1)


QISKIT: dict[str, Known] = {
    name: (gate.base_class, len(gate.params), gate.num_qubits)
    for name, gate in library.get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate) and gate.num_qubits
}
_BRAKET_NAMES = {"i": "id", "si": "sdg", "ti": "tdg", "v": "sx", "vi": "sxdg", "cnot": "cx"}
_BRAKET_NAMES |= {"ccnot": "ccx", "cv": "csx", "phaseshift": "p", "cphaseshift": "cp", "prx": "r"}
_BRAKET_NAMES |= {"xx": "rxx", "yy": "ryy", "zz": "rzz"}

# Cirq uses Qiskit's names, and Braket its own.
VERSION_3: dict[str, Known] = {
    **QISKIT,
    **{theirs: QISKIT[ours] for theirs, ours in _BRAKET_NAMES.items()},
    "xy": (lambda angle: library.XXPlusYYGate(-angle), 1, 2),
    "gpi2": (partial(library.RGate, math.pi / 2), 1, 1),
    "gpi": _defined("gpi", 1, 1, _half_turn),
    "ms": _defined("ms", 3, 2, _molmer_sorensen),
    "pswap": _defined("pswap", 1, 2, _phased_swap),
    **{
        f"cphaseshift{bits}": _defined(f"cphaseshift{bits}", 1, 2, partial(_phase_on, zeros))
        for bits, zeros in (("00", [0, 1]), ("01", [0]), ("10", [1]))
    },
    **{name: (build, 0, 0) for name, build in INSTRUCTIONS.items()},
}

# What pytket's hqslib1.inc has beyond qelib1.inc, once each name is in lower case.
QUANTINUUM: dict[str, Known] = {
    "u1q": QISKIT["r"],
    "zz": (partial(library.RZZGate, math.pi / 2), 0, 2),
    "rxxyyzz": _defined("rxxyyzz", 3, 2, _canonical),
    "cs": QISKIT["cs"],
    "csdg": QISKIT["csdg"],
}
