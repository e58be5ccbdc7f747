"""The `exact` column: worked out once for each point, and kept with the checkpoints."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import Builder
from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
from pauliprop_torch.campaign.experiments.sweeps import Point
from pauliprop_torch.campaign.planning.tasks import REFERENCE_SECONDS, Reference
from pauliprop_torch.campaign.results import store
from pauliprop_torch.campaign.results.checkpoints import Checkpoints
from pauliprop_torch.campaign.results.trainings import trained
from pauliprop_torch.methods.exact import exact_value
from pauliprop_torch.problems.depth_one import depth_one_value


def run_references(references: Sequence[Reference], output: Path, checkpoints: Path) -> None:
    ordered = sorted(references, key=lambda each: each.point.circuit_digest)
    builder = Builder()
    tables = [_stored(each, checkpoints, builder) for each in ordered]
    store.write_tables(output, {"exact": np.concatenate(tables)})


def _stored(reference: Reference, checkpoints: Path, builder: Builder) -> np.ndarray:
    path = reference.path(checkpoints)
    with suppress(FileNotFoundError, store.DamagedFile):
        return store.read_tables(path, "exact")[0]["exact"]
    drawn = (
        Checkpoints(checkpoints, task).covering(0, limits.SAMPLES) for task in reference.donors
    )
    certain = (
        r.sums.offset for records in drawn for r in records[:1] if r.sums.log_range == -math.inf
    )
    value = next(certain, None)
    value = _value(reference.point, checkpoints.parent, builder) if value is None else value
    table = np.array([(reference.key, value)], dtype=store.EXACT)
    store.write_tables(path, {"exact": table})
    return table


def _value(point: Point, results: Path, builder: Builder) -> float:
    arguments = depth_one(point)
    if arguments and (value := depth_one_value(**arguments)) is not None:
        return value
    try:
        point, _ = trained(point, results)
        return exact_value(builder.problem(point), REFERENCE_SECONDS)
    except store.DamagedFile:
        raise
    except (ValueError, ArithmeticError):  # too large, or a point whose own task names its fault
        return math.nan
