"""A Qiskit circuit as a flat list of what happens, with loops, boxes and definitions opened."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass

from qiskit.circuit import CircuitInstruction

from pauliprop_torch.errors import notify
from pauliprop_torch.model.operations import Step
from pauliprop_torch.runtime.arrays import Real


@dataclass(frozen=True, slots=True)
class Gate:
    """A Qiskit instruction in its place. As an event, it is converted in one piece."""

    instruction: CircuitInstruction
    qubits: tuple[int, ...]
    bits: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Whole:
    """One gate that is too wide to convert in one piece. Noise follows it, and not its parts."""

    parts: tuple[Event, ...]
    qubits: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Noise:
    """`steps` is left for later, since converting an error is slow and it may be dropped."""

    steps: Callable[[], Iterable[Step]]
    qubits: tuple[int, ...]
    is_idle: bool = False  # it belongs to a delay
    also: tuple[int, ...] = ()  # other qubits that it disturbs


@dataclass(frozen=True, slots=True)
class Measurement:
    qubit: int
    bit: int
    before: list[Noise]
    confusion: Callable[[], Real | None]  # see `ErrorModel.confusion`


@dataclass(frozen=True, slots=True)
class Branch:
    parities: tuple[tuple[int, ...], ...]
    patterns: tuple[tuple[int, ...], ...]
    then: tuple[Event, ...]
    otherwise: tuple[Event, ...]


Event = Gate | Whole | Noise | Measurement | Branch


def without_final_measurements(events: list[Event]) -> list[Event]:
    """The observable takes their place, so the delays that pad the schedule after them go too."""
    if not (final := _final_measurements(events)):
        return events
    ended: set[int] = set()
    kept: list[Event] = []
    for place, event in enumerate(events):
        if place in final:
            ended.add(final[place])
        else:
            kept += _without_idling([event], ended) if ended else [event]
    others = [event for place, event in enumerate(events) if place not in final]
    delays = "" if kept == others else ", with the delays after them"
    notify(f"{len(final)} final measurement(s) dropped{delays}: the observable takes their place")
    return kept


def _final_measurements(events: Sequence[Event]) -> dict[int, int]:
    """The place and the qubit of each whose bit nothing uses, and whose qubit then only waits."""
    final: dict[int, int] = {}
    measured, busy, used_bits = set[int](), set[int](), set[int]()

    def note_use(event: Event) -> None:
        if isinstance(event, Measurement):
            busy.add(event.qubit)
            used_bits.add(event.bit)
        elif isinstance(event, Branch):
            used_bits.update(*event.parities)
            for inner in event.then + event.otherwise:
                note_use(inner)
        elif not (isinstance(event, Noise) and event.is_idle and measured.isdisjoint(event.qubits)):
            busy.update(event.qubits)

    for place in reversed(range(len(events))):
        event = events[place]
        if isinstance(event, Measurement) and not (event.qubit in busy or event.bit in used_bits):
            final[place] = event.qubit
            measured.add(event.qubit)
        else:
            note_use(event)
    return final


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
        qubits = _qubits_of(event)
        if isinstance(event, Noise) and live.isdisjoint(qubits):
            continue
        # What is measured, steered or postselected can matter anywhere.
        is_plain = isinstance(event, Gate) and event.instruction.name not in ("kraus", "superop")
        if not (is_plain and live.isdisjoint(qubits)):
            live.update(qubits)
        kept.append(event)
    return kept[::-1]


def _qubits_of(event: Event) -> Sequence[int]:
    if isinstance(event, Branch):
        return [qubit for inner in event.then + event.otherwise for qubit in _qubits_of(inner)]
    if isinstance(event, Measurement):
        return [event.qubit]
    return event.qubits + event.also if isinstance(event, Noise) else event.qubits
