"""Planning, packing, merging, and a job's memory."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import child, seconds
from pauliprop_torch import load_results
from pauliprop_torch.campaign.planning.config import checked_config
from pauliprop_torch.campaign.planning.plan import Campaign, plan_campaign
from pauliprop_torch.campaign.results import store
from pauliprop_torch.campaign.results.merge import merge
from pauliprop_torch.campaign.results.summary import write_csv
from pauliprop_torch.plots import draw
from pauliprop_torch.statistics.means import averaged
from pauliprop_torch.statistics.sums import Sums


def config(points: int, samples: int, **extra: Any) -> dict[str, Any]:
    experiment = {
        "name": "a",
        "problem": "e3lin2",
        "qubits": 32,
        "equations": 80,
        "optimize": False,
    }
    gamma = {"start": 0.1, "stop": 1, "points": points}
    return {"experiments": [{**experiment, "gamma": gamma, "samples": samples, **extra}]}


def merging(shards: int) -> Campaign:
    return plan_campaign(checked_config(config(shards // 8, 2**40, exact=False)))


def shard_paths(campaign: Campaign, folder: Path) -> dict[str, Path]:
    return {name: folder / f"{name}.h5" for name in campaign.all_shards}


def write_placeholder_shards(campaign: Campaign, folder: Path) -> None:
    """Sampling is not timed, so the sums are zeros."""
    paths = shard_paths(campaign, folder)
    for name, pieces in campaign.all_shards.items():
        records = [
            store.Record(
                sums=Sums(task=piece.task.digest, log_range=0, count=piece.stop - piece.start),
                start=piece.start,
                largest=1,
                seed=0,
                device="none",
            )
            for piece in pieces
        ]
        store.write_tables(paths[name], {"sums": store.to_table(records)})


def study_seconds(rows: int, folder: Path) -> list[float]:
    """To plan, to merge, and to make the tables and figures of a sweep over two keys."""
    noise = {"depolarizing": {"start": 0, "stop": 0.1, "points": 20}}
    settings = config(rows // 20, 1000, exact=False, noise=noise)
    campaign = plan_campaign(checked_config(settings))
    write_placeholder_shards(campaign, folder)

    def present() -> None:
        table = load_results(folder)
        write_csv(averaged(table), folder / "means.csv")
        for name, (kind, _) in campaign.figures.items():
            draw(kind, table, [str(folder / f"{name}.{ending}") for ending in ("png", "pdf")])

    return [
        seconds(lambda: plan_campaign(checked_config(settings)).stamp, 1),
        seconds(lambda: merge(campaign, shard_paths(campaign, folder), folder / "sums.h5"), 1),
        seconds(present, 1),
    ]


def workflow(folder: Path, settings: dict[str, Any], *options: str) -> tuple[str, int]:
    folder.mkdir()
    (path := folder / "config.yaml").write_text(json.dumps(settings))
    run = [sys.executable, "-m", "pauliprop_torch", "run", path, "--directory", folder, *options]
    took, megabytes = child(run)
    jobs = len(plan_campaign(checked_config(settings)).all_shards)
    return f"{took:.1f} s, largest process {megabytes:.0f} MB", jobs


def run() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        scratch, both = Path(name), ["heisenberg", "nest"]
        result, jobs = workflow(scratch / "plan", config(1000, 2**40, methods=both), "--dry-run")
        yield f"dry run of 1,000 points × 2 methods at 2^40 samples, {jobs:,} jobs: {result}"
        result, jobs = workflow(scratch / "tiny", config(1000, 1000, equations=40))
        yield f"1,000 tiny points in {jobs} sampling jobs: {result}"
        for power in 24, 33:
            result, _ = workflow(scratch / str(power), config(1, 2**power))
            yield f"one point at 2^{power} samples: {result}"
        for rows in 1_000, 10_000:
            planning, merged, drawn = study_seconds(rows, scratch / f"rows-{rows}")
            yield f"{rows:,} rows: plan {planning:.2g} s, merge {merged:.2g} s, plot {drawn:.2g} s"
        for shards in 1_000, 10_000:
            write_placeholder_shards(merging(shards), scratch)
            took, megabytes = child([sys.executable, "-m", __name__, str(shards), scratch])
            yield f"merging {shards:,} shards: {took:.1f} s, {megabytes:.0f} MB"


if __name__ == "__main__":
    planned, where = merging(int(sys.argv[1])), Path(sys.argv[2])
    merge(planned, shard_paths(planned, where), where / "sums.h5")
