"""A value over two settings, or over the sites or bonds of a graph and one setting."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from pauliprop_torch.plots import axes, sweeps
from pauliprop_torch.statistics.means import averaged

_MOST_MAPS, _MOST_TICKS = 24, 8
_MARKS = {"missing": "× failed, or no useful value", "biased": "• biased by truncation"}


def heat_map(summary: pd.DataFrame) -> Figure:
    """A panel for each observable, method and further setting."""
    table = averaged(summary, with_failed=True)
    x, y = [*axes.swept_columns(table), "method"][:2]
    return _maps(table, x, y, wide=1.0)


def profile(summary: pd.DataFrame) -> Figure:
    """Places go across, and time, or else the setting with the most values, goes up.

    With no setting swept, it is a curve.
    """
    table = averaged(summary, with_failed=True)
    place = "site" if "site" in table else "bond"
    swept = [name for name in axes.swept_columns(table) if table[name].nunique() > 1]
    if not (others := [name for name in swept if name != place]):
        return sweeps.sweep(summary)
    return _maps(table, place, "time" if "time" in others else others[0], wide=1.25)


def _maps(table: pd.DataFrame, x: str, y: str, wide: float) -> Figure:
    error = table["stderr"].where(table["stderr"] < np.inf, table["bound"])
    is_inside = table["estimate"].abs() <= 1.2 * table["size"]
    is_told = table["biased"] | (error <= table["size"])
    table = table.assign(shown=table["estimate"].where(is_inside & is_told))
    table["observed"] = table.get("observable", "")
    parts = list(axes.parts_of(table, x, y))
    down, columns = axes.grid_of(min(len(parts), _MOST_MAPS))
    figure, marks = Figure(figsize=(0.6 + 4.4 * wide * columns, 0.6 + 3.4 * down)), set[str]()
    scales = {name: _scale(rows["shown"]) for name, rows in table.groupby("observed")}
    for place, (label, rows) in enumerate(parts[:_MOST_MAPS], 1):
        ax = figure.add_subplot(down, columns, place)
        image = _panel(ax, rows, x, y, scales[rows["observed"].iloc[0]], marks)
        figure.colorbar(image, ax=ax, label=axes.value_name(rows))
        ax.set_title(f"{label}\n{_accuracy(rows)}", loc="left", fontsize=9)
    legend = ", ".join(text for name, text in _MARKS.items() if name in marks)
    figure.suptitle(f"{axes.title_of(table)}\n{legend}".strip(), fontsize=9, wrap=True)
    axes.say_if_cut(figure, len(parts), _MOST_MAPS)
    return figure


def _scale(values: pd.Series) -> tuple[Normalize, str]:
    """One for all the panels of an observable. If it takes both signs, white is zero."""
    low, high = (values.min(), values.max()) if values.notna().any() else (0.0, 1.0)
    if min(-low, high) > 0.1 * (high - low):
        return Normalize(-max(-low, high), max(-low, high)), "RdBu_r"
    return Normalize(low, high), "viridis"


def _panel(
    ax: Axes, rows: pd.DataFrame, x: str, y: str, scale: tuple[Normalize, str], marks: set[str]
) -> QuadMesh:
    steps = {name: list(rows[name].dropna().unique()) for name in (x, y)}
    # Numbers go by size, and texts in the order of the config.
    steps |= {name: sorted(steps[name]) for name in steps if axes.is_numeric(rows[name])}
    values, biased = (
        rows.groupby([y, x])[name].first().unstack().reindex(index=steps[y], columns=steps[x])
        for name in ("shown", "biased")
    )
    image = ax.pcolormesh(values.to_numpy(float), norm=scale[0], cmap=scale[1])
    for name, marked, marker in ("missing", values.isna(), "x"), ("biased", biased.eq(True), "."):
        if marked.any(axis=None):
            marks.add(name)
            down, across = np.nonzero(marked.to_numpy())
            ax.plot(across + 0.5, down + 0.5, marker, ms=5, mec="k", mfc="w", mew=0.7)
    for axis, name in (ax.xaxis, x), (ax.yaxis, y):
        ticks = range(0, len(steps[name]), math.ceil(len(steps[name]) / _MOST_TICKS))
        texts = [axes.setting_text(name, steps[name][k]).rpartition(" = ")[2] for k in ticks]
        axis.set_ticks([k + 0.5 for k in ticks], texts, fontsize=8)
        axis.set_label_text(axes.axis_name(name))
    return image


def _accuracy(rows: pd.DataFrame) -> str:
    """Colours cannot show error bars, so the worst is named."""
    shown = rows[rows["shown"].notna() & ~rows["biased"]]
    scope = "" if len(shown) == len(rows) else " where unmarked"
    if shown.empty:
        return "nothing is proved"
    if not shown["bound"].any():
        return f"exact{scope}"
    if (shown["bound"] <= shown["size"]).all():
        return f"proved bounds up to {shown['bound'].max():.2g}{scope}"
    return f"not all proved; standard errors up to {shown['stderr'].max():.2g}{scope}"
