"""sums.h5 → the tables, pages and figures of a campaign."""

import json
from collections.abc import Iterable
from html import escape
from pathlib import Path

import pandas as pd
import yaml

from pauliprop_torch.campaign.planning.figures import Figure
from pauliprop_torch.campaign.results import store
from pauliprop_torch.campaign.results.summary import load_results, with_histories, write_csv
from pauliprop_torch.plots import draw
from pauliprop_torch.runtime.atomic_files import write_whole
from pauliprop_torch.statistics.means import averaged

_STYLE = """body { font: 14px sans-serif; margin: 2em } table { border-collapse: collapse }
th, td { border: 0; border-bottom: 1px solid #ccc; padding: 3px 10px; text-align: right;
white-space: nowrap }"""


def write_tables(sums: Path, stamp: str) -> None:
    table = load_results(sums)
    write_csv(table, sums.with_name("summary.csv"))
    write_csv(averaged(table), sums.with_name("means.csv"))
    shown = _html(table.dropna(axis="columns", how="all"))
    _write(sums.with_name("table.html"), {"Summary": f"{shown}<!-- {stamp} -->"})
    _write(sums.with_name("provenance.html"), _provenance(sums))


def draw_figure(sums: Path, figure: Figure, paths: Iterable[str], stamp: str) -> None:
    (kind, chosen), table = figure, with_histories(sums)
    for column, values in chosen.items():
        table = table[table[column].isin(values)]
    draw(kind, table, paths, stamp)


def _provenance(sums: Path) -> dict[str, str]:
    tables, attributes = store.read_tables(sums, "pieces")
    keys = ["device", "seed", "sampler_version", "package_version"]
    pieces = pd.DataFrame(
        {key: getattr(record, key) for key in keys}
        | {"ranges": 1, "samples": float(record.sums.count), "seconds": record.sums.seconds}
        for record in store.from_table(tables["pieces"])
    )
    totals = pieces.groupby(keys, as_index=False).sum() if len(pieces) else pieces
    config = json.loads(attributes.pop("config"))
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
    return {
        "Where the samples came from": _html(totals),
        "sums.h5": _html(pd.DataFrame([attributes])),
        "Config": f"<pre>{escape(text)}</pre>",
    }


def _html(table: pd.DataFrame) -> str:
    return table.to_html(index=False, na_rep="", float_format="{:.6g}".format, escape=True)


def _write(output: Path, sections: dict[str, str]) -> None:
    body = "".join(f"<h2>{title}</h2>{content}" for title, content in sections.items())
    page = f'<!doctype html><meta charset="utf-8"><style>{_STYLE}</style>{body}'
    write_whole(output, page.encode())
