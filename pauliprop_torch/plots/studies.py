"""The error against the number of samples, and a value over two settings."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pauliprop_torch.means import averaged
from pauliprop_torch.plots import axes, styles

_MOST_ROWS, _MOST_MAPS, _MAPS_A_ROW = 8, 24, 3
_MOST_TICKS = 8


def convergence(summary: pd.DataFrame) -> Figure:
    """A row for each point and method: the errors, then how often each bound covered."""
    table = averaged(summary)
    parts = _parts(table, "samples")
    figure = Figure(figsize=(10, 0.8 + 2.9 * min(len(parts), _MOST_ROWS)))
    grid = figure.subplots(min(len(parts), _MOST_ROWS), 2, squeeze=False)
    for (left, right), (label, rows) in zip(grid, parts, strict=False):
        for name, style, text in (
            ("hoeffding", "C3s-", "Hoeffding bound"),
            (
                "bernstein",
                "C2^-",
                "proved bound" if rows["log10_range"].isna().all() else "Bernstein bound",
            ),
            ("stderr", "C7.--", "standard error (right: its normal interval)"),
        ):
            left.plot(rows["samples"], rows[name].clip(upper=1e30), style, ms=4, label=text)
            right.plot(rows["samples"], 100 * rows[f"covered_{name}"], style, ms=6, mfc="none")
        left.plot(
            rows["samples"], rows["error"], "C0o", ms=5, label="actual error (root mean square)"
        )
        right.axhline(100 * (1 - rows["delta"].iloc[0]), color="k", ls=":", label=r"$1 - \delta$")
        axes.log_y(
            left, rows[["hoeffding", "bernstein", "stderr", "error"]], 1e4 * rows["size"].max() or 1
        )
        left.set(ylabel="error")
        right.set(ylabel="runs covered, %", ylim=(min(90, right.get_ylim()[0]), 100.9))
        left.set_title(f"{axes.title_of(rows)}, {label}", loc="left", fontsize=9)
        for ax in left, right:
            ax.set_xscale("log", base=2)
            ax.set_xlabel("samples $N$")
    axes.legend_above(figure, grid[0], 5)
    _say_if_cut(figure, len(parts), _MOST_ROWS)
    return figure


def heat_map(summary: pd.DataFrame) -> Figure:
    """A panel for each observable, method and further setting."""
    table = averaged(summary)
    x, y = [*axes.swept_columns(table), "method"][:2]
    parts = _parts(table, x, y)
    columns, count = min(len(parts), _MAPS_A_ROW), min(len(parts), _MOST_MAPS)
    figure = Figure(figsize=(0.6 + 4.4 * columns, 0.6 + 3.4 * math.ceil(count / columns)))
    for place, (label, rows) in enumerate(parts[:count], 1):
        ax = figure.add_subplot(math.ceil(count / columns), columns, place)
        is_told = rows["biased"] | (
            rows["stderr"].where(rows["stderr"] < np.inf, rows["bound"]) <= rows["size"]
        )
        rows = rows.assign(
            shown=rows["estimate"].where(is_told & (rows["estimate"].abs() <= 1.2 * rows["size"]))
        )
        values, biased = (
            rows.groupby([y, x])[name].first().unstack() for name in ("shown", "biased")
        )
        image = ax.pcolormesh(values.to_numpy(float), cmap="viridis")
        observable = rows["observable"].iloc[0] if "observable" in rows else None
        figure.colorbar(image, ax=ax, label=axes.expectation_text(observable))
        for marked, style in (values.isna(), "kx"), (biased.eq(True), "w."):
            down, across = np.nonzero(marked.to_numpy())
            ax.plot(across + 0.5, down + 0.5, style, ms=4)
        for axis, name, steps in (ax.xaxis, x, values.columns), (ax.yaxis, y, values.index):
            ticks = range(0, len(steps), math.ceil(len(steps) / _MOST_TICKS))
            texts = [axes.setting_text(name, steps[k]).rpartition(" = ")[2] for k in ticks]
            axis.set_ticks([k + 0.5 for k in ticks], texts, fontsize=8)
            axis.set_label_text(axes.axis_name(name))
        ax.set_title(label, loc="left", fontsize=9)
    marks = "× failed or hopeless, • biased by truncation"
    figure.suptitle(f"{axes.title_of(table)}\n{marks}", fontsize=9, wrap=True)
    _say_if_cut(figure, len(parts), _MOST_MAPS)
    return figure


def _parts(table: pd.DataFrame, *swept: str) -> list[tuple[str, pd.DataFrame]]:
    return [
        (", ".join(filter(None, [label, styles.method_name(method)])), own)
        for label, rows in axes.series_of(table, *swept)
        for method, own in rows.groupby("method", sort=False)
    ]


def _say_if_cut(figure: Figure, count: int, most: int) -> None:
    if count > most:
        figure.supxlabel(f"the first {most} of {count}; means.csv has them all", fontsize=9)
