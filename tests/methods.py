"""Short ways to a walk or a sampler, by a method's name."""

from pauliprop_torch.methods.base import Request
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.methods.table import METHODS
from pauliprop_torch.passes.walk import backward_walk, forward_walk


def directed_walk(circuit, observable, method):
    return {"heisenberg": backward_walk, "schrodinger": forward_walk}[method](circuit, observable)


def make_sampler(circuit, observable, method, task, *, optimize, **options):
    prepared = METHODS[method].prepare(Problem(circuit, observable), Request(optimize=optimize))
    return prepared.sampler(task, **options)
