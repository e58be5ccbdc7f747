"""sums.h5 → the tables and figures of a campaign."""

from collections.abc import Iterable
from pathlib import Path

from pauliprop_torch.campaign.planning.figures import Figure
from pauliprop_torch.campaign.results.pages import write_provenance_page, write_table_page
from pauliprop_torch.campaign.results.summary import load_results, with_histories, write_csv
from pauliprop_torch.plots import draw
from pauliprop_torch.statistics.means import averaged


def write_tables(sums: Path, stamp: str) -> None:
    table = load_results(sums)
    write_csv(table, sums.with_name("summary.csv"))
    write_csv(averaged(table), sums.with_name("means.csv"))
    write_table_page(table, sums.with_name("table.html"), stamp)
    write_provenance_page(sums, sums.with_name("provenance.html"))


def draw_figure(sums: Path, figure: Figure, paths: Iterable[str], stamp: str) -> None:
    (kind, chosen), table = figure, with_histories(sums)
    for column, values in chosen.items():
        table = table[table[column].isin(values)]
    draw(kind, table, paths, stamp)
