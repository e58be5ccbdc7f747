"""`pauliprop run` and `pauliprop status`."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import click

from pauliprop_torch.campaign.bundled import CONFIGS, WORKFLOW
from pauliprop_torch.cli.output import echo_json, json_option, printed_notices
from pauliprop_torch.errors import InputError, located, suggest

_TARGETS = ("all", "paper")


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument(
    "arguments", nargs=-1, type=click.UNPROCESSED, metavar="[CONFIG] [SNAKEMAKE OPTIONS]"
)
def run(arguments: tuple[str, ...]) -> None:
    """Run a campaign, and write under results/.

    CONFIG is a file, or a shipped campaign: smoke, noisy-qaoa, kicked-ising, circuit or clifford-t.
    Without it, the paper's QAOA campaign runs. --profile also takes slurm-cpu, slurm-gpu and
    workstation-gpus.
    """
    with printed_notices():
        command = snakemake_command(list(arguments))
    sys.stdout.flush()
    os.execv(command[0], command)  # so that signals reach Snakemake itself


def snakemake_command(arguments: list[str]) -> list[str]:
    from pauliprop_torch.campaign.experiments.sweeps import digest_of
    from pauliprop_torch.campaign.results.store import write_whole

    options = ["--snakefile", str(WORKFLOW / "Snakefile")]
    if given := _value_of(arguments, "--configfile"):
        del arguments[_place_of(arguments, "--configfile")]
        arguments.insert(0, given)
    first = arguments[0] if arguments else "all"
    if not (first.startswith(("-", "results/")) or first in _TARGETS):
        # Snakemake gets a checked copy: it reads only UTF-8, and cluster jobs read it again later.
        config = _load(arguments.pop(0))
        follows = arguments[0] if arguments and not arguments[0].startswith("-") else ""
        if follows.endswith((".yaml", ".yml")) or _value_of(arguments, "--configfile"):
            raise InputError("give one config at a time; a config can list several experiments")
        directory = Path(_value_of(arguments, "--directory", "-d") or ".").resolve()
        copy = directory / ".snakemake" / "configs" / f"{digest_of(config)}.json"
        write_whole(copy, json.dumps(config).encode())
        options += ["--configfile", str(copy)]
    profile = _value_of(arguments, "--profile")
    if profile and not Path(profile).exists() and (WORKFLOW / "profiles" / profile).is_dir():
        arguments = [*arguments, "--profile", str(WORKFLOW / "profiles" / profile)]
        del arguments[_place_of(arguments, "--profile")]
    if not profile and not any(a.startswith(("--cores", "-c", "--jobs", "-j")) for a in arguments):
        options += ["--cores", "all"]
    return [sys.executable, "-m", "snakemake", *options, "--rerun-incomplete", *arguments]


def _place_of(arguments: list[str], *names: str) -> slice:
    """Where an option and its value stand, as one word or two."""
    for place, word in enumerate(arguments):
        if word.partition("=")[0] in names:
            return slice(place, place + (1 if "=" in word else 2))
    return slice(0, 0)


def _value_of(arguments: list[str], *names: str) -> str | None:
    words = arguments[_place_of(arguments, *names)]
    return words[1] if len(words) == 2 else words[0].partition("=")[2] if words else None


def _load(name: str) -> dict[str, Any]:
    from pauliprop_torch.campaign.planning.config import laid_over_default
    from pauliprop_torch.campaign.planning.config_file import read_config

    shipped = {path.stem: path for path in sorted(CONFIGS.glob("*.yaml"))}
    path = Path(name)
    if not path.is_file():
        if name.lower().removeprefix("config/").removesuffix(".yaml") not in shipped:
            raise InputError(
                f"there is no file or shipped campaign {name!r}. {suggest(name, shipped)}"
            )
        path = shipped[Path(name.lower()).stem]
    given = read_config(path)
    with located(str(path)):
        return laid_over_default(given, [path.resolve().parent])


@click.command()
@click.argument("config", required=False)
@click.option(
    "-d", "--directory", default=".", type=click.Path(path_type=Path), help="Holds results/."
)
@json_option
def status(config: str | None, directory: Path, as_json: bool) -> None:
    """Show the progress and interim estimates of a campaign: CONFIG, or the one last started."""
    from pauliprop_torch.campaign.planning.plan import plan_campaign
    from pauliprop_torch.campaign.results.status import campaign_status

    if config and Path(config).is_dir():
        directory, config = Path(config), None
    results = directory if (directory / "campaign.json").is_file() else directory / "results"
    if config:
        settings = _load(config)
    elif (results / "campaign.json").is_file():
        settings = json.loads((results / "campaign.json").read_bytes())
    else:
        raise InputError(f"no campaign was started in {results}; give its CONFIG or --directory")
    rows = campaign_status(plan_campaign(settings), results)
    if as_json:
        echo_json(rows)
        return
    import pandas as pd

    table = pd.DataFrame(rows)
    done, drawn = int(table["done"].sum()), sum(row["samples"] for row in rows)
    table["done"] = (table["samples"] / table["wanted"]).mask(table["done"], 1).map("{:.0%}".format)
    always = ("experiment", "method", "samples", "done", "estimate", "stderr", "bound")
    table = table.drop(columns=["wanted", "bernstein"], errors="ignore")
    shown = [name for name in table if name in always or table[name].nunique() > 1]
    if "biased" in table and "biased" not in shown and table["biased"].eq(True).any():
        shown.append("biased")
    click.echo(table[shown].to_string(index=False, na_rep="", float_format="{:.6g}".format))
    click.echo(f"{done} of {len(rows)} tasks done; {drawn:,} samples drawn")
