"""`pauliprop estimate`, `pauliprop gradient` and `pauliprop cost`."""

import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import asdict
from io import StringIO
from pathlib import Path
from typing import Any

import click
from click import Option

import pauliprop_torch  # whose functions are imported on first use
from pauliprop_torch.campaign.running.signals import on_stop
from pauliprop_torch.cli.arguments import is_config
from pauliprop_torch.cli.campaigns import campaign_cost
from pauliprop_torch.cli.output import echo_json, json_option
from pauliprop_torch.errors import InputError, brief, collected_notices, located, notify
from pauliprop_torch.runtime.interrupts import Gate

_PATH = click.Path(path_type=Path)
_FILE = click.Argument(["file"], type=_PATH)
_OF_A_CIRCUIT = [
    Option(
        ["--observable"],
        multiple=True,
        metavar="TEXT",
        help='A Pauli sum, such as "0.5*Z0 Z1 - X3". Give it again for another.',
    ),
    Option(["--observable-file"], multiple=True, type=_PATH, help="Or a file of one."),
    Option(
        ["--noise"],
        multiple=True,
        metavar="KIND=P",
        help="After every gate: depolarizing, depolarizing_2q, amplitude_damping or phase_damping.",
    ),
    Option(
        ["--noise-file"],
        type=_PATH,
        help="A device's noise: IBM's properties as JSON or its CSV, or a table.",
    ),
    Option(["--parameter"], multiple=True, metavar="NAME=VALUE", help="An input of the file."),
]
_OF_BOUNDS = [
    Option(["--delta"], default="0.01", metavar="D", help="The chance that a bound fails."),
    Option(["--optimize/--no-optimize"], default=True, help="Without: the paper's estimator."),
]
_OF_A_RUN = [
    Option(["--strings"], metavar="N", help="The most strings that population or truncated hold."),
    Option(["--seed"], default="0", metavar="S"),
    Option(["--device"], default="auto", help="auto, cpu, cuda or cuda:N."),
    Option(["--threads"], metavar="T", help="CPU threads; all by default."),
]


@click.command(params=[_FILE, *_OF_A_CIRCUIT, *_OF_BOUNDS, *_OF_A_RUN])
@click.option("--method", default="auto", help="auto, or one from the manual, such as exact.")
@click.option("--samples", metavar="N", help="Such as 2^24. With --epsilon, the budget.")
@click.option("--epsilon", metavar="E", help="Sample until the error bound is this small.")
@click.option("--stop-on", default="bound", help="bound, or stderr, which is no guarantee.")
@click.option("--max-seconds", metavar="T", help="What auto may spend: 10, or 120 with --epsilon.")
@click.option("--mpi", is_flag=True, help="Share the strings among the ranks that mpiexec starts.")
@click.option(
    "--checkpoints",
    metavar="FOLDER",
    type=_PATH,
    help="Save long runs of strings there, and go on from what is there.",
)
@json_option
def estimate(mpi: bool, **options: object) -> None:
    """Estimate an observable after the circuit in an OpenQASM FILE."""
    # SIGTERM then ends it by an error, on which a run saves its strings.
    saving = [signal.SIGTERM] if options["checkpoints"] else []
    with (
        on_stop(lambda: sys.exit(128 + signal.SIGTERM), saving),
        _world() if mpi else nullcontext() as comm,
    ):
        _report(pauliprop_torch.estimate, options | {"progress": sys.stderr.isatty(), "comm": comm})


@contextmanager
def _world() -> Iterator[object]:
    """Every rank has the same result or error, and only the first prints it."""
    with Gate():  # a rank that left during the long imports would leave the others waiting
        from pauliprop_torch.runtime.ranks import launched_world

        comm = launched_world()
        if not comm.Get_rank():
            yield comm
            return
        with redirect_stdout(StringIO()), collected_notices():
            try:
                yield comm
            except (InputError, OSError, MemoryError):
                sys.exit(2)
            except KeyboardInterrupt:
                sys.exit(130)


@click.command(params=[_FILE, *_OF_A_CIRCUIT, *_OF_A_RUN])
@click.option("--method", default="auto", help="auto, exact, population or truncated.")
@click.option(
    "--max-seconds", metavar="T", help="What it may spend, unless --strings is given: 10."
)
@json_option
def gradient(**options: object) -> None:
    """Give an observable's derivative by each input of the circuit in an OpenQASM 3 FILE."""
    _report(pauliprop_torch.gradient, options)


@click.command(params=[_FILE, *_OF_A_CIRCUIT, *_OF_BOUNDS])
@click.option("--epsilon", default="0.01", metavar="E", help="The error to reach.")
@json_option
def cost(**options: object) -> None:
    """Show what each method would cost, from short pilots.

    If FILE is a campaign's config, show its core-hours, its memory and its hopeless points.
    """
    if not is_config(str(options["file"])):
        _report(pauliprop_torch.cost, options)
    elif given := [option.opts[0] for option in _OF_A_CIRCUIT if options[str(option.name)]]:
        raise InputError(f"{given[0]} is for a circuit; a config has its own")
    else:
        campaign_cost(str(options["file"]), bool(options["as_json"]))


def _report(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """The options that are not taken out here are the function's own keywords."""
    file, as_json = options.pop("file"), options.pop("as_json")
    observables = [*options.pop("observable"), *options.pop("observable_file")]
    if not observables:
        raise InputError("give --observable or --observable-file")
    kinds = _pairs("--noise", options["noise"], lambda kind: kind.lower().replace("-", "_"))
    options["noise"] = kinds | {"file": options.pop("noise_file")}
    options["parameters"] = _pairs("--parameter", options.pop("parameter"))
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
    option: str, texts: Sequence[str], spelling: Callable[[str], str] = str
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
