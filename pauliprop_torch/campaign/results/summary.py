"""sums.h5 → the summary table."""

import json
import math
import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from pauliprop_torch.campaign.results import store
from pauliprop_torch.campaign.results.fault_notices import doubts, is_noisy
from pauliprop_torch.campaign.results.pool import Stored, pooled
from pauliprop_torch.campaign.results.store import Record, Row
from pauliprop_torch.errors import InputError
from pauliprop_torch.formats.settings import parse_delta
from pauliprop_torch.methods.table import METHODS
from pauliprop_torch.runtime.atomic_files import write_whole
from pauliprop_torch.runtime.devices import FALLBACKS
from pauliprop_torch.statistics.bounds import Stopping

Place = str | os.PathLike[str]

COLUMNS = (
    "experiment instance qubits equations gamma beta method samples estimate stderr hoeffding "
    "bernstein paper_bound exact error error_vs_nest seconds problem optimize delta nonzero "
    "log10_range stopped notice device task bound biased spread strings chosen size failure"
).split()
_WHOLE_NUMBERS = "qubits equations max_degree depth t_gates strings repeat order site start".split()


def load_results(
    path: Place | Iterable[Place] = "results", *, delta: float | None = None, combine: bool = False
) -> pd.DataFrame:
    """The summary of a campaign, from its sums.h5 or the folder with it, at any `delta`.

    Several paths give one table, with the column `source`. If it is to `combine` them, each point
    has one row, in which every sample that any of them drew is counted once.
    """
    return with_histories(path, delta, combine).drop(columns="histories", errors="ignore")


def with_histories(
    path: Place | Iterable[Place], delta: float | None = None, combine: bool = False
) -> pd.DataFrame:
    """The summary, in which a trained point also has the values that each of its starts met."""
    is_one = isinstance(path, str | os.PathLike)
    stored: list[Stored] = []
    for place in [path] if isinstance(path, str | os.PathLike) else path:
        tables, attributes = store.read_tables(_sums_at(place), "sums", "rows")
        own: Row = {"delta": parse_delta(attributes["delta"] if delta is None else delta)}
        own |= {} if is_one and not combine else {"source": str(place)}
        for text, record in zip(tables["rows"], store.from_table(tables["sums"]), strict=True):
            labels = json.loads(text) | own
            stored.append((labels | {"doubts": doubts(labels, record, attributes)}, record))
    if not stored:
        raise InputError("load_results needs at least one path")
    rows = [_row(labels, record) for labels, record in (pooled(stored) if combine else stored)]
    _compare_with_verifiers(rows)
    table = pd.DataFrame(rows)
    table = table.reindex(columns=list(dict.fromkeys([*COLUMNS, *table.columns])))
    whole = [name for name in _WHOLE_NUMBERS if name in table]
    return table.astype(dict.fromkeys(whole, "Int64"))


def _sums_at(path: Place) -> Path:
    for file in Path(path), Path(path, "sums.h5"), Path(path, "results", "sums.h5"):
        if file.is_file():
            return file
    raise InputError(f"there is no sums.h5 at {path}; `pauliprop status` shows unfinished runs")


def _compare_with_verifiers(rows: list[Row]) -> None:
    """With the verifier's row of as many samples, or else with any."""
    keys = [(r.get("source"), r["experiment"], r.pop("point"), r.get("repeat")) for r in rows]
    verified: dict[object, float] = {}
    for key, row in zip(keys, rows, strict=True):
        if METHODS[row["method"]].is_verifier:
            verified[key] = verified[key, row["samples"]] = row["estimate"]
    for key, row in zip(keys, rows, strict=True):
        other = verified.get((key, row["samples"]), verified.get(key, math.nan))
        is_verifier = METHODS[row["method"]].is_verifier
        row["error_vs_nest"] = math.nan if is_verifier else abs(row["estimate"] - other)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """A text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def as_text(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    texts = table.select_dtypes(exclude=["number", "bool"])
    safe = table.assign(**{name: texts[name].map(as_text) for name in texts})
    write_whole(path, safe.to_csv(index=False).encode())


def _row(row: Row, record: Record) -> Row:
    delta, notices = row["delta"], row.pop("doubts")
    if "failure" in row:
        nothing = dict.fromkeys(["estimate", "exact", "error"], math.nan)
        return row | nothing | {"samples": 0, "biased": False, "task": record.sums.task}
    stopping = Stopping(row["epsilon"], row["stop_on"]) if "epsilon" in row else None
    result = METHODS[row["method"]].summarize(record.sums, delta, stopping, record.largest)
    fallbacks = [f"{text}; see the logs" for m, text in FALLBACKS.items() if m in record.device]
    exact = math.nan if row["exact"] is None else row["exact"]
    return row | {
        "samples": result.samples,
        "estimate": result.value,
        "stderr": math.nan if result.biased else result.stderr,
        "hoeffding": result.hoeffding,
        "bernstein": result.bernstein,
        "bound": result.bound,
        "biased": result.biased,
        "spread": math.nan if result.spread is None else result.spread,
        "strings": result.strings,
        "chosen": record.sums.method or None,
        "paper_bound": math.nan if stopping else _paper_bound(row, result.samples, delta),
        "exact": exact,
        "error": abs(result.value - exact),
        "seconds": result.seconds,
        "size": record.largest,
        "nonzero": result.nonzero,
        "log10_range": math.nan if result.strings else record.sums.log_range / math.log(10),
        "stopped": result.stopped,
        "notice": "; ".join([*notices, *fallbacks, *result.notices]) or None,
        "device": record.device,
        "task": record.sums.task,
    }


def _paper_bound(row: Row, samples: int, delta: float) -> float:
    is_depth_one = row["problem"] == "e3lin2" and "goal" not in row and row["depth"] == 1
    if not is_depth_one or is_noisy(row) or abs(row["beta"] - math.pi / 4) > 1e-6:
        return math.nan
    sizes = row["equations"], row["max_degree"], row["gamma"]
    return METHODS[row["method"]].paper_bound(*sizes, samples, delta)
