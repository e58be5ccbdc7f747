"""Amazon Braket's pragmas for noise and unitaries, which become calls of gates."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pauliprop_torch.errors import InputError, brief
from pauliprop_torch.model import validation
from pauliprop_torch.model.paulis import basis

if TYPE_CHECKING:
    from qiskit.circuit import Instruction

_PRAGMA = re.compile(r"braket\s+(?:noise\s+(\w+)|(unitary))\s*\((.*)\)([^()]*)")
_ENTRY = re.compile(r"[^][,]*\d[^][,]*")


def as_statement(pragma: str) -> str | None:
    """None for a pragma that is not one of these."""
    found = _PRAGMA.fullmatch(pragma.partition("//")[0].strip().rstrip(";"))
    if not found or (name := f"braket_{found[1] or found[2]}") not in INSTRUCTIONS:
        return None
    arguments = found[3]
    if "[" in arguments:
        try:
            entries = [
                complex("".join(e.split()).replace("im", "j")) for e in _ENTRY.findall(arguments)
            ]
        except ValueError:
            raise InputError(f"the pragma {brief(pragma)} has an entry that is no number") from None
        side = arguments.partition("]")[0].count(",") + 1
        arguments = ",".join([str(side), *(f"{entry.real!r},{entry.imag!r}" for entry in entries)])
    return f"{name}({arguments}){found[4]};"


def _matrices(side: int, *parts: float) -> list[np.ndarray]:
    """Braket has its first qubit leftmost, and Qiskit its last."""
    width = side.bit_length() - 1
    order = [int(f"{index:0{width}b}"[::-1], 2) for index in range(side)]
    stacked = np.array(parts, dtype=float).view(complex).reshape(-1, side, side)
    return list(stacked[:, order][:, :, order])


def _channel(operators: list[np.ndarray]) -> Instruction:
    from qiskit.circuit import Instruction

    return Instruction("kraus", len(operators[0]).bit_length() - 1, 0, operators)


def _unitary(side: int, *parts: float) -> Instruction:
    from qiskit.circuit.library import UnitaryGate

    (matrix,) = _matrices(side, *parts)
    return UnitaryGate(matrix)


def _chances(*values: float) -> list[float]:
    return [validation.real(value, "a probability in a noise pragma", 0, 1) for value in values]


def _pauli_channel(width: int, errors: dict[int, float]) -> Instruction:
    chances = _chances(max(1 - sum(errors.values()), -1.0) + 1e-16, *errors.values())
    return _channel(
        [math.sqrt(p) * basis(width)[k] for k, p in zip((0, *errors), chances, strict=True)]
    )


def _shared_among(width: int, errors: list[int], probability: float) -> Instruction:
    return _pauli_channel(width, dict.fromkeys(errors, probability / len(errors)))


def _damping(gamma: float, cold: float) -> Instruction:
    gamma, cold = _chances(gamma, cold)
    down = np.sqrt(np.array([1, 0, 0, 1 - gamma, 0, gamma, 0, 0])).reshape(2, 2, 2)
    return _channel([*(math.sqrt(cold) * down), *(math.sqrt(1 - cold) * down[:, ::-1, ::-1])])


def _phase_damping(gamma: float) -> Instruction:
    return _shared_among(1, [3], (1 - math.sqrt(1 - _chances(gamma)[0])) / 2)


INSTRUCTIONS: dict[str, Callable[..., Instruction]] = {
    "braket_bit_flip": partial(_shared_among, 1, [1]),
    "braket_phase_flip": partial(_shared_among, 1, [3]),
    "braket_depolarizing": partial(_shared_among, 1, [1, 2, 3]),
    "braket_pauli_channel": lambda x, y, z: _pauli_channel(1, {1: x, 2: y, 3: z}),
    "braket_two_qubit_depolarizing": partial(_shared_among, 2, list(range(1, 16))),
    "braket_two_qubit_dephasing": partial(_shared_among, 2, [3, 12, 15]),
    "braket_amplitude_damping": lambda gamma: _damping(gamma, 1.0),
    "braket_generalized_amplitude_damping": _damping,
    "braket_phase_damping": _phase_damping,
    "braket_kraus": lambda *arguments: _channel(_matrices(*arguments)),
    "braket_unitary": _unitary,
}
