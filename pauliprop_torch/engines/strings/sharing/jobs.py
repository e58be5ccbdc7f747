"""Several runs on the resources of a call: small ones side by side, and a large one on them all."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from pauliprop_torch.engines.strings.kernel.shard import KEEP_ALL, Rule
from pauliprop_torch.engines.strings.plan.layout import Layout
from pauliprop_torch.engines.strings.sharing.checkpoints import Keeper, run_name
from pauliprop_torch.engines.strings.sharing.outcome import Outcome
from pauliprop_torch.engines.strings.sharing.propagation import propagate
from pauliprop_torch.runtime.machine import Workers
from pauliprop_torch.runtime.ranks import ALONE, Ranks
from pauliprop_torch.runtime.resources import Resources, Shelf

LARGE = 2**17  # strings, from which a run has shards enough to share out
_WORTH_A_THREAD = 2**17  # strings times lines; a shorter run is mostly Python, one at a time
_WORTH_A_RANK = _WORTH_A_CHECKPOINT = 2**22

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Job:
    """The arguments of one run."""

    layout: Layout
    strings: int
    rule: Rule = KEEP_ALL
    threshold: float = 0.0
    most_seconds: float = math.inf

    @cached_property
    def name(self) -> str:
        settings = self.strings, tuple(self.rule), self.threshold, self.most_seconds
        return run_name(self.layout, *settings)

    def run(
        self,
        ranks: Ranks,
        threads: int,
        shelf: Shelf | None = None,
        progress: Progress | None = None,
    ) -> Outcome:
        return propagate(
            self.layout,
            self.strings,
            self.rule,
            threshold=self.threshold,
            threads=threads,
            ranks=ranks,
            keeper=Keeper(shelf, self.name, ranks) if shelf else None,
            most_seconds=self.most_seconds,
            progress=progress,
        )


def run_jobs(jobs: Sequence[Job], resources: Resources, progress: Progress) -> list[Outcome]:
    """Their outcomes, in their order. `progress` is told the share of them all that is done."""
    ranks, threads = resources.ranks, resources.threads
    largest = max((job.strings * job.layout.length for job in jobs), default=0)
    shelf = resources.shelf if largest >= _WORTH_A_CHECKPOINT else None
    if shelf:
        shelf.expect(job.name for job in jobs)
    if any(job.strings >= LARGE for job in jobs):
        outcomes = []
        for done, job in enumerate(jobs):
            told = _Told(partial(_part_of, progress, done, len(jobs)))
            work = partial(job.run, shelf=shelf, progress=told)
            outcomes.append(ranks.together(work, threads)[0])
        return outcomes
    if largest < _WORTH_A_RANK or len(jobs) == 1:
        ranks = ALONE
    work_on_some = partial(_side_by_side, jobs, shelf, _Told(progress))
    found = ranks.together(work_on_some, threads if largest >= _WORTH_A_THREAD else 1)
    return [found[place % ranks.size][place // ranks.size] for place in range(len(jobs))]


def runs_at_once(strings: int, resources: Resources) -> int:
    """Of this size, that keep all the cores busy."""
    return 1 if strings >= LARGE else resources.threads * resources.ranks.size


class _Told:
    """Progress that only the leader tells: it does not travel to the other ranks."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._progress = progress

    def __call__(self, share: float) -> None:
        if self._progress:
            self._progress(share)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Told, ()


def _part_of(progress: Progress, done: int, count: int, share: float) -> None:
    progress((done + share) / count)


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
