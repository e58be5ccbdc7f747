"""One method, from a problem to its estimate, in this process."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pauliprop_torch.engines.sampler import no_progress
from pauliprop_torch.errors import collected_notices, notify
from pauliprop_torch.methods.base import Method, Request
from pauliprop_torch.methods.placement import Placement
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.model.validation import TOLERANCE
from pauliprop_torch.statistics.bounds import exp
from pauliprop_torch.statistics.estimate import Estimate


def solve(
    method: Method, problem: Problem, request: Request, seed: object, device: str
) -> Estimate:
    with collected_notices() as notices:
        result = _solve(method, problem, request, seed, device)
    return replace(result, notices=(*notices, *result.notices))


def _solve(
    method: Method, problem: Problem, request: Request, seed: object, device: str
) -> Estimate:
    prepared, stopping = method.prepare(problem, request), request.stopping
    running, count = prepared.running, prepared.samples
    placed = Placement(prepared, f"{running.name} {seed}", device, request.threads, 1.0)
    looks = running.looks(count) if stopping else [count]
    placed.get_ready(next(iter(looks)))
    sums = placed.sampler.empty
    for look in looks:
        placed.get_ready(look)
        # Chunk sizes follow the clock, and would make the last digits follow it too.
        if request.progress is no_progress or not running.is_in_paper:
            sums += placed.sampler.sample(sums.count, look)
        for chunk in placed.chunks.of(sums.count, look):
            sums += chunk
            request.progress("sampling", sums.count / count)
        if stopping and running.has_reached(sums, request.delta, stopping, problem.largest):
            break
    result = method.summarize(sums, request.delta, stopping, problem.largest)
    has_branched = exp(sums.log_range) > (1 + TOLERANCE) * problem.largest
    if result.bound and not result.stderr and (has_branched or not result.nonzero):
        result = replace(result, stderr=math.inf)  # the samples agree by chance
    if request.resources.ranks.size > 1 and running.is_in_paper:
        notify(f"{running.name} holds no strings to share, so only the first rank has worked")
    return replace(result, notices=(*placed.notices, *result.notices), reason=prepared.reason)


def solve_sum(
    method: Method, problems: Sequence[Problem], request: Request, seed: object, device: str
) -> Estimate:
    """Each part gets an equal share of δ, of epsilon and of the time, and their bounds add."""
    if len(problems) == 1:
        return solve(method, problems[0], request, seed, device)
    count, stopping = len(problems), request.stopping
    share = replace(
        request,
        delta=request.delta / count,
        stopping=stopping and replace(stopping, epsilon=stopping.epsilon / count),
        max_seconds=request.seconds / count,
    )
    parts = [solve(method, each, share, f"{seed} {k}", device) for k, each in enumerate(problems)]
    added = "value", "hoeffding", "bernstein", "bound", "samples", "nonzero", "seconds"
    stops, is_biased = {part.stopped for part in parts}, any(part.biased for part in parts)
    return Estimate(
        **{name: sum(getattr(part, name) for part in parts) for name in added},
        stderr=math.hypot(*(part.stderr for part in parts)),
        method=", ".join(dict.fromkeys(part.method for part in parts)),
        delta=request.delta,
        stopped=next((rule for rule in ("budget", "stderr", "bound") if rule in stops), None),
        notices=tuple(dict.fromkeys(notice for part in parts for notice in part.notices)),
        biased=is_biased,
        spread=sum(part.spread or 0.0 for part in parts) if is_biased else None,
        strings=max(part.strings or 0 for part in parts) or None,
        reason="; ".join(dict.fromkeys(part.reason for part in parts if part.reason)) or None,
    )
