"""Points that could not be worked out. Each keeps its cause beside its checkpoints."""

from collections.abc import Iterator
from pathlib import Path

from pauliprop_torch.campaign.planning.plan import Campaign
from pauliprop_torch.campaign.planning.tasks import Task, starts_of
from pauliprop_torch.campaign.results.checkpoints import Checkpoints
from pauliprop_torch.errors import InputError

_LISTED = 10


def failures(campaign: Campaign, results: Path) -> Iterator[tuple[Task, str]]:
    """Each task that has failed, with a line that says which it is and why."""
    for task in campaign.tasks:
        if cause := Checkpoints(results / "checkpoints", task.digest).failure():
            yield task, f"{task.experiment}: {campaign.describe(task)}: {cause}"


def check_complete(campaign: Campaign, results: Path) -> None:
    """Raises if a point failed, and removes its shard so that the next run tries it again."""
    found = list(failures(campaign, results))
    failed = {task.digest: task.point for task, _ in found}
    for name, pieces in campaign.all_shards.items():
        if any(piece.task.digest in failed for piece in pieces):
            (results / "shards" / f"{name}.h5").unlink(missing_ok=True)
    for point in failed.values():
        for start in starts_of(point):  # one that succeeded comes back from its checkpoint
            start.path(results).unlink(missing_ok=True)
    if failed:
        lines = "".join(f"\n  {line}" for _, line in found[:_LISTED])
        raise InputError(f"{len(failed)} point(s) failed; the others are done{lines}")
