"""Progress and interim estimates, read from the checkpoints while jobs may be running."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pauliprop_torch.campaign.experiments.sweeps import Point
from pauliprop_torch.campaign.planning.plan import Campaign
from pauliprop_torch.campaign.planning.tasks import Reference, Task
from pauliprop_torch.campaign.results.checkpoints import Checkpoints
from pauliprop_torch.campaign.results.failures import failure_of
from pauliprop_torch.campaign.results.store import total
from pauliprop_torch.methods.base import Request
from pauliprop_torch.methods.table import METHODS
from pauliprop_torch.runtime.atomic_files import write_whole
from pauliprop_torch.statistics.bounds import Stopping

TASKS_FILE = "tasks.json"
_ASKED = ("samples", "delta", "optimize", "strings", "max_seconds")


def save_tasks(campaign: Campaign, results: Path) -> None:
    """With these, `status` needs neither the config nor its files, wherever the folder moves."""
    rows = [
        {"experiment": task.experiment, "labels": task.point.labels, "content": task.point.content}
        | {"method": task.method.name, "seed": task.seed, "repeat": task.repeat}
        | {"request": {name: getattr(task.request, name) for name in _ASKED}}
        | {"stopping": task.request.stopping and asdict(task.request.stopping)}
        for task in campaign.tasks
    ]
    saved = {"tasks": rows, "exact": campaign.with_exact}
    write_whole(results / TASKS_FILE, json.dumps(saved).encode())


def saved_campaign(results: Path) -> Campaign:
    """Enough of it for its status."""
    saved, campaign = json.loads((results / TASKS_FILE).read_bytes()), Campaign({}, 0, 0, "", 0)
    for row in saved["tasks"]:
        request = Request(
            **row["request"], stopping=row["stopping"] and Stopping(**row["stopping"])
        )
        point = Point(row["labels"], row["content"], 0, 0)
        method, rest = METHODS[row["method"]], (row["seed"], row["repeat"])
        campaign.tasks.append(Task(row["experiment"], point, method, request, *rest))
    campaign.references = {name: {"": []} for name in saved["exact"]}
    return campaign


def campaign_status(campaign: Campaign, results: Path) -> list[dict[str, Any]]:
    return [
        _task_status(task, results / "checkpoints", bool(campaign.references.get(task.experiment)))
        for task in campaign.tasks
    ]


def _task_status(task: Task, checkpoints: Path, has_exact: bool) -> dict[str, Any]:
    row = {"experiment": task.experiment, **task.labels, "method": task.method.name}
    row |= {"samples": 0, "wanted": task.samples, "done": False}
    if has_exact:
        row["exact_done"] = Reference(task.point).path(checkpoints).is_file()
    if cause := failure_of(checkpoints, task.digest):
        return row | {"failure": cause}
    records = Checkpoints(checkpoints, task.digest).covering(0, task.samples)
    if not records:
        return row
    sums, largest = total(records), records[0].largest
    result = task.method.summarize(sums, task.request.delta, task.request.stopping, largest)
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
