"""Classifies the states and channels of the paper's other figures, and tabulates the shards."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pauliprop_torch.campaign.planning.paper import SurveyShard
from pauliprop_torch.campaign.results import store
from pauliprop_torch.magic import ensembles
from pauliprop_torch.magic.classification import (
    CHANNEL_CLASSES,
    STATE_CLASSES,
    channel_classes,
    channel_report,
    state_classes,
)
from pauliprop_torch.model.paulis import from_traces
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Real

_BLOCK = 5_000  # draws that share a generator, so that sharding does not change them


def run_survey(shard: SurveyShard, output: Path) -> None:
    table = _SURVEYS[shard.survey](shard)
    texts = table.select_dtypes(exclude="number")
    columns = [np.char.encode(table[n].tolist()) if n in texts else table[n] for n in table]
    rows = np.rec.fromarrays(columns, formats=None, names=list(table))
    store.write_tables(output, {"survey": rows}, {"shard": shard.name})


def survey_table(shards: Sequence[SurveyShard], paths: Sequence[Path]) -> pd.DataFrame:
    frames = []
    for shard, path in zip(shards, paths, strict=True):
        with store.naming_the_mend(path):
            tables, attributes = store.read_tables(path, "survey")
            if attributes["shard"] != shard.name:
                raise store.DamagedFile(f"{path} holds the foreign shard {attributes['shard']}")
        frame = pd.DataFrame(tables["survey"])
        frames.append(frame.map(lambda cell: cell.decode() if isinstance(cell, bytes) else cell))
    table = pd.concat(frames, ignore_index=True)
    if "count" not in table:
        return table
    table = table.groupby(["family", "class"], sort=False, as_index=False)["count"].sum()
    draws = table.groupby("family")["count"].transform("sum")
    share = table["count"] / draws
    return table.assign(share=share, stderr=np.sqrt(share * (1 - share) / draws))


def _drawn_states(shard: SurveyShard) -> Iterator[Real]:
    for first in range(shard.start, shard.stop, _BLOCK):
        generator = splitmix.frozen_generator(splitmix.key_of(shard.survey, shard.seed, first))
        yield ensembles.hilbert_schmidt_states(generator, min(_BLOCK, shard.stop - first))


def _counts(family: str, names: Sequence[str], classes: Iterator[np.ndarray]) -> pd.DataFrame:
    counts = sum(np.bincount(block, minlength=len(names)) for block in classes)
    return pd.DataFrame({"family": family, "class": names, "count": counts})


def _state_shares(shard: SurveyShard) -> pd.DataFrame:
    return _counts("two-qubit states", STATE_CLASSES, map(state_classes, _drawn_states(shard)))


def _channel_shares(shard: SurveyShard) -> pd.DataFrame:
    frames = []
    for family in ensembles.FAMILIES:
        ptms = (ensembles.projected_channels(states, family) for states in _drawn_states(shard))
        frames.append(_counts(family, CHANNEL_CLASSES, map(channel_classes, ptms)))
    return pd.concat(frames)


def _grid(shard: SurveyShard, **ranges: tuple[float, float]) -> pd.DataFrame:
    axes = np.meshgrid(*(np.linspace(*ends, shard.stop) for ends in ranges.values()))
    return pd.DataFrame({name: axis.ravel() for name, axis in zip(ranges, axes, strict=True)})


def _cross_section(shard: SurveyShard) -> pd.DataFrame:
    grid = _grid(shard, x=(-0.1, 0.26), y=(-0.18, 0.18))
    values = ensembles.cross_section(grid["x"].to_numpy(), grid["y"].to_numpy())
    are_states = np.linalg.eigvalsh(from_traces(values))[:, 0] >= -1e-12
    classes = np.full(len(grid), "not a state", dtype=object)
    classes[are_states] = np.array(STATE_CLASSES)[state_classes(values[are_states])]
    return grid.assign(**{"class": classes})


def _rotation_map(shard: SurveyShard) -> pd.DataFrame:
    grid = _grid(shard, fidelity=(0, 1), theta=(0, 2 * np.pi))
    ptms = np.array([ensembles.depolarized_rotation(*point) for point in grid.to_numpy()])
    return grid.assign(**{"class": np.array(CHANNEL_CLASSES)[channel_classes(ptms)]})


def _venn(_: SurveyShard) -> pd.DataFrame:
    examples = ensembles.venn_examples().items()
    return pd.DataFrame({"example": name, **channel_report(ptm)} for name, ptm in examples)


_SURVEYS: dict[str, Callable[[SurveyShard], pd.DataFrame]] = {
    "state-shares": _state_shares,
    "channel-shares": _channel_shares,
    "cross-section": _cross_section,
    "rotation-map": _rotation_map,
    "venn": _venn,
}
