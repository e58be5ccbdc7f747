"""`gradient`, and the function of a circuit's parameters that it and `Expectation` rest on."""

import itertools
import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pauliprop_torch.api.free_circuit import Reading
from pauliprop_torch.api.options import parse_options
from pauliprop_torch.errors import EstimateWarning, InputError, collected_notices
from pauliprop_torch.formats.inputs import Source
from pauliprop_torch.formats.nested_lists import as_lists, flat, mapped
from pauliprop_torch.formats.settings import parse_seed
from pauliprop_torch.methods.gradient_tapes import OVERFLOW, Draws, GradientRequest
from pauliprop_torch.methods.gradients import GRADIENT_METHODS, Differentiator
from pauliprop_torch.model.paulis import ROUNDING
from pauliprop_torch.runtime.arrays import Integers, Real

if TYPE_CHECKING:
    from pauliprop_torch.api.argument_types import (
        CircuitLike,
        Nested,
        NoiseLike,
        Observables,
        Values,
    )


@dataclass(frozen=True, kw_only=True)
class Gradient:
    """`derivatives` and their `stderr` are in the order of the names in `parameters`.

    A standard error is no guarantee. It is 0 only for what is exact, and infinite where unknown.
    """

    value: float
    derivatives: Real
    stderr: Real
    value_stderr: float
    parameters: tuple[str, ...]
    method: str
    biased: bool
    notices: tuple[str, ...]

    def __str__(self) -> str:
        def shown(value: float, stderr: float) -> str:
            size = f"{stderr:.2g}" if stderr < np.inf else "unknown"
            return f"{value:.8g}" + (
                f", standard error {size}" if stderr and not self.biased else ""
            )

        kind = self.method + "; biased" * self.biased
        lines = [f"{shown(self.value, self.value_stderr)} (method: {kind})"]
        for name, *figures in zip(self.parameters, self.derivatives, self.stderr, strict=True):
            lines.append(f"d/d{name}: {shown(*figures)}")
        return "\n".join([*lines, *(f"Note: {notice}" for notice in self.notices)])


def gradient(
    circuit: "CircuitLike",
    observable: "Observables",
    *,
    parameters: "Values | None" = None,
    noise: "NoiseLike | None" = None,
    apply_layout: bool | None = None,
    method: str = "auto",
    strings: int | str | None = None,
    max_seconds: float | str | None = None,
    seed: int = 0,
    device: str = "auto",
    threads: int | None = None,
) -> "Nested[Gradient]":
    """An expectation value and its derivative by each of the circuit's parameters.

    The arguments are those of `estimate`, and a list of observables gives a list of results.

    >>> from qiskit.circuit import Parameter, QuantumCircuit
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.rx(2 * Parameter("a"), 0)
    >>> gradient(circuit, "Y0", parameters=[0]).derivatives.round(12).tolist()
    [-2.0]
    """
    request = parse_request(method, strings, max_seconds, device, threads, is_for_training=False)
    with collected_notices() as notices:
        source = Source(circuit, noise, apply_layout)
        check_has_parameters(source)
        with source.in_file():
            values = source.parameter_values(parameters)
        objective = Objective(source, observable, request, parse_seed(seed))
    (found,) = objective.at(values[None], differentiates=True)
    results = [replace(each, notices=(*notices, *each.notices)) for each in found]
    for notice in dict.fromkeys(notice for each in results for notice in each.notices):
        warnings.warn(notice, EstimateWarning, stacklevel=2)
    return mapped(results.__getitem__, objective.places)


def parse_request(
    method: object,
    strings: object,
    max_seconds: object,
    device: object,
    threads: object,
    *,
    is_for_training: bool,
) -> GradientRequest:
    options = parse_options(locals(), GRADIENT_METHODS)
    return GradientRequest(
        method=options.method.name,
        strings=options.request.strings,
        seconds=options.request.seconds,
        device="cpu" if options.device == "auto" else options.device,
        threads=options.request.threads,
        is_for_training=is_for_training,
    )


def check_has_parameters(source: Source) -> None:
    if not source.has_parameters:
        raise InputError(
            "the circuit has no parameters to differentiate by; give its angles as Qiskit's "
            "Parameter, or as an input of OpenQASM 3"
        )


class Objective:
    """Some observables as functions of a circuit's parameters. It keeps none of its inputs."""

    def __init__(
        self, source: Source, observable: object, request: GradientRequest, seed: int
    ) -> None:
        nested, numbers = as_lists(observable), itertools.count()
        self.places = mapped(lambda _: next(numbers), nested)  # nested as the observables are
        reading = Reading(
            source, [source.observable(each) for each in flat(nested)], binds_late=True
        )
        if isinstance(free := reading.free, InputError):
            raise InputError(f"cannot differentiate: {free}")
        free.repeat_notices()
        free.angles.check_differentiable()
        self._angles, self.names = free.angles, free.angles.names
        self._parts = [
            [
                Differentiator(problem, request, (seed, number, part))
                for part, problem in enumerate(own)
            ]
            for number, own in enumerate(reading.free_problems)
        ]

    def at(self, sets: Real, differentiates: bool) -> list[list[Gradient]]:
        """For values [set, parameter], a result for each set and observable."""
        if not len(sets):
            return []
        angles = np.array([self._angles.at(values) for values in sets])
        found = [[part.at(angles, differentiates) for part in parts] for parts in self._parts]
        return [
            [
                self._added(values, [part[place] for part in parts], differentiates)
                for parts in found
            ]
            for place, values in enumerate(sets)
        ]

    def _added(self, values: Real, parts: list[Draws], differentiates: bool) -> Gradient:
        """Column 0 of these tables is the value, and the others are its derivatives."""
        means, stderr = np.zeros((2, 1 + len(values)))
        for part in parts:
            table = np.zeros((len(part.values), 1 + len(values)))
            table[:, 0] = part.values
            if differentiates:
                table[:, 1:] = self._angles.pulled_back(values, part.derivatives)
            means += table.mean(axis=0)
            if part.is_biased or part.has_died_out:
                stderr += np.inf
            elif part.thinned is not None:
                stderr = np.hypot(stderr, self._standard_errors(table, part.thinned))
        if not np.isfinite(means).all():
            raise InputError(OVERFLOW)
        return Gradient(
            value=float(means[0]),
            derivatives=means[1:],
            stderr=stderr[1:],
            value_stderr=float(stderr[0]),
            parameters=self.names,
            method=least_sure([part.method for part in parts]),
            biased=any(part.is_biased for part in parts),
            notices=tuple(dict.fromkeys(notice for part in parts for notice in part.notices)),
        )

    def _standard_errors(self, table: Real, thinned: Integers) -> Real:
        """Of the columns' means. Tapes that all lost an entry agree on it, however wrong it is."""
        is_in_doubt = np.append(True, self._angles.act_in(thinned))
        unit = np.abs(table).max() or 1.0  # in which no square underflows
        found = (table / unit).std(axis=0, ddof=1) / np.sqrt(len(table))
        return np.where(is_in_doubt & (found <= ROUNDING), np.inf, unit * found)


def least_sure(methods: list[str]) -> str:
    return max(methods, key=GRADIENT_METHODS.index, default="exact")
