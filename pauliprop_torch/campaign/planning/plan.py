"""A checked config → everything that the workflow has to make."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import points_of
from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
from pauliprop_torch.campaign.experiments.sweeps import Config, digest_of, listed, values_of
from pauliprop_torch.campaign.planning.freshness import stamp_of
from pauliprop_torch.campaign.planning.tasks import Piece, Reference, Task, packed
from pauliprop_torch.engines.devices import parse_device
from pauliprop_torch.errors import InputError, brief, located
from pauliprop_torch.formats.expressions import parse_count, parse_number
from pauliprop_torch.formats.settings import (
    parse_choice,
    parse_delta,
    parse_epsilon,
    parse_max_seconds,
    parse_seed,
    parse_strings,
)
from pauliprop_torch.methods.base import Method, Request
from pauliprop_torch.methods.table import METHODS
from pauliprop_torch.statistics import STOP_RULES, Stopping

_PANELS_A_FIGURE = 4


@dataclass
class Campaign:
    config: Config
    seed: int
    delta: float
    device: str
    checkpoint_seconds: float
    tasks: list[Task] = field(default_factory=list)
    # The shards and the files of exact values that each experiment uses, by name.
    shards: dict[str, dict[str, list[Piece]]] = field(default_factory=dict)
    references: dict[str, dict[str, list[Reference]]] = field(default_factory=dict)

    @property
    def all_shards(self) -> dict[str, list[Piece]]:
        return {name: pack for packs in self.shards.values() for name, pack in packs.items()}

    @property
    def all_references(self) -> dict[str, list[Reference]]:
        return {name: pack for packs in self.references.values() for name, pack in packs.items()}

    @property
    def digest(self) -> str:
        return digest_of([self.config, [task.digest for task in self.tasks]])

    @cached_property
    def stamp(self) -> str:
        """Of all that shows in the summary, which leaves out devices and where files lie."""
        rows = [
            (t.experiment, t.point.labels, t.digest, t.samples, repr(t.request.stopping))
            for t in self.tasks
        ]
        return stamp_of([rows, self.delta, sorted(self.all_references)])

    @property
    def figures(self) -> dict[str, tuple[str, list[str]]]:
        """Each figure's name, its kind, and the experiments in it."""
        problems = {each["name"]: each["problem"] for each in self.config["experiments"]}
        general = {task.experiment for task in self.tasks if not depth_one(task.point)}
        like_paper = [name for name in problems if name not in general]
        figures = {}
        for page, first in enumerate(range(0, len(like_paper), _PANELS_A_FIGURE), 1):
            for kind in "accuracy", "expectation":
                name = f"{kind}-{page}" if page > 1 else kind
                figures[name] = kind, like_paper[first : first + _PANELS_A_FIGURE]
        for name, problem in problems.items():
            if name in general:
                kind = "comparison" if problem == "clifford-t" else "sweep"
                # Spaces and accents do not survive every executor's command line.
                plain = re.sub(r"[^A-Za-z0-9.-]", lambda other: f"_{ord(other[0]):x}", name)
                figures[f"{kind}-{plain[:200]}"] = kind, [name]
        return figures


def plan_campaign(config: Config) -> Campaign:
    (interval,) = values_of(config, "checkpoint_seconds", parse_number)
    if interval <= 0:
        raise InputError(f"checkpoint_seconds: must be above 0, not {interval}")
    (most,) = values_of(config, "max_shards", lambda count: parse_count(count, most=2**14))
    seed, delta = parse_seed(config["seed"]), parse_delta(config["delta"])
    campaign = Campaign(config, seed, delta, parse_device(config["device"]), interval)
    for experiment in config["experiments"]:
        name = experiment["name"]
        with located(f"experiment {brief(name)}"):
            tasks = _tasks(experiment, seed, delta)
            campaign.tasks += tasks
            limits.check(len(campaign.tasks), 4 * limits.POINTS, "rows in a campaign")
            pieces: list[Piece] = []
            for task in tasks:
                pieces += task.pieces(most)
                limits.check(len(pieces), limits.SHARDS, "shards; lower max_shards")
        campaign.shards[name] = packed(pieces)
        campaign.references[name] = packed(
            [Reference(t.point) for t in tasks if experiment["exact"]]
        )
    return campaign


def _tasks(experiment: Config, seed: int, delta: float) -> list[Task]:
    with located("methods"):
        names = [parse_choice("method", name, METHODS) for name in listed(experiment["methods"])]
    requests = {METHODS[name]: _request(experiment, METHODS[name], delta) for name in names}
    tasks = []
    for point in points_of(experiment, seed):
        for method, request in requests.items():
            if method.is_verifier and not depth_one(point):
                raise InputError(
                    f"methods: {method.name} applies only to e3lin2 at depth 1 without noise"
                )
            tasks.append(Task(experiment["name"], point, method, request, seed))
        limits.check(len(tasks), 4 * limits.POINTS, "rows in a campaign")
    return tasks


def _request(experiment: Config, method: Method, delta: float) -> Request:
    def given(key: str, parse: Callable[[Any], Any]) -> Any:
        return parse(experiment[key]) if key in experiment else None

    rule = parse_choice("stop_on", experiment["stop_on"], STOP_RULES)
    stopping = given("epsilon", lambda epsilon: Stopping(parse_epsilon(epsilon), rule))
    if method.is_in_paper and not stopping and "samples" not in experiment:
        raise InputError("the key 'samples' is missing; give it, or epsilon")
    with located("samples"):
        samples = given("samples", parse_count)
    return Request(
        samples=samples,
        stopping=stopping,
        delta=delta,
        optimize=experiment["optimize"] and method.can_optimize,
        strings=given("strings", parse_strings),
        max_seconds=given("max_seconds", parse_max_seconds),
    )
