"""How a value settles: over the number of samples, and over the course of a training."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pauliprop_torch.plots import axes
from pauliprop_torch.statistics.means import averaged, settings_of

_MOST_ROWS, _MOST_POINTS = 8, 10


def convergence(summary: pd.DataFrame) -> Figure:
    """A row for each point and method: the errors, then how often each bound covered."""
    parts = list(axes.parts_of(averaged(summary), "samples"))
    count = min(len(parts), _MOST_ROWS)
    figure = Figure(figsize=(10, 0.8 + 2.9 * count))
    grid = figure.subplots(count, 2, squeeze=False)
    for (left, right), (label, rows) in zip(grid, parts, strict=False):
        samples, has_range = rows["samples"], rows["log10_range"].notna().any()
        for name, style, text in (
            ("hoeffding", "C3s-", "Hoeffding bound"),
            ("bernstein", "C2^-", "Bernstein bound" if has_range else "proved bound"),
            ("stderr", "C7.--", "standard error (right: its normal interval)"),
        ):
            left.plot(samples, rows[name].clip(upper=1e30), style, ms=4, label=text)
            right.plot(samples, 100 * rows[f"covered_{name}"], style, ms=6, mfc="none")
        left.plot(samples, rows["error"], "C0o", ms=5, label="actual error (root mean square)")
        right.axhline(100 * (1 - rows["delta"].iloc[0]), color="k", ls=":", label=r"$1 - \delta$")
        ceiling = 1e4 * rows["size"].max() or 1
        axes.log_y(left, rows[["hoeffding", "bernstein", "stderr", "error"]], ceiling)
        left.set(ylabel="error")
        right.set(ylabel="runs covered, %", ylim=(min(90, right.get_ylim()[0]), 100.9))
        left.set_title(f"{axes.title_of(rows)}, {label}", loc="left", fontsize=9)
        for ax in left, right:
            ax.set_xscale("log", base=2)
            ax.set_xlabel("samples $N$")
    axes.legend_above(figure, grid[0], 5)
    axes.say_if_cut(figure, len(parts), _MOST_ROWS)
    return figure


def training(summary: pd.DataFrame) -> Figure:
    """A colour for each point, with a thick line for its best start. It needs `histories`."""
    table = summary[summary["histories"].notna()]
    table = table[table["method"] == table["method"].iloc[0]]
    table = table[table["repeat"].fillna(0) == 0] if "repeat" in table else table
    figure = Figure(figsize=(7, 4.4))
    ax = figure.subplots()
    varying = [name for name in settings_of(table) if table[name].nunique() > 1]
    for number, (_, row) in enumerate(table.head(_MOST_POINTS).iterrows()):
        label = ", ".join(axes.setting_text(name, row[name]) for name in varying) or "best start"
        for start, values in enumerate(row["histories"]):
            is_best = start == row["start"]
            style = {"lw": 2, "label": label} if is_best else {"lw": 0.7, "alpha": 0.6}
            ax.plot(range(1, len(values) + 1), values, color=f"C{number}", **style)
    ax.plot([], [], "k", lw=0.7, alpha=0.6, label="other starts")
    ax.set(xlabel="evaluations", ylabel=f"{axes.value_name(table)}, as the training saw it")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_title(axes.title_of(table.assign(count=1, samples=0)), loc="left")
    axes.legend_above(figure, [ax], 4)
    axes.say_if_cut(figure, len(table), _MOST_POINTS)
    return figure
