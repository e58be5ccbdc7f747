"""Any experiment's values and errors, and the comparison of samplers."""

from collections.abc import Iterator

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.typing import ColorType

from pauliprop_torch.plots import axes, styles
from pauliprop_torch.statistics.means import averaged

_MOST_COLOURS = 10  # series that a legend names; more get a colour bar
_MOST_TICKS = 15


def sweep(summary: pd.DataFrame) -> Figure:
    """A row of panels for each observable. Where all is exact, there is none for the errors."""
    table = averaged(summary, with_failed=True)
    x = axes.swept_columns(table)[0]
    is_split = "observable" in table and x != "observable"
    parts = [rows for _, rows in table.groupby("observable", sort=False)] if is_split else [table]
    has_errors = bool((table["bound"] > 0).any())
    figure = Figure(figsize=(11 if has_errors else 7, 0.9 + 3 * len(parts)))
    grid = figure.subplots(len(parts), 1 + has_errors, squeeze=False)
    curves = Curves(table, x, *["observable"] * is_split)
    for (left, *right), rows in zip(grid, parts, strict=True):
        value_panel(left, rows, curves)
        for ax in right:
            _bounds_panel(ax, rows, curves, "bound")
        left.set_ylabel(axes.value_name(rows) + bar_text(rows))
        if (summary["problem"] == "maxcut").all():
            _add_share_axis(left, summary)
    grid[0, 0].set_title(axes.title_of(table), loc="left")
    curves.explain(figure)
    return figure


def _add_share_axis(ax: Axes, summary: pd.DataFrame) -> None:
    """Of the weight that no cut exceeds, if that is the same for all rows."""
    positive = summary.reindex(columns=["positive_weight"])["positive_weight"]
    totals = positive.fillna(summary["size"]).dropna().unique()
    if len(totals) != 1 or not (total := totals[0]):
        return
    both_ways = lambda cut: np.divide(cut, total), lambda part: np.multiply(part, total)
    share = ax.secondary_yaxis("right", functions=both_ways)
    whose = "the positive" if positive.notna().any() else "all"
    share.set_ylabel(f"as a share of {whose} bonds' weight")


def comparison(summary: pd.DataFrame) -> Figure:
    figure, table = Figure(figsize=(12, 4)), averaged(summary)
    cost, error, speed = figure.subplots(1, 3)
    table = table.assign(
        range=10 ** table["log10_range"].clip(upper=300),
        to_error=table["seconds"] * (table["stderr"].clip(upper=1e100) / 1e-3) ** 2,
    )
    x = axes.swept_columns(table)[0]
    curves = Curves(table, x)
    for label, rows, colour, marker in curves.of(table):
        at = axes.positions(rows, x)
        for ax, column in (cost, "range"), (speed, "to_error"):
            ax.plot(at, rows[column], label=label, color=colour, marker=marker, mfc="none")
    for ax, column in (cost, "range"), (speed, "to_error"):
        axes.log_y(ax, table[[column]])
        axes.label_x(ax, table, x)
    cost.set(ylabel="cost: the range $B$ of a sample")
    cost.set_title(axes.title_of(table), loc="left")
    speed.set(ylabel="seconds to a standard error of 0.001")
    _bounds_panel(error, table, curves, "hoeffding")
    curves.explain(figure)
    return figure


class Curves:
    """A colour for each series and method, the same in every panel."""

    def __init__(self, table: pd.DataFrame, x: str, *apart: str) -> None:
        parts = axes.parts_of(table, x, *apart, names_method=table["method"].nunique() > 1)
        self.x, self._curves = x, [(label, rows.index) for label, rows in parts]
        self._has_bar = len(self._curves) > _MOST_COLOURS

    def of(self, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, ColorType, str]]:
        """The label, rows, colour and marker of each curve that has rows in this table."""
        for number, (text, index) in enumerate(self._curves):
            if len(rows := table.loc[index[index.isin(table.index)]]):
                share = number / max(1, len(self._curves) - 1)
                colour = matplotlib.colormaps["viridis"](share) if self._has_bar else f"C{number}"
                marker = styles.method_marker(rows["method"].iloc[0])
                yield "_" * self._has_bar + text, rows, colour, marker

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
    return " ± proved bound" if (table["bound"] > 0).any() else ", exact"


