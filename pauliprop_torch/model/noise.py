"""Noise after every gate."""

from collections.abc import Mapping
from functools import cache

from pauliprop_torch.errors import notify
from pauliprop_torch.model import channels, validation, wide_operations
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.device import Device, report_unscaled, scaled_probability, within
from pauliprop_torch.model.edits import rewritten
from pauliprop_torch.model.operations import Role, Step, Transfer

_DAMPINGS = {
    "amplitude_damping": channels.amplitude_damping,
    "phase_damping": channels.phase_damping,
}
NOISE_KINDS = ("depolarizing", "depolarizing_2q", *_DAMPINGS)
Noise = Mapping[str, float]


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
    single = noise.get("depolarizing", 0.0)
    several = noise.get("depolarizing_2q", single)
    dampings = {kind: make(noise[kind]) for kind, make in _DAMPINGS.items() if noise.get(kind)}

    @cache
    def errors_on(qubits: tuple[int, ...]) -> list[Step]:
        probability = single if len(qubits) == 1 else several
        errors = [wide_operations.depolarizing(probability, qubits)] if probability else []
        for kind, damping in dampings.items():
            errors += [Transfer(kind, (qubit,), damping) for qubit in qubits]
        return errors

    def noisy(step: Step) -> list[Step]:
        return [step, *errors_on(step.qubits)] if step.role is Role.GATE else [step]

    return rewritten(circuit, noisy) if any(noise.values()) else circuit


def with_device_noise(circuit: Circuit, device: Device) -> Circuit:
    """A copy in which each gate has the noise that the device lists under its name, such as rzz."""
    missed: set[str] = set()

    def noisy(step: Step) -> list[Step]:
        if step.role is not Role.GATE:
            return [step]
        if figures := device.figures(step.name, step.qubits):
            return [step, *within(device.after(figures, step.qubits), circuit.qubits)]
        if step.name not in missed:
            missed.add(step.name)
            notify(f"the noise has no figures for {step.name} on qubits {list(step.qubits)}")
        return [step]

    if device.false_ones or device.false_zeros:
        notify("readout errors apply only to mid-circuit measurements from Qiskit or OpenQASM")
    return rewritten(circuit, noisy)
