"""A campaign's jobs and memory, and which of its points cannot give a useful bound."""

import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from pauliprop_torch.campaign.experiments import Builder
from pauliprop_torch.campaign.planning.plan import Campaign
from pauliprop_torch.campaign.planning.tasks import Task, memory_mb, starts_of
from pauliprop_torch.errors import InputError, collected_notices

_TASK_GATES = 100  # what looking at a task costs, besides its gates
QUICK, THOROUGH = 20_000, 50_000  # gates to look at in an experiment
_LISTED = 5
_PLANNING_SECONDS = 2.0  # for the points that look hopeless at a glance


@dataclass(frozen=True)
class Outlook:
    experiment: str
    rows: int
    jobs: int
    memory_mb: int
    checked: int  # of the settings
    settings: int
    hopeless: list[str]

    @property
    def warning(self) -> str:
        some = "; ".join(self.hopeless[:_LISTED]) + "; …" * (len(self.hopeless) > _LISTED)
        checked = f"{self.checked} checked of " if self.checked < self.settings else ""
        return (
            f"{self.experiment}: hopeless at {len(self.hopeless)} of {checked}{self.settings} "
            f"points, where no bound will be below the observable's size: {some}"
        )


def outlook(campaign: Campaign, gates: int) -> list[Outlook]:
    """It looks at points from all over each experiment, until it has seen so many gates."""
    return [_outlook_of(campaign, name, gates) for name in campaign.experiments]


def _outlook_of(campaign: Campaign, name: str, gates: int) -> Outlook:
    tasks, shards = campaign.experiments[name], campaign.shards[name]
    starts = {start.key for task in tasks for start in starts_of(task.point)}
    # Repeats are alike, and of a sweep over samples the largest counts.
    by_size = sorted(tasks, key=lambda task: task.samples)
    settings = list({(task.point.digest, task.method): task for task in by_size}.values())
    checked, hopeless = _hopeless(settings, gates)
    return Outlook(
        experiment=name,
        rows=len(tasks),
        jobs=len(shards) + len(campaign.references[name]) + len(starts),
        memory_mb=max(memory_mb(job, 1) for job in shards.values()),
        checked=checked,
        settings=len(settings),
        hopeless=[campaign.describe(task) for task in settings if task.digest in hopeless],
    )


def spread_over(count: int) -> list[int]:
    """The places of so many items, from the last on, in an order whose first few lie far apart."""
    order, spans = [count - 1], deque([(-1, count - 1)])
    while spans:
        low, high = spans.popleft()
        if high - low > 1:
            order.append(middle := (low + high + 1) // 2)
            spans += [(middle, high), (low, middle)]
    return order


def _hopeless(settings: Sequence[Task], gates: float) -> tuple[int, set[str]]:
    """The largest point comes first."""
    largest = max(range(len(settings)), key=lambda k: (settings[k].point.gates, k))
    order = dict.fromkeys([largest, *spread_over(len(settings))])
    checked, hopeless, planning = 0, set[str](), 0.0
    builder = Builder()
    for task in map(settings.__getitem__, order):
        gates -= task.point.gates + _TASK_GATES
        if (gates < 0 and checked) or planning > _PLANNING_SECONDS:
            break
        checked += 1
        with suppress(InputError), collected_notices():  # its own job will say what is wrong
            problem = builder.problem(task.point)
            least_bound = partial(task.method.least_bound, problem, task.request)
            if least_bound(is_planned=False) > problem.largest:
                gates, began = gates - 10 * task.point.gates, time.perf_counter()
                if least_bound(is_planned=True) > problem.largest:
                    hopeless.add(task.digest)
                planning += time.perf_counter() - began
    return checked, hopeless
