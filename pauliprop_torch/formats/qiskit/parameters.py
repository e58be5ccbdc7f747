"""Values for a Qiskit circuit's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError

from pauliprop_torch.errors import InputError, brief, located, notify, suggest
from pauliprop_torch.formats.expressions import parse_number
from pauliprop_torch.model.validation import is_free

_NAMES_SHOWN = 12


def bound(source: QuantumCircuit, values: Any) -> QuantumCircuit:
    return _assigned(source, dict(zip(source.parameters, in_order(source, values), strict=True)))


def in_order(source: QuantumCircuit, values: Any) -> list[float]:
    """`values` are by name, or in the order of the circuit's parameters already."""
    if values is None or isinstance(values, Mapping):
        return _by_name(source, values or {})
    count, listed = source.num_parameters, np.asarray(values, dtype=object)
    if listed.ndim > 1 or listed.size != count:
        hint = "; Estimator takes several sets of values" if listed.ndim > 1 else ""
        raise InputError(
            f"the circuit has {count} parameter(s), but the values have the shape "
            f"{listed.shape}{hint}"
        )
    report_order(source)
    if getattr(values, "dtype", None) == np.float64 and np.isfinite(values).all():
        return listed.ravel().tolist()  # as from an optimizer, whose loop parsing would slow
    with located("parameters"):
        return [float(parse_number(value)) for value in listed.flat]


def report_order(source: QuantumCircuit) -> None:
    """For values without names. Qiskit sorts a file's inputs, whatever order declares them."""
    declared = (source.metadata or {}).get("declared_inputs")
    names = [parameter.name for parameter in source.parameters] if declared else []
    if declared and names != declared:
        shown = ", ".join(names[:_NAMES_SHOWN]) + ", …" * (len(names) > _NAMES_SHOWN)
        notify(
            f"values without names go to the inputs in alphabetical order ({shown}), and not in "
            "the order that the file declares"
        )


def _by_name(source: QuantumCircuit, parameters: Mapping[Any, Any]) -> list[float]:
    given = []
    for key, value in parameters.items():
        name = getattr(key, "name", key)
        if isinstance(value, list | tuple | np.ndarray):
            given += [(f"{name}[{place}]", each) for place, each in enumerate(value)]
        else:
            given.append((name, value))
    known, values = {parameter.name: parameter for parameter in source.parameters}, {}
    for name, value in given:
        alike = [name] if name in known else [k for k in known if k.lower() == str(name).lower()]
        if len(alike) != 1:
            hint = suggest(name, known) if known else "It has none."
            raise InputError(f"the circuit has no parameter {brief(name)}. {hint}")
        if known[alike[0]] in values:
            raise InputError(f"the parameter {brief(alike[0])} is given twice")
        with located(f"parameter {name}"):
            values[known[alike[0]]] = float(parse_number(value))
    if missing := [name for name, parameter in known.items() if parameter not in values]:
        raise InputError(f"these parameters need values: {brief(', '.join(missing))}")
    return [values[parameter] for parameter in known.values()]


def _assigned(source: QuantumCircuit, values: dict[Any, float]) -> QuantumCircuit:
    try:
        return source.assign_parameters(values) if values else source
    except (ArithmeticError, QiskitError, RuntimeError, ValueError, TypeError) as error:
        given = ", ".join(f"{parameter.name} = {value:g}" for parameter, value in values.items())
        cause = "it divides by zero" if isinstance(error, ZeroDivisionError) else error
        raise InputError(f"an angle has no value at {brief(given)}: {cause}") from None


def as_number(value: Any) -> Any:
    if is_free(value):
        raise InputError(f"{brief(str(value))} stands where only a number can")
    return value.numeric() if hasattr(value, "numeric") else value