def value_panel(ax: Axes, table: pd.DataFrame, curves: Curves, joins: bool = True) -> None:
    """An estimate outside the observable's range stands at the edge, and stretches no axis."""
    x, has_failed = curves.x, table["estimate"].isna()
    is_outside = ~(table["estimate"].abs() <= 1.2 * table["size"] + 1e-12) & ~has_failed
    bar = table["deviation"].where(table["count"] > 1, table["bound"])
    shown = table["estimate"].mask(is_outside)
    table = table.assign(bar=bar.where(bar <= table["size"]), shown=shown, out=is_outside)
    for label, rows, colour, marker in curves.of(table):
        at, is_exact = axes.positions(rows, x), not (rows["bound"] > 0).any()
        # A line between the points means something only if there are several, in an order.
        is_joined = joins and axes.is_numeric(rows[x]) and rows[x].nunique() > 2
        bars, style = None if is_exact else rows["bar"], marker + "-" * (is_joined and is_exact)
        ax.errorbar(
            at, rows["shown"], bars, fmt=style, color=colour, lw=0.9, ms=4, capsize=2, label=label
        )
        if rows["exact"].notna().any() and not is_exact:
            line = "k-" if is_joined else "k_"
            ax.plot(at, rows["exact"], line, lw=0.7, ms=10, label="exact")
        _mark_doubts(ax, rows, at, colour)
    if is_outside.any():
        ax.plot([], [], "k^", label="outside the observable's range")
    axes.label_x(ax, table, x)


def _mark_doubts(ax: Axes, rows: pd.DataFrame, at: np.ndarray, colour: ColorType) -> None:
    """No point that is uncertain, or missing, may look like an exact one."""
    edge, shown = ax.get_xaxis_transform(), rows["shown"].to_numpy(float)
    if (unproved := (rows["bar"].isna() & rows["shown"].notna()).to_numpy()).any():
        for place in at[unproved]:
            ax.axvline(place, color=colour, ls=":", lw=0.9)
        ax.plot(at[unproved], shown[unproved], "o", ms=6, mfc="w", mec=colour, zorder=3)
        ax.plot([], [], "ko:", mfc="w", lw=0.9, label="no useful bound")
    if (biased := rows["biased"].to_numpy(bool)).any():
        ringed = at[biased], shown[biased]
        ax.plot(*ringed, "ko", ms=10, mfc="none", mew=0.6, label="biased by truncation")
    if (failed := rows["estimate"].isna().to_numpy()).any():
        ax.plot(at[failed], [0.03] * failed.sum(), "rx", transform=edge, label="failed")
    for sign, marker, height in (1, "^", 0.98), (-1, "v", 0.02):
        if (off := (rows["out"] & (sign * rows["estimate"] > 0)).to_numpy()).any():
            ax.plot(at[off], [height] * off.sum(), marker, color=colour, transform=edge)


def _bounds_panel(ax: Axes, table: pd.DataFrame, curves: Curves, bound: str) -> None:
    x, ceiling = curves.x, 1e3 * table["size"].max()
    errors = table[[bound, "stderr", "error"]].replace(np.inf, np.nan).clip(upper=1e30)
    table = table.assign(**errors)
    for _, rows, colour, marker in curves.of(table):
        at, is_joined = axes.positions(rows, x), axes.is_numeric(rows[x])
        ax.plot(at, rows[bound], ".-" if is_joined else ".", ms=5, color=colour)
        ax.plot(at, rows["stderr"], "_--" if is_joined else "_", color=colour, lw=0.8)
        ax.plot(at, rows["error"], marker, ms=4, color=colour)
    name = "proved" if bound == "bound" else bound.title()
    ax.plot([], [], "k.-", ms=5, label=f"{name} bound")
    ax.plot([], [], "k_--", lw=0.8, label="standard error")
    if table["error"].notna().any():
        ax.plot([], [], "ko", ms=4, label="actual error")
    if not (table[bound] > 0).any():
        ax.text(0.5, 0.5, "every value is exact", ha="center", transform=ax.transAxes)
        errors = errors.assign(error=0.0)
    axes.log_y(ax, errors, ceiling or 1)
    ax.set_ylabel("error")
    axes.label_x(ax, table, x)
