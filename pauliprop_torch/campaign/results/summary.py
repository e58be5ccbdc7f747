"""sums.h5 → the summary table."""

import json
import math
import os
from pathlib import Path
from typing import Any

import pandas as pd

from pauliprop_torch.campaign.results import store
from pauliprop_torch.campaign.results.store import Record
from pauliprop_torch.errors import InputError
from pauliprop_torch.formats.settings import parse_delta
from pauliprop_torch.methods.table import METHODS
from pauliprop_torch.model.noise import NOISE_KINDS
from pauliprop_torch.statistics import Stopping

COLUMNS = (
    "experiment instance qubits equations gamma beta method samples estimate stderr hoeffding "
    "bernstein paper_bound exact error error_vs_nest seconds problem optimize delta nonzero "
    "log10_range stopped notice device task bound biased spread strings chosen"
).split()
_WHOLE_NUMBERS = ("qubits", "equations", "max_degree", "depth", "t_gates", "strings")


def load_results(
    path: str | os.PathLike[str] = "results", *, delta: float | None = None
) -> pd.DataFrame:
    """The summary of a campaign, from its sums.h5 or the folder with it, at any `delta`."""
    places = Path(path), Path(path, "sums.h5"), Path(path, "results", "sums.h5")
    file = next((place for place in places if place.is_file()), None)
    if file is None:
        raise InputError(f"there is no sums.h5 at {path}; `pauliprop status` shows unfinished runs")
    tables, attributes = store.read_tables(file, "sums", "rows")
    delta = parse_delta(attributes["delta"] if delta is None else delta)
    pairs = zip(tables["rows"], store.from_table(tables["sums"]), strict=True)
    rows = [_row(json.loads(labels), record, delta) for labels, record in pairs]
    verifiers = [row for row in rows if METHODS[row["method"]].is_verifier]
    nest = {(row["experiment"], row["point"]): row["estimate"] for row in verifiers}
    for row in rows:
        verified = nest.get((row["experiment"], row.pop("point")), math.nan)
        row["error_vs_nest"] = abs(row["estimate"] - verified)
    for row in verifiers:
        row["error_vs_nest"] = math.nan
    table = pd.DataFrame(rows)
    table = table.reindex(columns=list(dict.fromkeys([*COLUMNS, *table.columns])))
    whole = [name for name in _WHOLE_NUMBERS if name in table]
    return table.astype(dict.fromkeys(whole, "Int64"))


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """A text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def as_text(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    texts = table.select_dtypes(exclude=["number", "bool"])
    safe = table.assign(**{name: texts[name].map(as_text) for name in texts})
    store.write_whole(path, safe.to_csv(index=False).encode())


def _row(row: dict[str, Any], record: Record, delta: float) -> dict[str, Any]:
    stopping = Stopping(row["epsilon"], row["stop_on"]) if "epsilon" in row else None
    result = METHODS[row["method"]].summarize(record.sums, delta, stopping, record.largest)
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
        "delta": delta,
        "nonzero": result.nonzero,
        "log10_range": math.nan if result.strings else record.sums.log_range / math.log(10),
        "stopped": result.stopped,
        "notice": "; ".join(result.notices) or None,
        "device": record.device,
        "task": record.sums.task,
    }


def _paper_bound(row: dict[str, Any], samples: int, delta: float) -> float:
    applies = (
        row["problem"] == "e3lin2"
        and row["depth"] == 1
        and not any(map(row.get, (*NOISE_KINDS, "noise_file")))
    )
    if not applies or abs(row["beta"] - math.pi / 4) > 1e-6:
        return math.nan
    sizes = row["equations"], row["max_degree"], row["gamma"]
    return METHODS[row["method"]].paper_bound(*sizes, samples, delta)
