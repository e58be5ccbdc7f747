"""The options that `estimate` and `Estimator` share, checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pauliprop_torch.engines.strings import OWN_BYTES
from pauliprop_torch.errors import located
from pauliprop_torch.formats import settings
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.methods.base import Method, Request
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.methods.solver import solve_sum
from pauliprop_torch.methods.table import METHODS
from pauliprop_torch.runtime.devices import parse_device, resolve_device
from pauliprop_torch.runtime.machine import Workers, usable_bytes, usable_cores
from pauliprop_torch.statistics.bounds import STOP_RULES, Stopping
from pauliprop_torch.statistics.estimate import Estimate

_FEW_STRINGS = 2**19


@dataclass(frozen=True)
class Options:
    method: Method
    request: Request
    device: str

    @property
    def binds_late(self) -> bool:
        """The paper's estimators take each gate as one channel, which needs its values."""
        return self.request.optimize and not self.method.is_in_paper

    def solve(self, parts: Sequence[Problem], seed: object) -> Estimate:
        return solve_sum(self.method, parts, self.request, seed, self.device)

    def solve_each(self, observables: Sequence[Sequence[Problem]], seed: object) -> list[Estimate]:
        """If the first has too few strings to share among threads, the rest run side by side."""
        found, rest = [self.solve(parts, seed) for parts in observables[:1]], observables[1:]
        threads, told = min(self.request.threads, len(rest)), self.request.progress
        if threads < 2 or self.request.ranks or not 0 < (found[0].strings or 0) < _FEW_STRINGS:
            return found + [self.solve(parts, seed) for parts in rest]
        with Workers(min(threads, usable_bytes() // (2 * OWN_BYTES))) as workers:
            tell = workers.tracker(len(rest), partial(told, "observables"))

            def solve(place: int) -> Estimate:
                request = replace(
                    self.request,
                    threads=self.request.threads // workers.threads,
                    progress=lambda _stage, _share: tell(place, 0.0),
                )
                result = replace(self, request=request).solve(rest[place], seed)
                tell(place, 1.0)
                return result

            return found + workers.each(solve, range(len(rest)))


def parse_options(
    *,
    method: Any = "auto",
    samples: Any = None,
    epsilon: Any = None,
    stop_on: Any = "bound",
    delta: Any = 0.01,
    optimize: bool = True,
    strings: Any = None,
    max_seconds: Any = None,
    device: Any = "cpu",
    threads: Any = None,
) -> Options:
    known = [name for name, each in METHODS.items() if not each.is_verifier]
    method = settings.parse_choice("method", method, known)
    stop_on = settings.parse_choice("stop_on", stop_on, STOP_RULES)
    with located("samples"):
        count = None if samples is None else parse_count(samples)
    with located("threads"):
        threads = usable_cores() if threads is None else parse_count(threads, most=4096)
    request = Request(
        samples=count,
        stopping=None if epsilon is None else Stopping(settings.parse_epsilon(epsilon), stop_on),
        delta=settings.parse_delta(delta),
        optimize=optimize,
        strings=None if strings is None else settings.parse_strings(strings),
        max_seconds=None if max_seconds is None else settings.parse_max_seconds(max_seconds),
        threads=threads,
    )
    device = parse_device(device)
    return Options(METHODS[method], request, device if device == "auto" else resolve_device(device))
