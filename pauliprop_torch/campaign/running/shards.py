"""Runs one shard: draws what its checkpoints lack, and writes its sums."""

import json
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from threading import Event

from pauliprop_torch.campaign.experiments import Builder
from pauliprop_torch.campaign.planning.tasks import Piece, Task
from pauliprop_torch.campaign.results import store
from pauliprop_torch.campaign.results.checkpoints import Checkpoints
from pauliprop_torch.campaign.results.store import Record, total
from pauliprop_torch.campaign.results.trainings import trained
from pauliprop_torch.campaign.running.gpus import claimed_device
from pauliprop_torch.campaign.running.signals import leave, on_stop, stop_requests
from pauliprop_torch.errors import InputError
from pauliprop_torch.methods.base import Prepared
from pauliprop_torch.methods.placement import Placement
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.runtime.checkpoint_folder import FolderShelf
from pauliprop_torch.runtime.devices import FALLBACKS, describe_device, is_gpu_fault, resolve_device
from pauliprop_torch.runtime.gpu import Gpu
from pauliprop_torch.runtime.ranks import Ranks

_LONGEST_CHUNK_SECONDS = 2.0  # well within the grace that a scheduler gives after SIGTERM


@dataclass(frozen=True)
class _Job:
    folder: Path
    device: str
    has_gpu_for_strings: bool
    threads: int
    interval: float
    stop_asked: Event
    claim: Callable[[str], str]
    ranks: Ranks | None
    shelf: FolderShelf
    builder: Builder = field(default_factory=Builder)

    def heed_stop(self, _what: str = "", _share: float = 0.0) -> None:
        if self.stop_asked.is_set():
            leave()


def run_shard(
    pieces: Sequence[Piece],
    output: Path,
    checkpoints: Path,
    *,
    device: str = "cpu",
    threads: int = 1,
    checkpoint_seconds: float = 60,
    ranks: Ranks | None = None,
    was_given_gpu: bool = False,
) -> None:
    """With the device `auto`, merged strings use a GPU only if the job `was_given_gpu`."""
    if device != "auto" and any(piece.task.gains_from_gpu for piece in pieces):
        resolve_device(device)
    with ExitStack() as held, stop_requests() as stop:

        @cache
        def claim(name: str) -> str:
            """A GPU is locked only once something is to be drawn on it."""
            with on_stop(leave):
                job.heed_stop()
                return held.enter_context(claimed_device(name))

        shelf = FolderShelf(checkpoints / "runs", checkpoint_seconds)
        has_gpu = was_given_gpu if device == "auto" else device != "cpu"
        job = _Job(
            checkpoints, device, has_gpu, threads, checkpoint_seconds, stop, claim, ranks, shelf
        )
        records, failures, plan = list[Record](), dict[str, str](), None
        for piece in sorted(pieces, key=lambda p: (_plan_key(p.task), p.task.digest, p.start)):
            task, own = piece.task, Checkpoints(checkpoints, piece.task.digest)
            if plan is None or _plan_key(plan.task) != _plan_key(task):
                plan = _Plan(task, job)
            try:
                records += _Drawing(task, plan, own).run(piece)
                shelf.clear()
            except Exception as error:
                is_the_machines = isinstance(error, OSError | MemoryError | store.DamagedFile)
                if is_the_machines or is_gpu_fault(error):
                    raise  # worth a retry elsewhere, or with more
                traceback.print_exc()
                kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
                failures[task.digest] = f"{kind}{error}"
            own.note_failure(failures.get(task.digest))
    attributes = {"failures": json.dumps(failures)} if failures else {}
    store.write_tables(output, {"sums": store.to_table(records)}, attributes)


def _plan_key(task: Task) -> tuple[str, ...]:
    """Points that can share their work come one after another in this order."""
    point, binds_late = task.point, task.method.binds_late(task.optimizes)
    observable = point.content.get("observable", "") if binds_late else ""
    return point.sweep_digest, observable, point.circuit_digest, point.digest, task.method.name


@dataclass
class _Plan:
    """Made only if something has to be drawn, and shared by a point's repeats and sizes."""

    task: Task
    job: _Job

    @cached_property
    def problem(self) -> Problem:
        point, _ = trained(self.task.point, self.job.folder.parent)
        return self.job.builder.problem(point, self.task.method.binds_late(self.task.optimizes))

    @cached_property
    def gpu(self) -> Gpu | None:
        has_one = self.job.has_gpu_for_strings and self.task.gains_from_gpu
        return Gpu(self.job.device, self.job.claim) if has_one else None

    @cached_property
    def prepared(self) -> Prepared:
        job = self.job
        request = replace(
            self.task.request,
            threads=job.threads,
            progress=job.heed_stop,
            ranks=job.ranks,
            shelf=job.shelf,
            gpu=self.gpu,
        )
        return self.task.method.prepare(self.problem, request)


@dataclass
class _Drawing:
    task: Task
    plan: _Plan
    checkpoints: Checkpoints

    def run(self, piece: Piece) -> list[Record]:
        task, method, stop = self.task, self.task.method, piece.stop
        if method.chooses:
            stored = self.checkpoints.covering(0, stop)
            if stored and stored[-1].stop == total(stored).count and self._is_done(stored):
                return stored
            method, stop = self.plan.prepared.method, self.plan.prepared.samples
        records, start = list[Record](), piece.start
        for look in method.looks(stop) if task.request.stopping else [stop]:
            for record in self.checkpoints.covering(start, look):
                records += [*self._draw(start, record.start), record]
                start = record.stop
            records += self._draw(start, look)
            start = look
            if self._is_done(records):
                break
        return records

    def _is_done(self, records: Sequence[Record]) -> bool:
        return self.task.ends_early(total(records), records[0].largest)

    @cached_property
    def _placed(self) -> Placement:
        job, task = self.plan.job, self.task
        device = job.device if task.gains_from_gpu else "cpu"
        seconds = min(_LONGEST_CHUNK_SECONDS, job.interval / 4)
        return Placement(self.plan.prepared, task.digest, device, job.threads, seconds, job.claim)

    @property
    def _notices(self) -> list[str]:
        return self._placed.notices + (self.plan.gpu.notices if self.plan.gpu else [])

    def _device(self) -> str:
        """With a mark for any fallback, whose cause goes to the log."""
        gpu = self.plan.gpu
        device = (gpu and gpu.has_run and gpu.device) or self._placed.device
        marks = (m for m, text in FALLBACKS.items() if any(text in n for n in self._notices))
        return " ".join([describe_device(device)[:45], *marks])

    def _draw(self, start: int, stop: int) -> list[Record]:
        if start == stop:
            return []
        self._placed.get_ready(stop - start)
        task, job, chunks = self.task, self.plan.job, self._placed.chunks
        drawn = Record(
            sums=chunks.empty,
            start=start,
            largest=self.plan.problem.largest,
            seed=task.seed,
            device="",
            sampler_version=task.method.version(task.request.optimize),
        )
        saved: Record | None = None
        saved_at = time.monotonic()
        try:
            for sums in chunks.of(start, stop):
                drawn = replace(drawn, sums=drawn.sums + sums, device=self._device())
                # Saved before the next chunk could run past the interval.
                if time.monotonic() - saved_at + 2 * sums.seconds >= job.interval:
                    self.checkpoints.save(drawn, saved)
                    saved, saved_at = drawn, time.monotonic()
                    job.shelf.clear()
                job.heed_stop()
        finally:
            for notice in self._notices:
                print(f"Note: {notice}", file=sys.stderr)
            if drawn is not saved and drawn.sums.count:
                self.checkpoints.save(drawn, saved)
        return [drawn]
