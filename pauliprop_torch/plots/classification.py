"""The paper's figures of states and channels."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, NoNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch

from pauliprop_torch.plots.axes import angle_text

_COLOURS = {
    "not a state": "white",
    "stabilizer": "#0072b2",
    "hyper-octahedral": "#56b4e9",
    "magic": "#e69f00",
    "M": "#e69f00",
    "C": "#d55e00",
    "S": "#009e73",
    "H": "#cc79a7",
    "CS": "#8fd3b6",
    "CH": "#7b4f9d",
    "SH": "#56b4e9",
    "CSH": "#0072b2",
}
_REGIONS = {
    "M": (-2.9, 2.0),
    "C": (0, 1.85),
    "S": (-1.85, -1.05),
    "H": (1.85, -1.05),
    "CS": (-1.1, 0.55),
    "CH": (1.1, 0.55),
    "SH": (0, -1.3),
    "CSH": (0, -0.1),
}


def cross_section(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(5.6, 4.8))
    ax = figure.subplots()
    _regions(ax, table, "x", "y")
    ax.set(xlabel="x", ylabel="y", aspect="equal")
    ax.set_title("ρ = II/4 + x (XX + ZZ − YY) + y (ZI + IZ)")
    return figure


def rotation_map(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(5.8, 4.8))
    ax = figure.add_subplot(projection="polar")
    _regions(ax, table, "theta", "fidelity")
    angles = np.arange(8) * np.pi / 4
    ax.set_xticks(angles, [angle_text(angle) for angle in angles])
    ax.set(ylim=(0, 1), title="Z rotation by θ (angle), depolarized to fidelity f (radius)")
    return figure


def shares(table: pd.DataFrame) -> Figure:
    families = list(table.groupby("family", sort=False))
    figure = Figure(figsize=(max(4.5, 2.9 * len(families)), 4.2))
    for place, (family, rows) in enumerate(families, 1):
        ax = figure.add_subplot(1, len(families), place)
        seen = rows[rows["count"] > 0].sort_values("count", ascending=False)
        ax.pie(seen["count"], colors=[_COLOURS[name] for name in seen["class"]], startangle=90)
        labels = seen["class"] + (100 * seen["share"]).map(" {:.3g}%".format)
        ax.legend(labels, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2)
        ax.set_title(f"{family}\n{rows['count'].sum():,} draws")
    return figure


def venn(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8, 6.6))
    ax = figure.subplots()
    for letter, centre, label, at in (
        ("C", (0, 1), "stabilizer: R = 1", (2.4, 2.5)),
        ("S", (-1, -0.5), "Schrödinger: D ≤ 1", (-2.4, -2.55)),
        ("H", (1, -0.5), "Heisenberg: D† ≤ 1", (2.4, -2.55)),
    ):
        ax.add_patch(Circle(centre, 1.9, color=_COLOURS[letter], alpha=0.2))
        ax.text(*at, label, color=_COLOURS[letter], ha="center", weight="bold")
    for row in table.to_dict("records"):
        x, y = _REGIONS[row["class"]]
        numbers = f"R {row['robustness']:.3g}, D {row['norm']:.3g}, D† {row['adjoint_norm']:.3g}"
        ax.text(x, y + 0.14, row["class"], ha="center", weight="bold", size=12)
        ax.text(x, y + 0.08, f"{row['example']}\n{numbers}", ha="center", va="top", size=7)
    ax.set(xlim=(-3.7, 3.7), ylim=(-2.8, 3), aspect="equal")
    ax.axis("off")
    return figure


def _regions(ax: Axes, table: pd.DataFrame, x: str, y: str) -> None:
    names = [name for name in _COLOURS if name in set(table["class"])]
    grid = table.pivot(index=y, columns=x, values="class").map(names.index)
    colours = ListedColormap([_COLOURS[name] for name in names])
    ax.pcolormesh(grid.columns, grid.index, grid, cmap=colours, norm=NoNorm(), rasterized=True)
    patches = [Patch(color=_COLOURS[name], label=name) for name in names if name != "not a state"]
    ax.legend(handles=patches, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=3)
