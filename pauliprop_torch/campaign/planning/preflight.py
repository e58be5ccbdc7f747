"""The checks too slow to repeat in every job. They run once, before any sampling."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from pauliprop_torch.campaign.experiments import Builder
from pauliprop_torch.campaign.planning.plan import Campaign
from pauliprop_torch.campaign.planning.tasks import Task
from pauliprop_torch.errors import InputError, brief, collected_notices, each_checked, located
from pauliprop_torch.passes.walk import check_fit


def check_circuits(campaign: Campaign) -> list[str]:
    """Build each file's circuit once for each observable and method. Returns their notices."""
    alike = defaultdict[object, list[Task]](list)
    for task in campaign.tasks:
        content = task.point.content
        if content.keys() & {"observable", "device", "train"}:
            key = task.experiment, content.get("circuit"), content.get("observable"), task.method
            alike[key].append(task)
    with collected_notices() as notices:
        each_checked(partial(_check_some, Builder()), alike.values())
    return notices


def _check_some(builder: Builder, tasks: Sequence[Task]) -> None:
    """One that works is enough. A point that fails alone is left to fail alone."""
    for place in sorted({len(tasks) // 2, len(tasks) - 1} - {0}):
        with suppress(InputError):
            return _check(builder, tasks[place])
    return _check(builder, tasks[0])


def _check(builder: Builder, task: Task) -> None:
    with located(f"experiment {brief(task.experiment)}"):
        problem = builder.problem(task.point)
        with located(f"observables: {brief(task.point.labels.get('observable'))}"):
            check_fit(problem.circuit, problem.observable)
        with located("methods"):
            task.method.check(problem)
