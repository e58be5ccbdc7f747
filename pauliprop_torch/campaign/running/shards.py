"""Runs one shard: draws what its checkpoints lack, and writes its sums."""

import signal
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from threading import Event

from pauliprop_torch.campaign.experiments import build
from pauliprop_torch.campaign.planning.tasks import Piece, Task
from pauliprop_torch.campaign.results import store
from pauliprop_torch.campaign.results.checkpoints import Checkpoints
from pauliprop_torch.campaign.results.store import Record, total
from pauliprop_torch.campaign.running.gpus import claimed_device
from pauliprop_torch.engines.devices import describe_device
from pauliprop_torch.engines.sampling import Chunks
from pauliprop_torch.methods.base import Prepared, Problem

_LONGEST_CHUNK_SECONDS = 2.0  # well within the grace that a scheduler gives after SIGTERM


@dataclass(frozen=True)
class _Job:
    folder: Path
    device: str
    threads: int
    interval: float
    stop_asked: Event


def run_shard(
    pieces: Sequence[Piece],
    output: Path,
    checkpoints: Path,
    *,
    device: str = "cpu",
    threads: int = 1,
    checkpoint_seconds: float = 60,
) -> None:
    with claimed_device(device) as claimed, _stop_requests() as stop_asked:
        job = _Job(checkpoints, claimed, threads, checkpoint_seconds, stop_asked)
        records = [record for piece in pieces for record in _Drawing(piece.task, job).run(piece)]
    store.write_tables(output, {"sums": store.to_table(records)})


@contextmanager
def _stop_requests() -> Iterator[Event]:
    asked = Event()
    numbers = signal.SIGTERM, signal.SIGINT
    handlers = [signal.signal(number, lambda _number, _frame: asked.set()) for number in numbers]
    try:
        yield asked
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)


class _Drawing:
    def __init__(self, task: Task, job: _Job) -> None:
        self._task, self._job = task, job
        self._checkpoints = Checkpoints(job.folder, task.digest)

    def run(self, piece: Piece) -> list[Record]:
        task, method, stop = self._task, self._task.method, piece.stop
        if method.chooses:
            stored = self._checkpoints.covering(0, stop)
            if stored and stored[-1].stop == total(stored).count and self._is_done(stored):
                return stored
            method, stop = self._prepared.running, self._prepared.samples
        records, start = list[Record](), piece.start
        for look in method.looks(stop) if task.request.stopping else [stop]:
            for record in self._checkpoints.covering(start, look):
                records += [*self._draw(start, record.start), record]
                start = record.stop
            records += self._draw(start, look)
            start = look
            if self._is_done(records):
                break
        return records

    def _is_done(self, records: Sequence[Record]) -> bool:
        return self._task.ends_early(total(records), records[0].largest)

    @cached_property
    def _problem(self) -> Problem:
        return build(self._task.point)

    @cached_property
    def _prepared(self) -> Prepared:
        request = replace(self._task.request, threads=self._job.threads, progress=self._heed_stop)
        return self._task.method.prepare(self._problem, request)

    @cached_property
    def _chunks(self) -> Chunks:
        job = self._job
        sampler = self._prepared.sampler(self._task.digest, job.device, job.threads)
        return Chunks(sampler, min(_LONGEST_CHUNK_SECONDS, job.interval / 4))

    def _heed_stop(self, _what: str = "", _share: float = 0.0) -> None:
        if self._job.stop_asked.is_set():
            raise SystemExit("asked to stop; every finished sample is checkpointed")

    def _draw(self, start: int, stop: int) -> list[Record]:
        if start == stop:
            return []
        task, job, chunks = self._task, self._job, self._chunks
        drawn = Record(
            sums=chunks.empty,
            start=start,
            largest=self._problem.largest,
            seed=task.seed,
            device=describe_device(job.device if self._prepared.running.uses_gpu else "cpu"),
            sampler_version=task.method.version(task.request.optimize),
        )
        saved: Record | None = None
        saved_at = time.monotonic()
        try:
            for sums in chunks.of(start, stop):
                drawn = replace(drawn, sums=drawn.sums + sums)
                # Saved before the next chunk could run past the interval.
                if time.monotonic() - saved_at + 2 * sums.seconds >= job.interval:
                    self._checkpoints.save(drawn, saved)
                    saved, saved_at = drawn, time.monotonic()
                self._heed_stop()
        finally:
            if drawn is not saved and drawn.sums.count:
                self._checkpoints.save(drawn, saved)
        return [drawn]
