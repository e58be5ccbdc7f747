"""The keys `noise.file` and `noise.scale`, which every problem with noise takes alike."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments.sweeps import (
    Config,
    Point,
    digest_of,
    real,
    values_of,
    without_zeros,
)
from pauliprop_torch.errors import InputError, located, notify
from pauliprop_torch.formats.devices import read_device
from pauliprop_torch.model.device import Device
from pauliprop_torch.model.noise import check_scale, scaled_noise


def with_device_and_scales(points: Iterable[Point], noise: Config) -> Iterator[Point]:
    with located("noise"):
        device = read_device(Path(noise["file"])) if "file" in noise else None
        scales = _scales(noise) if "scale" in noise else {}
    named = {"noise_file": Path(noise["file"]).name} if device else {}
    digest, count = digest_of(repr(device)), 0
    for point in points:
        for scale in scales or [1.0]:
            limits.check(count := count + 1, limits.POINTS, "points in a sweep")
            labels = point.labels | named | ({"scale": scale} if scales else {})
            yield _scaled(replace(point, labels=labels), scale, device, digest)


def _scales(noise: Config) -> dict[float, None]:
    if len(noise) == 1:
        raise InputError("scale: there is no noise to scale; give a file or a kind beside it")
    scales = dict.fromkeys(values_of(noise, "scale", lambda scale: check_scale(real(scale))))
    if len(scales) > 1 and 0 not in scales:
        notify("scale: 0 is added, since the extrapolations are drawn beside the noiseless value")
        return {0.0: None} | scales
    return scales


def _scaled(point: Point, scale: float, device: Device | None, digest: str) -> Point:
    """At a scale of 0 or 1, it shares its samples with the point that has no noise or no scale."""
    content, sources = point.content, point.sources
    if scale != 1:
        content = content | {"noise": without_zeros(scaled_noise(content["noise"], scale))}
    if device and scale:
        content = content | {"device": digest} | ({"scale": scale} if scale != 1 else {})
        sources = sources | {"device": replace(device, scale=scale)}
    return replace(point, content=content, sources=sources)
