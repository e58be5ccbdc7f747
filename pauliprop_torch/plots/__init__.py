"""Table in, figure out."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from pauliprop_torch.plots import classification, convergence, extrapolation, maps, qaoa, sweeps

if TYPE_CHECKING:
    from matplotlib.typing import RcKeyType

FIGURES: dict[str, Callable[[pd.DataFrame], Figure]] = {
    "accuracy": qaoa.accuracy,
    "expectation": qaoa.expectation,
    "sweep": sweeps.sweep,
    "comparison": sweeps.comparison,
    "convergence": convergence.convergence,
    "map": maps.heat_map,
    "profile": maps.profile,
    "extrapolation": extrapolation.extrapolation,
    "training": convergence.training,
    "cross-section": classification.cross_section,
    "state-shares": classification.shares,
    "channel-shares": classification.shares,
    "rotation-map": classification.rotation_map,
    "venn": classification.venn,
}

_STYLE: "dict[RcKeyType, object]" = {
    "axes.formatter.use_mathtext": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
    "legend.frameon": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "figure.dpi": 130,
    "savefig.dpi": "figure",
}


def draw(kind: str, table: pd.DataFrame, paths: Iterable[str], stamp: str = "") -> None:
    with matplotlib.rc_context(_STYLE):
        with matplotlib.rc_context({"figure.constrained_layout.use": True}):
            figure = _figure(kind, table)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)  # with one, each file would be drawn twice
        for path in paths:
            figure.savefig(path, metadata={"Keywords": stamp})


def _figure(kind: str, table: pd.DataFrame) -> Figure:
    if "failure" in table and table["estimate"].isna().all():
        figure = Figure(figsize=(5, 1))
        figure.text(0.5, 0.5, "every point failed; see the summary", ha="center")
        return figure
    # Labels drop one prefix. So a coupling named as a column reads "parameter delta".
    told_apart = {f"parameter_{name}": f"parameter_parameter_{name}" for name in table}
    return FIGURES[kind](table.rename(columns=told_apart))
