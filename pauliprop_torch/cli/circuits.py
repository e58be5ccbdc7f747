"""`pauliprop estimate` and `pauliprop cost`."""

import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from pauliprop_torch.cli.output import echo_json, json_option
from pauliprop_torch.errors import InputError, brief, located

_SHARED = [
    click.argument("file", type=click.Path(path_type=Path)),
    click.option("--observable", metavar="TEXT", help='A Pauli sum, such as "0.5*Z0 Z1 - X3".'),
    click.option("--observable-file", type=click.Path(path_type=Path), help="Or a file of one."),
    click.option(
        "--noise",
        multiple=True,
        metavar="KIND=P",
        help="After every gate: depolarizing, depolarizing_2q, amplitude_damping or phase_damping.",
    ),
    click.option("--parameter", multiple=True, metavar="NAME=VALUE", help="An input of the file."),
    click.option("--delta", default="0.01", metavar="D", help="The chance that a bound fails."),
    click.option("--optimize/--no-optimize", default=True, help="Without: the paper's estimator."),
    json_option,
]


def _shared_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_SHARED):
        command = option(command)
    return command


@click.command()
@_shared_options
@click.option(
    "--method", default="auto", help="auto, exact, heisenberg, schrodinger or stabilizer."
)
@click.option("--samples", metavar="N", help="Such as 2^24. With --epsilon, the budget.")
@click.option("--epsilon", metavar="E", help="Sample until the error bound is this small.")
@click.option("--stop-on", default="bound", help="bound, or stderr, which is no guarantee.")
@click.option("--seed", default="0", metavar="S")
@click.option("--device", default="auto", help="auto, cpu, cuda or cuda:N.")
@click.option("--threads", metavar="T", help="CPU threads; all by default.")
def estimate(**options: Any) -> None:
    """Estimate an observable after the circuit in an OpenQASM FILE."""
    from pauliprop_torch import api

    _report(api.estimate, progress=sys.stderr.isatty(), **options)


@click.command()
@_shared_options
@click.option("--epsilon", default="0.01", metavar="E", help="The error to reach.")
def cost(**options: Any) -> None:
    """Show what each sampler would cost, without sampling."""
    from pauliprop_torch import api

    _report(api.cost, **options)


def _report(
    function: Callable[..., Any],
    *,
    file: Path,
    observable: str | None,
    observable_file: Path | None,
    noise: tuple[str, ...],
    parameter: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> None:
    if (observable is None) == (observable_file is None):
        raise InputError("give one of --observable and --observable-file")
    result = function(
        file,
        observable_file or observable,
        noise={kind.lower().replace("-", "_"): p for kind, p in _pairs("--noise", noise).items()},
        parameters=_pairs("--parameter", parameter),
        **options,
    )
    if as_json:
        for notice in result.notices:
            click.echo(f"Note: {notice}", err=True)
        echo_json(asdict(result))
    else:
        click.echo(str(result))


def _pairs(option: str, texts: tuple[str, ...]) -> dict[str, float]:
    from pauliprop_torch.formats.expressions import parse_number

    pairs = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        with located(f"{option} {brief(text)}"):
            if not equals or name in pairs:
                raise InputError("give each name once, as NAME=VALUE")
            pairs[name] = parse_number(value)
    return pairs
