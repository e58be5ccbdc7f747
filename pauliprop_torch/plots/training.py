"""How each start of a training went."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pauliprop_torch.plots import axes
from pauliprop_torch.statistics.means import settings_of

_MOST_POINTS = 10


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
            style = (
                {"lw": 2, "label": label} if start == row["start"] else {"lw": 0.7, "alpha": 0.6}
            )
            ax.plot(range(1, len(values) + 1), values, color=f"C{number}", **style)
    ax.plot([], [], "k", lw=0.7, alpha=0.6, label="other starts")
    ax.set(xlabel="evaluations", ylabel=f"{axes.value_name(table)}, as the training saw it")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_title(axes.title_of(table.assign(count=1, samples=0)), loc="left")
    axes.legend_above(figure, [ax], 4)
    axes.say_if_cut(figure, len(table), _MOST_POINTS)
    return figure
