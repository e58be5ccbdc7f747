import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from pauliprop_torch.errors import collected_notices

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")


@contextmanager
def printed_notices() -> Iterator[None]:
    with collected_notices() as notices:
        yield
    for notice in notices:
        click.echo(f"Note: {notice}", err=True)


def echo_json(value: Any) -> None:
    click.echo(json.dumps(_finite(value), allow_nan=False))


def _finite(value: Any) -> Any:
    """JSON has no infinity, so a bound that overflows is null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
