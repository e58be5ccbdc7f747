"""A checked config → everything that the workflow has to make."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import points_of
from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
from pauliprop_torch.campaign.experiments.sweeps import Config, digest_of, listed, values_of
from pauliprop_torch.campaign.planning.figures import Figure, figures_of
from pauliprop_torch.campaign.planning.freshness import stamp_of
from pauliprop_torch.campaign.planning.packing import packed
from pauliprop_torch.campaign.planning.tasks import Piece, Reference, Start, Task, starts_of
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
from pauliprop_torch.runtime.devices import parse_device
from pauliprop_torch.statistics.bounds import STOP_RULES, Stopping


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

    @cached_property
    def starts(self) -> dict[str, Start]:
        return {start.key: start for task in self.tasks for start in starts_of(task.point)}

    @property
    def with_exact(self) -> list[str]:
        return [name for name, packs in self.references.items() if packs]

    @cached_property
    def varying_labels(self) -> dict[str, set[str]]:
        """Those that differ among each experiment's tasks."""
        firsts, varying = dict[str, dict[str, Any]](), dict[str, set[str]]()
        for task in self.tasks:
            own, first = task.labels, firsts.setdefault(task.experiment, task.labels)
            differing = (key for key in own | first if own.get(key) != first.get(key))
            varying.setdefault(task.experiment, set()).update(differing)
        return varying

    @cached_property
    def identity(self) -> str:
        """Of all that shows in the summary, which leaves out devices and where files lie."""
        rows = [
            (t.experiment, t.labels, t.digest, t.samples, repr(t.request.stopping))
            for t in self.tasks
        ]
        return digest_of([rows, self.delta, self.with_exact])

    @cached_property
    def stamp(self) -> str:
        return stamp_of([self.identity, sorted(self.all_references)])

    @cached_property
    def figures(self) -> dict[str, Figure]:
        return figures_of(self.tasks)

    @cached_property
    def first_shards(self) -> dict[str, str]:
        """The shard with each task's first samples."""
        packs = self.all_shards.items()
        return {
            piece.task.digest: name for name, pack in packs for piece in pack if not piece.start
        }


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
            pieces = _pieces(tasks, most)
            campaign.shards[name] = packed([each for each in pieces if each.task.ranks == 1], most)
            campaign.shards[name] |= packed([each for each in pieces if each.task.ranks > 1], most)
        campaign.references[name] = packed(
            _references(tasks) if experiment["exact"] else [], most // 4
        )
    limits.check(len(campaign.starts), limits.SHARDS, "starts of trainings")
    return campaign


def _pieces(tasks: list[Task], most: int) -> list[Piece]:
    """The rows of a sweep over samples share their first ones."""
    sizes, pieces = defaultdict[str, list[Task]](list), list[Piece]()
    for task in tasks:
        sizes[task.digest].append(task)
    for same in sizes.values():
        pieces += max(same, key=lambda task: task.samples).pieces(most, (t.samples for t in same))
        limits.check(len(pieces), limits.SHARDS, "shards; lower max_shards")
    return pieces


def _references(tasks: list[Task]) -> list[Reference]:
    points, donors = {task.point.digest: task.point for task in tasks}, defaultdict(list)
    for task in tasks:
        may_be_certain = task.optimize or not task.method.is_in_paper
        if may_be_certain and not task.repeat and not depth_one(task.point):
            donors[task.point.digest].append(task.digest)
    return [Reference(point, tuple(donors[digest])) for digest, point in points.items()]


def _tasks(experiment: Config, seed: int, delta: float) -> list[Task]:
    with located("methods"):
        names = [parse_choice("method", name, METHODS) for name in listed(experiment["methods"])]
    sizes: list[Any] = (
        values_of(experiment, "samples", parse_count) if "samples" in experiment else [None]
    )
    repeats: Sequence[int | None] = [None]
    if "repeats" in experiment:
        repeats = range(
            *values_of(experiment, "repeats", lambda n: parse_count(n, most=4 * limits.POINTS))
        )
    requests = {}
    for method, size in product(map(METHODS.__getitem__, names), sizes):
        request = _request(experiment, method, size, delta)
        if len(set(sizes)) > 1 and (request.stopping or method.chooses):
            raise InputError("samples: a sweep needs methods by name, and no epsilon")
        requests[method, method.samples_for(request)] = request
    ranks, tasks = _ranks(experiment, [method for method, _ in requests]), list[Task]()
    for point in points_of(experiment, seed):
        limits.check(
            len(tasks) + len(requests) * len(repeats), 4 * limits.POINTS, "rows in a campaign"
        )
        for (method, _), request in requests.items():
            if method.is_verifier and not depth_one(point):
                raise InputError(
                    f"methods: {method.name} applies only to e3lin2 at depth 1 without noise"
                )
            own = experiment["name"], point, method, request, seed
            tasks += [Task(*own, k, 1 if method.is_in_paper else ranks) for k in repeats]
    return tasks


def _ranks(experiment: Config, methods: Sequence[Method]) -> int:
    if "ranks" not in experiment:
        return 1
    (ranks,) = values_of(experiment, "ranks", lambda count: parse_count(count, most=limits.RANKS))
    if ranks > 1 and all(method.is_in_paper for method in methods):
        raise InputError(
            "ranks: they share the strings of population, truncated, exact or auto; the samples "
            "of other methods are spread over jobs by max_shards"
        )
    return int(ranks)


def _request(experiment: Config, method: Method, samples: int | None, delta: float) -> Request:
    def given(key: str, parse: Callable[[Any], Any]) -> Any:
        return parse(experiment[key]) if key in experiment else None

    rule = parse_choice("stop_on", experiment["stop_on"], STOP_RULES)
    stopping = given("epsilon", lambda epsilon: Stopping(parse_epsilon(epsilon), rule))
    if method.is_in_paper and not (stopping or samples):
        raise InputError("the key 'samples' is missing; give it, or epsilon")
    return Request(
        samples=samples,
        stopping=stopping,
        delta=delta,
        optimize=experiment["optimize"] and method.can_optimize,
        strings=given("strings", parse_strings),
        max_seconds=given("max_seconds", parse_max_seconds),
    )
