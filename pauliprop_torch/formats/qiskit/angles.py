"""A circuit's free angles, as functions of its parameters."""

from __future__ import annotations

import pickle
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression, QuantumCircuit
from qiskit.exceptions import QiskitError

from pauliprop_torch.errors import InputError, brief
from pauliprop_torch.formats.qiskit.parameters import as_number, in_order
from pauliprop_torch.model import validation
from pauliprop_torch.model.operations import Free
from pauliprop_torch.model.validation import is_free
from pauliprop_torch.runtime.arrays import Flags, Integers, Real

if TYPE_CHECKING:
    from sympy import Expr

_QISKITS_ERRORS = (ArithmeticError, QiskitError, RuntimeError, TypeError, ValueError)


class FreeAngles:
    """Slot k is parameter k itself. Each other expression gets a slot after those."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self._place_of = {parameter: place for place, parameter in enumerate(parameters)}
        self._expressions: list[ParameterExpression] = []
        self._known: dict[bytes, Free] = {}

    def of(self, angle: float | ParameterExpression, what: str) -> float | Free:
        if not is_free(angle):
            return validation.real(as_number(angle), what)
        if isinstance(angle, Parameter):
            return Free(self._place_of[angle])
        # Qiskit's == multiplies products out, and takes expressions for equal that differ a little.
        key = pickle.dumps(angle)
        if key not in self._known:
            self._known[key] = Free(len(self._place_of) + len(self._expressions))
            self._expressions.append(angle)
        return self._known[key]

    def at(self, values: Real) -> Real:
        """The value of each slot."""
        if not self._expressions:
            return values
        constants, slots, places, slopes, curved = self._linear
        found = constants + np.bincount(slots, slopes * values[places], len(constants))
        for slot in curved:
            found[slot] = self._evaluated(self._expressions[slot], values)
        if not np.isfinite(found).all():
            raise InputError("an angle is not finite at these parameters")
        return np.concatenate([values, found])

    def pulled_back(self, values: Real, by_slot: Real) -> Real:
        """Derivatives by the slots [..., slot] → by the parameters [..., parameter]."""
        count = len(values)
        if not self._expressions:
            return by_slot
        _, slots, places, slopes, _ = self._linear
        found = by_slot[..., :count].copy()
        np.add.at(found.T, places, (slopes * by_slot[..., count + slots]).T)
        for slot, place, slope in self._curved_slopes:
            steepness = self._slope_at(slot, place, slope, values)
            found[..., place] += steepness * by_slot[..., count + slot]
        return found

    def act_in(self, slots: Integers) -> Flags:
        """For each parameter, whether the value of one of these slots depends on it."""
        count = len(self._place_of)
        is_given = np.zeros(count + len(self._expressions), bool)
        is_given[slots] = True
        found, (_, linear, places, _, _) = is_given[:count].copy(), self._linear
        found[places[is_given[count + linear]]] = True
        found[[place for slot, place, _ in self._curved_slopes if is_given[count + slot]]] = True
        return found

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self._place_of)

    def check_differentiable(self) -> None:
        self._curved_slopes  # noqa: B018

    @cached_property
    def _curved_slopes(self) -> list[tuple[int, int, ParameterExpression]]:
        """The slot, the parameter and the derivative's expression."""
        found = []
        for slot in self._linear[-1]:
            expression = self._expressions[slot]
            for each in sorted(expression.parameters, key=self._place_of.__getitem__):
                try:
                    found.append((slot, self._place_of[each], expression.gradient(each)))
                except _QISKITS_ERRORS as error:
                    angle = f"the angle {brief(str(expression))}"
                    raise InputError(f"{angle} cannot be differentiated: {error}") from None
        return found

    def _slope_at(self, slot: int, place: int, slope: ParameterExpression, values: Real) -> float:
        try:
            found = self._evaluated(slope, values) if is_free(slope) else _real(slope)
        except InputError:
            angle = brief(str(self._expressions[slot]))
            raise InputError(f"the angle {angle} has no derivative at these parameters") from None
        if (mended := self._slopes_with_abs.get((slot, place))) is None:
            return found
        at = {symbol: values[own] for symbol, own in mended[1].items()}
        return complex(mended[0].evalf(subs=at)).real

    @cached_property
    def _slopes_with_abs(self) -> dict[tuple[int, int], tuple[Expr, dict[Expr, int]]]:
        """SymPy's, each with its symbols' places. Qiskit's is wrong for abs of a complex number."""
        found = {}
        for slot in (k for k in self._linear[-1] if "abs(" in str(self._expressions[k])):
            from sympy import Dummy, Symbol

            own = {each: Dummy(real=True) for each in self._expressions[slot].parameters}
            angle = self._expressions[slot].sympify().subs({Symbol(p.name): own[p] for p in own})
            places = {symbol: self._place_of[each] for each, symbol in own.items()}
            for symbol, place in places.items():
                found[slot, place] = angle.diff(symbol), places
        return found

    @cached_property
    def _linear(self) -> tuple[Real, np.ndarray, np.ndarray, Real, list[int]]:
        """Most expressions are a constant plus slopes times parameters. The others are listed."""
        constants, entries, curved = np.zeros(len(self._expressions)), [], []
        for slot, expression in enumerate(self._expressions):
            try:
                by = {each: expression.gradient(each) for each in expression.parameters}
                own = [(slot, self._place_of[p], _real(slope)) for p, slope in by.items()]
                constants[slot] = _real(expression.bind(dict.fromkeys(by, 0.0)))
                entries += own
            except _QISKITS_ERRORS:
                curved.append(slot)
        slots, places, slopes = np.array(sorted(entries), dtype=float).reshape(-1, 3).T
        return constants, slots.astype(int), places.astype(int), slopes, curved

    def _evaluated(self, expression: ParameterExpression, values: Real) -> float:
        own = {each: float(values[self._place_of[each]]) for each in expression.parameters}
        try:
            return _real(expression.bind(own))
        except _QISKITS_ERRORS as error:
            raise _undefined(own, error) from None


def bound(source: QuantumCircuit, values: object) -> QuantumCircuit:
    own = dict(zip(source.parameters, in_order(source, values), strict=True))
    try:
        return source.assign_parameters(own) if own else source
    except _QISKITS_ERRORS as error:
        raise _undefined(own, error) from None


def _undefined(values: dict[Parameter, float], error: Exception) -> InputError:
    given = ", ".join(f"{parameter.name} = {value:g}" for parameter, value in values.items())
    cause = "it divides by zero" if isinstance(error, ZeroDivisionError) else error
    return InputError(f"an angle has no value at {brief(given)}: {cause}")


def _real(value: float | ParameterExpression) -> float:
    return validation.real(as_number(value), "an angle")
