"""A checked config → everything that the workflow has to make."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, product

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import points_of
from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
from pauliprop_torch.campaign.experiments.sweeps import Config, digest_of, listed, values_of
from pauliprop_torch.campaign.planning.config import count_of
from pauliprop_torch.campaign.planning.figures import Figure, figures_of
from pauliprop_torch.campaign.planning.freshness import stamp_of
from pauliprop_torch.campaign.planning.packing import reference_jobs, shard_jobs
from pauliprop_torch.campaign.planning.tasks import Piece, Reference, Start, Task, starts_of
from pauliprop_torch.errors import InputError, brief, located
from pauliprop_torch.formats import settings
from pauliprop_torch.formats.expressions import parse_count, parse_number
from pauliprop_torch.methods.base import Method, Request
from pauliprop_torch.methods.table import METHODS
from pauliprop_torch.runtime.devices import parse_device
from pauliprop_torch.statistics.bounds import STOP_RULES, Stopping

_MOST_ROWS = 4 * limits.POINTS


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
    def experiments(self) -> dict[str, list[Task]]:
        return {name: list(own) for name, own in groupby(self.tasks, lambda task: task.experiment)}

    def describe(self, task: Task) -> str:
        """By the labels that tell it from the others of its experiment."""
        parts = [
            f"{key.removeprefix('parameter_')} = {value:.6g}"
            if isinstance(value, int | float)
            else str(value)
            for key, value in task.labels.items()
            if key != "time" and (task.experiment, key) in self._varying_labels
        ]
        return ", ".join([*parts, task.method.name])

    @cached_property
    def _varying_labels(self) -> set[tuple[str, str]]:
        varying = set[tuple[str, str]]()
        for task in self.tasks:
            own, first = task.labels, self.experiments[task.experiment][0].labels
            varying |= {(task.experiment, k) for k in own | first if own.get(k) != first.get(k)}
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
        return figures_of(self.experiments)

    @cached_property
    def first_shards(self) -> dict[str, str]:
        """The shard with each task's first samples."""
        pieces = ((piece, name) for name, pack in self.all_shards.items() for piece in pack)
        return {piece.task.digest: name for piece, name in pieces if not piece.start}


def plan_campaign(config: Config) -> Campaign:
    (interval,) = values_of(config, "checkpoint_seconds", parse_number)
    if interval <= 0:
        raise InputError(f"checkpoint_seconds: must be above 0, not {interval}")
    most = count_of(config, "max_shards", most=2**14)
    seed, delta = settings.parse_seed(config["seed"]), settings.parse_delta(config["delta"])
    campaign = Campaign(config, seed, delta, parse_device(config["device"]), interval)
    for experiment in config["experiments"]:
        name = experiment["name"]
        with located(f"experiment {brief(name)}"):
            tasks = _tasks(experiment, seed, delta)
            campaign.tasks += tasks
            limits.check(len(campaign.tasks), _MOST_ROWS, "rows in a campaign")
            campaign.shards[name] = shard_jobs(tasks, most)
        campaign.references[name] = reference_jobs(tasks, most // 4) if experiment["exact"] else {}
    limits.check(len(campaign.starts), limits.SHARDS, "starts of trainings")
    return campaign


def _tasks(experiment: Config, seed: int, delta: float) -> list[Task]:
    with located("methods"):
        names = listed(experiment["methods"])
        methods = [METHODS[settings.parse_choice("method", name, METHODS)] for name in names]
    sizes: Sequence[int | None] = [None]
    repeats: Sequence[int | None] = [None]
    if "samples" in experiment:
        sizes = values_of(experiment, "samples", parse_count)
    if "repeats" in experiment:
        repeats = range(count_of(experiment, "repeats", most=_MOST_ROWS))
    requests = {}
    for method, size in product(methods, sizes):
        request = _request(experiment, method, size, delta)
        if len(set(sizes)) > 1 and (request.stopping or method.chooses):
            raise InputError("samples: a sweep needs methods by name, and no epsilon")
        requests[method, method.samples_for(request)] = request
    ranks = count_of(experiment, "ranks", most=limits.RANKS) if "ranks" in experiment else 1
    if ranks > 1 and all(method.is_in_paper for method in methods):
        raise InputError(
            "ranks: they share the strings of population, truncated, exact or auto; the samples "
            "of other methods are spread over jobs by max_shards"
        )
    tasks = list[Task]()
    for point in points_of(experiment, seed):
        limits.check(len(tasks) + len(requests) * len(repeats), _MOST_ROWS, "rows in a campaign")
        for (method, _), request in requests.items():
            if method.is_verifier and not depth_one(point):
                raise InputError(
                    f"methods: {method.name} applies only to e3lin2 at depth 1 without noise"
                )
            own = experiment["name"], point, method, request, seed
            tasks += [Task(*own, k, 1 if method.is_in_paper else ranks) for k in repeats]
    return tasks


def _request(experiment: Config, method: Method, samples: int | None, delta: float) -> Request:
    rule, stopping = settings.parse_choice("stop_on", experiment["stop_on"], STOP_RULES), None
    if "epsilon" in experiment:
        stopping = Stopping(settings.parse_epsilon(experiment["epsilon"]), rule)
    if method.is_in_paper and not (stopping or samples):
        raise InputError("the key 'samples' is missing; give it, or epsilon")
    strings, seconds = experiment.get("strings"), experiment.get("max_seconds")
    return Request(
        samples=samples,
        stopping=stopping,
        delta=delta,
        optimize=experiment["optimize"] and method.can_optimize,
        strings=None if strings is None else settings.parse_strings(strings),
        max_seconds=None if seconds is None else settings.parse_max_seconds(seconds),
    )
