"""What users pass as `noise`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pauliprop_torch.errors import InputError, brief, suggest
from pauliprop_torch.formats.devices import read_device
from pauliprop_torch.formats.devices.properties import from_target
from pauliprop_torch.model import validation
from pauliprop_torch.model.device import Device
from pauliprop_torch.model.noise import NOISE_KINDS, Noise, check_scale, scaled_noise

if TYPE_CHECKING:
    from pauliprop_torch.formats.qiskit.aer_model import AerModel


def split_noise(noise: object) -> tuple[Noise, Device | AerModel | None]:
    """The uniform part, and the rest."""
    if not isinstance(noise, Mapping) or _is_target(noise):
        return {}, _model_of(noise)
    for each in noise.values():
        _refuse_bare_channel(each)
    uniform = {kind: size for kind, size in noise.items() if kind not in ("file", "scale")}
    for kind, probability in uniform.items():
        if kind not in NOISE_KINDS:
            raise InputError(f"unknown noise {brief(kind)}. {suggest(kind, NOISE_KINDS)}")
        validation.real(probability, kind, 0, 1)
    model, scale = _model_of(noise.get("file")), check_scale(noise.get("scale", 1))
    if scale == 1:
        return uniform, model
    if not isinstance(model, Device | None):
        raise InputError("scale: an Aer NoiseModel cannot be scaled; give its backend or a file")
    return scaled_noise(uniform, scale), model and replace(model, scale=scale)


def _model_of(noise: object) -> Device | AerModel | None:
    if noise is None or isinstance(noise, Device):
        return noise
    if hasattr(noise, "add_quantum_error"):
        from pauliprop_torch.formats.qiskit.aer_model import AerModel

        return AerModel(noise)
    if isinstance(noise, str | os.PathLike):
        return read_device(Path(noise))
    # A simulator runs its own model, whatever its target says.
    if (model := getattr(getattr(noise, "options", None), "noise_model", None)) is not None:
        return _model_of(model)
    if _is_target(target := getattr(noise, "target", noise)):
        return from_target(target)
    _refuse_bare_channel(noise)
    raise InputError(
        "noise must be a mapping, a file, a backend, its target or an Aer NoiseModel, not "
        f"{brief(noise)}"
    )


def _is_target(noise: object) -> bool:
    return hasattr(noise, "operation_names")


def _refuse_bare_channel(noise: object) -> None:
    name = type(noise).__name__
    if name == "PauliLindbladMap":
        raise InputError(
            "a PauliLindbladMap does not say where in the circuit it acts. Append it there as "
            "Aer's PauliLindbladError(map.generators().to_pauli_list(), map.rates), or list "
            "its generators under a gate in a device table"
        )
    if hasattr(noise, "to_instruction"):
        raise InputError(
            f"a {name} does not say where in the circuit it acts. Append it there, or add it to "
            "an Aer NoiseModel"
        )
