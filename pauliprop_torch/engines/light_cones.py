"""The exact value: each light cone by a state vector, a dense operator or a full expansion."""

import math
from collections.abc import Sequence

from pauliprop_torch.compiler.expansion import Budget, expand
from pauliprop_torch.compiler.planning import simplified, traced_groups
from pauliprop_torch.compiler.strings import Strings
from pauliprop_torch.compiler.tracing import trace
from pauliprop_torch.compiler.walk import Walk
from pauliprop_torch.engines.dense import operator, state_vector
from pauliprop_torch.errors import InputError
from pauliprop_torch.model.operations import Step
from pauliprop_torch.model.paulis import IDENTITY_TERMS, Terms

# Effort is counted in dense entries handled, of which a core does about this many a second.
SECOND = 2e8
EXPANSION = Budget(held=2**21, handled=2**27)
_ENTRIES_PER_WORD = 8

Piece = tuple[Terms, Sequence[Step]]


class TooLarge(InputError):
    pass


def exact_value(walk: Walk, effort: float = math.inf) -> float:
    """`walk` is in Heisenberg's direction. Raises TooLarge rather than spend more than `effort`."""
    values, pieces = [], list[Piece]()
    for terms, traced in traced_groups(walk):
        if traced.is_certain:
            values.append(traced.certain_value(terms))
        else:
            pieces.append((terms, traced.cone))
    if len(pieces) > 1:
        terms = tuple(term for group, _ in pieces for term in group)
        together = terms, trace(Strings.of(terms), walk.steps, walk.ends).cone
        if _dense_work(together) < sum(map(_dense_work, pieces)):
            pieces = [together]
    pieces.sort(key=lambda piece: -len(piece[1]))  # the likeliest refusal first
    for done, piece in enumerate(pieces):
        # A piece far above its share means that the others will not fit either.
        value, spent = _piece_value(piece, effort / max(1, (len(pieces) - done) / 4))
        values.append(value)
        effort -= spent
    return math.fsum(values)


def _dense_work(piece: Piece) -> float:
    return min(state_vector.work(*piece), operator.work(*piece))


def _piece_value(piece: Piece, effort: float) -> tuple[float, float]:
    (terms, cone), dense, spent = piece, _dense_work(piece), 0.0
    if dense > min(effort, SECOND / 20):
        words = int(min(EXPANSION.handled, min(effort, dense / 2) / _ENTRIES_PER_WORD))
        steps = simplified(Walk(terms, list(cone), IDENTITY_TERMS, 0)).steps
        expansion = expand(terms, steps, IDENTITY_TERMS, Budget(EXPANSION.held, words))
        spent = expansion.handled * _ENTRIES_PER_WORD
        if not expansion.rest:
            return expansion.strings.overlap(IDENTITY_TERMS), spent
    if dense == math.inf or dense > effort:
        width = len({qubit for step in cone for qubit in step.qubits})
        raise TooLarge(
            f"no exact value: a light cone has {width} qubits (a dense calculation takes "
            f"{state_vector.MOST_QUBITS} pure or {operator.MOST_QUBITS} noisy) and too many Pauli "
            "strings to list; use method heisenberg or auto"
        )
    engine = state_vector if dense == state_vector.work(*piece) else operator
    return engine.value(*piece), spent + dense
