"""A kernel's signature, from its annotations, so that it can be compiled before any call."""

from collections.abc import Callable
from typing import Annotated, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import types


def signature_of(function: Callable[..., object]) -> tuple[types.Type, ...]:
    """Also of a named tuple, whose fields that may be None are None when it reaches a kernel."""
    hints = get_type_hints(function, include_extras=True)
    defaults = getattr(function, "_field_defaults", {})
    return tuple(
        types.none if defaults.get(name, hint) is None else _numba_type(hint)
        for name, hint in hints.items()
        if name != "return"
    )


def _numba_type(hint: object) -> types.Type:
    """An array has one axis, unless `Annotated` gives it another number, or a type of record."""
    if isinstance(hint, type):
        if issubclass(hint, tuple):
            return types.BaseTuple.from_types(signature_of(hint), hint)
        return numba.typeof(hint())
    if get_origin(hint) is tuple:
        return types.BaseTuple.from_types(list(map(_numba_type, get_args(hint))))
    array, detail = get_args(hint) if get_origin(hint) is Annotated else (hint, 1)
    if isinstance(detail, np.dtype):
        return numba.typeof(np.empty(0, detail))
    (item,) = get_args(get_args(array)[1])
    is_real = get_origin(item) is np.floating
    return numba.typeof(np.empty((0,) * detail, float if is_real else item))
