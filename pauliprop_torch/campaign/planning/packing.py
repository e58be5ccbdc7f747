"""The packing of jobs: long tasks are cut into pieces, and short work shares a job."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import TypeVar

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
from pauliprop_torch.campaign.experiments.sweeps import digest_of
from pauliprop_torch.campaign.planning.tasks import Piece, Reference, Task

SPLIT_SECONDS, PACK_SECONDS = 120, 20  # on one core, roughly; they have no effect on any sample
_UNCERTAIN_A_JOB = 250  # items of unknown time for which there is one more job

Item = TypeVar("Item", bound=Piece | Reference)


def shard_jobs(tasks: Sequence[Task], most: int) -> dict[str, list[Piece]]:
    """A task is cut into at `most` so many pieces. Those on several ranks get jobs of their own."""
    sweeps, pieces = defaultdict[str, list[Task]](list), list[Piece]()
    for task in tasks:
        sweeps[task.digest].append(task)
    for sweep in sweeps.values():
        pieces += _pieces(sweep, most)
        limits.check(len(pieces), limits.SHARDS, "shards; lower max_shards")
    alone = [piece for piece in pieces if piece.task.ranks == 1]
    on_ranks = [piece for piece in pieces if piece.task.ranks > 1]
    return _packed(alone, most) | _packed(on_ranks, most)


def reference_jobs(tasks: Sequence[Task], jobs: int) -> dict[str, list[Reference]]:
    points, donors = {task.point.digest: task.point for task in tasks}, defaultdict(list)
    for task in tasks:
        may_be_certain = task.request.optimize or not task.method.is_in_paper
        if may_be_certain and not task.repeat and not depth_one(task.point):
            donors[task.point.digest].append(task.digest)
    return _packed([Reference(point, tuple(donors[key])) for key, point in points.items()], jobs)


def _pieces(sweep: Sequence[Task], most: int) -> list[Piece]:
    """Cuts fall on multiples of a power of two, so those of a larger campaign line up.

    The rows of a sweep over samples share their first ones, so there is also a cut where each ends.
    """
    task = max(sweep, key=lambda task: task.samples)
    size = 2 ** max(0, round(math.log2(SPLIT_SECONDS / task.method.seconds_each(task.size))))
    is_one_job = task.request.stopping or task.method.chooses
    while size * (1 if is_one_job else most) < task.samples:
        size *= 2
    ends = sorted({*range(0, task.samples, size), *(row.samples for row in sweep)})
    return [Piece(task, start, stop) for start, stop in pairwise(ends)]


def _packed(items: Sequence[Item], jobs: int) -> dict[str, list[Item]]:
    """Jobs by name. Small items are grouped by the first bits of their keys, so that adding one
    changes only the job that takes it.

    Items that may turn out quick fill about so many `jobs`, and a few more if they are very many.
    """
    unique = sorted({item.key: item for item in items}.values(), key=lambda item: item.key)
    uncertain = sum(item.least_seconds < item.seconds for item in unique)
    share = 0.7 * PACK_SECONDS * (jobs + uncertain / _UNCERTAIN_A_JOB) / max(1, uncertain)
    weights = {item.key: _weight(item, share) for item in unique}
    packs = [[item] for item in unique if weights[item.key] > PACK_SECONDS / 2]
    small = [item for item in unique if weights[item.key] <= PACK_SECONDS / 2]
    places = [int(item.key[:32], 16) for item in small]
    before = [0.0, *accumulate(weights[item.key] for item in small)]

    def split(low: int, high: int) -> Iterator[list[Item]]:
        first, last = bisect_left(places, low), bisect_left(places, high)
        if before[last] - before[first] > PACK_SECONDS and high - low > 1:
            yield from split(low, (low + high) // 2)
            yield from split((low + high) // 2, high)
        elif first < last:
            yield small[first:last]

    packs += split(0, 2**128)
    return {digest_of([item.key for item in pack])[:20]: pack for pack in packs}


def _weight(item: Piece | Reference, share: float) -> float:
    likely = item.likely_seconds if isinstance(item, Piece) else item.seconds
    return max(item.least_seconds, min(likely, share))
