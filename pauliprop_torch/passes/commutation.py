"""Which steps commute, told wire by wire.

On a wire, a step has the letter L if its Kraus operators commute with L there. Two steps commute if
they share a letter on each wire that they share, or if both are Pauli noise.
"""

from collections.abc import Sequence
from functools import cache, reduce
from operator import and_

import numpy as np

from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.model.operations import Role, Rotation, Step, Transfer
from pauliprop_torch.model.paulis import ROUNDING, basis

ANY_LETTER, PAULI_NOISE = 7, 8  # the letter with digit d is bit d − 1


def letters_of(step: Step) -> Sequence[int]:
    """For each of the step's qubits, its letters and whether it is Pauli noise, as bits."""
    if isinstance(step, Rotation):
        noise = 0 if step.sin else PAULI_NOISE
        return [noise | 1 << (digit - 1) for digit in step.digits]
    if isinstance(step, Transfer):
        return (0,) * len(step.qubits) if step.role is Role.OBSERVABLE else _letters(step.channel)
    inner = [part for option in step.options for part in option]
    found = dict.fromkeys(step.qubits, ANY_LETTER)
    for part in inner:
        for qubit, letters in zip(part.qubits, letters_of(part), strict=True):
            found[qubit] &= letters
    noise = reduce(and_, (letters_of(part)[0] for part in inner), PAULI_NOISE)
    return [letters | noise for letters in found.values()]


def adds_letters(step: Step) -> bool:
    """Whether it can put a letter on a wire that did not have that one. Damping cannot."""
    if isinstance(step, Rotation):
        return bool(step.sin)
    if isinstance(step, Transfer):
        return _adds_letters(step.channel)
    return any(adds_letters(part) for option in step.options for part in option)


@derived
def _adds_letters(channel: Channel) -> bool:
    shifts = 2 * np.arange(channel.width)[:, None]
    images, sources = (each >> shifts & 3 for each in np.nonzero(channel.ptm))
    return bool(((images != 0) & (images != sources)).any())


@derived
def _letters(channel: Channel) -> tuple[int, ...]:
    width, ptm, found = channel.width, channel.ptm, []
    slack = ROUNDING * np.abs(ptm).max()  # postselection can make all entries small
    for place in range(width):
        letters = PAULI_NOISE * (channel.is_diagonal and channel.is_unital)
        for digit in 1, 2, 3:
            times = _multiplication(digit, place, width)
            letters |= (np.abs(ptm @ times - times @ ptm).max() <= slack) << (digit - 1)
        found.append(int(letters))
    return tuple(found)


@cache
def _multiplication(digit: int, place: int, width: int) -> np.ndarray:
    """σ → Lσ in the basis of Paulis."""
    single = np.einsum("iab,bc,jca->ij", basis(1), basis(1)[digit], basis(1)) / 2
    return np.kron(np.kron(np.eye(4**place), single), np.eye(4 ** (width - 1 - place)))
