"""A dense state vector, for steps that keep a pure state pure."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from pauliprop_torch.engines.dense.gates import (
    Angles,
    Gates,
    Paulis,
    flip_count,
    gates_of,
    kraus_of,
    paulis_of,
)
from pauliprop_torch.engines.dense.job import Binding
from pauliprop_torch.model.channels import RESET_TO_ZERO
from pauliprop_torch.model.operations import Mixture, Role, Rotation, Step, Transfer
from pauliprop_torch.model.paulis import ROUNDING, Terms
from pauliprop_torch.passes.step_arrays import FIXED
from pauliprop_torch.runtime.arrays import Complex, Real
from pauliprop_torch.runtime.budget import Rate
from pauliprop_torch.runtime.jit.shapes import check_indices, check_shape
from pauliprop_torch.runtime.machine import Workers

if TYPE_CHECKING:
    from pauliprop_torch.engines.dense.sweeps import Sweeps
    from pauliprop_torch.engines.dense.tiles import Room, Share

MOST_QUBITS = 40  # far beyond any memory, which is what limits it
_FEWEST_BITS = 8  # four for the lanes of a tile, and four for the flips of any one gate
_ONE_CALL = 2**25  # amplitudes times gates, below which threads and progress do not pay
_MOST_PARTS = 64
_SWEEP_ENTRIES = 0.6  # a gate's or a term's share of taking tiles out of the memory


class Stage:
    """Some gates in their sweeps."""

    def __init__(self, gates: Gates, angles: Angles, bits: int, active: int) -> None:
        from pauliprop_torch.engines.dense.sweeps import sweeps_of

        check_indices("qubits' masks", gates.touched, 2**bits)
        self.gates, self.angles, self._bits = gates, angles, bits
        self.sweeps = sweeps_of(gates.flips, gates.touched, bits, active)

    def run(
        self, state: Complex, angles: Real | None, threads: int, progress: Callable[[float], None]
    ) -> None:
        from pauliprop_torch.engines.dense.tiles import evolve

        check_shape("a state", state, (2**self._bits,))
        halves = self.angles.at(angles) / 2
        kernel = partial(evolve, state, self.gates, np.cos(halves), np.sin(halves), self.sweeps)
        run_sweeps(kernel, self.sweeps, len(state), threads, progress)


class Evolution:
    """What the steps do to |0…0⟩. Any terms can be measured after it."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self.bit_of: dict[int, int] = {}  # in the order of first use, so the state grows slowly
        self._gates, self._blocks = list[Transfer | Rotation](), list[Transfer]()
        self._entries = 0.0  # of gates, times the amplitudes that each acts on
        self.applies = all(map(self._add, reversed(steps)))
        self.bits = max(_FEWEST_BITS, len(self.bit_of))

    @property
    def has_blocks(self) -> bool:
        return bool(self._blocks)

    @property
    def bytes(self) -> float:
        return 16 * 2**self.bits * (1 + self.has_blocks) if self.applies else math.inf

    @property
    def seconds(self) -> float:
        return Rate.DENSE_STEP * len(self._gates) + Rate.AMPLITUDE * self._entries

    @cached_property
    def stage(self) -> Stage:
        return Stage(*gates_of(self._gates, self.bit_of), self.bits, 0)

    @cached_property
    def block_stage(self) -> Stage | None:
        """An observable's blocks act on a copy of the state, as if they were gates."""
        blocks = self._blocks
        return Stage(*gates_of(blocks, self.bit_of), self.bits, -1) if blocks else None

    @cached_property
    def inverse(self) -> Stage | None:
        """None if it postselects. States are prepared before all else, and need no undoing."""
        gates = [step for step in self._gates[::-1] if not _is_preparation(step)]
        if not all(isinstance(step, Rotation) or step.channel.is_unitary for step in gates):
            return None
        return Stage(*gates_of([step.adjoint() for step in gates], self.bit_of), self.bits, -1)

    def state(self, binding: Binding, threads: int, progress: Callable[[float], None]) -> Complex:
        if (state := binding.states.get(self)) is None:
            binding.states.clear()
            state = np.zeros(2**self.bits, dtype=complex)
            state[0] = 1
            self.stage.run(state, binding.angles, threads, progress)
            binding.states[self] = state
        return state

    def _add(self, step: Step) -> bool:
        """Whether a state vector can take the step."""
        if isinstance(step, Mixture):
            return False
        is_fresh = self.bit_of.keys().isdisjoint(step.qubits)
        if isinstance(step, Rotation):
            if (step.cos, step.sin) == (1, 0):
                return True
            if abs(math.hypot(step.cos, step.sin) - 1) > ROUNDING:
                return False
        elif step.role is not Role.OBSERVABLE:
            if is_fresh and step.channel == RESET_TO_ZERO.adjoint:
                return True
            if step.channel.adjoint.is_reset and not is_fresh:
                return False
            if len(kraus_of(step.channel)) != 1:
                return False
        for qubit in step.qubits:
            self.bit_of.setdefault(qubit, len(self.bit_of))
        if isinstance(step, Transfer) and step.role is Role.OBSERVABLE:
            self._blocks.append(step)
        else:
            self._gates.append(step)
        self._entries += (flip_count(step) + _SWEEP_ENTRIES) * 2.0 ** len(self.bit_of)
        return len(self.bit_of) <= MOST_QUBITS


