"""Several runs on the resources of a call: small ones side by side, and a large one on them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from pauliprop_torch.engines.strings.memory import check_fit, tensor_bytes_each
from pauliprop_torch.engines.strings.sharing.job import Job, Progress
from pauliprop_torch.engines.strings.sharing.outcome import Outcome
from pauliprop_torch.runtime.devices import GpuError
from pauliprop_torch.runtime.gpu import Gpu
from pauliprop_torch.runtime.machine import Workers
from pauliprop_torch.runtime.ranks import ALONE, Ranks
from pauliprop_torch.runtime.resources import Resources, Shelf

LARGE = 2**17  # strings, from which a run has shards enough to share out
_WORTH_A_THREAD = 2**17  # strings times lines; a shorter run is mostly Python, one at a time
_WORTH_A_RANK = _WORTH_A_CHECKPOINT = 2**22


def run_jobs(jobs: Sequence[Job], resources: Resources, progress: Progress) -> list[Outcome]:
    """Their outcomes, in their order. `progress` is told the share of them all that is done."""
    ranks, threads = resources.ranks, resources.threads
    largest = max((job.strings * job.layout.length for job in jobs), default=0)
    shelf = resources.shelf if largest >= _WORTH_A_CHECKPOINT else None
    if shelf:
        shelf.expect(job.name for job in jobs)
    if resources.gpu and resources.gpu.device:
        return [
            _on_gpu(
                job, resources.gpu, replace(resources, shelf=shelf), _Told(progress, k, len(jobs))
            )
            for k, job in enumerate(jobs)
        ]
    if any(job.strings >= LARGE for job in jobs):
        works = (
            partial(job.run, shelf=shelf, progress=_Told(progress, done, len(jobs)))
            for done, job in enumerate(jobs)
        )
        return [ranks.together(work, threads)[0] for work in works]
    if largest < _WORTH_A_RANK or len(jobs) == 1:
        ranks = ALONE
    work_on_some = partial(_side_by_side, jobs, shelf, _Told(progress))
    found = ranks.together(work_on_some, threads if largest >= _WORTH_A_THREAD else 1)
    return [found[place % ranks.size][place // ranks.size] for place in range(len(jobs))]


def runs_at_once(strings: int, resources: Resources) -> int:
    """Of this size, that keep all the cores busy."""
    return 1 if strings >= LARGE or resources.gpu else resources.threads * resources.ranks.size


def _on_gpu(job: Job, gpu: Gpu, resources: Resources, progress: Progress) -> Outcome:
    """Or on the CPU, if it does not fit."""
    import torch

    needed, shelf = job.strings * tensor_bytes_each([job.layout]), resources.shelf
    cause = f"{job.strings:,} may need {needed / 1e9:.3g} GB, of {gpu.free_bytes / 1e9:.3g} GB free"
    if needed <= gpu.free_bytes:
        on_tensors = replace(job, device=gpu.device)
        if shelf:
            shelf.expect([on_tensors.name])
        try:
            outcome, gpu.has_run = on_tensors.run(ALONE, 1, shelf, progress), True
            return outcome
        except torch.OutOfMemoryError as error:
            cause = "its memory ran out"
            if job.rule.is_random:  # that depends on the draws, so drawing again could be biased
                raise GpuError("the GPU's memory ran out; use fewer strings, or the CPU") from error
    gpu.note_no_fit(cause)
    check_fit([job.layout], job.strings, resources.on_cpu)
    return job.run(ALONE, resources.threads, shelf, progress)


@dataclass(frozen=True)
class _Told:
    """Progress that only the leader tells: it does not travel to the other ranks."""

    progress: Progress | None = None
    done: int = 0  # of so many equal parts, before this one
    parts: int = 1

    def __call__(self, share: float) -> None:
        if self.progress:
            self.progress((self.done + share) / self.parts)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Told, ()


def _side_by_side(
    jobs: Sequence[Job], shelf: Shelf | None, progress: Progress, ranks: Ranks, threads: int
) -> list[Outcome]:
    own = jobs[ranks.own :: ranks.size]
    with Workers(min(threads, len(own))) as workers:
        tell = workers.tracker(len(own), progress)
        each = max(1, threads // max(1, len(own)))

        def run(place: int) -> Outcome:
            outcome = own[place].run(ALONE, each, shelf, partial(tell, place))
            tell(place, 1.0)
            return outcome

        return workers.each(run, range(len(own)))
