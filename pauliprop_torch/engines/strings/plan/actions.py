"""A cone's steps as actions on keys, in a frame where Clifford gates do nothing.

A string's key is what the Cliffords still to come would make of it. Every other step then reads a
few parities of the key and multiplies it by a few Paulis. The input state is left as |0…0⟩.

Two steps that commute may swap places without changing either's action: conjugating one by the
other's Clifford part leaves it as it is. So the actions serve any order of the cone. That is why
the frame holds no step from outside it: an order could move noise past such a step.
"""

import math
from typing import NamedTuple

import numpy as np

from pauliprop_torch.engines.strings.plan.channel_tables import NO_TABLE, Channels, tables_of
from pauliprop_torch.errors import InputError
from pauliprop_torch.model.paulis import X, Y, Z
from pauliprop_torch.passes.commutation import ANY_LETTER
from pauliprop_torch.passes.cones import Cone
from pauliprop_torch.passes.frame import (
    Frame,
    absorb_clifford,
    absorb_quarters,
    clear,
    sign_of,
    split_turn,
    times_letter,
    words_for,
    write_axis,
    write_local,
)
from pauliprop_torch.passes.step_arrays import (
    CLIFFORD,
    FIXED,
    MIXTURE,
    ROTATION,
    StepArrays,
    TermArrays,
    entries_of,
    firsts_of,
)
from pauliprop_torch.runtime.arrays import IntegerRows, Integers, Real, RealRows
from pauliprop_torch.runtime.jit.compiler import helper, scalar_kernel

_MOST_WORDS = 2**27


class Actions(NamedTuple):
    """A row for each step that is not Clifford, or that stands inside a mixture."""

    steps: Integers  # its row among the source's steps
    tables: Integers  # a channel's first row, or NO_TABLE
    cos: Real
    sin: Real
    flip_angles: Real  # of a rotation that is sure to act
    leaks: RealRows  # of any other action, as in `Channels`
    norms: Real  # of an observable's block; else 1
    supports: IntegerRows  # a bit for each wire that it can flip
    leaking: IntegerRows  # the same, without the flips that are those of Pauli noise
    first_reads: Integers  # its Paulis from here on are read; a rotation reads its one factor
    first_factors: Integers  # and those from here to first_reads[k + 1] are its factors
    paulis: IntegerRows  # as in passes/frame.py


class Framed(NamedTuple):
    """A cone in its frame."""

    actions: Actions
    firsts: Integers  # the cone's step k has the actions from here to firsts[k + 1]
    starts: IntegerRows  # the terms, as Paulis
    coefficients: Real


def framed(cone: Cone, angles: Real | None = None, *, absorbs: bool = True) -> Framed:
    """Unless it `absorbs` the Cliffords, they are actions too, and keys are the strings."""
    steps, channels = cone.source.at(angles), tables_of(cone.source)[1]
    words = words_for(len(cone.wires))
    rows, firsts = _rows_with_actions(steps, cone.members, absorbs)
    is_rotation, own = steps.kinds[rows] == ROTATION, steps.channels[rows]
    reads = np.where(is_rotation, 0, 2 * (steps.firsts[rows + 1] - steps.firsts[rows]))
    factors = np.where(is_rotation, 1, np.append(np.diff(channels.first_factors), 0)[own])
    first_reads = firsts_of(reads + factors)
    count = first_reads[-1] + len(cone.terms) + 2 * len(cone.wires)
    if count * 2 * words > _MOST_WORDS:
        raise InputError(
            f"{count:,} Paulis on {len(cone.wires):,} qubits are too many to merge strings; use "
            "method heisenberg"
        )
    actions = Actions(
        steps=rows,
        tables=np.full(len(rows), NO_TABLE),
        cos=np.zeros(len(rows)),
        sin=np.zeros(len(rows)),
        flip_angles=np.zeros(len(rows)),
        leaks=np.zeros((len(rows), 2)),
        norms=np.ones(len(rows)),
        supports=np.zeros((len(rows), words), np.int64),
        leaking=np.zeros((len(rows), words), np.int64),
        first_reads=first_reads,
        first_factors=first_reads[:-1] + reads,
        paulis=np.empty((first_reads[-1], 2 * words + 1), np.int64),
    )
    frame = Frame.identity(cone.places(), len(cone.wires))
    _fill(actions, firsts, steps, cone.members, channels, frame, absorbs)
    return Framed(actions, firsts, *_in_frame(cone.starts, frame))


def _rows_with_actions(
    steps: StepArrays, members: Integers, absorbs: bool
) -> tuple[Integers, Integers]:
    """The source's rows that get an action, and where each member's begin."""
    kinds = steps.kinds[members]
    is_mixture = kinds == MIXTURE
    counts = np.where(
        is_mixture, np.diff(steps.first_inner)[members], (kinds != CLIFFORD) | (not absorbs)
    )
    rows = np.repeat(members, counts)
    if is_mixture.any():
        rows[np.repeat(is_mixture, counts)] = entries_of(steps.first_inner, members)[0]
    return rows, firsts_of(counts)


