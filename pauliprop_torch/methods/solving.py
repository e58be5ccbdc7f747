"""One method, from a problem to its estimate, in this process."""

from pauliprop_torch.engines.sampling import Chunks, no_progress
from pauliprop_torch.methods.base import Method, Problem, Request
from pauliprop_torch.statistics import Estimate


def solve(
    method: Method, problem: Problem, request: Request, seed: object, device: str
) -> Estimate:
    prepared, stopping = method.prepare(problem, request), request.stopping
    running, count = prepared.running, prepared.samples
    sampler = prepared.sampler(f"{running.name} {seed}", device, request.threads)
    sums, chunks = sampler.empty, Chunks(sampler, seconds=1.0)
    for look in running.looks(count) if stopping else [count]:
        # Chunk sizes follow the clock, and would make the last digits follow it too.
        if request.progress is no_progress or not running.is_in_paper:
            sums += sampler.sample(sums.count, look)
        for chunk in chunks.of(sums.count, look):
            sums += chunk
            request.progress("sampling", sums.count / count)
        if stopping and running.has_reached(sums, request.delta, stopping, problem.largest):
            break
    return method.summarize(sums, request.delta, stopping, problem.largest)
