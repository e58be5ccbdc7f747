"""The points of a sweep, and what they have in common."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, product
from pathlib import Path
from typing import Any, TypeVar

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, located, notify
from pauliprop_torch.formats.expressions import parse_count, parse_number
from pauliprop_torch.formats.settings import parse_seed

Config = dict[str, Any]
Value = TypeVar("Value")


@dataclass(frozen=True)
class Point:
    """One circuit and observable. `content` decides the value, and has digests of `sources`."""

    labels: dict[str, Any]  # its columns in the summary
    content: Config
    gates: float
    gates_per_sample: float
    sources: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def digest(self) -> str:
        return digest_of(self.content)

    @cached_property
    def circuit_digest(self) -> str:
        return digest_of(self.content | {"observable": None})

    @cached_property
    def sweep_digest(self) -> str:
        """Of its circuit, whatever the values of its parameters."""
        return digest_of(self.content | {"observable": None, "parameters": None})

    @property
    def noise(self) -> dict[str, object]:
        """As `estimate` takes it."""
        return self.content.get("noise", {}) | {"file": self.sources.get("device")}


def digest_of(content: object) -> str:
    """Floats count to 14 digits, so that two grids share the angles that they should."""
    rounded = json.loads(json.dumps(content), parse_float=lambda text: f"{float(text) + 0.0:.14g}")
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:32]


def listed(value: Value | list[Value]) -> list[Value]:
    return value if isinstance(value, list) else [value]


def real(value: object) -> float:
    return float(parse_number(value))


def probability(value: object) -> float:
    if not 0 <= (number := real(value)) <= 1:
        raise InputError(f"must lie between 0 and 1, not {number:g}")
    return number


def values_of(settings: Config, key: str, parse: Callable[[object], Value]) -> list[Value]:
    with located(key):
        sweep = settings[key]
        if isinstance(sweep, dict):
            start, stop = parse_number(sweep["start"]), parse_number(sweep["stop"])
            with located("points"):
                points = parse_count(sweep["points"], most=limits.POINTS)
            if points == 1 and start != stop:
                notify("with one point, stop is not reached")
            sweep = [start + (stop - start) * k / max(1, points - 1) for k in range(points)]
        return [parse(value) for value in listed(sweep)]


def counts_of(settings: Config, key: str, least: int = 1, most: int = limits.SAMPLES) -> list[int]:
    return values_of(settings, key, lambda value: parse_count(value, least, most))


def instance_seed(experiment: Config, seed: int) -> int:
    (seed,) = values_of({"instance_seed": seed} | experiment, "instance_seed", parse_seed)
    return seed


def named_sweep(settings: Config, parse: Callable[[object], Value]) -> list[dict[str, Value]]:
    axes, size = list[list[Value]](), 1
    for key in settings:
        axes.append(values_of(settings, key, parse))
        limits.check(size := size * len(axes[-1]), limits.POINTS, "points in a sweep")
    return [dict(zip(settings, values, strict=True)) for values in product(*axes)]


def combinations(*axes: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    limits.check(math.prod(map(len, axes)), limits.POINTS, "points in a sweep")
    return product(*axes)


def parameter_labels(values: Mapping[str, float]) -> dict[str, float]:
    return {f"parameter_{name}": value for name, value in values.items()}


def file_labels(paths: Sequence[str], *, keep_suffix: bool = False) -> dict[str, str]:
    """Each file's name, with as much of its path as tells it from the others."""

    def label(path: str, parts: int) -> str:
        if not parts:
            return Path(path).name if keep_suffix else Path(path).stem
        return Path(*Path(path).parts[-parts:]).as_posix()

    labels = {path: label(path, 0) for path in paths}
    for parts in count(1):
        uses = Counter(labels.values())
        if len(uses) == len(labels):
            break
        labels |= {path: label(path, parts) for path in labels if uses[labels[path]] > 1}
    return labels
