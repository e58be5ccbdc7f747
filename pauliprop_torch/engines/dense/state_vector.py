"""A dense state vector, for steps that keep a pure state pure."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from pauliprop_torch.engines.dense.gates import Paulis, flip_count, gates_of, kraus_of, paulis_of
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

    _Kernel = Callable[[Sweeps, Share, Room], None]

MOST_QUBITS = 40  # far beyond any memory, which is what limits it
_FEWEST_BITS = 8  # four for the lanes of a tile, and four for the flips of any one gate
_ONE_CALL = 2**25  # amplitudes times gates, below which threads and progress do not pay
_MOST_PARTS = 64  # runs of tiles, each of which one thread takes
_SWEEP_ENTRIES = 0.6  # a gate's or a term's share of taking tiles out of the memory

_Progress = Callable[[float], None]


class Stage:
    """Some gates in their sweeps."""

    def __init__(self, steps: list[Transfer | Rotation], evolution: Evolution, active: int) -> None:
        from pauliprop_torch.engines.dense.sweeps import sweeps_of

        self.gates, self.angles = gates_of(steps, evolution.bit_of)
        self._bits = evolution.bits
        check_indices("qubits' masks", self.gates.touched, 2**self._bits)
        self.sweeps = sweeps_of(self.gates.flips, self.gates.touched, self._bits, active)

    def run(self, state: Complex, angles: Real | None, threads: int, progress: _Progress) -> None:
        from pauliprop_torch.engines.dense.tiles import evolve

        check_shape("a state", state, (2**self._bits,))
        kernel = partial(evolve, state, self.gates, self.angles.cos_sin(angles))
        run_sweeps(kernel, self.sweeps, len(state), threads, progress)


class Evolution:
    """What the steps do to |0…0⟩. Any terms can be measured after it."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self.bit_of: dict[int, int] = {}  # in the order of first use, so the state grows slowly
        self.gates, self._blocks = list[Transfer | Rotation](), list[Transfer | Rotation]()
        self._entries = 0.0  # of gates, times the amplitudes that each acts on
        self.applies = all(map(self._add, reversed(steps)))
        self.bits = max(_FEWEST_BITS, len(self.bit_of))

    @property
    def has_blocks(self) -> bool:
        return bool(self._blocks)

    @property
    def seconds(self) -> float:
        return Rate.DENSE_STEP * len(self.gates) + Rate.AMPLITUDE * self._entries

    @cached_property
    def stage(self) -> Stage:
        return Stage(self.gates, self, 0)

    @cached_property
    def _block_stage(self) -> Stage:
        return Stage(self._blocks, self, -1)

    @cached_property
    def inverse(self) -> Stage | None:
        """None if it postselects. States are prepared before all else, and need no undoing."""
        gates = [step for step in self.gates[::-1] if not _is_preparation(step)]
        if not all(isinstance(step, Rotation) or step.channel.is_unitary for step in gates):
            return None
        return Stage([step.adjoint() for step in gates], self, -1)

    def state(self, binding: Binding, threads: int, progress: _Progress) -> Complex:
        if (state := binding.states.get(self)) is None:
            binding.states.clear()
            state = np.zeros(2**self.bits, dtype=complex)
            state[0] = 1
            self.stage.run(state, binding.angles, threads, progress)
            binding.states[self] = state
        return state

    def after_blocks(self, state: Complex, threads: int, progress: _Progress) -> Complex:
        """An observable's blocks act on a copy of the state, as if they were gates."""
        if self._blocks:
            state = state.copy()
            self._block_stage.run(state, None, threads, progress)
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
            self.gates.append(step)
        self._entries += (flip_count(step) + _SWEEP_ENTRIES) * 2.0 ** len(self.bit_of)
        return len(self.bit_of) <= MOST_QUBITS


class StateVector:
    def __init__(self, evolution: Evolution, terms: Terms) -> None:
        self.evolution, self._terms = evolution, terms

    @property
    def bytes(self) -> float:
        states = 2 if self.evolution.has_blocks else 1
        return 16 * 2**self.evolution.bits * states if self.evolution.applies else math.inf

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
        from pauliprop_torch.engines.dense.tiles import add_terms, undo

        state = self.evolution.state(Binding(angles), threads, _untold)
        ket, image = self.evolution.after_blocks(state, threads, _untold), np.zeros_like(state)
        paulis, sweeps = self.measured
        run_sweeps(partial(add_terms, image, ket, paulis), sweeps, len(state), threads, _untold)
        value = float(np.einsum("i,i", state.view(float), image.view(float)))

        inverse = self.evolution.inverse
        assert inverse
        slots, cos_sin = inverse.angles.slots, inverse.angles.cos_sin(angles)
        is_free = slots != FIXED
        sums = np.zeros((min(_MOST_PARTS, inverse.sweeps.tile_count(len(state))), len(is_free)))
        kernel = partial(undo, image, state, inverse.gates, cos_sin, is_free, sums)
        run_sweeps(kernel, inverse.sweeps, len(state), threads, _untold)
        by_gate = -inverse.angles.factors * sums.sum(axis=0)  # the inverse turns the other way
        return value, np.bincount(slots[is_free], by_gate[is_free], len(angles)).astype(float)

    def value(self, binding: Binding, threads: int, progress: _Progress) -> float:
        from pauliprop_torch.engines.dense.tiles import measure

        share = self.evolution.seconds / self.seconds(1)
        bra = self.evolution.state(binding, threads, lambda done: progress(share * done))
        ket = self.evolution.after_blocks(bra, threads, lambda _done: progress(share))
        paulis, sweeps = self.measured
        sums = np.zeros(sweeps.tile_count(len(bra)))
        kernel = partial(measure, bra, ket, paulis, sums)
        run_sweeps(
            kernel, sweeps, len(bra), threads, lambda done: progress(share + (1 - share) * done)
        )
        return math.fsum(sums)


def run_sweeps(
    kernel: _Kernel, sweeps: Sweeps, amplitudes: int, threads: int, progress: _Progress
) -> None:
    """Tiles are the same for any number of threads, so those change no bit of a result."""
    from pauliprop_torch.engines.dense.tiles import Room, Share

    count = len(sweeps.tile_bits)
    if amplitudes * len(sweeps.order) <= _ONE_CALL:
        kernel(sweeps, Share(0, count, 0, 1), Room.for_sweeps(sweeps))
        return
    parts = min(_MOST_PARTS, sweeps.tile_count(amplitudes)) if threads > 1 else 1
    rooms: list[Room] = []

    def run(share: Share) -> None:
        try:
            room = rooms.pop()
        except IndexError:
            room = Room.for_sweeps(sweeps)
        kernel(sweeps, share, room)
        rooms.append(room)

    with Workers(threads) as workers:
        for sweep in range(count):
            progress(sweeps.firsts[sweep] / len(sweeps.order))
            workers.each(run, [Share(sweep, sweep + 1, part, parts) for part in range(parts)])


def _is_preparation(step: Transfer | Rotation) -> bool:
    return isinstance(step, Transfer) and step.channel.adjoint.is_reset


def _untold(_share: float) -> None:
    pass
