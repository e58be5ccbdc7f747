"""The points of QAOA. Its layers' angles are swept, or are the first start of a training."""

import math
from collections.abc import Iterator, Mapping

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import sweeps
from pauliprop_torch.campaign.experiments.noise import noise_sweep
from pauliprop_torch.campaign.experiments.sweeps import Config, Point, Value, real
from pauliprop_torch.errors import InputError

Layers = dict[str, list[float]]  # gamma and beta
Angles = float | list[float] | None  # for all layers, for each, or left to a training
Setting = tuple[int, Angles, dict[str, float], Angles]  # a depth, beta, noise and gamma
KEYS = ("gamma", "beta")
# The first start imitates a slow passage from the mixer to the cost, which ends at these angles.
_LAST_GAMMA, _FIRST_BETA = 1.6, 0.7


def settings_of(experiment: Config) -> list[Setting]:
    noises = noise_sweep(experiment)
    gammas, betas = (_swept(experiment, key) for key in KEYS)
    return list(sweeps.combinations(sweeps.counts_of(experiment, "depth"), betas, noises, gammas))


def points(experiment: Config, settings: list[Setting], one: Point, pull: float) -> Iterator[Point]:
    """`one` is the problem at a depth of one, without angles or noise."""
    limits.check(one.gates * max(depth for depth, *_ in settings), limits.GATES, "gates")
    for depth, beta, noise, gamma in settings:
        angles, gates = layers_of(experiment, depth, gamma, beta, pull), depth * one.gates
        columns = {} if "train" in experiment else labels_of(angles)
        yield Point(
            labels=one.labels | {"depth": depth} | noise | columns,
            content=one.content | angles | {"noise": noise},
            gates=gates,
            gates_per_sample=one.gates_per_sample if depth == 1 else gates,
            sources=one.sources,
        )


def layers_of(experiment: Config, depth: int, gamma: Angles, beta: Angles, pull: float) -> Layers:
    """`pull` is the sum of the squared weights of the terms on a typical qubit."""
    times = [(layer + 0.5) / depth for layer in range(depth)]
    if gamma is None:
        sign = 1 if experiment["train"]["goal"] == "max" else -1
        gamma = [sign * _LAST_GAMMA * time / math.sqrt(pull or 1) for time in times]
    if beta is None:
        beta = [_FIRST_BETA * (1 - time) for time in times]
    return {"gamma": _for_each("gamma", gamma, depth), "beta": _for_each("beta", beta, depth)}


def labels_of(layers: Layers) -> dict[str, float | str]:
    labels = dict[str, float | str]()
    for key, angles in layers.items():
        labels |= {key: angles[0]} if len(set(angles)) == 1 else {f"{key}_layers": str(angles)}
    return labels


def named_angles(point: Point) -> dict[str, float]:
    return {f"{key}[{k}]": angle for key in KEYS for k, angle in enumerate(point.content[key])}


def as_layers(angles: Mapping[str, Value]) -> dict[str, list[Value]]:
    """The inverse of `named_angles`."""
    return {key: [angles[f"{key}[{k}]"] for k in range(len(angles) // 2)] for key in KEYS}


def _swept(experiment: Config, key: str) -> list[Angles]:
    if key not in experiment:
        if "train" in experiment:
            return [None]
        raise InputError(f"the key {key!r} is missing; give it, or train")
    values = sweeps.values_of(experiment, key, _angles)
    if "train" in experiment and len(values) > 1:
        raise InputError(f"{key}: with train it is the first start, so it cannot be swept")
    return values


def _angles(value: object) -> Angles:
    return [real(angle) for angle in value] if isinstance(value, list) else real(value)


def _for_each(key: str, angles: float | list[float], depth: int) -> list[float]:
    if isinstance(angles, list) and len(angles) != depth:
        raise InputError(f"{key}: {angles} has {len(angles)} layers, but depth is {depth}")
    return angles if isinstance(angles, list) else [angles] * depth
