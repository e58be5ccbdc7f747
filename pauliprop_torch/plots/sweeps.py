"""Any experiment's values and errors, and the comparison of samplers."""

from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure

from pauliprop_torch.means import averaged
from pauliprop_torch.plots import axes, styles

_MOST_COLOURS = 10  # series that a legend names; more get a colour bar
_MOST_TICKS = 15

Curve = tuple[str, pd.DataFrame, dict[str, Any]]


def sweep(summary: pd.DataFrame) -> Figure:
    """A row of panels for each observable."""
    table = averaged(summary)
    x = axes.swept_column(table)
    is_split = "observable" in table and x != "observable"
    parts = [rows for _, rows in table.groupby("observable", sort=False)] if is_split else [table]
    figure = Figure(figsize=(11, 0.9 + 3 * len(parts)))
    grid = figure.subplots(len(parts), 2, squeeze=False)
    curves = Curves(table, x, *["observable"] * is_split)
    for (left, right), rows in zip(grid, parts, strict=True):
        value_panel(left, rows, curves)
        bounds_panel(right, rows, curves, "bound")
        name = axes.expectation_text(rows["observable"].iloc[0] if is_split else None)
        left.set_ylabel(f"{'estimate' if x == 'observable' else name}{bar_text(rows)}")
    grid[0, 0].set_title(axes.title_of(table), loc="left")
    curves.explain(figure)
    return figure


def comparison(summary: pd.DataFrame) -> Figure:
    figure, table = Figure(figsize=(12, 4)), averaged(summary)
    cost, error, speed = figure.subplots(1, 3)
    table = table.assign(
        range=10 ** table["log10_range"].clip(upper=300),
        to_error=table["seconds"] * (table["stderr"].clip(upper=1e100) / 1e-3) ** 2,
    )
    curves = Curves(table, x := axes.swept_column(table))
    for label, rows, style in curves.of(table):
        for ax, column in (cost, "range"), (speed, "to_error"):
            ax.plot(axes.positions(rows, x), rows[column], label=label, mfc="none", **style)
    axes.log_y(cost, table[["range"]])
    axes.log_y(speed, table[["to_error"]])
    cost.set(ylabel="cost: the range $B$ of a sample")
    cost.set_title(axes.title_of(table), loc="left")
    speed.set(ylabel="seconds to a standard error of 0.001")
    bounds_panel(error, table, curves, "hoeffding")
    for ax in cost, speed:
        axes.label_x(ax, table, x)
    curves.explain(figure)
    return figure


class Curves:
    """A colour for each series and method, the same in every panel."""

    def __init__(self, table: pd.DataFrame, x: str, *apart: str) -> None:
        self.x, self._curves = x, list[tuple[str, pd.Index]]()
        several = table["method"].nunique() > 1
        for label, rows in axes.series_of(table, x, *apart):
            for method, own in rows.groupby("method", sort=False):
                name = styles.method_name(method)
                text = ", ".join(filter(None, [label, name])) if several else label or name
                self._curves.append((text, own.index))
        self._has_bar = len(self._curves) > _MOST_COLOURS

    def of(self, table: pd.DataFrame) -> Iterator[Curve]:
        for number, (text, index) in enumerate(self._curves):
            if len(rows := table.loc[index[index.isin(table.index)]]):
                share = number / max(1, len(self._curves) - 1)
                colour = matplotlib.colormaps["viridis"](share) if self._has_bar else f"C{number}"
                style = {"color": colour, "marker": styles.method_marker(rows["method"].iloc[0])}
                yield "_" * self._has_bar + text, rows, style

    def explain(self, figure: Figure | SubFigure, columns: int = 5) -> None:
        panels = list(figure.axes)
        axes.legend_above(figure, panels, columns)
        if self._has_bar:
            count = len(self._curves)
            scale = ScalarMappable(Normalize(0, count - 1), "viridis")
            ticks = np.unique(np.linspace(0, count - 1, _MOST_TICKS).round().astype(int))
            bar = figure.colorbar(scale, ax=panels, aspect=40, label=f"{count} series, in order")
            bar.set_ticks(ticks.tolist(), labels=[self._curves[k][0] for k in ticks], fontsize=7)


def bar_text(table: pd.DataFrame) -> str:
    if (table["count"] > 1).any():
        return " ± standard deviation"
    omitted = (table["bound"] > table["size"]).any()
    return " ± proved bound" + "\n(no bar: the bound says nothing)" * bool(omitted)


def value_panel(ax: Axes, table: pd.DataFrame, curves: Curves) -> None:
    """An estimate outside the observable's range stands at the edge, and stretches no axis."""
    x, is_outside = curves.x, ~(table["estimate"].abs() <= 1.2 * table["size"] + 1e-12)
    bar = table["deviation"].where(table["count"] > 1, table["bound"])
    table = table.assign(
        bar=bar.where(bar <= table["size"]),
        shown=table["estimate"].mask(is_outside),
        out=is_outside,
    )
    for label, rows, style in curves.of(table):
        at, edge = axes.positions(rows, x), ax.get_xaxis_transform()
        ax.errorbar(at, rows["shown"], rows["bar"], ls="", ms=4, capsize=2, label=label, **style)
        if rows["exact"].notna().any():
            marker = "_" if rows[x].nunique() < 3 else ""
            ax.plot(at, rows["exact"], "k", marker=marker, lw=0.7, label="exact")
        if (biased := rows["biased"].to_numpy(bool)).any():
            ringed = at[biased], rows["shown"][biased]
            ax.plot(*ringed, "ko", ms=8, mfc="none", mew=0.6, label="biased by truncation")
        for sign, marker, height in (1, "^", 0.98), (-1, "v", 0.02):
            if (off := (rows["out"] & (sign * rows["estimate"] > 0)).to_numpy()).any():
                ax.plot(at[off], [height] * off.sum(), marker, color=style["color"], transform=edge)
    if is_outside.any():
        ax.plot([], [], "k^", label="off the scale: hopeless")
    axes.label_x(ax, table, x)


def bounds_panel(ax: Axes, table: pd.DataFrame, curves: Curves, bound: str) -> None:
    x, ceiling = curves.x, 1e3 * table["size"].max()
    table = table.assign(
        **{
            name: table[name].replace(np.inf, np.nan).clip(upper=1e30)
            for name in (bound, "stderr", "error")
        }
    )
    for _, rows, style in curves.of(table):
        at = axes.positions(rows, x)
        ax.plot(at, rows[bound], "_-" if len(rows) < 3 else ".-", ms=3, color=style["color"])
        ax.plot(at, rows["stderr"], "--", color=style["color"], lw=0.8)
        ax.plot(at, rows["error"], ls="", ms=4, **style)
    ax.plot(
        [], [], "k.-", ms=3, label="proved bound" if bound == "bound" else f"{bound.title()} bound"
    )
    ax.plot([], [], "k--", lw=0.8, label="standard error")
    if table["error"].notna().any():
        ax.plot([], [], "ko", ms=4, label="actual error")
    if not (table[bound] > 0).any():
        ax.text(0.5, 0.5, "every value is exact", ha="center", transform=ax.transAxes)
        table = table.assign(error=0.0)
    axes.log_y(ax, table[[bound, "stderr", "error"]], ceiling or 1)
    ax.set_ylabel("error")
    axes.label_x(ax, table, x)
