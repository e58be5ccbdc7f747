"""The observable as a dense tensor of Pauli coefficients, for any channels and any number of terms.

Neighbouring steps on one or two wires are multiplied into a block first. A wire has an axis only
from the first block on it to the last.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, reduce
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.dense.gates import term_sums
from pauliprop_torch.engines.dense.job import Binding
from pauliprop_torch.model import wide_operations
from pauliprop_torch.model.channels import Channel, rotation_ptm
from pauliprop_torch.model.derived_results import derived
from pauliprop_torch.model.operations import Free, Mixture, Rotation, Step, Transfer, snap_rotation
from pauliprop_torch.model.paulis import Terms, Z, apply_on_axes, index_of
from pauliprop_torch.passes.step_arrays import packed_terms
from pauliprop_torch.runtime.arrays import Real
from pauliprop_torch.runtime.budget import Rate

MOST_QUBITS = 20  # far beyond any memory, which is what limits it
_IDENTITY, _ZERO_STATE = (1, 0, 0, 0), (1, 0, 0, 1)  # for I, X, Y and Z


class _FreeTurn(NamedTuple):
    """The PTM of a rotation by a free angle θ: `resting` + cos θ·`staying` + sin θ·`generator`."""

    angle: Free
    resting: Real
    staying: Real
    generator: Real

    def at(self, angles: Real | None) -> Real:
        assert angles is not None
        angle = self.angle.factor * angles[self.angle.slot]
        cos, sin = snap_rotation(math.cos(angle), math.sin(angle))
        return self.resting + cos * self.staying + sin * self.generator


@dataclass
class _Block:
    wires: tuple[int, ...]
    steps: list[Step]  # a mixture stands alone
    opens: set[int] = field(default_factory=set)
    closes: set[int] = field(default_factory=set)

    @cached_property
    def factors(self) -> list[Real | _FreeTurn]:
        """Its PTM as a product, first factor first, in which only free rotations are left open."""
        factors: list[Real | _FreeTurn] = []
        entering = _closing(_IDENTITY, tuple(wire in self.opens for wire in self.wires)).T
        leaving = _closing(_ZERO_STATE, tuple(wire in self.closes for wire in self.wires))
        for each in entering, *self.steps, leaving:
            if isinstance(each, Rotation) and each.free:
                resting = self.ptm_of(replace(each, cos=0, sin=0))
                staying = self.ptm_of(replace(each, cos=1, sin=0)) - resting
                generator = self.ptm_of(replace(each, cos=0, sin=1)) - resting
                factors.append(_FreeTurn(each.free, resting, staying, generator))
                continue
            assert not isinstance(each, Mixture)
            matrix = each if isinstance(each, np.ndarray) else self.ptm_of(each)
            joins = factors and isinstance(factors[-1], np.ndarray)
            factors.append(matrix @ np.asarray(factors.pop()) if joins else matrix)
        return factors

    def matrices(self, angles: Real | None) -> list[Real]:
        return [each.at(angles) if isinstance(each, _FreeTurn) else each for each in self.factors]

    def ptm(self, angles: Real | None) -> Real:
        return reduce(lambda product, matrix: matrix @ product, self.matrices(angles))

    def add_derivatives(self, angles: Real, by_entry: Real, derivatives: Real) -> None:
        """From the value's derivative by each entry of the block's PTM."""
        matrices = self.matrices(angles)
        products = list(accumulate(matrices, lambda product, matrix: matrix @ product))
        for place in range(len(matrices) - 1, 0, -1):  # the first is never free
            if isinstance(step := self.factors[place], _FreeTurn):
                # A rotation's derivative is its generator times itself.
                by_angle = np.vdot(by_entry, step.generator @ products[place])
                derivatives[step.angle.slot] += step.angle.factor * by_angle
            by_entry = matrices[place].T @ by_entry

    def ptm_of(self, step: Transfer | Rotation) -> Real:
        places = tuple(map(self.wires.index, step.qubits))
        if isinstance(step, Transfer):
            return _embedded(step.channel, places, len(self.wires))
        digits = dict(zip(places, step.digits, strict=True))
        index = index_of([digits.get(place, 0) for place in range(len(self.wires))])
        return rotation_ptm(index, len(self.wires), step.cos, step.sin)


class DenseOperator:
    def __init__(self, steps: Sequence[Step], terms: Terms) -> None:
        self._terms, self._blocks = terms, _blocks(steps)
        last = {wire: block for block in self._blocks for wire in block.wires}
        self._start = sorted({qubit for _, string in terms for qubit, _ in string} & last.keys())
        is_open, self._work, self._widest = set(self._start), 0.0, len(self._start)
        self._kept = 4.0 ** min(len(is_open), MOST_QUBITS)  # coefficients, over all blocks
        for block in self._blocks:
            block.opens = set(block.wires) - is_open
            block.closes = {wire for wire in block.wires if last[wire] is block}
            is_open |= block.opens
            self._widest = max(self._widest, len(is_open))
            self._work += _passes(block) * 4.0 ** min(len(is_open), MOST_QUBITS)
            is_open -= block.closes
            self._kept += 4.0 ** min(len(is_open), MOST_QUBITS)
        self._step_count = len(steps)

    @property
    def bytes(self) -> float:
        return 3 * 8 * 4**self._widest if self._widest <= MOST_QUBITS else math.inf

    def seconds(self, users: int) -> float:
        return Rate.DENSE_STEP * 2 * self._step_count + Rate.COEFFICIENT * self._work

    @property
    def gradient_bytes(self) -> float:
        return self.bytes + 8 * self._kept

    def value(self, binding: Binding, threads: int, progress: Callable[[float], None]) -> float:
        tensor = self._first_tensor()
        for done, (block, order) in enumerate(self._schedule):
            progress(done / len(self._blocks))
            tensor = _through(block, _gathered(tensor, block, order), binding.angles)
        return float(tensor.item())

    def gradient(self, angles: Real, threads: int) -> tuple[float, Real]:
        """It keeps each block's input, since noise cannot be undone."""
        tensor, inputs = self._first_tensor(), []
        for block, order in self._schedule:
            inputs.append(_gathered(tensor, block, order))
            tensor = _through(block, inputs[-1], angles)
        adjoint: Real = np.ones(1)
        derivatives = np.zeros(len(angles))
        for block, order in reversed(self._schedule):
            gathered = inputs.pop()
            adjoint = adjoint.reshape(-1, gathered.shape[1])
            if isinstance(mixture := block.steps[0], Mixture):
                adjoint = _mixed(mixture.adjoint(), adjoint)
            else:
                block.add_derivatives(angles, adjoint @ gathered.T, derivatives)
                adjoint = block.ptm(angles).T @ adjoint
            adjoint = adjoint.reshape((4,) * len(order)).transpose(np.argsort(order))
        return float(tensor.item()), derivatives

    def _first_tensor(self) -> Real:
        tensor = np.bincount(*self._entries, minlength=4 ** len(self._start))
        return tensor.astype(float, copy=False)

    @cached_property
    def _schedule(self) -> list[tuple[_Block, list[int]]]:
        """Each block, with the order of the axes that brings its own to the front.

        They stay there, since moving them back would cost another pass.
        """
        axes, schedule = self._start, []
        for block in self._blocks:
            own = [axes.index(wire) for wire in block.wires if wire not in block.opens]
            others = [place for place in range(len(axes)) if place not in own]
            schedule.append((block, own + others))
            left_open = [wire for wire in block.wires if wire not in block.closes]
            axes = left_open + [axes[place] for place in others]
        return schedule

    @cached_property
    def _entries(self) -> tuple[np.ndarray, Real]:
        """Each term's place in the first tensor, and its coefficient. Other wires hold |0⟩."""
        terms = packed_terms(self._terms)
        strides = np.zeros(terms.wires.max(initial=0) + 1, np.int64)
        strides[self._start] = 4 ** np.arange(len(self._start))[::-1]
        own = strides[terms.wires]
        zeros = term_sums(terms, (own == 0) * (terms.digits != Z))
        return term_sums(terms, own * terms.digits), terms.coefficients * (zeros == 0)


