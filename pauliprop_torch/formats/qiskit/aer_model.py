"""An Aer NoiseModel as one call sees it. Only this module knows the model's private names."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from qiskit.circuit import Delay
from qiskit.exceptions import QiskitError

from pauliprop_torch.errors import InputError
from pauliprop_torch.formats.qiskit.aer_errors import AerError, read_error
from pauliprop_torch.formats.qiskit.serialization import digest_of
from pauliprop_torch.model.device import Place
from pauliprop_torch.runtime.input_cache import RECENT

Slot = tuple[str, Place]  # of an error: its gate's name or label, and its qubits or none for all


@dataclass(frozen=True)
class Outline:
    """All of a model but what its quantum errors and passes do."""

    basis_gates: tuple[str, ...]
    widths: Mapping[Slot, int]  # of the errors
    readouts: Mapping[Place, list[list[float]]]
    relaxes: bool  # it has a pass that adds errors to delays, as a backend's model has
    has_other_passes: bool


@dataclass(frozen=True)
class Used:
    """What has been read of a model, beyond its outline."""

    errors: Mapping[Slot, AerError | None]  # None for one that was refused
    has_relaxed: bool
    relaxation: bytes | None  # the digest of the passes


class AerModel:
    """Errors are read only when they are needed: a device has hundreds, and a circuit uses few."""

    def __init__(self, model: Any) -> None:
        self._default, self._local = model._default_quantum_errors, model._local_quantum_errors
        widths = {(name, on): len(on) for name, own in self._local.items() for on in own}
        widths |= {(name, ()): error.num_qubits for name, error in self._default.items()}
        readouts = {(): model._default_readout_error} | model._local_readout_errors
        self._on_delays = [each for each in model._custom_noise_passes if _follows_delays(each)]
        self.other_passes = [
            each for each in model._custom_noise_passes if not _follows_delays(each)
        ]
        self.outline = Outline(
            basis_gates=tuple(model.basis_gates),
            widths=widths,
            readouts={on: each.probabilities.tolist() for on, each in readouts.items() if each},
            relaxes=bool(self._on_delays),
            has_other_passes=bool(self.other_passes),
        )
        self.is_ideal: bool = model.is_ideal()
        self._read: dict[Slot, AerError] = {}
        self._asked: set[Slot] = set()
        self._relaxations: dict[tuple[float, str, int], list[AerError]] = {}

    def error(self, slot: Slot) -> AerError:
        self._asked.add(slot)
        if slot not in self._read:
            name, on = slot
            self._read[slot] = read_error(self._local[name][on] if on else self._default[name])
        return self._read[slot]

    def relaxation(self, length: float, unit: str, qubit: int) -> list[AerError]:
        """The errors of a delay. Aer takes a millisecond to make each."""
        if (delay := (length, unit, qubit)) not in self._relaxations:
            make, digest = partial(self._relaxation, *delay), self._relaxation_digest
            self._relaxations[delay] = RECENT.get(digest and (digest, delay), make, 2000)
        return self._relaxations[delay]

    @property
    def used(self) -> Used:
        errors = {slot: self._read.get(slot) for slot in self._asked}
        has_relaxed = bool(self._relaxations)
        return Used(errors, has_relaxed, self._relaxation_digest if has_relaxed else None)

    def agrees_with(self, used: Used) -> bool:
        """Whether it would give the same as a model of the same outline did."""
        if used.has_relaxed and not (
            used.relaxation and used.relaxation == self._relaxation_digest
        ):
            return False
        try:
            return all(self.error(slot) == error for slot, error in used.errors.items())
        except InputError:
            return False

    @cached_property
    def _relaxation_digest(self) -> bytes | None:
        """Without the passes' target, which is large, and gives durations only to gates."""
        without = dict.fromkeys(["_target", "_func"])  # the second leads back to the first
        return digest_of([vars(each) | without for each in self._on_delays])

    def _relaxation(self, length: float, unit: str, qubit: int) -> list[AerError]:
        try:
            errors = [each._func(Delay(length, unit), [qubit]) for each in self._on_delays]
        except (QiskitError, IndexError) as error:
            raise InputError(
                f"the noise model cannot relax a delay on qubit {qubit}: {error}"
            ) from None
        return [read_error(error) for error in errors if error is not None]


def _follows_delays(noise_pass: Any) -> bool:
    return type(noise_pass).__name__ == "RelaxationNoisePass" and noise_pass._ops == (Delay,)
