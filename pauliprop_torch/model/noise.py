"""Noise after every gate."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

from pauliprop_torch.errors import InputError, brief, notify, suggest
from pauliprop_torch.model import channels, validation, wide_operations
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.device import Device, report_unscaled, scaled_probability
from pauliprop_torch.model.edits import with_operations, within
from pauliprop_torch.model.operations import Conditional, Operation, Role, Rotation, Step, Transfer

NOISE_KINDS = ("depolarizing", "depolarizing_2q", "amplitude_damping", "phase_damping")
Noise = Mapping[str, float]


def check_noise(noise: Noise) -> None:
    for kind, probability in noise.items():
        if kind not in NOISE_KINDS:
            raise InputError(f"unknown noise {brief(kind)}. {suggest(kind, NOISE_KINDS)}")
        validation.real(probability, kind, 0, 1)


def check_scale(scale: object) -> float:
    return validation.real(scale, "the scale of the noise", 0)


def scaled_noise(noise: Noise, scale: float) -> dict[str, float]:
    """Each kind as if it acted `scale` times over."""
    for kind in (kind for kind, size in noise.items() if size >= 1):
        report_unscaled(f"{kind}: 1", scale)
    return {kind: scaled_probability(size, scale) for kind, size in noise.items()}


def with_noise(circuit: Circuit, noise: Noise) -> Circuit:
    """A copy with depolarizing noise on each gate's qubits together, then damping on each.

    `depolarizing_2q` takes the place of `depolarizing` on gates of two or more qubits.
    """
    check_noise(noise)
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

    def after(gate: Step) -> Iterator[Step]:
        if probability := single if len(gate.qubits) == 1 else several:
            yield wide_operations.depolarizing(probability, gate.qubits)
        for kind, damping in dampings:
            yield from (Transfer(kind, (qubit,), damping) for qubit in gate.qubits)

    return _followed(circuit, after) if any(noise.values()) else circuit


def with_device_noise(circuit: Circuit, device: Device) -> Circuit:
    """A copy in which each gate has the noise that the device lists under its name, such as rzz."""
    missed: set[str] = set()

    def after(gate: Step) -> Iterator[Step]:
        if figures := device.figures(gate.name, gate.qubits):
            yield from within(device.after(figures, gate.qubits), circuit.qubits)
        elif gate.name not in missed:
            missed.add(gate.name)
            notify(f"the noise has no figures for {gate.name} on qubits {list(gate.qubits)}")

    if device.false_ones or device.false_zeros:
        notify("readout errors apply only to mid-circuit measurements from Qiskit or OpenQASM")
    return _followed(circuit, after)


def _followed(circuit: Circuit, after: Callable[[Step], Iterator[Step]]) -> Circuit:
    def noisy(operations: Iterable[Operation]) -> Iterator[Operation]:
        for operation in operations:
            if isinstance(operation, Conditional):
                then, otherwise = (tuple(noisy(b)) for b in (operation.then, operation.otherwise))
                yield replace(operation, then=then, otherwise=otherwise)
                continue
            yield operation
            if isinstance(operation, Transfer | Rotation) and operation.role is Role.GATE:
                yield from after(operation)

    return with_operations(circuit, list(noisy(circuit._operations)))
