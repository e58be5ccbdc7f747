"""One method, from problems to their estimates, in this process."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from pauliprop_torch.engines.sampler import no_progress
from pauliprop_torch.engines.strings import OWN_BYTES
from pauliprop_torch.errors import collected_notices, notify
from pauliprop_torch.methods.base import Method, Request
from pauliprop_torch.methods.placement import Placement
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.model.validation import TOLERANCE
from pauliprop_torch.runtime.gpu import Gpu
from pauliprop_torch.runtime.machine import Workers, usable_bytes
from pauliprop_torch.statistics.bounds import exp
from pauliprop_torch.statistics.estimate import Estimate

_FEW_STRINGS = 2**19


@dataclass(frozen=True)
class Solver:
    method: Method
    request: Request
    device: str

    def with_request(self, **changes: Any) -> Self:
        return replace(self, request=replace(self.request, **changes))

    def solve_each(self, observables: Sequence[Sequence[Problem]], seed: object) -> list[Estimate]:
        """If the first has too few strings to share among threads, the rest run side by side."""
        found, rest = [self.solve(parts, seed) for parts in observables[:1]], observables[1:]
        threads, told = min(self.request.threads, len(rest)), self.request.progress
        if threads < 2 or self.request.ranks or not 0 < (found[0].strings or 0) < _FEW_STRINGS:
            return found + [self.solve(parts, seed) for parts in rest]
        with Workers(min(threads, usable_bytes() // (2 * OWN_BYTES))) as workers:
            tell = workers.tracker(len(rest), partial(told, "observables"))
            shared = self.with_request(threads=self.request.threads // workers.threads)

            def solve(place: int) -> Estimate:
                own = shared.with_request(progress=lambda _stage, _share: tell(place, 0.0))
                result = own.solve(rest[place], seed)
                tell(place, 1.0)
                return result

            return found + workers.each(solve, range(len(rest)))

    def solve(self, parts: Sequence[Problem], seed: object) -> Estimate:
        """Each part gets an equal share of δ, of epsilon and of the time, and their bounds add."""
        count, request, stopping = len(parts), self.request, self.request.stopping
        if count == 1:
            return self._solve_part(parts[0], seed)
        share = self.with_request(
            delta=request.delta / count,
            stopping=stopping and replace(stopping, epsilon=stopping.epsilon / count),
            max_seconds=request.seconds / count,
        )
        found = [share._solve_part(part, f"{seed} {k}") for k, part in enumerate(parts)]
        return _added(found, request.delta)

    def _solve_part(self, problem: Problem, seed: object) -> Estimate:
        request, stopping = self.request, self.request.stopping
        is_alone, wants_gpu = request.resources.ranks.size == 1, self.device.startswith("cuda")
        if wants_gpu and is_alone:
            request = replace(request, gpu=Gpu(self.device))
        with collected_notices() as notices:
            prepared = self.method.prepare(problem, request)
            method, count = prepared.method, prepared.samples
            placed = Placement(prepared, f"{method.name} {seed}", self.device, request.threads, 1.0)
            looks = method.looks(count) if stopping else [count]
            placed.get_ready(looks[0])
            sums = placed.sampler.empty
            for look in looks:
                placed.get_ready(look)
                # Chunk sizes follow the clock, and would make the last digits follow it too.
                if request.progress is no_progress or not method.is_in_paper:
                    sums += placed.sampler.sample(sums.count, look)
                for chunk in placed.chunks.of(sums.count, look):
                    sums += chunk
                    request.progress("sampling", sums.count / count)
                if stopping and method.has_reached(sums, request.delta, stopping, problem.largest):
                    break
            if not (is_alone or method.is_in_paper) and wants_gpu:
                notify("strings that are shared among ranks stay on the CPU")
            if not is_alone and method.is_in_paper:
                notify(
                    f"{method.name} holds no strings to share, so only the first rank has worked"
                )
        result = self.method.summarize(sums, request.delta, stopping, problem.largest)
        has_branched = exp(sums.log_range) > (1 + TOLERANCE) * problem.largest
        if result.bound and not result.stderr and (has_branched or not result.nonzero):
            result = replace(result, stderr=math.inf)  # the samples agree by chance
        notices += [*placed.notices, *(request.gpu.notices if request.gpu else ()), *result.notices]
        return replace(result, notices=tuple(notices), reason=prepared.reason)


def _added(parts: Sequence[Estimate], delta: float) -> Estimate:
    added = "value", "hoeffding", "bernstein", "bound", "samples", "nonzero", "seconds"
    stops, is_biased = {part.stopped for part in parts}, any(part.biased for part in parts)
    return Estimate(
        **{name: sum(getattr(part, name) for part in parts) for name in added},
        stderr=math.hypot(*(part.stderr for part in parts)),
        method=", ".join(dict.fromkeys(part.method for part in parts)),
        delta=delta,
        stopped=next((rule for rule in ("budget", "stderr", "bound") if rule in stops), None),
        notices=tuple(dict.fromkeys(notice for part in parts for notice in part.notices)),
        biased=is_biased,
        spread=sum(part.spread or 0.0 for part in parts) if is_biased else None,
        strings=max(part.strings or 0 for part in parts) or None,
        reason="; ".join(dict.fromkeys(part.reason for part in parts if part.reason)) or None,
    )
