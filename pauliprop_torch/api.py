"""`estimate` and `cost`."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pauliprop_torch.engines.devices import resolve_device, usable_cores
from pauliprop_torch.engines.sampling import no_progress
from pauliprop_torch.errors import EstimateWarning, collected_notices, located
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.formats.inputs import as_problem
from pauliprop_torch.formats.settings import (
    parse_choice,
    parse_delta,
    parse_epsilon,
    parse_max_seconds,
    parse_seed,
    parse_strings,
)
from pauliprop_torch.methods.base import Problem, Request
from pauliprop_torch.methods.costs import Cost, Target
from pauliprop_torch.methods.solving import solve
from pauliprop_torch.methods.table import AUTO, METHODS
from pauliprop_torch.progress import ProgressBar
from pauliprop_torch.statistics import STOP_RULES, Estimate, Stopping


def estimate(
    circuit: Any,
    observable: Any,
    *,
    method: str = "auto",
    samples: int | str | None = None,
    epsilon: float | str | None = None,
    stop_on: str = "bound",
    seed: int = 0,
    delta: float = 0.01,
    device: str = "auto",
    optimize: bool = True,
    noise: Any = None,
    parameters: Mapping[Any, Any] | None = None,
    apply_layout: bool | None = None,
    strings: int | str | None = None,
    max_seconds: float | str | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Estimate:
    """The expectation value of an observable after a circuit, with its error bounds.

    `circuit` is a Circuit, a Qiskit QuantumCircuit or the path of an OpenQASM file. `observable` is
    an Observable, a SparsePauliOp or text. With `epsilon`, sampling stops at that error and
    `samples` is the budget. docs/python.md describes every option.

    >>> from pauliprop_torch import Circuit
    >>> bell = Circuit(2).gate("h", 0).gate("cx", 0, 1).depolarize(0.25, [0, 1])
    >>> estimate(bell, "Z0 Z1").value
    0.75
    """
    known = [name for name, each in METHODS.items() if not each.is_verifier]
    method = parse_choice("method", method, known)
    stop_on = parse_choice("stop_on", stop_on, STOP_RULES)
    with located("samples"):
        count = None if samples is None else parse_count(samples)
    with located("threads"):
        threads = usable_cores() if threads is None else parse_count(threads, most=4096)
    stopping = None if epsilon is None else Stopping(parse_epsilon(epsilon), stop_on)
    seed, delta, device = parse_seed(seed), parse_delta(delta), resolve_device(device)
    with collected_notices() as notices:
        problem = Problem(*as_problem(circuit, observable, parameters, noise, apply_layout))

    with ProgressBar() as bar:
        request = Request(
            samples=count,
            stopping=stopping,
            delta=delta,
            optimize=optimize,
            strings=None if strings is None else parse_strings(strings),
            max_seconds=None if max_seconds is None else parse_max_seconds(max_seconds),
            threads=threads,
            progress=bar.show if progress else no_progress,
        )
        result = solve(METHODS[method], problem, request, seed, device)
    result = replace(result, notices=(*notices, *result.notices))
    for notice in result.notices:
        warnings.warn(notice, EstimateWarning, stacklevel=2)
    return result


def cost(
    circuit: Any,
    observable: Any,
    *,
    epsilon: float | str = 0.01,
    delta: float = 0.01,
    optimize: bool = True,
    noise: Any = None,
    parameters: Mapping[Any, Any] | None = None,
    apply_layout: bool | None = None,
) -> Cost:
    """What each method needs to reach `epsilon`, from short pilots. Arguments as for `estimate`.

    >>> from pauliprop_torch import Circuit
    >>> circuit = Circuit(1).prepare("+", 0).gate("t", 0)
    >>> round(cost(circuit, "X0").methods["heisenberg"].channels ** 2, 9)
    2.0
    """
    target = Target(parse_epsilon(epsilon), parse_delta(delta))
    with collected_notices() as notices:
        problem = Problem(*as_problem(circuit, observable, parameters, noise, apply_layout))
    stopping, threads = Stopping(target.epsilon), usable_cores()
    request = Request(stopping=stopping, delta=target.delta, optimize=optimize, threads=threads)
    found = AUTO.costs(problem, request, target)
    return replace(found, notices=tuple(notices))
