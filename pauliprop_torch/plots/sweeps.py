"""Any experiment's values and errors, and the comparison of samplers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pauliprop_torch.plots import axes, styles


def sweep(table: pd.DataFrame) -> Figure:
    figure, x = Figure(figsize=(11, 4)), axes.swept_column(table)
    left, right = figure.subplots(1, 2)
    value_panel(left, table, x)
    left.set_title(axes.title_of(table), loc="left")
    bounds_panel(right, table, x, "bernstein")
    return figure


def comparison(table: pd.DataFrame) -> Figure:
    figure, x = Figure(figsize=(12, 3.8)), axes.swept_column(table)
    cost, error, speed = figure.subplots(1, 3)
    table = table.assign(
        size=10 ** table["log10_range"].clip(upper=300),
        to_error=table["seconds"] * (table["stderr"] / 1e-3) ** 2,
    )
    for label, rows, style in _curves(table, x):
        for ax, column in (cost, "size"), (speed, "to_error"):
            ax.plot(axes.positions(rows, x), rows[column], label=label, mfc="none", **style)
    axes.log_y(cost, table[["size"]])
    axes.log_y(speed, table[["to_error"]])
    cost.set(ylabel="cost: the range B of a sample")
    cost.set_title(axes.title_of(table), loc="left")
    speed.set(ylabel="seconds to a standard error of 0.001")
    axes.legend(cost)
    bounds_panel(error, table, x, "hoeffding")
    for ax in cost, speed:
        axes.label_x(ax, table, x)
    return figure


def value_panel(ax: Axes, table: pd.DataFrame, x: str) -> None:
    """Estimates with their Bernstein bounds, except those too wide to mean anything."""
    spread = max(table["estimate"].abs().max(), 1e-3)
    vacuous = ~(table["bernstein"] <= 2 * spread)
    bars = table.assign(bar=table["bernstein"].mask(vacuous))
    for label, rows, style in _curves(bars, x):
        at = axes.positions(rows, x)
        ax.errorbar(at, rows["estimate"], rows["bar"], ls="", ms=4, capsize=2, label=label, **style)
    for _, rows in axes.series_of(table, x):
        if rows["exact"].notna().any():
            marker = "_" if rows[x].nunique() < 3 else ""
            ax.plot(
                axes.positions(rows, x), rows["exact"], "k", marker=marker, lw=0.7, label="exact"
            )
    omitted = " (no bar: the bound is off the scale)" if vacuous.any() else ""
    ax.set_ylabel(f"estimate ± Bernstein bound{omitted}".replace(" (", "\n("))
    axes.label_x(ax, table, x)
    axes.legend(ax, fontsize=8)


def bounds_panel(ax: Axes, table: pd.DataFrame, x: str, bound: str) -> None:
    for _, rows, style in _curves(table, x):
        at = axes.positions(rows, x)
        ax.plot(at, rows[bound], color=style["color"])
        ax.plot(at, rows["stderr"], "--", color=style["color"], lw=0.8)
        ax.plot(at, rows["error"], ls="", ms=4, **style)
    ax.plot([], [], "k", label=f"{bound.title()} bound")
    ax.plot([], [], "k--", lw=0.8, label="standard error")
    if table["error"].notna().any():
        ax.plot([], [], "ko", ms=4, label="actual error")
    axes.log_y(ax, table[[bound, "stderr", "error"]])
    ax.set_ylabel("error")
    axes.label_x(ax, table, x)
    axes.legend(ax, fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


def _curves(table: pd.DataFrame, x: str) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    several, colours = table["method"].nunique() > 1, iter(np.arange(len(table)) % 10)
    for label, rows in axes.series_of(table, x):
        for method, own in rows.groupby("method", sort=False):
            name = styles.method_name(method)
            text = ", ".join(filter(None, [label, name])) if several else label or name
            text += " (biased)" if own["biased"].any() else ""
            yield text, own, {"color": f"C{next(colours)}", "marker": styles.method_marker(method)}
