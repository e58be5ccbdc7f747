"""The package's one error and one warning."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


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
    """Put the file, line or key in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
