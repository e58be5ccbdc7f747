"""What the figures of a summary share: the swept column, its series, and error axes."""

import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MultipleLocator, NullFormatter

MOST_IN_A_LEGEND = 12
_SETTINGS = (
    "gamma theta beta fidelity equations depolarizing depolarizing_2q amplitude_damping "
    "phase_damping depth t_gates qubits gamma_layers beta_layers observable instance"
).split()
_SYMBOLS = {"gamma": "γ", "beta": "β", "theta": "θ", "equations": "m", "qubits": "n"}


def settings_of(table: pd.DataFrame) -> list[str]:
    names = [name for name in table if name.startswith("parameter_")] + _SETTINGS
    return [name for name in names if name in table and table[name].notna().any()]


def swept_column(table: pd.DataFrame) -> str:
    """The numeric setting with the most values, or else any that varies."""
    counts = {name: table[name].nunique() for name in settings_of(table)}
    numeric = [
        name for name in counts if pd.api.types.is_numeric_dtype(table[name]) and counts[name] > 1
    ]
    return max(numeric or counts, key=counts.__getitem__)


def series_of(table: pd.DataFrame, x: str, besides: str = "") -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows for each combination of the other settings that vary, labelled and sorted."""
    others = [
        name
        for name in settings_of(table)
        if name not in (x, besides) and table.groupby(x)[name].nunique(dropna=False).max() > 1
    ]
    for values, rows in (
        table.groupby(others, sort=False, dropna=False) if others else [((), table)]
    ):
        pairs = zip(others, values, strict=True)
        yield ", ".join(setting_text(*pair) for pair in pairs), rows.sort_values(x, kind="stable")


def setting_text(name: str, value: object) -> str:
    if isinstance(value, str):
        return shortened(value)
    number = float(value) if pd.notna(value) else math.nan  # type: ignore[arg-type]
    text = angle_text(number) if name in ("gamma", "beta", "theta") else f"{number:g}"
    return f"{symbol_of(name)} = {text}"


def symbol_of(name: str) -> str:
    return _SYMBOLS.get(name, name.removeprefix("parameter_").replace("_", " "))


def shortened(text: str) -> str:
    """A checksum keeps two long texts with one beginning apart."""
    return text if len(text) <= 40 else f"{text[:34]}…{zlib.crc32(text.encode()) % 16**5:05x}"


def angle_text(angle: float) -> str:
    for denominator in (1, 2, 3, 4, 6, 8, 16) if math.isfinite(angle) else ():
        turns = round(angle * denominator / math.pi)
        if abs(turns * math.pi / denominator - angle) < 1e-9:
            top = {0: "0", 1: "π", -1: "−π"}.get(turns, f"{turns}π")
            return top if denominator == 1 else f"{top}/{denominator}"
    return f"{angle:.3g}"


def positions(rows: pd.DataFrame, x: str) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(rows[x]):
        return rows[x].to_numpy(float)
    return np.array([shortened(str(value)) for value in rows[x]])


def label_x(ax: Axes, table: pd.DataFrame, x: str) -> None:
    ax.set_xlabel("equations m" if x == "equations" else symbol_of(x))
    if x in ("gamma", "beta", "theta") and 1 < (span := table[x].max() - table[x].min()) < 7:
        ax.xaxis.set_major_locator(MultipleLocator(math.pi / (8 if span < 2 else 4)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda angle, _: angle_text(angle)))
    elif not pd.api.types.is_numeric_dtype(table[x]):
        ax.tick_params(axis="x", labelrotation=30)


def log_y(ax: Axes, values: pd.DataFrame, floor: float = 1e-7) -> None:
    """A log axis that zeros, rounding errors and infinities do not stretch."""
    flat = values.to_numpy(float).ravel()
    shown = flat[np.isfinite(flat) & (flat > 0)].clip(max=1e30)
    top = shown.max() if len(shown) else 1.0
    bottom = max(shown.min() if len(shown) else 0.1, min(floor, top / 1e4))
    ax.set_ylim(bottom / 2, top * 2)
    ax.set_yscale("log", nonpositive="mask")
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.grid(axis="y", alpha=0.25)


def legend(ax: Axes, **options: Any) -> None:
    handles, labels = ax.get_legend_handles_labels()
    unique = list(dict(zip(labels, handles, strict=True)).items())[:MOST_IN_A_LEGEND]
    if unique:
        ax.legend([handle for _, handle in unique], [label for label, _ in unique], **options)


def title_of(table: pd.DataFrame) -> str:
    fixed = [
        setting_text(name, table[name].iloc[0])
        for name in ("qubits", "equations", "t_gates", "gamma", "theta")
        if name in settings_of(table) and table[name].nunique(dropna=False) == 1
    ]
    if table["samples"].nunique() == 1:
        samples = int(table["samples"].iloc[0])
        fixed.append(
            f"N = {f'2^{samples.bit_length() - 1}' if samples.bit_count() == 1 else samples}"
        )
    return f"{table['experiment'].iloc[0]}: {', '.join(fixed)}".rstrip(": ")
