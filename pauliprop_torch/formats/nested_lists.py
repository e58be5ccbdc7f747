"""Observables in lists, and lists of lists, as users pass them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np


def as_lists(given: Any) -> Any:
    if hasattr(given, "sparse_observables_array"):
        given = given.sparse_observables_array()
    if isinstance(given, np.ndarray) and given.dtype.kind in "OU":
        return as_lists(list(given) if given.ndim else given.item())
    is_list = isinstance(given, list | tuple) or type(given).__name__ == "PauliList"
    return [as_lists(each) for each in given] if is_list else given


def mapped(function: Callable[[Any], Any], nested: Any) -> Any:
    return (
        [mapped(function, each) for each in nested]
        if isinstance(nested, list)
        else function(nested)
    )


def flat(nested: Any) -> Iterator[Any]:
    if isinstance(nested, list):
        for each in nested:
            yield from flat(each)
    else:
        yield nested
