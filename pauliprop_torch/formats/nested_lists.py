"""Observables in lists, and lists of lists, as users pass them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np


def as_lists(given: Any) -> object:
    if hasattr(given, "sparse_observables_array"):
        given = given.sparse_observables_array()
    if isinstance(given, np.ndarray) and given.dtype.kind in "OU":
        return as_lists(list(given) if given.ndim else given.item())
    is_list = isinstance(given, list | tuple) or type(given).__name__ == "PauliList"
    return [as_lists(each) for each in given] if is_list else given


def mapped(function: Callable[[Any], object], nested: object) -> Any:
    if isinstance(nested, list):
        return [mapped(function, each) for each in nested]
    return function(nested)


def flat(nested: object) -> Iterator[Any]:
    if isinstance(nested, list):
        for each in nested:
            yield from flat(each)
    else:
        yield nested
