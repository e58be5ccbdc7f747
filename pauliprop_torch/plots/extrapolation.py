"""A value against the scale of its noise, extrapolated to none."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.polynomial import Polynomial

from pauliprop_torch.plots import axes, sweeps
from pauliprop_torch.statistics.means import averaged

_MOST_PANELS = 12


def extrapolation(summary: pd.DataFrame) -> Figure:
    """A panel for each observable, method and further setting, or for some from all over them."""
    table = averaged(summary, with_failed=True)
    parts = list(axes.parts_of(table, "scale"))
    count = min(len(parts), _MOST_PANELS)
    down, columns = axes.grid_of(count)
    figure = Figure(figsize=(0.8 + 4.2 * columns, 0.9 + 3.5 * down))
    for place, chosen in enumerate(np.linspace(0, len(parts) - 1, count).round().astype(int), 1):
        ax, (label, rows) = figure.add_subplot(down, columns, place), parts[chosen]
        sweeps.value_panel(ax, rows, sweeps.Curves(rows, "scale"), joins=False)
        ax.set_ylabel(axes.value_name(rows) + sweeps.bar_text(rows))
        ax.set_title(f"{label}\n{_fit(ax, rows)}", loc="left", fontsize=8)
    axes.legend_above(figure, figure.axes, 2 * columns + 1)
    left_out = f"; {count} of {len(parts)} panels, and means.csv has all" * (len(parts) > count)
    figure.supxlabel(f"{axes.title_of(table)}\nNo bound covers a fit{left_out}", fontsize=9)
    return figure


def extrapolated(scales: np.ndarray, values: np.ndarray, at: np.ndarray) -> dict[str, np.ndarray]:
    """By least squares: a line, and a·exp(−b·scale) if the values have one sign."""
    if len(set(scales)) < 2:
        return {}
    fits = {"linear": Polynomial.fit(scales, values, 1)(at)}
    if (values > 0).all() or (values < 0).all():
        logarithm = Polynomial.fit(scales, np.log(np.abs(values)), 1, w=np.abs(values))
        fits["exponential"] = np.sign(values[0]) * np.exp(logarithm(at))
    return fits


def _fit(ax: Axes, rows: pd.DataFrame) -> str:
    """Draws the fits to the noisy values, and returns what they say of the noiseless one."""
    usable = rows[rows["estimate"].abs() <= 1.2 * rows["size"]]
    noisy, clean = usable[usable["scale"] > 0], usable[usable["scale"] == 0]
    at, texts = np.linspace(0, rows["scale"].max(), 60), []
    if len(clean):
        truth = clean["exact"].fillna(clean["estimate"]).iloc[0]
        ax.axhline(truth, color="k", lw=0.7, label="noiseless value")
        texts.append(f"noiseless {truth:.4g}")
    fits = extrapolated(noisy["scale"].to_numpy(float), noisy["estimate"].to_numpy(float), at)
    for (name, curve), style in zip(fits.items(), ("C1s--", "C2^-."), strict=False):
        ax.plot(at, curve, style, lw=1, ms=6, mfc="none", markevery=[0], label=f"{name} fit")
        texts.append(f"{name} {curve[0]:.4g}")
    return ", ".join(texts)
