"""Operations on any number of qubits, written as steps."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from pauliprop_torch.errors import InputError, brief
from pauliprop_torch.model import channels, validation
from pauliprop_torch.model.channels import GATES, Channel
from pauliprop_torch.model.operations import Mixture, Role, Rotation, Step, Transfer, snap_rotation
from pauliprop_torch.model.paulis import X, Y, Z, commutation_signs, index_of, parse_letters
from pauliprop_torch.model.representations import kraus_to_ptm

PTM_QUBITS = 3


def placed(
    name: str, channel: Channel, qubits: tuple[int, ...], role: Role = Role.CHANNEL
) -> Transfer:
    if channel.width != len(qubits):
        raise InputError(f"{name} acts on {channel.width} qubit(s), but was given {list(qubits)}")
    return Transfer(name, qubits, channel, role)


def unitary(matrix: ArrayLike, qubits: tuple[int, ...]) -> Transfer:
    operator = validation.nearest_unitary(validation.operator(matrix, "the unitary", PTM_QUBITS))
    return placed("unitary", channels.channel(kraus_to_ptm([operator])), qubits, Role.GATE)


def kraus(operators: Iterable[ArrayLike], qubits: tuple[int, ...]) -> Transfer:
    matrices = [validation.operator(k, "a Kraus operator", PTM_QUBITS) for k in operators]
    if len({side for matrix in matrices for side in matrix.shape}) != 1:
        raise InputError("need one or more square Kraus operators of the same size")
    ptm = validation.trace_non_increasing(kraus_to_ptm(validation.kraus_operators(matrices)))
    return placed("kraus", channels.channel(ptm), qubits)


def pauli_lindblad(rates: Iterable[tuple[str, float]], qubits: tuple[int, ...]) -> Iterator[Step]:
    for letters, rate in rates:
        kept = math.exp(-2 * validation.real(rate, f"the rate of {letters}", 0))
        yield from pauli_flip("pauli_lindblad", qubits, parse_letters(letters, len(qubits)), kept)


def pauli_flip(
    name: str, qubits: tuple[int, ...], digits: tuple[int, ...], fidelity: float
) -> list[Step]:
    """Applies a Pauli at random, so that what anticommutes with it is multiplied by `fidelity`."""
    step = Rotation(name, qubits, digits, *snap_rotation(fidelity, 0.0))
    return [step.about(qubits, digits)] if any(digits) else []


def ladder(step: Rotation) -> tuple[list[Transfer], Transfer, list[Transfer]]:
    """The same rotation as Cliffords, a one-qubit channel, and the Cliffords undone."""
    to_z = {X: GATES["h"], Y: GATES["sx"]}
    pairs = zip(step.qubits, step.digits, strict=True)
    before = [Transfer(step.name, (qubit,), to_z[digit]) for qubit, digit in pairs if digit != Z]
    before += [Transfer(step.name, pair, GATES["cx"]) for pair in pairwise(step.qubits)]
    core = channels.channel(channels.rotation_ptm(Z, 1, step.cos, step.sin))
    after = [gate.adjoint() for gate in reversed(before)]
    return before, Transfer(step.name, step.qubits[-1:], core), after


def depolarizing(probability: float, qubits: tuple[int, ...]) -> Step:
    name, width = "depolarize", len(qubits)
    most = 4**width / (4**width - 1) if width <= PTM_QUBITS else 1
    probability = validation.real(probability, "the depolarizing probability", 0, most)
    if width <= PTM_QUBITS:
        return Transfer(name, qubits, channels.depolarizing(1 - probability, width))
    erase = tuple(Transfer(name, (qubit,), channels.depolarizing(0.0, 1)) for qubit in qubits)
    return Mixture(name, qubits, (1 - probability, probability), ((), erase))


def pauli_noise(probabilities: Mapping[str, float], qubits: tuple[int, ...]) -> Step:
    name, width = "pauli_noise", len(qubits)
    errors = [parse_letters(letters, width) for letters in probabilities]
    chances = [
        validation.real(p, f"the probability of {e}", 0, 1) for e, p in probabilities.items()
    ]
    if sum(chances) > 1 + validation.TOLERANCE:
        raise InputError(f"the probabilities of the Pauli errors add up to {sum(chances):g} > 1")
    errors.append((0,) * width)
    chances.append(max(0.0, 1 - sum(chances)))
    if width <= PTM_QUBITS:
        fidelities = chances @ commutation_signs(width)[[index_of(error) for error in errors]]
        return Transfer(name, qubits, channels.channel(np.diag(fidelities / fidelities[0])))
    options = tuple(tuple(pauli_flip(name, qubits, error, -1.0)) for error in errors)
    return Mixture(name, qubits, tuple(chances), options)


def stabilizer_preparation(generators: Sequence[str], qubits: tuple[int, ...]) -> tuple[Step, ...]:
    """Cliffords that take |0…0⟩ to the state that the generators fix."""
    import stim

    try:
        strings = [stim.PauliString(generator.upper()) for generator in generators]
        if any(len(string) != len(qubits) for string in strings):
            raise ValueError(f"each needs {len(qubits)} letters")
        tableau = stim.Tableau.from_stabilizers(strings, allow_redundant=True)
    except (ValueError, AttributeError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{brief(generators)} do not fix one stabilizer state: {reason}") from None
    return tuple(
        Transfer(
            "state",
            tuple(qubits[target.value] for target in group),
            GATES[gate.name.lower()],
            Role.STATE,
        )
        for gate in tableau.to_circuit("elimination").flattened()
        for group in gate.target_groups()
    )