@scalar_kernel
def _fill(
    actions: Actions,
    firsts: Integers,
    steps: StepArrays,
    members: Integers,
    channels: Channels,
    frame: Frame,
    absorbs: bool,
) -> None:
    for place in range(len(members) - 1, -1, -1):
        member = members[place]
        if absorbs and steps.kinds[member] == CLIFFORD:
            absorb_clifford(frame, steps, member)
        for action in range(firsts[place], firsts[place + 1]):
            if steps.kinds[member] != ROTATION:  # all of a mixture's, so no wire closes inside it
                _write_support(actions, action, steps, member, frame)
            is_in_mixture = member != actions.steps[action]
            if steps.kinds[actions.steps[action]] == ROTATION:
                _write_rotation(actions, action, steps, frame, absorbs and not is_in_mixture)
            else:
                _write_channel(actions, action, steps, channels, frame)
            _write_leaking(actions, action, frame.words, is_in_mixture)


@helper
def _write_support(
    actions: Actions, action: int, steps: StepArrays, step: int, frame: Frame
) -> None:
    """The wires of the frame that a Kraus operator of the step can flip."""
    for entry in range(steps.firsts[step], steps.firsts[step + 1]):
        own = steps.letters[entry] & ANY_LETTER
        for digit in range(X, Z + 1):
            if own == 1 << (digit - 1) or (not own and digit != Y):
                clear(frame.spare, 0)
                times_letter(frame, frame.spare, 0, steps.wires[entry], digit)
                for word in range(frame.words):
                    actions.supports[action, word] |= frame.spare[0, word]


@helper
def _write_rotation(
    actions: Actions, action: int, steps: StepArrays, frame: Frame, absorbs: bool
) -> None:
    step, axis = actions.steps[action], actions.first_factors[action]
    write_axis(frame, steps, step, actions.paulis, axis)
    cos, sin = steps.cos[step], steps.sin[step]
    if absorbs and steps.slots[step] == FIXED:
        quarters, cos, sin = split_turn(cos, sin)
        absorb_quarters(frame, steps, step, quarters, actions.paulis, axis)
    actions.cos[action], actions.sin[action] = cos, sin
    actions.flip_angles[action] = math.atan2(abs(sin), abs(cos))  # a half turn changes only signs
    for word in range(frame.words):
        actions.supports[action, word] |= actions.paulis[axis, word]


@helper
def _write_channel(
    actions: Actions, action: int, steps: StepArrays, channels: Channels, frame: Frame
) -> None:
    """A string's parities with Y and with X on a wire are the two bits of its digit there."""
    step, first_read = actions.steps[action], actions.first_reads[action]
    channel, first_factor = steps.channels[step], actions.first_factors[action]
    actions.tables[action] = channels.tables[channel]
    actions.norms[action] = channels.norms[channel]
    for field in range(2):
        actions.leaks[action, field] = channels.leaks[channel, field]
    for row in range(first_read, actions.first_reads[action + 1]):
        if row < first_factor:
            bit = row - first_read
            local = (X if bit & 1 else Y) << (bit & ~1)
        else:
            local = channels.factors[channels.first_factors[channel] + row - first_factor]
        write_local(frame, steps, step, local, actions.paulis, row)


@helper
def _write_leaking(actions: Actions, action: int, words: int, is_in_mixture: bool) -> None:
    angle = actions.flip_angles[action]
    if is_in_mixture and angle > 0:  # it may not act
        actions.leaks[action, 0], actions.leaks[action, 1] = angle * angle / 4, angle / 2
        actions.flip_angles[action] = 0
    for word in range(words):
        if actions.leaks[action, 0] == math.inf:
            actions.leaking[action, word] = actions.supports[action, word]
        elif actions.leaks[action, 0] or actions.flip_angles[action]:
            for factor in range(actions.first_factors[action], actions.first_reads[action + 1]):
                actions.leaking[action, word] |= actions.paulis[factor, word]


@scalar_kernel
def _in_frame(terms: TermArrays, frame: Frame) -> tuple[Integers, Real]:
    paulis = np.zeros((len(terms.coefficients), frame.images.shape[1]), np.int64)
    coefficients = terms.coefficients.copy()
    for term in range(len(paulis)):
        for entry in range(terms.firsts[term], terms.firsts[term + 1]):
            times_letter(frame, paulis, term, terms.wires[entry], terms.digits[entry])
        coefficients[term] *= sign_of(paulis, term, frame.words)
    return paulis, coefficients