def _blocks(steps: Sequence[Step]) -> list[_Block]:
    """A step joins the last block on its wires, or starts one and takes in lone wires' blocks."""
    blocks: list[_Block] = []
    last: dict[int, _Block] = {}
    for step in narrow_steps(steps):
        earlier = [last[qubit] for qubit in step.qubits if qubit in last]
        if isinstance(step, Mixture):
            # Blocks that do nothing stand around it, to open and close its wires.
            idle = [Rotation("", (qubit,), (Z,), 1.0, 0.0) for qubit in step.qubits]
            before, after = ([_Block(each.qubits, [each]) for each in idle] for _ in range(2))
            blocks += [*before, _Block(step.qubits, [step]), *after]
            last.update(zip(step.qubits, after, strict=True))
            continue
        if len(earlier) == len(step.qubits) and all(block is earlier[0] for block in earlier):
            earlier[0].steps.append(step)
            continue
        block = _Block(step.qubits, [])
        for lone in (each for each in earlier if len(each.wires) == 1):
            block.steps, lone.steps = block.steps + lone.steps, []
        block.steps.append(step)
        blocks.append(block)
        last.update(dict.fromkeys(step.qubits, block))
    return [block for block in blocks if block.steps]


def narrow_steps(steps: Sequence[Step]) -> Iterator[Step]:
    """With wide rotations as ladders."""
    for step in steps:
        if isinstance(step, Rotation) and len(step.qubits) > wide_operations.PTM_QUBITS:
            before, _, after = wide_operations.ladder(step)
            yield from before
            yield step.about(step.qubits[-1:], (Z,))
            yield from after
        else:
            yield step


