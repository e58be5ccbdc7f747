"""Points that could not be worked out. Each keeps its cause beside its checkpoints."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from pauliprop_torch.campaign.planning.plan import Campaign
from pauliprop_torch.campaign.planning.tasks import starts_of
from pauliprop_torch.errors import InputError
from pauliprop_torch.runtime.atomic_files import write_whole

_LISTED = 10


def note_failure(checkpoints: Path, task: str, cause: str | None) -> None:
    path = checkpoints / task / "failure.txt"
    if cause:
        write_whole(path, cause.encode())
    else:
        path.unlink(missing_ok=True)


def failure_of(checkpoints: Path, task: str) -> str | None:
    try:
        return (checkpoints / task / "failure.txt").read_text(encoding="utf-8")
    except FileNotFoundError:
        return None


def described_failures(campaign: Campaign, results: Path) -> Iterator[str]:
    for task in campaign.tasks:
        if cause := failure_of(results / "checkpoints", task.digest):
            yield f"{task.experiment}: {campaign.describe(task)}: {cause}"


def check_complete(campaign: Campaign, results: Path) -> None:
    """Raises if a point failed, and removes its shard so that the next run tries it again."""
    failed = {t.digest for t in campaign.tasks if failure_of(results / "checkpoints", t.digest)}
    if failed:
        for name, pieces in campaign.all_shards.items():
            if any(piece.task.digest in failed for piece in pieces):
                (results / "shards" / f"{name}.h5").unlink(missing_ok=True)
        for task in campaign.tasks:  # a start that succeeded comes back from its checkpoint
            for start in starts_of(task.point) if task.digest in failed else ():
                start.path(results).unlink(missing_ok=True)
        lines = list(islice(described_failures(campaign, results), _LISTED))
        raise InputError(
            "\n  ".join([f"{len(failed)} point(s) failed; the others are done", *lines])
        )
