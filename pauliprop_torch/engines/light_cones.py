"""The exact value: each light cone by a state vector, a dense operator or all its strings."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from pauliprop_torch.engines.bitsliced.compiler.grouping import traced_groups
from pauliprop_torch.engines.bitsliced.compiler.strings import Strings
from pauliprop_torch.engines.bitsliced.compiler.tracing import trace
from pauliprop_torch.engines.dense import operator, state_vector
from pauliprop_torch.engines.sampling import STRING_SECONDS, Progress, no_progress
from pauliprop_torch.errors import InputError
from pauliprop_torch.model.operations import Step
from pauliprop_torch.model.paulis import Terms
from pauliprop_torch.passes.walk import Walk

if TYPE_CHECKING:
    from pauliprop_torch.engines.strings.cones import Cones

_ENTRY_SECONDS = 5e-9  # of a dense array
_AT_ONCE = 0.05  # seconds of dense work that are not worth loading the engine for strings


class TooLarge(InputError):
    pass


@dataclass(frozen=True)
class _Piece:
    terms: Terms
    cone: Sequence[Step]

    @cached_property
    def _works(self) -> tuple[float, float]:
        return state_vector.work(self.terms, self.cone), operator.work(self.terms, self.cone)

    @property
    def seconds(self) -> float:
        return _ENTRY_SECONDS * min(self._works)

    def value(self, progress: Callable[[float], None]) -> float:
        engine = state_vector if self._works[0] <= self._works[1] else operator
        return engine.value(self.terms, self.cone, progress)


class LightCones:
    """Of a walk in Heisenberg's direction. Seconds are counted in work, and not by the clock."""

    def __init__(self, walk: Walk, cones_of: "Callable[[Terms], Cones]") -> None:
        self._cones_of = cones_of
        self._walk, self._values, pieces = walk, list[float](), list[_Piece]()
        for terms, traced in traced_groups(walk):
            if traced.is_certain:
                self._values.append(traced.certain_value(terms))
            else:
                pieces.append(_Piece(terms, traced.cone))
        if len(pieces) > 1:
            terms = _terms(pieces)
            together = _Piece(terms, trace(Strings.of(terms), walk.steps, walk.ends).cone)
            if together.seconds < _seconds(pieces):
                pieces = [together]
        self._pieces = pieces
        self.spent = 0.0

    @property
    def dense_seconds(self) -> float:
        """For what is left; infinite if some cone is too wide."""
        return _seconds(self._pieces)

    def try_strings(
        self,
        seconds: float,
        strings: int | None = None,
        threads: int = 1,
        progress: Progress = no_progress,
    ) -> None:
        """Settle what strings can settle in this time, and sooner than dense arrays would."""
        if self.dense_seconds <= _AT_ONCE:
            return
        from pauliprop_torch.engines.strings.exact import AllStrings

        wide = [piece for piece in self._pieces if piece.seconds == math.inf]
        narrow = [piece for piece in self._pieces if piece.seconds < math.inf]
        for pieces in filter(None, (wide, narrow)):
            allowed = min(seconds - self.spent, _seconds(pieces) / 2)
            engine = AllStrings(
                allowed / STRING_SECONDS, strings, threads, partial(progress, "exact")
            )
            value = engine.value(self._cones_of(_terms(pieces)))
            self.spent += engine.spent * STRING_SECONDS
            if value is not None:
                self._values.append(value)
                self._pieces = narrow if pieces is wide else []
            elif pieces is wide:
                break
        for place, piece in enumerate(self._pieces):
            if (swept := self._swept(piece)).seconds == math.inf:
                break
            self._pieces[place] = swept

    def value(self, progress: Progress = no_progress) -> float:
        """Works out what is left by dense arrays."""
        if self.dense_seconds == math.inf:
            width = max(len({q for step in p.cone for q in step.qubits}) for p in self._pieces)
            raise TooLarge(
                f"no exact value: a light cone has {width} qubits (a dense calculation takes "
                f"{state_vector.MOST_QUBITS} pure or {operator.MOST_QUBITS} noisy) and too many "
                "Pauli strings to list; use method auto or population"
            )
        values, count = list(self._values), len(self._pieces)
        for done, piece in enumerate(self._pieces):
            values.append(piece.value(lambda share, k=done: progress("exact", (k + share) / count)))  # type: ignore[misc]
        return math.fsum(values)

    def _swept(self, piece: _Piece) -> _Piece:
        """In an order with fewer wires open at once, if that is less work."""
        from pauliprop_torch.passes.orders import swept

        other = _Piece(piece.terms, swept(piece.cone, self._walk.wires))
        return other if other.seconds < piece.seconds else piece


def _terms(pieces: Sequence[_Piece]) -> Terms:
    return tuple(term for piece in pieces for term in piece.terms)


def _seconds(pieces: Sequence[_Piece]) -> float:
    return sum(piece.seconds for piece in pieces)
