"""`estimate` and `cost`."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pauliprop_torch.api.free_circuit import Parts, Reading
from pauliprop_torch.api.options import parse_options
from pauliprop_torch.engines.sampler import no_progress
from pauliprop_torch.errors import EstimateWarning, collected_notices
from pauliprop_torch.formats.inputs import Source, only_part
from pauliprop_torch.formats.nested_lists import as_lists, flat, mapped
from pauliprop_torch.formats.settings import parse_epsilon, parse_seed
from pauliprop_torch.methods.costs import Cost, Target
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.methods.table import AUTO
from pauliprop_torch.runtime.checkpoint_folder import FolderShelf
from pauliprop_torch.runtime.progress_bar import ProgressBar
from pauliprop_torch.runtime.ranks import ALONE, MpiRanks
from pauliprop_torch.statistics.estimate import Estimate

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

    from pauliprop_torch.api.argument_types import (
        CircuitLike,
        Nested,
        NoiseLike,
        Observables,
        Values,
    )

Result = TypeVar("Result", bound=Estimate | Cost)


def estimate(
    circuit: "CircuitLike",
    observable: "Observables",
    *,
    method: str = "auto",
    samples: int | str | None = None,
    epsilon: float | str | None = None,
    stop_on: str = "bound",
    seed: int = 0,
    delta: float = 0.01,
    device: str = "auto",
    optimize: bool = True,
    noise: "NoiseLike | None" = None,
    parameters: "Values | None" = None,
    apply_layout: bool | None = None,
    strings: int | str | None = None,
    max_seconds: float | str | None = None,
    threads: int | None = None,
    progress: bool = False,
    comm: "Comm | None" = None,
    checkpoints: str | os.PathLike[str] | None = None,
) -> "Nested[Estimate]":
    """The expectation value of an observable after a circuit, with its error bounds.

    `circuit` is a Circuit, a Qiskit QuantumCircuit or the path of an OpenQASM file. `observable` is
    an Observable, one of Qiskit's or text, which gives an Estimate; a list gives a list of them.
    With `epsilon`, the work stops at that error. docs/python.md describes every option.

    With `comm`, a communicator of mpi4py, every rank calls it and gets the result.

    >>> from pauliprop_torch import Circuit
    >>> bell = Circuit(2).gate("h", 0).gate("cx", 0, 1).depolarize(0.25, [0, 1])
    >>> estimate(bell, "Z0 Z1").value
    0.75
    """
    solver, seed = parse_options(locals()), parse_seed(seed)
    shelf = None if checkpoints is None else FolderShelf(Path(checkpoints).absolute())
    ranks = ALONE
    if comm is not None:
        ranks = MpiRanks(comm, None if threads is None else solver.request.threads)
        solver = solver.with_request(ranks=ranks, threads=ranks.threads)

    def lead() -> "Nested[Estimate]":
        with ProgressBar() as bar:
            own = solver.with_request(shelf=shelf, progress=bar.show if progress else no_progress)
            given = circuit, observable, parameters, noise, apply_layout
            solve = partial(own.solve_each, seed=seed)
            results = _for_each(solve, solver.method.binds_late(optimize), *given)
        if shelf:
            shelf.clear()
        return results

    results = ranks.led(lead)
    notices = dict.fromkeys(each for result in flat(results) for each in result.notices)
    for notice in () if ranks.own else notices:
        warnings.warn(notice, EstimateWarning, stacklevel=2)
    return results


def cost(
    circuit: "CircuitLike",
    observable: "Observables",
    *,
    epsilon: float | str = 0.01,
    delta: float = 0.01,
    optimize: bool = True,
    noise: "NoiseLike | None" = None,
    parameters: "Values | None" = None,
    apply_layout: bool | None = None,
) -> "Nested[Cost]":
    """What each method needs to reach `epsilon`, from short pilots. Arguments as for `estimate`.

    >>> from pauliprop_torch import Circuit
    >>> circuit = Circuit(1).prepare("+", 0).gate("t", 0)
    >>> round(cost(circuit, "X0").methods["heisenberg"].channels ** 2, 9)
    2.0
    """
    request = parse_options(locals()).request
    target = Target(parse_epsilon(epsilon), request.delta)

    def costs(problems: list[list[Problem]]) -> list[Cost]:
        return [AUTO.costs(only_part(parts), request, target) for parts in problems]

    return _for_each(costs, False, circuit, observable, parameters, noise, apply_layout)


def _for_each(
    work: Callable[[list[list[Problem]]], list[Result]],
    binds_late: bool,
    circuit: object,
    observables: object,
    parameters: object,
    noise: object,
    apply_layout: bool | None,
) -> "Nested[Result]":
    """The results, nested as the observables are, with the notices from reading."""
    with collected_notices() as shared:
        source = Source(circuit, noise, apply_layout)

    def read(observable: object) -> tuple[Parts, list[str]]:
        with collected_notices() as notices:
            return source.observable(observable), notices

    nested = mapped(read, as_lists(observables))
    reading = Reading(source, [parts for parts, _ in flat(nested)], binds_late)
    with collected_notices() as later:
        problems = reading.at(parameters)
    results = (
        replace(found, notices=(*shared, *later, *own, *found.notices))
        for found, (_, own) in zip(work(problems), flat(nested), strict=True)
    )
    return mapped(lambda _: next(results), nested)
