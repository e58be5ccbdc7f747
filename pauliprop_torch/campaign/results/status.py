"""Progress and interim estimates, read from the checkpoints while jobs may be running."""

import json
from dataclasses import asdict
from pathlib import Path

from pauliprop_torch.campaign.experiments.sweeps import Point
from pauliprop_torch.campaign.planning.plan import Campaign
from pauliprop_torch.campaign.planning.tasks import Reference, Task
from pauliprop_torch.campaign.results.checkpoints import Checkpoints
from pauliprop_torch.campaign.results.store import Row, total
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
        stopping = row["stopping"] and Stopping(**row["stopping"])
        request = Request(**row["request"], stopping=stopping)
        point, method = Point(row["labels"], row["content"], 0, 0), METHODS[row["method"]]
        task = Task(row["experiment"], point, method, request, row["seed"], row["repeat"])
        campaign.tasks.append(task)
    campaign.references = {name: {"": []} for name in saved["exact"]}
    return campaign


def campaign_status(campaign: Campaign, results: Path) -> list[Row]:
    with_exact, folder = campaign.with_exact, results / "checkpoints"
    return [_task_status(task, folder, task.experiment in with_exact) for task in campaign.tasks]


def _task_status(task: Task, folder: Path, has_exact: bool) -> Row:
    checkpoints = Checkpoints(folder, task.digest)
    row = {"experiment": task.experiment, **task.labels, "method": task.method.name}
    row |= {"samples": 0, "wanted": task.samples, "done": False}
    if has_exact:
        row["exact_done"] = Reference(task.point).path(folder).is_file()
    if cause := checkpoints.failure():
        return row | {"failure": cause}
    records = checkpoints.covering(0, task.samples)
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
