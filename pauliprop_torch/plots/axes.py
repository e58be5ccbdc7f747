"""What the figures of a summary share: the swept column, its series, labels and error axes."""

import math
import re
import zlib
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator, NullFormatter

from pauliprop_torch.plots import styles
from pauliprop_torch.statistics.means import settings_of

_HANDLE_INCHES, _LETTER_INCHES = 0.5, 0.055  # of an entry in a legend
_ANGLES = ("gamma", "beta", "theta")
_SYMBOLS = {name: rf"$\{name}$" for name in _ANGLES}
_SYMBOLS |= {"equations": "$m$", "qubits": "$n$", "time": "$t$", "dt": r"$\Delta t$"}
_AXIS_NAMES = {"equations": "equations $m$", "qubits": "qubits $n$", "time": "time $t$"}
_AXIS_NAMES |= {"scale": "scale of the noise"}

is_numeric = pd.api.types.is_numeric_dtype


def swept_columns(table: pd.DataFrame) -> list[str]:
    """The numeric settings that vary, by their number of values; or else any that does."""
    counts = {name: table[name].nunique() for name in settings_of(table)}
    numeric = [n for n in counts if is_numeric(table[n]) and counts[n] > 1]
    return sorted(numeric or counts, key=lambda name: -counts[name])


