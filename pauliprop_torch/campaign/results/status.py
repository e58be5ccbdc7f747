"""Progress and interim estimates, read from the checkpoints while jobs may be running."""

from pathlib import Path
from typing import Any

from pauliprop_torch.campaign.planning.plan import Campaign
from pauliprop_torch.campaign.planning.tasks import Task
from pauliprop_torch.campaign.results.checkpoints import Checkpoints
from pauliprop_torch.campaign.results.store import total


def campaign_status(campaign: Campaign, results: Path) -> list[dict[str, Any]]:
    return [_task_status(task, results / "checkpoints") for task in campaign.tasks]


def _task_status(task: Task, checkpoints: Path) -> dict[str, Any]:
    row = {"experiment": task.experiment, **task.point.labels, "method": task.method.name}
    row |= {"samples": 0, "wanted": task.samples, "done": False}
    records = Checkpoints(checkpoints, task.digest).covering(0, task.samples)
    if not records:
        return row
    sums, largest, request = total(records), records[0].largest, task.request
    result = task.method.summarize(sums, request.delta, request.stopping, largest)
    return row | {
        "samples": result.samples,
        "wanted": sums.wanted or task.samples,
        "done": sums.count == task.samples or task.ends_early(sums, largest),
        "estimate": result.value,
        "stderr": result.stderr if result.nonzero else None,
        "bernstein": result.bernstein,
        "bound": result.bound,
        "biased": result.biased,
    }
