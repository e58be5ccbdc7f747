"""Steps as random moves between stabilizer states, on Stim's tableau simulator."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import numpy as np
import stim

from pauliprop_torch.magic.decomposition import least_load, least_sum
from pauliprop_torch.magic.stabilizer_states import stabilizer_states, stabilizers_of
from pauliprop_torch.model.channels import Channel
from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.model.operations import Rotation, Transfer
from pauliprop_torch.model.paulis import LETTERS, ROUNDING, X, Z, commutation_signs, digits_of
from pauliprop_torch.model.representations import choi_traces_to_ptm, ptm_to_choi_traces
from pauliprop_torch.runtime.arrays import Real

Simulator: TypeAlias = stim.TableauSimulator
SPARE_QUBITS = 4  # hold the Choi state of a two-qubit channel
_SIGNS = np.array([1, -1])  # of a measurement's two outcomes


@dataclass(frozen=True)
class Move:
    """Outcome k multiplies the weight by factors[k]. The chance that is left over aborts."""

    chances: Real | Callable[[Simulator], Real]
    factors: Real
    act: Callable[[Simulator, int], None]
    bit: int | None = None  # where the outcome is written

    @property
    def log_range(self) -> float:
        largest = np.abs(self.factors).max(initial=0)
        return math.log(largest) if largest else -math.inf


def _product(letters: Iterable[tuple[int, int]]) -> str:
    return "*".join(f"{LETTERS[digit]}{qubit}" for qubit, digit in letters)


def pauli_string(letters: Iterable[tuple[int, int]]) -> stim.PauliString:
    return stim.PauliString(_product(letters))


def _local_paulis(qubits: Sequence[int]) -> list[stim.PauliString]:
    every = product(range(4), repeat=len(qubits))
    return [pauli_string(zip(qubits, digits, strict=True)) for digits in every]


def _quasiprobability(weights: Real, act: Callable[[Simulator, int], None]) -> Move:
    total = _rounded(np.abs(weights).sum())
    return Move(np.abs(weights) / (total or 1), np.sign(weights) * total, act)


def _rounded(norm: float) -> float:
    """A stabilizer channel costs exactly 1, whatever the linear program's last digits."""
    return 1.0 if abs(norm - 1) < ROUNDING else float(norm)


def measurement(qubit: int, bit: int | None = None, *, reset: bool = False) -> Move:
    def act(simulator: Simulator, outcome: int) -> None:
        simulator.postselect_z(qubit, desired_value=bool(outcome))
        if reset and outcome:
            simulator.x(qubit)

    return Move(lambda state: (1 + state.peek_z(qubit) * _SIGNS) / 2, np.ones(2), act, bit)


def rotation(step: Rotation) -> Move:
    """A combination of I, P and a quarter turn about P."""
    axis = _product(zip(step.qubits, step.digits, strict=True))
    quarter = stim.Circuit(f"{'SPP' if step.sin > 0 else 'SPP_DAG'} {axis}")
    circuits, rest = [stim.Circuit(), quarter * 2, quarter], 1 - abs(step.sin)
    weights = np.array([(rest + step.cos) / 2, (rest - step.cos) / 2, abs(step.sin)])
    return _quasiprobability(weights, lambda simulator, k: simulator.do_circuit(circuits[k]))


def needs_choi_state(channel: Channel) -> bool:
    return not (channel.is_diagonal or channel.is_clifford or channel.is_reset)


def transfer(step: Transfer, spare: int) -> list[Move]:
    channel, qubits = step.channel, list(step.qubits)
    if needs_choi_state(channel):
        return [_through_choi_state(step, spare)]
    if channel.is_reset:
        return [*(measurement(qubit, reset=True) for qubit in qubits), preparation(step)]
    if channel.is_clifford:
        tableau = _clifford_tableau(channel)
        return [_quasiprobability(np.ones(1), lambda state, _: state.do_tableau(tableau, qubits))]
    errors = _local_paulis(qubits)
    chances = commutation_signs(channel.width) @ channel.ptm.diagonal() / len(errors)
    return [_quasiprobability(chances, lambda state, k: state.do_pauli_string(errors[k]))]


def preparation(step: Transfer) -> Move:
    """A block of the input state, on qubits that are in |0⟩."""
    weights, tableaus = _state_terms(step.channel)
    return _quasiprobability(weights, lambda state, k: state.do_tableau(tableaus[k], step.qubits))


