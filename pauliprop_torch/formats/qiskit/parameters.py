"""Values for a Qiskit circuit's parameters. Importing this does not import Qiskit."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pauliprop_torch.errors import InputError, brief, located, notify, suggest
from pauliprop_torch.formats.expressions import parse_number
from pauliprop_torch.model.validation import is_free

if TYPE_CHECKING:
    from qiskit.circuit import ParameterExpression, QuantumCircuit

_NAMES_SHOWN = 12


def in_order(source: QuantumCircuit, values: object) -> list[float]:
    """`values` are by name, or in the order of the circuit's parameters already."""
    if values is None or isinstance(values, Mapping):
        names = [parameter.name for parameter in source.parameters]
        given = by_name(names, values or {})
        if missing := [name for name in names if name not in given]:
            raise InputError(f"these parameters need values: {brief(', '.join(missing))}")
        return [given[name] for name in names]
    count, listed = source.num_parameters, np.asarray(values, dtype=object)
    if listed.ndim > 1 or listed.size != count:
        hint = "; Estimator takes several sets of values" if listed.ndim > 1 else ""
        raise InputError(
            f"the circuit has {count} parameter(s), but the values have the shape "
            f"{listed.shape}{hint}"
        )
    report_order(source)
    if getattr(values, "dtype", None) == np.float64 and np.isfinite(np.asarray(values)).all():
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


def by_name(names: Collection[str], parameters: Mapping[Any, object]) -> dict[str, float]:
    """The values that are given, under the circuit's own spelling of their names."""
    given: list[tuple[str, object]] = []
    for key, value in parameters.items():
        name = getattr(key, "name", key)
        if isinstance(value, list | tuple | np.ndarray):
            given += [(f"{name}[{place}]", each) for place, each in enumerate(value)]
        else:
            given.append((name, value))
    known, values = set(names), {}
    for name, value in given:
        alike = [name] if name in known else [k for k in known if k.lower() == str(name).lower()]
        if len(alike) != 1:
            hint = suggest(name, names) if names else "It has none."
            raise InputError(f"the circuit has no parameter {brief(name)}. {hint}")
        if alike[0] in values:
            raise InputError(f"the parameter {brief(alike[0])} is given twice")
        with located(f"parameter {name}"):
            values[alike[0]] = float(parse_number(value))
    return values


def as_number(value: float | ParameterExpression) -> float:
    if is_free(value):
        raise InputError(f"{brief(str(value))} stands where only a number can")
    return value.numeric() if hasattr(value, "numeric") else value
