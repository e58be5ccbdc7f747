"""`pauliprop run` and `pauliprop status`, and the cost of a campaign."""

import json
import os
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from pauliprop_torch.cli.arguments import Invocation, load_config
from pauliprop_torch.cli.output import (
    echo_json,
    echo_table,
    echo_wrapped,
    json_option,
    printed_notices,
)
from pauliprop_torch.errors import InputError
from pauliprop_torch.runtime.startup import collect_garbage_seldom


@click.command(context_settings={"ignore_unknown_options": True})
@click.option("--raw", is_flag=True, help="Show Snakemake's own output, not a progress bar.")
@click.argument(
    "arguments", nargs=-1, type=click.UNPROCESSED, metavar="[CONFIG] [SNAKEMAKE OPTIONS]"
)
def run(raw: bool, arguments: tuple[str, ...]) -> None:
    """Run a campaign, and write under results/.

    CONFIG is a file, or a shipped campaign such as smoke, convergence or quench. Without it, the
    paper's QAOA campaign runs. Every option of Snakemake is passed on, such as:

    \b
      -c, --cores N        Use so many cores; all by default.
      -d, --directory DIR  Write under DIR/results/.
      --profile NAME       slurm-cpu, slurm-gpu, workstation-gpus, or a folder.
      --report FILE.html   After a run, gather its figures and tables in one page.
      -n, --dry-run        Only list the jobs.
    """
    from pauliprop_torch.campaign.running.lock_owner import free_if_orphaned

    collect_garbage_seldom()
    with printed_notices():
        invocation = Invocation(list(arguments))
    if invocation.runs_jobs and free_if_orphaned(invocation.directory):
        click.echo("The last run here was killed; going on from its checkpoints.", err=True)
    if raw or not invocation.runs_jobs:
        sys.stdout.flush()
        os.execv(sys.executable, invocation.command)  # so that signals reach Snakemake itself
    from pauliprop_torch.cli.monitor import watch

    sys.exit(watch(invocation))


def campaign_cost(config: str, as_json: bool) -> None:
    from pauliprop_torch.campaign.planning.outlook import THOROUGH, outlook
    from pauliprop_torch.campaign.planning.plan import plan_campaign
    from pauliprop_torch.campaign.planning.preflight import check_circuits
    from pauliprop_torch.campaign.running.time_forecast import core_seconds

    campaign = plan_campaign(load_config(config))
    check_circuits(campaign)
    found = outlook(campaign, THOROUGH)
    seconds = core_seconds(campaign)
    rows = [asdict(each) | {"core_hours": seconds[each.experiment] / 3600} for each in found]
    if as_json:
        echo_json(rows)
        return
    names = ["experiment", "rows", "jobs", "core_hours", "memory_mb", "hopeless"]
    for row in rows:
        row |= {"hopeless": len(row["hopeless"]), "core_hours": f"{row['core_hours']:.2g}"}
    echo_table(names, rows)
    total, memory = sum(seconds.values()), max(each.memory_mb for each in found)
    minutes = f" ({total / 60:.2g} minutes on one core)" * (total < 3600)
    click.echo(f"About {total / 3600:.2g} core-hours{minutes}, and up to {memory:,} MB a job.")
    for each in found:
        if each.hopeless:
            echo_wrapped(each.warning)
        elif each.checked < each.settings:
            click.echo(f"{each.experiment}: {each.checked} of {each.settings} points were checked")


@click.command()
@click.argument("config", required=False)
@click.option(
    "-d", "--directory", default=".", type=click.Path(path_type=Path), help="Holds results/."
)
@json_option
def status(config: str | None, directory: Path, as_json: bool) -> None:
    """Show the progress and interim estimates of a campaign: CONFIG, or the one last started."""
    from pauliprop_torch.campaign.planning.plan import plan_campaign
    from pauliprop_torch.campaign.results.failures import failures
    from pauliprop_torch.campaign.results.status import TASKS_FILE, campaign_status, saved_campaign

    if config and Path(config).is_dir():
        directory, config = Path(config), None
    results = directory if (directory / "campaign.json").is_file() else directory / "results"
    if config:
        campaign = plan_campaign(load_config(config))
    elif (results / TASKS_FILE).is_file():
        campaign = saved_campaign(results)
    elif (results / "campaign.json").is_file():
        campaign = plan_campaign(json.loads((results / "campaign.json").read_bytes()))
    else:
        raise InputError(f"no campaign was started in {results}; give its CONFIG or --directory")
    rows = campaign_status(campaign, results)
    if as_json:
        echo_json(rows)
        return
    _echo_status(rows)
    for _, line in failures(campaign, results):
        click.echo(f"Failed: {line}")
    done, drawn = sum(row["done"] for row in rows), sum(row["samples"] for row in rows)
    click.echo(f"{done} of {len(rows)} tasks done; {drawn:,} samples drawn")
    exact = [row["exact_done"] for row in rows if "exact_done" in row]
    if not all(exact):
        click.echo(f"{sum(exact)} of {len(exact)} exact values looked for")


def _echo_status(rows: list[dict[str, Any]]) -> None:
    always = ("experiment", "method", "samples", "done", "estimate", "stderr", "bound")
    names = [
        name
        for name in dict.fromkeys(name for row in rows for name in row)
        if name not in ("wanted", "bernstein", "exact_done", "failure", "biased")
        and (name in always or len({row.get(name) for row in rows} - {None}) > 1)
    ]
    names += ["biased"] * any(row.get("biased") for row in rows)
    shown = [dict(row) for row in rows]
    for row in shown:
        share = 1 if row["done"] else row["samples"] / row["wanted"]
        row["done"] = "failed" if "failure" in row else f"{share:.0%}"
    echo_table(names, shown)
