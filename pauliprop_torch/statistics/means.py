"""A summary's means and spreads over random instances and repeats."""

from statistics import NormalDist

import numpy as np
import pandas as pd

_SETTINGS = (
    "gamma theta beta time fidelity equations depolarizing depolarizing_2q amplitude_damping "
    "phase_damping scale depth dt order t_gates qubits site bond gamma_layers beta_layers "
    "observable instance graph"
).split()
_MEANS = (
    "estimate exact stderr hoeffding bernstein bound paper_bound error_vs_nest seconds "
    "log10_range size delta spread"
).split()
BOUNDS = ("hoeffding", "bernstein", "bound")


def settings_of(table: pd.DataFrame) -> list[str]:
    """The columns that tell points apart. A Trotter circuit's depth follows from its time."""
    names = [name for name in table if name.startswith("parameter_")] + _SETTINGS
    found = [name for name in names if name in table and table[name].notna().any()]
    if "goal" in table and table["goal"].notna().all():
        found = [name for name in found if name not in _angles_of(table)]
    is_timed = "time" in found and table["time"].notna().all()
    return [name for name in found if not (is_timed and name == "depth")]


def _angles_of(table: pd.DataFrame) -> list[str]:
    """In a trained row they are results, and not settings."""
    return [name for name in table if name.startswith(("parameter_", "gamma", "beta"))]


def averaged(summary: pd.DataFrame, with_failed: bool = False) -> pd.DataFrame:
    """A row for each setting and method. `error` is the root of the mean square."""
    table = summary if with_failed else summary[summary["estimate"].notna()]
    if "goal" in table:
        is_trained = table["goal"].notna()
        table = table.assign(**{name: table[name].mask(is_trained) for name in _angles_of(table)})
    is_random = table["problem"] == "e3lin2"  # a circuit's `instance` is its file
    normal = table["delta"].map(lambda delta: -NormalDist().inv_cdf(delta / 2))
    widths = {name: table[name] for name in BOUNDS} | {"stderr": normal * table["stderr"]}
    has_error, slack = table["error"].notna(), 1e-12 * table["size"]
    table = table.assign(
        instance=table["instance"].mask(is_random),
        planned=table["samples"].where(table["stopped"].isna() & table["chosen"].isna()),
        squared=table["error"].clip(upper=1e150) ** 2,
        clipped=table["estimate"].clip(-1e150, 1e150),
        **{
            f"covered_{name}": (table["error"] <= width + slack).astype(float).where(has_error)
            for name, width in widths.items()
        },
    )
    keys = ["experiment", "problem", *settings_of(table), "method", "planned"]
    means = table.groupby(keys, sort=False, dropna=False).agg(
        count=("estimate", "count"),
        samples=("samples", "mean"),
        **{name: (name, "mean") for name in _MEANS},
        deviation=("clipped", "std"),
        error=("squared", "mean"),
        **{f"covered_{name}": (f"covered_{name}", "mean") for name in widths},
        biased=("biased", "any"),
    )
    return means.assign(error=np.sqrt(means["error"])).reset_index().drop(columns="planned")