def block_readout(block: Transfer) -> Move:
    """Measure a one-qubit block aI + bP. From any other, draw one Pauli and measure that."""
    width, coefficients = len(block.qubits), block.ptm[0]
    paulis = _local_paulis(block.qubits)
    if width == 1 and np.count_nonzero(coefficients[1:]) == 1:
        axis = int(np.flatnonzero(coefficients[1:])[0]) + 1
        options, chances = [paulis[axis]], np.ones(1)
        factors = coefficients[0] + coefficients[axis] * _SIGNS
    else:
        used = np.flatnonzero(coefficients)
        options, total = [paulis[index] for index in used], np.abs(coefficients).sum()
        chances = np.abs(coefficients[used]) / total
        factors = np.kron(np.sign(coefficients[used]) * total, _SIGNS)

    def outcomes(simulator: Simulator) -> Real:
        means = np.array([simulator.peek_observable_expectation(pauli) for pauli in options])
        return (chances[:, None] * (1 + np.outer(means, _SIGNS)) / 2).ravel()

    def act(simulator: Simulator, outcome: int) -> None:
        if (pauli := options[outcome // 2]).weight:
            simulator.postselect_observable(pauli, desired_value=bool(outcome % 2))

    return Move(outcomes, factors, act)


def _through_choi_state(step: Transfer, spare: int) -> Move:
    """The appendix's protocol: term i is taken with chance |q_i| Tr Γ_i(ψ) / W, and weight ±W.

    Γ_i is applied by teleporting through its Choi state, postselected on the Bell state.
    """
    weights, effects, tableaus, bound = _choi_terms(step.channel)
    width, paulis = len(step.qubits), _local_paulis(step.qubits)
    outputs, inputs = range(spare, spare + width), range(spare + width, spare + 2 * width)
    bell_pairs = [qubit for pair in zip(step.qubits, inputs, strict=True) for qubit in pair]
    swaps = [qubit for pair in zip(step.qubits, outputs, strict=True) for qubit in pair]

    def chances(simulator: Simulator) -> Real:
        means = [simulator.peek_observable_expectation(pauli) for pauli in paulis]
        return np.abs(weights) * (effects @ means) / bound

    def act(simulator: Simulator, term: int) -> None:
        simulator.do_tableau(tableaus[term], [*outputs, *inputs])
        simulator.cx(*bell_pairs)
        simulator.h(*step.qubits)
        simulator.postselect_z(bell_pairs, desired_value=False)
        simulator.swap(*swaps)

    return Move(chances, np.sign(weights) * bound, act)


@derived
def _choi_terms(channel: Channel) -> tuple[Real, Real, list[stim.Tableau], float]:
    """W is the largest Σ|q_i| Tr Γ_i(ψ). The reduced state of any stabilizer state is a mixture of
    the pure ones, so those are all the ψ to try."""
    width, pure = channel.width, stabilizer_states(channel.width).astype(float)
    probes = choi_traces_to_ptm(np.pad(pure, ((0, 0), (0, 16**width - 4**width))), width)[:, 0]
    weights, states = least_load(ptm_to_choi_traces(channel.ptm), probes)
    effects = choi_traces_to_ptm(states.astype(float), width)[:, 0]
    bound = _rounded((pure @ (np.abs(weights) @ effects)).max())
    return weights, effects, [_state_tableau(state) for state in states], bound


@derived
def _state_terms(reset: Channel) -> tuple[Real, list[stim.Tableau]]:
    weights, states = least_sum(reset.ptm[:, 0])
    return weights, [_state_tableau(state) for state in states]


def _state_tableau(state: np.ndarray) -> stim.Tableau:
    group = [stim.PauliString(label) for label in stabilizers_of(state)]
    return stim.Tableau.from_stabilizers(group, allow_redundant=True)


@derived
def _clifford_tableau(channel: Channel) -> stim.Tableau:
    width, (images, signs) = channel.width, channel.images

    def image(digit: int, qubit: int) -> stim.PauliString:
        source = digit << 2 * (width - 1 - qubit)
        return stim.PauliString(digits_of(int(images[source]), width)) * int(signs[source])

    xs, zs = ([image(digit, qubit) for qubit in range(width)] for digit in (X, Z))
    return stim.Tableau.from_conjugated_generators(xs=xs, zs=zs)