def series_of(table: pd.DataFrame, x: str, *apart: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows for each combination of the other settings that vary, labelled and sorted."""
    grouped = table.groupby([x, *apart], dropna=False)
    others = [name for name in settings_of(table) if name not in (x, *apart)]
    varying = [name for name in others if grouped[name].nunique(dropna=False).max() > 1]
    groups = table.groupby(varying, sort=False, dropna=False) if varying else [((), table)]
    for values, rows in groups:
        label = ", ".join(map(setting_text, varying, values))
        yield label, rows.sort_values(x, kind="stable") if is_numeric(rows[x]) else rows


def parts_of(
    table: pd.DataFrame, *swept: str, names_method: bool = True
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of each series and method, for a curve or a panel of their own."""
    for label, rows in series_of(table, *swept):
        for method, own in rows.groupby("method", sort=False):
            name = styles.method_name(method)
            yield f"{label}, {name}" if label and names_method else label or name, own


def grid_of(panels: int) -> tuple[int, int]:
    """Its rows and columns: up to three panels across, but four in a square."""
    columns = 2 if panels == 4 else min(panels, 3)
    return math.ceil(panels / columns), columns


def say_if_cut(figure: Figure, count: int, most: int) -> None:
    if count > most:
        figure.supxlabel(f"the first {most} of {count}; the summary has them all", fontsize=9)


def setting_text(name: str, value: object) -> str:
    if isinstance(value, str):
        return f"bond = {value.replace(' ', '–')}" if name == "bond" else as_text(value)
    number = float(value) if pd.notna(value) else math.nan  # type: ignore[arg-type]
    return f"{symbol_of(name)} = {angle_text(number) if name in _ANGLES else f'{number:.4g}'}"


def symbol_of(name: str) -> str:
    return _SYMBOLS.get(name) or as_text(name.removeprefix("parameter_").replace("_", " "))


def as_text(text: str) -> str:
    """Users' text is never typeset. A checksum keeps two long ones with one beginning apart."""
    short = text if len(text) <= 40 else f"{text[:34]}…{zlib.crc32(text.encode()) % 16**5:05x}"
    return short.replace("$", r"\$")


def value_name(rows: pd.DataFrame) -> str:
    if (rows["problem"] == "maxcut").all():
        return "weight of the cut"
    observables = rows["observable"].dropna().unique() if "observable" in rows else []
    return "estimate" if len(observables) > 1 else expectation_text(next(iter(observables), None))


def expectation_text(observable: object) -> str:
    """Typeset if it is a few Paulis, which is then our own text and not the user's."""
    mean, rest = re.findall("(?s)^(mean |)(.*)", str(observable))[0]
    words = rest.split()
    if 0 < len(words) <= 6 and all(re.fullmatch("[XYZ]([0-9]+|[ij])", w) for w in words):
        return mean + rf"$\langle {' '.join(f'{w[0]}_{{{w[1:]}}}' for w in words)} \rangle$"
    return as_text(observable) if isinstance(observable, str) else r"$\langle C \rangle$"


def angle_text(angle: float) -> str:
    for denominator in (1, 2, 3, 4, 6, 8, 16) if math.isfinite(angle) else ():
        turns = round(angle * denominator / math.pi)
        if abs(turns * math.pi / denominator - angle) < 1e-9:
            top = {0: "0", 1: r"\pi", -1: r"-\pi"}.get(turns, rf"{turns}\pi")
            return f"${top}$" if denominator == 1 else f"${top}/{denominator}$"
    return f"{angle:.3g}"


def positions(rows: pd.DataFrame, x: str) -> np.ndarray:
    if is_numeric(rows[x]):
        return rows[x].to_numpy(float)
    return np.array([as_text(str(value)) for value in rows[x]])


def axis_name(name: str) -> str:
    return _AXIS_NAMES.get(name) or symbol_of(name)


def label_x(ax: Axes, table: pd.DataFrame, x: str) -> None:
    ax.set_xlabel(axis_name(x))
    if x in _ANGLES and 1 < (span := table[x].max() - table[x].min()) < 7:
        ax.xaxis.set_major_locator(MultipleLocator(math.pi / (8 if span < 2 else 4)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda angle, _: angle_text(angle)))
    elif pd.api.types.is_integer_dtype(table[x]):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    elif not is_numeric(table[x]):
        ax.tick_params(axis="x", labelrotation=30 if table[x].nunique() < 12 else 90)


def log_y(ax: Axes, values: pd.DataFrame, ceiling: float = 1e30, floor: float = 1e-9) -> None:
    """A log axis that zeros, rounding errors and hopeless points do not stretch."""
    flat = values.to_numpy(float).ravel()
    shown = flat[np.isfinite(flat) & (flat > 0)].clip(max=ceiling)
    top = shown.max() if len(shown) else 1.0
    bottom = max(shown.min() if len(shown) else 0.1, min(floor, top / 1e4))
    ax.set_ylim(min(bottom / 2, top / 20), top * 2)
    ax.set_yscale("log", nonpositive="mask")
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.grid(axis="y", alpha=0.25)


def legend_above(
    target: Axes | Figure | SubFigure, sources: Iterable[Axes], columns: int, **names: str
) -> None:
    """Of every label in the sources, and never over the data. `names` renames some."""
    found: dict[str, Artist] = {}
    for ax in sources:
        handles, labels = ax.get_legend_handles_labels()
        found |= dict(zip(labels, handles, strict=True))
    if not found:
        return
    artists, texts = list(found.values()), [names.get(label, label) for label in found]
    legend = partial(target.legend, artists, texts, fontsize=8)
    if isinstance(target, Axes):
        legend(ncols=columns, loc="lower center", bbox_to_anchor=(0.5, 1.08))
    else:
        inches = _HANDLE_INCHES + _LETTER_INCHES * max(len(text.replace("$", "")) for text in texts)
        fitting = int(target.bbox.width / target.dpi / inches)
        legend(ncols=max(1, min(columns, fitting)), loc="outside upper center")


def title_of(table: pd.DataFrame) -> str:
    fixed = [
        setting_text(name, table[name].iloc[0])
        for name in ("qubits", "equations", "t_gates", "gamma", "theta", "dt")
        if name in settings_of(table) and table[name].nunique(dropna=False) == 1
    ]
    if "graph" in table and table["graph"].nunique() == 1:
        fixed[:1] = [as_text(table["graph"].iloc[0])]  # in place of the qubits
    if table["samples"].nunique() == 1 and (samples := int(table["samples"].iloc[0])) > 1:
        power = f"2^{{{samples.bit_length() - 1}}}" if samples.bit_count() == 1 else samples
        fixed.append(f"$N = {power}$")
    if (count := int(table["count"].max())) > 1:
        fixed.append(f"means of {count}")
    return f"{as_text(table['experiment'].iloc[0])}: {', '.join(fixed)}".rstrip(": ")
