"""The `exact` column: worked out once for each point, and kept with the checkpoints."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import Builder
from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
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
    table = np.array([(reference.key, _value(reference, checkpoints, builder))], store.EXACT)
    store.write_tables(path, {"exact": table})
    return table


def _value(reference: Reference, checkpoints: Path, builder: Builder) -> float:
    for donor in reference.donors:
        records = Checkpoints(checkpoints, donor).covering(0, limits.SAMPLES)
        if records and records[0].sums.log_range == -math.inf:
            return records[0].sums.offset
    arguments = depth_one(reference.point)
    if arguments and (value := depth_one_value(**arguments)) is not None:
        return value
    try:
        point, _ = trained(reference.point, checkpoints.parent)
        return exact_value(builder.problem(point), REFERENCE_SECONDS)
    except store.DamagedFile:
        raise
    except (ValueError, ArithmeticError):  # too large, or a point whose own task names its fault
        return math.nan
