"""Uniform noise after every gate."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from pauliprop_torch.errors import InputError, brief, suggest
from pauliprop_torch.model import channels, validation, wide
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.operations import Conditional, Operation, Role, Rotation, Transfer

NOISE_KINDS = ("depolarizing", "depolarizing_2q", "amplitude_damping", "phase_damping")
Noise = Mapping[str, float]


def check_noise(noise: Noise) -> None:
    for kind, probability in noise.items():
        if kind not in NOISE_KINDS:
            raise InputError(f"unknown noise {brief(kind)}. {suggest(kind, NOISE_KINDS)}")
        validation.real(probability, kind, 0, 1)


def with_noise(circuit: Circuit, noise: Noise) -> Circuit:
    """A copy with depolarizing noise on each gate's qubits together, then damping on each.

    `depolarizing_2q` takes the place of `depolarizing` on gates of two or more qubits.
    """
    check_noise(noise)
    noisy = copy.copy(circuit)
    noisy._operations = list(_noisy(circuit._operations, noise))
    return noisy


def _noisy(operations: Iterable[Operation], noise: Noise) -> Iterator[Operation]:
    single = noise.get("depolarizing", 0.0)
    several = noise.get("depolarizing_2q", single)
    dampings = [
        (kind, make(noise[kind]))
        for kind, make in (
            ("amplitude_damping", channels.amplitude_damping),
            ("phase_damping", channels.phase_damping),
        )
        if noise.get(kind)
    ]
    for operation in operations:
        if isinstance(operation, Conditional):
            then, otherwise = (
                tuple(_noisy(b, noise)) for b in (operation.then, operation.otherwise)
            )
            yield replace(operation, then=then, otherwise=otherwise)
            continue
        yield operation
        if isinstance(operation, Transfer | Rotation) and operation.role is Role.GATE:
            if probability := single if len(operation.qubits) == 1 else several:
                yield wide.depolarizing(probability, operation.qubits)
            for kind, damping in dampings:
                yield from (Transfer(kind, (qubit,), damping) for qubit in operation.qubits)
