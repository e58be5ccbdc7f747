"""`estimate` and `cost`."""

import math
import time
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pauliprop_torch.engines import SAMPLING_METHODS
from pauliprop_torch.engines.devices import resolve_device, usable_cores
from pauliprop_torch.engines.light_cones import SECOND, TooLarge, exact_value
from pauliprop_torch.engines.sampling import (
    Chunks,
    Sampler,
    directed_walk,
    make_sampler,
)
from pauliprop_torch.errors import EstimateWarning, InputError, collected_notices, located
from pauliprop_torch.formats.expressions import parse_count
from pauliprop_torch.formats.inputs import as_problem
from pauliprop_torch.formats.settings import parse_choice, parse_delta, parse_epsilon, parse_seed
from pauliprop_torch.methods import costs as costing
from pauliprop_torch.methods.costs import Cost, MethodCost, Target
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.contents import observable_contents
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.statistics import STOP_RULES, Estimate, Stopping, Sums, summarize

METHODS = ("auto", "exact", *SAMPLING_METHODS)
CHEAP = 2 * SECOND  # the effort up to which `auto` is exact
# The samples when neither they nor epsilon are given, and the budget when only epsilon is.
_DEFAULTS = {"stabilizer": (2**14, 2**22), "pauli": (2**24, 2**34)}
_SLOW_SECONDS = 10  # worth some linear programs to look for a better method
_MOST_PROGRAMS = 4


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
    method = parse_choice("method", method, METHODS)
    stop_on = parse_choice("stop_on", stop_on, STOP_RULES)
    with located("samples"):
        count = None if samples is None else parse_count(samples)
    with located("threads"):
        threads = usable_cores() if threads is None else parse_count(threads, most=4096)
    stopping = None if epsilon is None else Stopping(parse_epsilon(epsilon), stop_on)
    seed, delta, device = parse_seed(seed), parse_delta(delta), resolve_device(device)
    with collected_notices() as notices:
        circuit, observable = as_problem(circuit, observable, parameters, noise, apply_layout)

    result = None
    if method in ("auto", "exact"):
        result = _exact(circuit, observable, delta, must=method == "exact")
    if result is None:
        if method == "auto":
            target = Target(
                stopping.epsilon if stopping else 0.01 * observable_contents(observable).largest,
                delta,
            )
            method = costing.cheapest(
                _costs(circuit, observable, target, optimize, thorough=False)[0]
            )
        task = f"{method} {seed}"
        sampler = make_sampler(
            circuit, observable, method, task, optimize=optimize, device=device, threads=threads
        )
        count = count or _DEFAULTS.get(method, _DEFAULTS["pauli"])[stopping is not None]
        sums = _draw(sampler, count, stopping, delta, progress)
        result = summarize(sums, method, delta, stopping, observable_contents(observable).largest)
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
    """What each sampler needs to reach `epsilon`, without sampling. Arguments as for `estimate`.

    >>> from pauliprop_torch import Circuit
    >>> circuit = Circuit(1).prepare("+", 0).gate("t", 0)
    >>> round(cost(circuit, "X0").methods["heisenberg"].channels ** 2, 9)
    2.0
    """
    target = Target(parse_epsilon(epsilon), parse_delta(delta))
    with collected_notices() as notices:
        circuit, observable = as_problem(circuit, observable, parameters, noise, apply_layout)
    methods, unavailable = _costs(circuit, observable, target, optimize, thorough=True)
    is_cheap = _exact(circuit, observable, target.delta, must=False) is not None
    return Cost(
        epsilon=target.epsilon,
        delta=target.delta,
        methods=methods,
        unavailable=unavailable,
        auto="exact" if is_cheap else costing.cheapest(methods),
        notices=tuple(notices),
    )


def _exact(circuit: Circuit, observable: Observable, delta: float, must: bool) -> Estimate | None:
    began = time.perf_counter()
    try:
        value = exact_value(
            directed_walk(circuit, observable, "heisenberg"), math.inf if must else CHEAP
        )
    except TooLarge:
        if must:
            raise
        return None
    return Estimate(
        value=value,
        stderr=0.0,
        hoeffding=0.0,
        bernstein=0.0,
        samples=0,
        nonzero=0,
        method="exact",
        delta=delta,
        seconds=time.perf_counter() - began,
    )


def _costs(
    circuit: Circuit, observable: Observable, target: Target, optimize: bool, thorough: bool
) -> tuple[dict[str, MethodCost], dict[str, str]]:
    methods = {
        method: costing.pauli_cost(circuit, observable, method, target, optimize)
        for method in ("heisenberg", "schrodinger")
    }
    slow = min(each.seconds for each in methods.values()) > _SLOW_SECONDS
    most = _MOST_PROGRAMS if slow else int(thorough)
    try:
        methods["stabilizer"] = costing.stabilizer_cost(circuit, observable, target, optimize, most)
    except InputError as error:
        return methods, {"stabilizer": str(error)}
    return methods, {}


def _draw(
    sampler: Sampler, count: int, stopping: Stopping | None, delta: float, progress: bool
) -> Sums:
    from tqdm import tqdm

    sums, chunks = sampler.empty, Chunks(sampler, seconds=1.0)
    with tqdm(
        total=count, unit=" samples", unit_scale=True, leave=False, disable=not progress
    ) as bar:
        for look in stopping.looks(count) if stopping else [count]:
            # Chunk sizes follow the clock, and would make the last digits follow it too.
            for chunk in (
                chunks.of(sums.count, look) if progress else [sampler.sample(sums.count, look)]
            ):
                sums += chunk
                bar.update(chunk.count)
            if stopping and stopping.reached(sums, delta):
                break
    return sums
