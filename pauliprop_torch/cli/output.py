import io
import json
import math
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

import click

from pauliprop_torch.errors import InputError, collected_notices

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")


@contextmanager
def printed_notices() -> Iterator[None]:
    with collected_notices() as notices:
        yield
    for notice in notices:
        click.echo(f"Note: {notice}", err=True)


@contextmanager
def silenced() -> Iterator[None]:
    """For every rank but the first, which has the same result or error and prints it."""
    with redirect_stdout(io.StringIO()), collected_notices():
        try:
            yield
        except (InputError, OSError, MemoryError):
            sys.exit(2)


def echo_table(names: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> None:
    lines = [list(names), *([_cell(row.get(name)) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)))


def _cell(value: Any) -> str:
    """Numbers, also those that come as text, get six digits."""
    if isinstance(value, str) and re.fullmatch(r"-?\d+(\.\d+(e[-+]\d+)?|e[-+]\d+)", value):
        value = float(value)
    text = f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)
    return text if len(text) <= 30 else f"{text[:29]}…"


def echo_json(value: Any) -> None:
    click.echo(json.dumps(_finite(value), allow_nan=False))


def _finite(value: Any) -> Any:
    """JSON has no infinity, so a bound that overflows is null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
