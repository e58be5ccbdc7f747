"""Table in, figure out."""

from collections.abc import Callable, Iterable
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from pauliprop_torch.plots import classification, qaoa, sweeps

FIGURES: dict[str, Callable[[pd.DataFrame], Figure]] = {
    "accuracy": qaoa.accuracy,
    "expectation": qaoa.expectation,
    "sweep": sweeps.sweep,
    "comparison": sweeps.comparison,
    "cross-section": classification.cross_section,
    "state-shares": classification.shares,
    "channel-shares": classification.shares,
    "rotation-map": classification.rotation_map,
    "venn": classification.venn,
}

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # users' names stay text
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 130,
}


def draw(kind: str, table: pd.DataFrame, paths: Iterable[str], stamp: str = "") -> None:
    with matplotlib.rc_context(_STYLE):
        figure = FIGURES[kind](table)
        for path in paths:
            figure.savefig(path, metadata={"Keywords": stamp})
