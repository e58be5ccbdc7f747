"""Results that are kept by the object that they were worked out from."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])


def derived(function: Function) -> Function:
    """As `cached_property`, for a function whose first argument is of another module's class.

    That argument must never change. It owns the results, which go when it does.
    """

    @wraps(function)
    def kept(owner: object, *arguments: Hashable) -> object:
        known, key = vars(owner).setdefault("_derived", {}), (kept, arguments)
        if key not in known:
            known[key] = function(owner, *arguments)
        return known[key]

    return cast(Function, kept)
