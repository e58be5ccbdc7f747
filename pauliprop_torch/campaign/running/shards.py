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
        stopping, records, start = self._task.stopping, [], piece.start
        for look in self._task.method.looks(piece.stop) if stopping else [piece.stop]:
            for stored in self._checkpoints.covering(start, look):
                records += [*self._draw(start, stored.start), stored]
                start = stored.stop
            records += self._draw(start, look)
            start = look
            if self._task.has_reached(total(records)):
                break
        return records

    @cached_property
    def _sampling(self) -> tuple[Chunks, float]:
        task, device, threads = self._task, self._job.device, self._job.threads
        problem = build(task.point)
        sampler = task.method.prepare(problem, task.request).sampler(task.digest, device, threads)
        seconds = min(_LONGEST_CHUNK_SECONDS, self._job.interval / 4)
        return Chunks(sampler, seconds), problem.largest

    def _draw(self, start: int, stop: int) -> list[Record]:
        if start == stop:
            return []
        job, (chunks, largest) = self._job, self._sampling
        device = describe_device(job.device if self._task.method.uses_gpu else "cpu")
        drawn: Record | None = None
        saved: Record | None = None
        saved_at = time.monotonic()
        for sums in chunks.of(start, stop):
            if drawn:
                drawn = replace(drawn, sums=drawn.sums + sums)
            else:
                drawn = Record(
                    sums=sums,
                    start=start,
                    largest=largest,
                    seed=self._task.seed,
                    device=device,
                    sampler_version=self._task.method.version(self._task.optimize),
                )
            # Saved before the next chunk could run past the interval.
            due = time.monotonic() - saved_at + 2 * sums.seconds >= job.interval
            if due or drawn.stop == stop or job.stop_asked.is_set():
                self._checkpoints.save(drawn, saved)
                saved, saved_at = drawn, time.monotonic()
                if job.stop_asked.is_set():
                    raise SystemExit("asked to stop; every sample drawn so far is checkpointed")
        return [drawn] if drawn else []
