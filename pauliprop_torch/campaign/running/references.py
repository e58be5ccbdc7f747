"""The `exact` column: worked out once for each point, and kept with the checkpoints."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from pauliprop_torch.campaign.experiments import build
from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
from pauliprop_torch.campaign.experiments.sweeps import Point
from pauliprop_torch.campaign.planning.tasks import Reference
from pauliprop_torch.campaign.results import store
from pauliprop_torch.engines.light_cones import TooLarge
from pauliprop_torch.methods.exact import exact_value
from pauliprop_torch.problems.depth_one import depth_one_value

_SECONDS = 60.0


def run_references(references: Sequence[Reference], output: Path, checkpoints: Path) -> None:
    tables = [_stored(each, checkpoints / "exact" / f"{each.key}.h5") for each in references]
    store.write_tables(output, {"exact": np.concatenate(tables)})


def _stored(reference: Reference, path: Path) -> np.ndarray:
    with suppress(FileNotFoundError, store.DamagedFile):
        return store.read_tables(path, "exact")[0]["exact"]
    table = np.array([(reference.key, _value(reference.point))], dtype=store.EXACT)
    store.write_tables(path, {"exact": table})
    return table


def _value(point: Point) -> float:
    arguments = depth_one(point)
    if arguments and (value := depth_one_value(**arguments)) is not None:
        return value
    try:
        return exact_value(build(point), _SECONDS)
    except TooLarge:
        return math.nan
