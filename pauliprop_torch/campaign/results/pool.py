"""Adds up the sums of several runs of the same points, with no sample counted twice."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from pauliprop_torch.campaign.results.store import Record, Row, total
from pauliprop_torch.methods.table import METHODS

Stored = tuple[Row, Record]


def pooled(rows: Iterable[Stored]) -> list[Stored]:
    """A task's samples are numbered from 0, so its longest record holds all the others.

    Tasks with different seeds are independent, and add. Not so runs that stopped at an error,
    whose bounds are for their own looks, or methods that give one answer.
    """
    groups = defaultdict[object, dict[str, Stored]](dict)
    for labels, record in rows:
        sums, method = record.sums, METHODS[labels["method"]]
        adds = "epsilon" not in labels and method.most_samples > 1 and not method.chooses
        estimator = labels["method"], labels["optimize"], record.sampler_version, sums.strings
        same = (*estimator, f"{sums.offset:.12g}") if adds and sums.count else sums.task
        tasks = groups[labels["experiment"], labels["point"], labels.get("repeat"), same]
        tasks[sums.task] = max(tasks.get(sums.task, (labels, record)), (labels, record), key=_worth)
    return [_added(list(tasks.values())) for tasks in groups.values()]


def _worth(row: Stored) -> tuple[int, int]:
    labels, record = row
    return record.sums.count, -len(labels["doubts"])


def _added(rows: list[Stored]) -> Stored:
    labels, first = rows[0]
    names = "+".join(record.sums.task for _, record in rows)
    sums = total(replace(record, sums=replace(record.sums, task=names)) for _, record in rows)
    known = [each for each, _ in rows if each["exact"] is not None]
    best = min(known, key=lambda each: len(each["doubts"]), default=labels)
    sources = ", ".join(dict.fromkeys(each["source"] for each, _ in rows))
    labels = labels | {"exact": best["exact"], "doubts": best["doubts"], "source": sources}
    return labels, replace(first, sums=sums)
