import json
import math
import re
import shutil
import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import click

from pauliprop_torch.errors import collected_notices

Rows = Sequence[Mapping[str, object]]
_USUAL_WIDTH, _WIDEST_CELL, _WIDEST_NUMBER = 100, 30, 13
_DECIMAL = r"-?\d+(\.\d+(e[-+]\d+)?|e[-+]\d+)"
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")


@contextmanager
def printed_notices() -> Iterator[None]:
    with collected_notices() as notices:
        yield
    for notice in notices:
        click.echo(f"Note: {notice}", err=True)


def echo_table(names: Sequence[str], rows: Rows, dispensable: Sequence[str] = ()) -> None:
    """To fit the terminal, the `dispensable` columns go in their order, and then texts are cut."""
    columns = {
        name: [_heading(name, rows), *(_cell(row.get(name)) for row in rows)] for name in names
    }
    room = shutil.get_terminal_size((_USUAL_WIDTH, 0)).columns

    def widths(most: int) -> list[int]:
        return [min(most, max(map(len, cells))) for cells in columns.values()]

    def fits(most: int) -> bool:
        return sum(widths(most)) + 2 * (len(columns) - 1) <= room

    for name in dispensable:
        if not fits(_WIDEST_CELL):
            columns.pop(name, None)
    most = next((k for k in range(_WIDEST_CELL, _WIDEST_NUMBER, -1) if fits(k)), _WIDEST_NUMBER)
    for line in zip(*columns.values(), strict=True):
        cut = (text if len(text) <= most else f"{text[: most - 1]}…" for text in line)
        click.echo("  ".join(map(str.rjust, cut, widths(most))).rstrip())


def _heading(name: str, rows: Rows) -> str:
    """A parameter goes by its own name, unless another column has that, shown or not."""
    short = name.removeprefix("parameter_")
    return name if any(short in row for row in rows) else short


def echo_wrapped(text: str) -> None:
    """At spaces, and only for a terminal, so that a log can be searched."""
    if sys.stdout.isatty():
        width = shutil.get_terminal_size().columns
        text = textwrap.fill(text, width, subsequent_indent="  ", break_long_words=False)
    click.echo(text)


def _cell(value: object) -> str:
    """Numbers, also those that come as text, get six digits, and three in a list."""
    if isinstance(value, str) and re.fullmatch(rf"\[{_DECIMAL}(, {_DECIMAL})*\]", value):
        return " ".join(f"{float(each):.3g}" for each in value[1:-1].split(","))
    if isinstance(value, str) and re.fullmatch(_DECIMAL, value):
        value = float(value)
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)


def echo_json(value: object) -> None:
    click.echo(json.dumps(_finite(value), allow_nan=False))


def _finite(value: object) -> object:
    """JSON has no infinity, so a bound that overflows is null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
