"""Short ways to a walk or a sampler, by a method's name."""

from pauliprop_torch.formats.inputs import Source
from pauliprop_torch.methods.base import Request
from pauliprop_torch.methods.problem import Problem, Steps
from pauliprop_torch.methods.table import METHODS
from pauliprop_torch.passes.walk import backward_walk, forward_walk


def directed_walk(circuit, observable, method):
    return {"heisenberg": backward_walk, "schrodinger": forward_walk}[method](circuit, observable)


def problem_of(circuit, observable, noise=None):
    source = Source(circuit, noise)
    (part,) = source.observable(observable)
    return Problem(Steps(source.circuit()), part)


def make_sampler(circuit, observable, method, task, *, optimize, **options):
    prepared = METHODS[method].prepare(
        Problem(Steps(circuit), observable), Request(optimize=optimize)
    )
    return prepared.sampler(task, **options)
