"""Checkpoints of one run: its strings in their order, and what it has counted so far.

Nothing else decides how a run goes on, so it resumes to the same bits on any number of ranks.
"""

import hashlib
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Protocol

from pauliprop_torch.engines.strings.plan.layout import Layout
from pauliprop_torch.engines.strings.sharing.sorter import Held, Parts
from pauliprop_torch.errors import notify
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.ranks import Ranks
from pauliprop_torch.runtime.resources import Shelf

_VERSION = 2  # raise it with any change to what a run does, or to what is saved
_SAVING_SHARE = 0.1  # of a run's time, at the most
_WORTH_KEEPING = 0.01  # of the time between checkpoints, from which a finished run is saved
State = dict[str, float]  # with the `line` that was reached


def run_name(layout: Layout, *settings: object) -> str:
    digest = hashlib.blake2b(repr([_VERSION, layout.choices, settings]).encode(), digest_size=12)
    for arrays in [layout.starts], layout.lines, layout.tables, layout.limits, layout.mean_field:
        for array in arrays:
            digest.update(array.tobytes())
    return digest.hexdigest()


class Run(Protocol):
    def held(self) -> Held: ...

    def state(self) -> State: ...


class Keeper:
    """Every rank calls each of its methods, and the leader decides."""

    def __init__(self, shelf: Shelf, run: str, ranks: Ranks) -> None:
        self._shelf, self._run, self._ranks = shelf, run, ranks
        self._began = time.monotonic()
        self._due = self._began + shelf.seconds
        self._name: str | None = None  # of the last checkpoint

    def resumed(self, buffer: Callable[[int], Integers]) -> tuple[Held, State] | None:
        """The latest checkpoint that is undamaged."""
        ranks = self._ranks
        records = ranks.gathered(None if ranks.own else self._shelf.sealed(self._run))[0]
        for name in sorted(records, reverse=True):
            own = None
            with suppress(OSError, KeyError, TypeError):
                own = self._read(name, records[name]["counts"], buffer)
            sums = ranks.gathered(None if own is None else _checksum([own]))
            if own is not None and None not in sums and _seal(sums) == records[name].get("sum"):
                self._keep_only(name)
                return Held.of(Parts.whole(own), ranks), records[name]["state"]
            self._notify("a checkpoint is damaged, so its part of the run is done again")
        self._keep_only(None)
        return None

    def check_room(self, strings: int, stride: int) -> None:
        """For two checkpoints, since the last stays until the next one is whole."""
        if not self._ranks.own:
            self._shelf.check_room(self._run, 2 * 8 * stride * strings)

    def save_if_due(self, run: Run, is_urgent: bool) -> None:
        is_due = not self._ranks.own and time.monotonic() >= self._due
        if any(self._ranks.gathered(is_urgent or is_due)):
            self._save(run.held(), run.state())

    def finish(self, run: Run, is_stopping: bool) -> None:
        """A task has many runs. One that took long, or was told to stop, is not to be repeated."""
        is_long = time.monotonic() - self._began > _WORTH_KEEPING * self._shelf.seconds
        self.save_if_due(run, is_long or is_stopping or self._name is not None)

    def _save(self, held: Held, state: State) -> None:
        ranks, began = self._ranks, time.monotonic()
        name = ranks.gathered(f"{state['line']:012}-{uuid.uuid4().hex[:8]}")[0]
        written: int | OSError
        try:
            self._shelf.write_part(self._run, name, ranks.own, held.own.pieces())
            written = _checksum(held.own.pieces())
        except OSError as error:
            written = error
        sums = ranks.gathered(written)
        trouble = next((each for each in sums if isinstance(each, OSError)), None)
        if not (trouble or ranks.own):
            try:
                record = {"state": state, "counts": held.counts, "sum": _seal(sums)}
                self._shelf.seal(self._run, name, record)
            except OSError as error:
                trouble = error
        if trouble:
            cause = trouble.strerror or trouble
            self._notify(f"a checkpoint could not be written ({cause}); the one before it stays")
        self._keep_only(self._name if trouble else name)
        now = time.monotonic()
        self._due = now + max(self._shelf.seconds, (now - began) / _SAVING_SHARE)

    def _read(self, name: str, counts: list[int], buffer: Callable[[int], Integers]) -> Integers:
        """This rank's even share, from whichever parts have it."""
        ranks, total, before = self._ranks, sum(counts), 0
        first, stop = (total * rank // ranks.size for rank in (ranks.own, ranks.own + 1))
        rows = buffer(stop - first)[: stop - first]
        for part, count in enumerate(counts):
            low, high = max(first, before), min(stop, before + count)
            if low < high:
                target = rows[low - first : high - first]
                self._shelf.read_part(self._run, name, part, low - before, target)
            before += count
        return rows

    def _keep_only(self, name: str | None) -> None:
        self._name = name
        if not self._ranks.own:
            self._shelf.keep_only(self._run, name)

    def _notify(self, notice: str) -> None:
        if not self._ranks.own:
            notify(notice)


def _checksum(pieces: Iterable[Integers]) -> int:
    return sum(int(rows.sum()) for rows in pieces)


def _seal(checksums: Iterable[int]) -> int:
    """The sum of all words, which does not depend on how they were cut into parts."""
    return sum(checksums) % 2**64
