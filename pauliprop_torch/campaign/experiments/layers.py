"""The angles of QAOA's layers: swept, or the first start of a training."""

import math
from collections.abc import Iterator
from typing import Any

from pauliprop_torch.campaign.experiments.sweeps import Config, Point, combinations, real, values_of
from pauliprop_torch.errors import InputError
from pauliprop_torch.formats.expressions import parse_count

Layers = dict[str, list[float]]  # gamma and beta
Angles = float | list[float] | None  # for all layers, for each, or left to a training
KEYS = ("gamma", "beta")
# The first start imitates a slow passage from the mixer to the cost, which ends at these angles.
_LAST_GAMMA, _FIRST_BETA = 1.6, 0.7


def _swept(experiment: Config, usual_beta: str | None = None) -> dict[str, list[Any]]:
    """The values of depth, gamma and beta."""
    is_trained, found = "train" in experiment, dict[str, list[Any]]()
    given = ({} if is_trained or not usual_beta else {"beta": usual_beta}) | experiment
    for key in KEYS:
        if key not in given and not is_trained:
            raise InputError(f"the key {key!r} is missing; give it, or train")
        found[key] = values_of(given, key, _angles) if key in given else [None]
        if is_trained and len(found[key]) > 1:
            raise InputError(f"{key}: with train it is the first start, so it cannot be swept")
    return found | {"depth": values_of(experiment, "depth", parse_count)}


def settings(experiment: Config, noises: list[Any], usual_beta: str | None = None) -> list[Any]:
    """Each combination of a depth, beta, noise and gamma."""
    swept = _swept(experiment, usual_beta)
    return list(combinations(swept["depth"], swept["beta"], noises, swept["gamma"]))


def layers_of(experiment: Config, depth: int, gamma: Angles, beta: Angles, pull: float) -> Layers:
    """`pull` is the sum of the squared weights of the terms on a typical qubit."""
    times = [(layer + 0.5) / depth for layer in range(depth)]
    if gamma is None:
        sign = 1 if experiment["train"]["goal"] == "max" else -1
        gamma = [sign * _LAST_GAMMA * time / math.sqrt(pull or 1) for time in times]
    if beta is None:
        beta = [_FIRST_BETA * (1 - time) for time in times]
    return {"gamma": _for_each("gamma", gamma, depth), "beta": _for_each("beta", beta, depth)}


def labels_of(layers: Layers) -> dict[str, Any]:
    labels: dict[str, Any] = {}
    for key in KEYS:
        angles, is_uniform = layers[key], len(set(layers[key])) == 1
        labels[key if is_uniform else f"{key}_layers"] = angles[0] if is_uniform else str(angles)
    return labels


def named_angles(point: Point) -> Iterator[tuple[str, float]]:
    for key in KEYS:
        yield from ((f"{key}[{layer}]", angle) for layer, angle in enumerate(point.content[key]))


def as_layers(angles: dict[str, Any]) -> dict[str, list[Any]]:
    """The inverse of `named_angles`."""
    return {key: [angles[f"{key}[{k}]"] for k in range(len(angles) // 2)] for key in KEYS}


def _angles(value: Any) -> float | list[float]:
    return [real(angle) for angle in value] if isinstance(value, list) else real(value)


def _for_each(key: str, angles: float | list[float], depth: int) -> list[float]:
    if isinstance(angles, list) and len(angles) != depth:
        raise InputError(f"{key}: {angles} has {len(angles)} layers, but depth is {depth}")
    return angles if isinstance(angles, list) else [angles] * depth
