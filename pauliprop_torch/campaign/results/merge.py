"""Shards → sums.h5. Every sample of every task must be there exactly once."""

import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from pauliprop_torch import __version__
from pauliprop_torch.campaign.planning.plan import Campaign
from pauliprop_torch.campaign.planning.tasks import Piece, Reference, Task
from pauliprop_torch.campaign.results import archive, store
from pauliprop_torch.campaign.results.store import DamagedFile, Record, Row, total
from pauliprop_torch.campaign.results.trainings import trained
from pauliprop_torch.statistics.sums import Sums


def merge(campaign: Campaign, paths: Mapping[str, Path], output: Path) -> None:
    """`paths` has the file of each shard and of each set of exact values, by name."""
    failures: dict[str, str] = {}
    shards = {
        name: _read_shard(paths[name], pack, failures) for name, pack in campaign.all_shards.items()
    }
    exact: dict[str, float] = {}
    for name, references in campaign.all_references.items():
        exact |= _read_exact(paths[name], references)
    parts: defaultdict[tuple[str, str], list[Record]] = defaultdict(list)
    for experiment, packs in campaign.shards.items():
        for name in packs:
            for record in shards[name]:
                parts[experiment, record.sums.task].append(record)

    merged, rows = list[Record](), list[str]()
    for task in campaign.tasks:
        row = _row(task, exact.get(Reference(task.point).key, math.nan))
        if task.digest in failures:
            merged.append(_merged(task, []))
            rows.append(json.dumps(row | {"failure": failures[task.digest]}))
        else:
            merged.append(_merged(task, parts[task.experiment, task.digest]))
            rows.append(json.dumps(row | trained(task.point, output.parent)[1]))
    tables = {
        "sums": store.to_table(merged),
        "rows": np.array(rows, dtype=h5py.string_dtype()),
        "pieces": store.to_table(record for records in shards.values() for record in records),
    }
    attributes = {"delta": campaign.delta, "config": json.dumps(campaign.config)}
    # With failures it has no stamp, so that the next run tries them again.
    attributes |= {"package_version": __version__, "stamp": "" if failures else campaign.stamp}
    attributes["campaign"] = campaign.identity
    with archive.kept(output, campaign.identity):
        store.write_tables(output, tables, attributes)


def _read_shard(path: Path, pieces: Sequence[Piece], failures: dict[str, str]) -> list[Record]:
    with store.naming_the_mend(path):
        tables, attributes = store.read_tables(path, "sums")
        records = store.from_table(tables["sums"])
        failed = json.loads(attributes.get("failures", "{}"))
        own = defaultdict[str, list[tuple[Piece, list[Record]]]](list)
        for piece in sorted(pieces, key=lambda piece: piece.start):
            own[piece.task.digest].append((piece, []))
        for record in records:
            if not (spans := own.get(record.sums.task)):
                raise DamagedFile(f"{path} holds the foreign task {record.sums.task}")
            next((s for s in spans if record.start < s[0].stop), spans[-1])[1].append(record)
        for task, spans in own.items():
            for piece, found in () if task in failed else spans:
                _check_chain(path, piece, found)
    failures |= failed
    return records


def _check_chain(path: Path, piece: Piece, records: list[Record]) -> None:
    task, reached, stop = piece.task, piece.start, piece.stop
    spans = sorted((record.start, record.stop) for record in records)
    if records and task.ends_early(total(records), records[0].largest):
        stop = min(stop, spans[-1][1])
    for first, last in [*spans, (stop, stop)]:
        if first != reached:
            fault = "a gap" if first > reached else "an overlap"
            low, high = sorted((first, reached))
            raise DamagedFile(
                f"{path} has {fault}: samples {low} to {high - 1} of task {task.digest}"
            )
        reached = last


def _read_exact(path: Path, references: Sequence[Reference]) -> dict[str, float]:
    with store.naming_the_mend(path):
        rows = store.read_tables(path, "exact")[0]["exact"].tolist()
        values = {point.decode(): value for point, value in rows}
        if values.keys() != {reference.key for reference in references}:
            raise DamagedFile(f"{path} holds the values of foreign points")
    return values


def _merged(task: Task, records: list[Record]) -> Record:
    """A row of a sweep over samples takes the first ones. A failed task has none."""
    records = sorted((r for r in records if r.stop <= task.samples), key=lambda r: r.start)
    if not records:
        nothing = Sums(task=task.digest, log_range=math.nan)
        return Record(sums=nothing, start=0, largest=math.nan, seed=task.seed, device="")
    devices = ", ".join(sorted({record.device for record in records}))
    return replace(records[0], sums=total(records), device=devices)


def _row(task: Task, exact: float) -> Row:
    row = {"experiment": task.experiment, "problem": task.point.content["problem"], **task.labels}
    row |= {"method": task.method.name, "optimize": task.request.optimize}
    row |= {"point": task.point.digest, "exact": None if math.isnan(exact) else exact}
    if stopping := task.request.stopping:
        row |= {"epsilon": stopping.epsilon, "stop_on": stopping.rule}
    return row
