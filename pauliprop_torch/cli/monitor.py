"""Runs Snakemake with its output in a log, and shows one progress bar and the outcome."""

import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import click

from pauliprop_torch.campaign.planning.outlook import QUICK, outlook
from pauliprop_torch.campaign.planning.paper import paper_config
from pauliprop_torch.campaign.planning.plan import Campaign, plan_campaign
from pauliprop_torch.campaign.planning.tasks import Work
from pauliprop_torch.cli.arguments import Invocation
from pauliprop_torch.cli.output import echo_wrapped
from pauliprop_torch.cli.summaries import echo_summary
from pauliprop_torch.errors import collected_notices
from pauliprop_torch.runtime.progress_bar import ProgressBar

_LOG_LINES = 15
_LONG_SECONDS = 5  # a job from which its checkpoints count towards the bar
_START_SECONDS, _FIGURE_SECONDS = 1.0, 2.0
_STOPPED = "Stopped. What was drawn is kept; the same command goes on from there."
_LOCKED = "Another run may be using this folder. If none is, add --unlock once."


def watch(invocation: Invocation) -> int:
    """Returns the exit status."""
    command, results = invocation.command, invocation.directory / "results"
    is_paper = "paper" in command
    with collected_notices():  # the workflow plans it again, and gives them then
        campaign = plan_campaign(paper_config(invocation.config) if is_paper else invocation.config)
    for experiment in outlook(campaign, QUICK):
        if experiment.hopeless:
            click.echo(f"Warning: {experiment.warning}", err=True)
    folder = results / "paper" if is_paper else results  # where the summary will be
    log, began, asked = results / "logs/snakemake.log", time.time(), list[int]()
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("a") as file, ProgressBar() as bar:
        earlier = file.tell()
        child = subprocess.Popen(
            command, stdout=file, stderr=subprocess.STDOUT, stdin=subprocess.DEVNULL
        )

        def pass_on(number: int, _frame: object) -> None:
            asked.append(number)
            if number != signal.SIGINT or not _is_in_front():  # a terminal tells the whole group
                child.send_signal(number)

        for number in signal.SIGINT, signal.SIGTERM:
            signal.signal(number, pass_on)
        progress = _Progress(campaign, results, folder, began)
        while True:
            try:
                status = child.wait(0.25 if progress.is_small else 2)
                break
            except subprocess.TimeoutExpired:
                if sys.stderr.isatty() and not asked:
                    bar.show("running", progress.share())
    if asked:
        click.echo(_STOPPED, err=True)
        return 128 + asked[0]
    return _report(status, log, earlier, folder)


def _is_in_front() -> bool:
    try:
        return os.tcgetpgrp(sys.stderr.fileno()) == os.getpgrp()
    except (OSError, AttributeError):
        return False


class _Progress:
    """By each job's expected time. Work that was done before this run does not count."""

    def __init__(self, campaign: Campaign, results: Path, folder: Path, began: float) -> None:
        self._checkpoints, self._began = results / "checkpoints", began
        self._pieces = {results / f"shards/{n}.h5": job for n, job in campaign.all_shards.items()}
        jobs: dict[Path, Sequence[Work]] = {**self._pieces}
        jobs |= {results / f"exact/{name}.h5": job for name, job in campaign.all_references.items()}
        jobs |= {start.path(results): [start] for start in campaign.starts.values()}
        self._seconds = {
            path: _START_SECONDS + sum(work.seconds for work in job)
            for path, job in jobs.items()
            if not path.exists()
        }
        for name in campaign.figures:
            self._seconds[folder / f"figures/{name}.png"] = _FIGURE_SECONDS
        self._total, self._done = sum(self._seconds.values()), 0.0
        self.is_small = len(self._seconds) < 500

    def share(self) -> float:
        partly = 0.0
        for path, seconds in list(self._seconds.items()):
            if path.exists() and path.stat().st_mtime >= self._began - 1:
                self._done += self._seconds.pop(path)
            elif self.is_small and seconds > _LONG_SECONDS:
                partly += self._checkpointed(path)
        return (self._done + partly) / self._total

    def _checkpointed(self, shard: Path) -> float:
        seconds = 0.0
        for piece in self._pieces.get(shard, ()):
            files = (self._checkpoints / piece.task.digest).glob("*-*.h5")
            stops = [int(path.stem.partition("-")[2]) for path in files]
            stop = max((each for each in stops if each <= piece.stop), default=0)
            seconds += piece.seconds * max(0, stop - piece.start) / (piece.stop - piece.start)
        return seconds


def _report(status: int, log: Path, earlier: int, folder: Path) -> int:
    text = log.read_bytes()[earlier:].decode(errors="replace")
    errors = list(dict.fromkeys(re.findall(r"^Error: .*(?:\n  .*)*", text, re.MULTILINE)))
    has_results = not status or any("point(s) failed" in error for error in errors)
    if has_results and (folder / "summary.csv").is_file():
        echo_summary(folder / "summary.csv")
    for note in dict.fromkeys(re.findall(r"^(?:Note: |The results before).*", text, re.MULTILINE)):
        echo_wrapped(note)
    if has_results:
        click.echo(f"Results are in {folder}: summary.csv, figures/ and sums.h5")
    if status:
        click.echo("\n".join(errors or text.splitlines()[-_LOG_LINES:]), err=True)
        if "cannot be locked" in text:
            click.echo(_LOCKED, err=True)
        click.echo(f"Snakemake's output is in {log}", err=True)
    return status
