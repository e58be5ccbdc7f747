"""Planning, packing, merging, and a job's memory."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import child
from pauliprop_torch.campaign.planning.config import checked_config
from pauliprop_torch.campaign.planning.plan import Campaign, plan_campaign
from pauliprop_torch.campaign.results import store
from pauliprop_torch.campaign.results.merge import merge
from pauliprop_torch.statistics import Sums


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
    """Only the merge is timed, so the sums are zeros."""
    paths = shard_paths(campaign, folder)
    for name, (piece,) in campaign.all_shards.items():
        sums = Sums(task=piece.task.digest, log_range=0, count=piece.stop - piece.start)
        record = store.Record(sums=sums, start=piece.start, largest=1, seed=0, device="none")
        store.write_tables(paths[name], {"sums": store.to_table([record])})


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
        for shards in 1_000, 10_000:
            write_placeholder_shards(merging(shards), scratch)
            took, megabytes = child([sys.executable, "-m", __name__, str(shards), scratch])
            yield f"merging {shards:,} shards: {took:.1f} s, {megabytes:.0f} MB"


if __name__ == "__main__":
    planned, where = merging(int(sys.argv[1])), Path(sys.argv[2])
    merge(planned, shard_paths(planned, where), where / "sums.h5")