def _passes(block: _Block) -> float:
    if isinstance(mixture := block.steps[0], Mixture):
        return 2 + sum(1 + len(list(narrow_steps(option))) for option in mixture.options)
    return 1 + len(block.wires) // 3


def _gathered(tensor: Real, block: _Block, order: list[int]) -> Real:
    """With a row for each Pauli on those of the block's wires that are open."""
    rows = 4 ** (len(block.wires) - len(block.opens))
    return tensor.reshape((4,) * len(order)).transpose(order).reshape(rows, -1)


def _through(block: _Block, gathered: Real, angles: Real | None) -> Real:
    if isinstance(mixture := block.steps[0], Mixture):
        return _mixed(mixture, gathered)
    return block.ptm(angles) @ gathered


def _mixed(mixture: Mixture, gathered: Real) -> Real:
    total: Real = np.zeros((4,) * len(mixture.qubits) + gathered.shape[1:])
    for probability, option in zip(mixture.probabilities, mixture.options, strict=True):
        part = gathered.reshape(total.shape)
        for step in narrow_steps(option):
            assert not isinstance(step, Mixture)
            part = apply_on_axes(step.ptm, part, list(map(mixture.qubits.index, step.qubits)))
        total += probability * part
    return total


@derived
def _embedded(channel: Channel, places: tuple[int, ...], width: int) -> Real:
    identity = np.eye(4**width).reshape((4,) * width + (-1,))
    return apply_on_axes(channel.ptm, identity, places).reshape(4**width, -1)


@cache
def _closing(vector: tuple[int, ...], chosen: tuple[bool, ...]) -> Real:
    """Takes the product with the vector on the chosen wires, and leaves the others as they are."""
    return reduce(np.kron, [np.array([vector], float) if each else np.eye(4) for each in chosen])
