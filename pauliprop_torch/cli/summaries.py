"""A campaign's summary on the console: a few rows of each experiment, and its notices."""

import csv
import re
from collections import Counter
from itertools import groupby
from pathlib import Path

import click

from pauliprop_torch.cli.output import echo_table, echo_wrapped

Row = dict[str, str]
_ROWS, _NOTICES = 12, 6
_NOT_SETTINGS = frozenset(
    "stderr hoeffding bernstein paper_bound exact error_vs_nest seconds problem optimize delta "
    "nonzero log10_range stopped notice device task spread strings size max_degree failure "
    "stop_on start estimate bound error biased".split()
)
_FIRST_TO_GO = ("samples", "instance", "depth", "error", "chosen")


def echo_summary(path: Path) -> None:
    with path.open(encoding="utf-8", newline="") as file:
        rows = [_as_shown(row) for row in csv.DictReader(file)]
    experiments = [(name, list(own)) for name, own in groupby(rows, lambda row: row["experiment"])]
    for name, own in experiments[:_ROWS]:
        shown = _chosen(own, max(3, _ROWS // len(experiments)))
        some = f" {len(shown)} of {len(own):,} rows" if len(shown) < len(own) else ""
        click.echo(f"{name}:{some}")
        echo_table(_columns(own) + [""] * any("" in row for row in shown), shown, _dispensable(own))
    if len(experiments) > _ROWS:
        click.echo(f"({len(experiments) - _ROWS} more experiments)")
    _echo_notices(rows)


def _as_shown(saved: Row) -> Row:
    """Without the apostrophes that keep a spreadsheet from running a cell."""
    row = {name: re.sub(r"^'(?=\s*[-=+@])", "", cell) for name, cell in saved.items()}
    # The summary has one column for angles that all layers share, and another for the rest.
    for name in "gamma", "beta":
        shared = row.pop(name)
        row[name] = row.pop(f"{name}_layers", "") or shared
    return row


def _columns(rows: list[Row]) -> list[str]:
    varying = [name for name in rows[0] if len({row[name] for row in rows}) > 1]
    names = [name for name in varying if name not in _NOT_SETTINGS]
    names += ["biased"] * any(row["biased"] == "True" for row in rows)
    results = ["estimate", "bound"]
    # Where the bound says little, these are all that tells a good value from a poor one.
    results += ["spread"] * any(_number(row["spread"]) for row in rows)
    results += ["stderr"] * any(
        _number(row["stderr"]) and _number(row["bound"]) >= _number(row["size"]) for row in rows
    )
    results += ["error"] * any(_number(row["bound"]) for row in rows)
    return names + [name for name in results if any(row[name] for row in rows)]


def _number(cell: str) -> float:
    return float(cell or 0)


def _dispensable(rows: list[Row]) -> list[str]:
    """The columns that may go if the table is too wide, in that order."""
    angles = [name for name in rows[0] if name.startswith(("parameter_", "gamma", "beta"))]
    trained = angles[::-1] if rows[0].get("goal") else []
    return trained + [name for name in _FIRST_TO_GO if name != "depth" or rows[0].get("time")]


def _chosen(rows: list[Row], most: int) -> list[Row]:
    """Rows from all over the sweep, with the highest and the lowest value that lies in range."""
    values = {
        place: float(row["estimate"])
        for place, row in enumerate(rows)
        if row["estimate"] and abs(float(row["estimate"])) <= float(row["size"]) * (1 + 1e-9)
    }
    marks = {}
    if len(set(values.values())) > 2 and len({row.get("observable") for row in rows}) == 1:
        marks = {max(values, key=values.__getitem__): "highest"}
        marks |= {min(values, key=values.__getitem__): "lowest"}
    spread = most if len(rows) <= most else max(2, most - len(marks))
    places = {k * (len(rows) - 1) // (spread - 1) for k in range(spread)} | marks.keys()
    return [rows[k] | ({"": marks[k]} if k in marks else {}) for k in sorted(places)]


def _echo_notices(rows: list[Row]) -> None:
    """Those that differ only in their figures are one, and the least certain row is quoted."""
    kinds = Counter(re.sub(r"\d[\d.,e+-]*", "", row["notice"]) for row in rows if row["notice"])
    rows = sorted(rows, key=lambda row: (_number(row["spread"]), _number(row["bound"])))
    examples = {re.sub(r"\d[\d.,e+-]*", "", row["notice"]): row["notice"] for row in rows}
    for kind, count in kinds.most_common(_NOTICES):
        echo_wrapped(f"Note, on {count:,} row(s) such as: {examples[kind]}")
    if len(kinds) > _NOTICES:
        click.echo(f"{len(kinds) - _NOTICES} other kinds of notice are in the summary.")
