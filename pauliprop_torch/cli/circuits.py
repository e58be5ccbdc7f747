"""`pauliprop estimate`, `pauliprop gradient` and `pauliprop cost`."""

import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from pauliprop_torch.cli.arguments import is_config
from pauliprop_torch.cli.campaigns import campaign_cost
from pauliprop_torch.cli.output import echo_json, json_option, silenced
from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.runtime.interrupts import Gate

_SHARED = [
    click.argument("file", type=click.Path(path_type=Path)),
    click.option(
        "--observable",
        multiple=True,
        metavar="TEXT",
        help='A Pauli sum, such as "0.5*Z0 Z1 - X3". Give it again for another.',
    ),
    click.option(
        "--observable-file",
        multiple=True,
        type=click.Path(path_type=Path),
        help="Or a file of one.",
    ),
    click.option(
        "--noise",
        multiple=True,
        metavar="KIND=P",
        help="After every gate: depolarizing, depolarizing_2q, amplitude_damping or phase_damping.",
    ),
    click.option(
        "--noise-file",
        type=click.Path(path_type=Path),
        help="A device's noise: IBM's properties as JSON or its CSV, or a table.",
    ),
    click.option("--parameter", multiple=True, metavar="NAME=VALUE", help="An input of the file."),
    json_option,
]
_OF_BOUNDS = [
    click.option("--delta", default="0.01", metavar="D", help="The chance that a bound fails."),
    click.option("--optimize/--no-optimize", default=True, help="Without: the paper's estimator."),
]
_OF_A_RUN = [
    click.option(
        "--strings", metavar="N", help="The most strings that population or truncated hold."
    ),
    click.option("--seed", default="0", metavar="S"),
    click.option("--device", default="auto", help="auto, cpu, cuda or cuda:N."),
    click.option("--threads", metavar="T", help="CPU threads; all by default."),
]


Command = Callable[..., None]


def _with(options: Sequence[Callable[[Command], Command]]) -> Callable[[Command], Command]:
    def added(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return added


@click.command()
@_with(_SHARED + _OF_BOUNDS)
@click.option("--method", default="auto", help="auto, or one from the manual, such as exact.")
@click.option("--samples", metavar="N", help="Such as 2^24. With --epsilon, the budget.")
@click.option("--epsilon", metavar="E", help="Sample until the error bound is this small.")
@click.option("--stop-on", default="bound", help="bound, or stderr, which is no guarantee.")
@click.option("--max-seconds", metavar="T", help="What auto may spend: 10, or 120 with --epsilon.")
@_with(_OF_A_RUN)
@click.option("--mpi", is_flag=True, help="Share the strings among the ranks that mpiexec starts.")
@click.option(
    "--checkpoints",
    metavar="FOLDER",
    type=click.Path(path_type=Path),
    help="Save long runs of strings there, and go on from what is there.",
)
def estimate(mpi: bool, **options: Any) -> None:
    """Estimate an observable after the circuit in an OpenQASM FILE."""
    with _exit_on_sigterm() if options["checkpoints"] else nullcontext(), _world(mpi) as comm:
        from pauliprop_torch.api.estimate import estimate

        _report(estimate, progress=sys.stderr.isatty(), comm=comm, **options)


@contextmanager
def _exit_on_sigterm() -> Iterator[None]:
    """By an error, on which a run saves its strings."""
    usual = signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, usual)


@contextmanager
def _world(mpi: bool) -> Iterator[Any]:
    if not mpi:
        yield None
        return
    with Gate():  # a rank that left during the long imports would leave the others waiting
        from pauliprop_torch.runtime.ranks import launched_world

        comm = launched_world()
        try:
            with silenced() if comm.Get_rank() else nullcontext():
                yield comm
        except KeyboardInterrupt:
            if comm.Get_rank():
                sys.exit(130)  # the first rank says that it was stopped
            raise


@click.command()
@_with(_SHARED)
@click.option("--method", default="auto", help="auto, exact, population or truncated.")
@click.option(
    "--max-seconds", metavar="T", help="What it may spend, unless --strings is given: 10."
)
@_with(_OF_A_RUN)
def gradient(**options: Any) -> None:
    """Give an observable's derivative by each input of the circuit in an OpenQASM 3 FILE."""
    from pauliprop_torch.api.gradient import gradient

    _report(gradient, **options)


@click.command()
@_with(_SHARED + _OF_BOUNDS)
@click.option("--epsilon", default="0.01", metavar="E", help="The error to reach.")
def cost(**options: Any) -> None:
    """Show what each method would cost, from short pilots.

    If FILE is a campaign's config, show its core-hours, its memory and its hopeless points.
    """
    if is_config(str(options["file"])):
        given = [
            name
            for name in ("observable", "observable_file", "noise", "noise_file", "parameter")
            if options[name]
        ]
        if given:
            raise InputError(
                f"--{given[0].replace('_', '-')} is for a circuit; a config has its own"
            )
        campaign_cost(str(options["file"]), options["as_json"])
        return
    from pauliprop_torch.api.estimate import cost

    _report(cost, **options)


def _report(
    function: Callable[..., Any],
    *,
    file: Path,
    observable: tuple[str, ...],
    observable_file: tuple[Path, ...],
    noise: tuple[str, ...],
    noise_file: Path | None,
    parameter: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> None:
    observables = [*observable, *observable_file]
    if not observables:
        raise InputError("give --observable or --observable-file")
    kinds = _pairs("--noise", noise, lambda kind: kind.lower().replace("-", "_"))
    options["noise"] = kinds | {"file": noise_file}
    options["parameters"] = _pairs("--parameter", parameter)
    results = function(file, observables, **options)
    labelled = list(zip(map(str, observables), results, strict=True))
    if not as_json:
        texts = [f"{label}: {result}" for label, result in labelled]
        click.echo("\n".join(texts) if len(results) > 1 else str(results[0]))
        return
    for result in results:
        for notice in result.notices:
            notify(notice)
    objects = [{"observable": label, **asdict(result)} for label, result in labelled]
    echo_json(objects if len(results) > 1 else asdict(results[0]))


def _pairs(
    option: str, texts: tuple[str, ...], spelling: Callable[[str], str] = str
) -> dict[str, float]:
    from pauliprop_torch.formats.expressions import parse_number

    pairs = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        with located(f"{option} {brief(text)}"):
            if not equals or spelling(name) in pairs:
                raise InputError("give each name once, as NAME=VALUE")
            pairs[spelling(name)] = parse_number(value)
    return pairs
