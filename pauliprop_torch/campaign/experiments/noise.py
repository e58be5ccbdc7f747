"""The key `noise`, which every problem with noise takes alike."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from pauliprop_torch import limits
from pauliprop_torch.campaign.experiments import sweeps
from pauliprop_torch.campaign.experiments.sweeps import Config, Point, digest_of, real, values_of
from pauliprop_torch.errors import InputError, located, notify
from pauliprop_torch.formats.devices import read_device
from pauliprop_torch.model.device import Device
from pauliprop_torch.model.noise import Noise, check_scale, scaled_noise


def noise_sweep(experiment: Config) -> list[dict[str, float]]:
    """Of the uniform kinds. The file and the scales are added to the finished points."""
    kinds = {key: each for key, each in experiment["noise"].items() if key not in ("file", "scale")}
    with located("noise"):
        return sweeps.named_sweep(kinds, sweeps.probability)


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
    if "noise" in content:
        scaled = scaled_noise(_without_zeros(content["noise"]), scale)
        content = content | {"noise": _without_zeros(scaled)}
    if device and scale:
        if "circuit" in content and _was_misplaced(device, content["noise"]):
            digest = digest_of([digest, "second placing"])
        content = content | {"device": digest} | ({"scale": scale} if scale != 1 else {})
        sources = sources | {"device": replace(device, scale=scale)}
    return replace(point, content=content, sources=sources)


def _was_misplaced(device: Device, uniform: Noise) -> bool:
    """Sums of 0.3.0 and before must not be reused for these. docs/upgrading.md has the faults."""
    on_delays = any(each.generators for each in device.gates.get("delay", {}).values())
    return on_delays or bool(uniform and (device.false_ones or device.false_zeros))


def _without_zeros(noise: Noise) -> dict[str, float]:
    """Noise in one form, so that equal circuits get equal digests."""
    default = {"depolarizing_2q": noise.get("depolarizing", 0.0)}
    return {kind: size for kind, size in noise.items() if size != default.get(kind, 0.0)}
