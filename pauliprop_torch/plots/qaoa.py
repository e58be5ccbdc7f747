"""The paper's accuracy figure, and ⟨C⟩."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pauliprop_torch.plots import axes, styles, sweeps
from pauliprop_torch.statistics.means import averaged

_GAP = r"$|\mathrm{Nest} - \mathrm{Heis}| \pm \varepsilon_\mathrm{Nest}$"
_COLOURS = ("C0", "C1", "C4", "C5")


def accuracy(summary: pd.DataFrame) -> Figure:
    """A row for each experiment: the paper's panel, then the errors against the exact value."""
    experiments = _experiments(summary)
    figure = Figure(figsize=(11, 0.6 + 3.3 * len(experiments)))
    grid = figure.subplots(len(experiments), 2, squeeze=False)
    for (left, right), rows in zip(grid, experiments, strict=True):
        x = axes.swept_columns(rows)[0]
        _paper_panel(left, rows, x)
        _error_panel(right, rows, x)
        left.set_title(axes.title_of(rows), loc="left")
        delta = rows["delta"].iloc[0]
        right.set_title(rf"against the exact value, $\delta$ = {delta:g}", loc="left")
        for ax in left, right:
            axes.label_x(ax, rows, x)
    main = styles.method_name(styles.main_rows(experiments[0])["method"].iloc[0])
    names = {name: f"{main}: {name}" for name in ("Hoeffding", "Bernstein", "standard error")}
    axes.legend_above(grid[0, 0], grid[:, 0], 2, ε_Heis=r"$\varepsilon_\mathrm{Heis}$")
    axes.legend_above(grid[0, 1], grid[:, 1], 2, **names)
    return figure


def _paper_panel(ax: Axes, table: pd.DataFrame, x: str) -> None:
    for _, rows in axes.series_of(table, x):
        pauli, nest = styles.main_rows(rows), rows[styles.is_verifier(rows)]
        at, bound = axes.positions(pauli, x), pauli["paper_bound"].fillna(pauli["hoeffding"])
        ax.plot(at, bound, "C3.-", label=styles.bound_name(pauli["method"].iloc[0]))
        if len(nest) == len(pauli) and pauli["error_vs_nest"].notna().all():
            spread = nest["paper_bound"].fillna(nest["hoeffding"]).to_numpy()
            gap = pauli["error_vs_nest"]
            ax.errorbar(at, gap, spread, fmt="C0o", ms=3, capsize=2, lw=0.8, label=_GAP)
    ax.axhline(0, color="0.7", lw=0.6)
    bounds = styles.main_rows(table)["paper_bound"].fillna(table["hoeffding"])
    if 0 < 100 * bounds.min() < bounds.max() < 1e300:
        linear = 10 ** math.floor(math.log10(bounds.min()))
        ax.set_yscale("symlog", linthresh=linear)
        ax.set_ylim(-linear, 2 * bounds.max())
    ax.set_ylabel(r"error in $\langle C \rangle$")


def _error_panel(ax: Axes, table: pd.DataFrame, x: str) -> None:
    """Each method's errors and its Bernstein bound share a colour."""
    for _, rows in axes.series_of(table, x):
        main = styles.main_rows(rows)
        ax.plot(axes.positions(main, x), main["hoeffding"], "C0:", label="Hoeffding")
        ax.plot(axes.positions(main, x), main["stderr"], "C0--", lw=0.8, label="standard error")
        methods = dict.fromkeys([main["method"].iloc[0], *rows["method"]])
        for method, colour in zip(methods, _COLOURS, strict=False):
            own, name = rows[rows["method"] == method], styles.method_name(method)
            at, marker = axes.positions(own, x), styles.method_marker(method)
            label = "Bernstein" if colour == _COLOURS[0] else f"{name}: Bernstein"
            ax.plot(at, own["bernstein"], f"{colour}-", marker="_" * (len(own) < 2), label=label)
            ax.plot(at, own["error"], colour + marker, ms=4, label=f"{name} error")
    axes.log_y(ax, table[["hoeffding", "bernstein", "error"]], 1e4 * table["size"].max(), 1e-7)


def expectation(summary: pd.DataFrame) -> Figure:
    experiments = _experiments(summary, with_failed=True)
    figure = Figure(figsize=(5.5 * len(experiments), 4))
    parts = figure.subfigures(1, len(experiments), squeeze=False)[0]
    for part, rows in zip(parts, experiments, strict=True):
        ax, curves = part.subplots(), sweeps.Curves(rows, axes.swept_columns(rows)[0])
        sweeps.value_panel(ax, rows, curves)
        ax.set_ylabel(axes.expectation_text(None) + sweeps.bar_text(rows))
        ax.set_title(axes.title_of(rows), loc="left")
        curves.explain(part, 3)
    return figure


def _experiments(summary: pd.DataFrame, with_failed: bool = False) -> list[pd.DataFrame]:
    return [rows for _, rows in averaged(summary, with_failed).groupby("experiment", sort=False)]
