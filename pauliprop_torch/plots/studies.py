"""The error against the number of samples."""

import pandas as pd
from matplotlib.figure import Figure

from pauliprop_torch.plots import axes
from pauliprop_torch.statistics.means import averaged

_MOST_ROWS = 8


def convergence(summary: pd.DataFrame) -> Figure:
    """A row for each point and method: the errors, then how often each bound covered."""
    table = averaged(summary)
    parts = axes.parts_of(table, "samples")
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
    axes.say_if_cut(figure, len(parts), _MOST_ROWS)
    return figure
