"""The packing of a campaign's work into jobs."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Protocol, TypeVar

from pauliprop_torch.campaign.experiments.sweeps import digest_of
from pauliprop_torch.campaign.planning.tasks import Work

PACK_SECONDS = 20
_UNCERTAIN_A_JOB = 250  # items of unknown time for which there is one more job


class Packable(Work, Protocol):
    @property
    def least_seconds(self) -> float: ...

    @property
    def likely_seconds(self) -> float: ...


Item = TypeVar("Item", bound=Packable)


def packed(items: Sequence[Item], jobs: int) -> dict[str, list[Item]]:
    """Jobs by name. Small items are grouped by the first bits of their keys, so that adding one
    changes only the job that takes it.

    Items that may turn out quick fill about so many `jobs`, and a few more if they are very many.
    """
    unique = sorted({item.key: item for item in items}.values(), key=lambda item: item.key)
    uncertain = sum(item.least_seconds < item.seconds for item in unique)
    share = 0.7 * PACK_SECONDS * (jobs + uncertain / _UNCERTAIN_A_JOB) / max(1, uncertain)
    weights = {
        item.key: max(item.least_seconds, min(item.likely_seconds, share)) for item in unique
    }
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

    return {
        digest_of([item.key for item in pack])[:20]: pack for pack in [*packs, *split(0, 2**128)]
    }
