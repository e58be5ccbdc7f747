"""The paper's accuracy figure, and ⟨C⟩."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from pauliprop_torch.plots import axes, styles, sweeps


def accuracy(table: pd.DataFrame) -> Figure:
    """A row for each experiment: the paper's panel, then the errors against the exact value."""
    experiments = [rows for _, rows in table.groupby("experiment", sort=False)]
    figure = Figure(figsize=(11, 0.4 + 3.3 * len(experiments)))
    grid = figure.subplots(len(experiments), 2, squeeze=False)
    for (left, right), rows in zip(grid, experiments, strict=True):
        x = axes.swept_column(rows)
        paper_panel(left, rows, x)
        error_panel(right, rows, x)
        left.set_title(axes.title_of(rows), loc="left")
        right.set_title(f"against the exact value, δ = {rows['delta'].iloc[0]:g}", loc="left")
        for ax in left, right:
            axes.label_x(ax, rows, x)
    for ax in grid[0]:
        axes.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1.08), ncols=3, fontsize=8)
    return figure


def paper_panel(ax: Axes, table: pd.DataFrame, x: str) -> None:
    for _, rows in axes.series_of(table, x):
        pauli, nest = styles.main_rows(rows), rows[styles.is_verifier(rows)]
        at, bound = axes.positions(pauli, x), pauli["paper_bound"].fillna(pauli["hoeffding"])
        label = styles.bound_name(pauli["method"].iloc[0])
        ax.plot(at, bound, "C3.-", label=label)
        if len(nest) and pauli["error_vs_nest"].notna().all():
            spread = nest["paper_bound"].fillna(nest["hoeffding"]).to_numpy()
            gap, label = pauli["error_vs_nest"], "|Nest − Heis| ± ε_Nest"
            ax.errorbar(at, gap, spread, fmt="C0o", ms=3, capsize=2, lw=0.8, label=label)
    ax.axhline(0, color="0.7", lw=0.6)
    bounds = styles.main_rows(table)["paper_bound"].fillna(table["hoeffding"])
    if 0 < 100 * bounds.min() < bounds.max() < 1e300:
        linear = 10 ** math.floor(math.log10(bounds.min()))
        ax.set_yscale("symlog", linthresh=linear)
        ax.set_ylim(-linear, 2 * bounds.max())
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.set_ylabel("error in ⟨C⟩")


def error_panel(ax: Axes, table: pd.DataFrame, x: str) -> None:
    for _, rows in axes.series_of(table, x):
        pauli = styles.main_rows(rows)
        at = axes.positions(pauli, x)
        ax.plot(at, pauli["hoeffding"], "C3.-", label="Hoeffding, light cone")
        ax.plot(at, pauli["bernstein"], "C2.-", label="Bernstein")
        ax.plot(at, pauli["stderr"], "--", color="0.5", label="standard error")
        for (method, own), style in zip(
            rows.groupby("method"), ("C0o", "C1x", "C4s", "C5^"), strict=False
        ):
            label = f"{styles.method_name(method)} error"
            ax.plot(axes.positions(own, x), own["error"], style, ms=4, label=label)
    axes.log_y(ax, table[["hoeffding", "bernstein", "error"]])


def expectation(table: pd.DataFrame) -> Figure:
    experiments = [rows for _, rows in table.groupby("experiment", sort=False)]
    figure = Figure(figsize=(5.5 * len(experiments), 3.8))
    for ax, rows in zip(
        figure.subplots(1, len(experiments), squeeze=False)[0], experiments, strict=True
    ):
        sweeps.value_panel(ax, rows, axes.swept_column(rows))
        ax.set_ylabel("⟨C⟩ ± Bernstein bound")
        ax.set_title(axes.title_of(rows), loc="left")
    return figure
