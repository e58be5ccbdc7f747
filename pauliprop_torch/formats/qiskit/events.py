"""A Qiskit circuit as a flat list of what happens, with loops, boxes and definitions opened."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass
from typing import Any

from pauliprop_torch.model.circuit import Circuit


@dataclass(frozen=True, slots=True)
class Gate:
    """A Qiskit instruction that is converted in one piece."""

    instruction: Any
    qubits: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Whole:
    """One gate that is too wide to convert in one piece. Noise follows it, and not its parts."""

    parts: tuple[Event, ...]
    qubits: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Noise:
    """`append` is left for later, since converting an error is slow and it may be dropped."""

    append: Callable[[Circuit, tuple[int, ...]], None]
    qubits: tuple[int, ...]
    is_idle: bool = False  # it belongs to a delay
    also: tuple[int, ...] = ()  # other qubits that it disturbs


@dataclass(frozen=True, slots=True)
class Measurement:
    qubit: int
    bit: int
    before: tuple[Noise, ...] = ()
    # Gives P(recorded | true) with the true outcome as the row, or None for a perfect readout.
    confusion: Callable[[], Any] = lambda: None


@dataclass(frozen=True, slots=True)
class Branch:
    parities: tuple[tuple[int, ...], ...]
    patterns: tuple[tuple[int, ...], ...]
    then: tuple[Event, ...]
    otherwise: tuple[Event, ...]


Event = Gate | Whole | Noise | Measurement | Branch


def without_final_measurements(events: Sequence[Event]) -> tuple[list[Event], int, bool]:
    """The events less the final measurements, their number, and whether idle noise went too.

    A measurement is final if nothing uses its bit, and its qubit then only waits. The observable
    takes its place, so the delays that pad the schedule after it go with it.
    """
    final: set[int] = set()
    usage = _LaterUse()
    for place in reversed(range(len(events))):
        event = events[place]
        if isinstance(event, Measurement) and usage.is_free(event):
            final.add(place)
            usage.measured.add(event.qubit)
        else:
            usage.add(event)
    if not final:
        return list(events), 0, False
    ended: set[int] = set()
    kept: list[Event] = []
    had_idle_noise = False
    for place, event in enumerate(events):
        if isinstance(event, Measurement) and place in final:
            ended.add(event.qubit)
        else:
            rest = _without_idling([event], ended) if ended else (event,)
            had_idle_noise |= rest != (event,)
            kept += rest
    return kept, len(final), had_idle_noise


class _LaterUse:
    def __init__(self) -> None:
        self.measured: set[int] = set()
        self._qubits: set[int] = set()
        self._bits: set[int] = set()

    def is_free(self, measurement: Measurement) -> bool:
        return measurement.qubit not in self._qubits and measurement.bit not in self._bits

    def add(self, event: Event) -> None:
        if isinstance(event, Measurement):
            self._qubits.add(event.qubit)
            self._bits.add(event.bit)
        elif isinstance(event, Branch):
            self._bits.update(*event.parities)
            for inner in event.then + event.otherwise:
                self.add(inner)
        elif not _is_idle(event) or not self.measured.isdisjoint(event.qubits):
            self._qubits.update(event.qubits)


def _is_idle(event: Event) -> bool:
    return isinstance(event, Noise) and event.is_idle


def _without_idling(events: Sequence[Event], ended: set[int]) -> tuple[Event, ...]:
    kept: list[Event] = []
    for event in events:
        if isinstance(event, Branch):
            bodies = (_without_idling(body, ended) for body in (event.then, event.otherwise))
            kept.append(Branch(event.parities, event.patterns, *bodies))
        elif not (isinstance(event, Noise) and event.is_idle and ended.issuperset(event.qubits)):
            kept.append(event)
    return tuple(kept)


def without_distant_noise(events: Sequence[Event], wanted: Set[int]) -> list[Event]:
    """Less the noise that cannot reach these qubits. Errors keep the trace, so nothing changes."""
    live, kept = set(wanted), []
    for event in reversed(events):
        qubits = set(_qubits_of(event))
        if isinstance(event, Noise) and live.isdisjoint(qubits):
            continue
        # What is measured, steered or postselected can matter anywhere.
        is_plain = isinstance(event, Gate) and event.instruction.name not in ("kraus", "superop")
        if not (is_plain and live.isdisjoint(qubits)):
            live |= qubits
        kept.append(event)
    return kept[::-1]


def _qubits_of(event: Event) -> Iterator[int]:
    if isinstance(event, Branch):
        for inner in event.then + event.otherwise:
            yield from _qubits_of(inner)
    elif isinstance(event, Measurement):
        yield event.qubit
    else:
        yield from event.qubits
        yield from event.also if isinstance(event, Noise) else ()
