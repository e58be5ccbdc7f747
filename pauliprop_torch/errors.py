"""The package's one error and one warning, and the notices that become warnings."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Value = TypeVar("Value")
_NOTICES: ContextVar[list[str] | None] = ContextVar("notices", default=None)


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the mend."""


class EstimateWarning(UserWarning):
    """Something to know before trusting an estimate."""


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    options = list(known)
    near = difflib.get_close_matches(str(word).lower(), options, n=1)
    return f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(options)}."


def brief(value: object) -> str:
    """The offending value, cut to fit in a message."""
    text = repr(value)
    return text if len(text) <= 70 else f"{text[:67]}..."


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the file, line or key in front of any InputError or notice from inside."""
    notices = _NOTICES.get()
    before = len(notices or ())
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
    if notices:
        notices[before:] = [f"{place}: {notice}" for notice in notices[before:]]


def notify(notice: str) -> None:
    """Say that input was skipped or taken in one of several ways."""
    notices = _NOTICES.get()
    if notices is None:
        warnings.warn(notice, EstimateWarning, stacklevel=2)
    elif notice not in notices:
        notices.append(notice)


@contextmanager
def collected_notices() -> Iterator[list[str]]:
    """Notices from inside go to this list. With no list to go to, they are warnings."""
    notices: list[str] = []
    token = _NOTICES.set(notices)
    try:
        yield notices
    finally:
        _NOTICES.reset(token)
        notices[:] = dict.fromkeys(notices)


def each_checked(check: Callable[[Any], Value], items: Iterable[Any]) -> list[Value]:
    """Goes through all the items, so that one InputError can name every one that is bad."""
    found, errors = [], dict[str, None]()
    for item in items:
        try:
            found.append(check(item))
        except InputError as error:
            errors[str(error)] = None
    if errors:
        raise InputError("\n  ".join(errors))
    return found