class StateVector:
    def __init__(self, evolution: Evolution, terms: Terms) -> None:
        self.evolution, self._terms = evolution, terms

    @property
    def bytes(self) -> float:
        return self.evolution.bytes

    def seconds(self, users: int) -> float:
        entries = (_SWEEP_ENTRIES + len(self._terms)) * 2.0**self.evolution.bits
        users = 1 if self.evolution.has_blocks else users
        return self.evolution.seconds / users + Rate.AMPLITUDE * entries

    @cached_property
    def measured(self) -> tuple[Paulis, Sweeps]:
        from pauliprop_torch.engines.dense.sweeps import sweeps_of

        paulis = paulis_of(self._terms, self.evolution.bit_of)
        flips = paulis.x.reshape(-1, 1)
        return paulis, sweeps_of(flips, np.zeros_like(paulis.x), self.evolution.bits, -1)

    @property
    def gradient_bytes(self) -> float:
        return 2 * self.bytes if self.bytes < 2**50 and self.evolution.inverse else math.inf

    def gradient(self, angles: Real, threads: int) -> tuple[float, Real]:
        from pauliprop_torch.engines.dense.adjoint import add_terms, undo

        state = ket = self.evolution.state(Binding(angles), threads, _untold)
        if blocks := self.evolution.block_stage:
            blocks.run(ket := state.copy(), None, threads, _untold)
        image, (paulis, sweeps), inverse = (
            np.zeros_like(state),
            self.measured,
            self.evolution.inverse,
        )
        run_sweeps(
            partial(add_terms, image, ket, paulis, sweeps), sweeps, len(state), threads, _untold
        )
        value = float(np.einsum("i,i", state.view(float), image.view(float)))

        assert inverse
        turns, is_free = inverse.angles, inverse.angles.slots != FIXED
        halves, sweeps = turns.at(angles) / 2, inverse.sweeps
        sums = np.zeros((_parts(len(state), sweeps), len(halves)))
        undone = partial(
            undo, image, state, inverse.gates, is_free, np.cos(halves), np.sin(halves), sweeps
        )
        run_sweeps(
            lambda part, room: undone(part, room, sums), sweeps, len(state), threads, _untold
        )
        by_gate = -turns.factors * sums.sum(axis=0)  # the inverse turns the other way
        return value, np.bincount(turns.slots[is_free], by_gate[is_free], len(angles)).astype(float)

    def value(self, binding: Binding, threads: int, progress: Callable[[float], None]) -> float:
        from pauliprop_torch.engines.dense.tiles import measure

        share = self.evolution.seconds / self.seconds(1)
        bra = ket = self.evolution.state(binding, threads, lambda done: progress(share * done))
        if blocks := self.evolution.block_stage:
            blocks.run(ket := bra.copy(), None, threads, lambda _done: progress(share))
        paulis, sweeps = self.measured
        sums = np.zeros(len(bra) >> sweeps.bases.shape[1])
        run_sweeps(
            lambda part, room: measure(bra, ket, paulis, sweeps, part, room, sums),
            sweeps,
            len(bra),
            threads,
            lambda done: progress(share + (1 - share) * done),
        )
        return math.fsum(sums)


def run_sweeps(
    kernel: Callable[[Share, Room], None],
    sweeps: Sweeps,
    amplitudes: int,
    threads: int,
    progress: Callable[[float], None],
) -> None:
    """Tiles are the same for any number of threads, so those change no bit of a result."""
    from pauliprop_torch.engines.dense.tiles import Room, Share

    count = len(sweeps.tile_bits)
    if amplitudes * len(sweeps.order) <= _ONE_CALL:
        kernel(Share(0, count, 0, 1), Room.for_sweeps(sweeps))
        return
    parts, rooms = _parts(amplitudes, sweeps) if threads > 1 else 1, list[Room]()

    def run(share: Share) -> None:
        try:
            room = rooms.pop()
        except IndexError:
            room = Room.for_sweeps(sweeps)
        kernel(share, room)
        rooms.append(room)

    with Workers(threads) as workers:
        for sweep in range(count):
            progress(sweeps.firsts[sweep] / len(sweeps.order))
            workers.each(run, [Share(sweep, sweep + 1, part, parts) for part in range(parts)])


def _parts(amplitudes: int, sweeps: Sweeps) -> int:
    """Runs of tiles, each of which one thread takes."""
    return min(_MOST_PARTS, amplitudes >> sweeps.bases.shape[1])


def _is_preparation(step: Transfer | Rotation) -> bool:
    return isinstance(step, Transfer) and step.channel.adjoint.is_reset


def _untold(_share: float) -> None:
    pass
