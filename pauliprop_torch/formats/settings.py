"""Settings that the API, the command line and campaigns share."""

import unicodedata
from collections.abc import Collection

from pauliprop_torch.errors import InputError, brief, located, suggest
from pauliprop_torch.formats.expressions import parse_count, parse_number


def folded(name: object) -> str:
    """A name without its letter case and accents, so that Schrödinger is schrodinger."""
    letters = unicodedata.normalize("NFKD", str(name).strip().lower())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def parse_choice(what: str, value: object, known: Collection[str]) -> str:
    if folded(value) not in known:
        raise InputError(f"unknown {what} {brief(value)}. {suggest(value, known)}")
    return folded(value)


def parse_seed(value: object) -> int:
    with located("seed"):
        return parse_count(value, 0, 2**128)


def parse_delta(value: object) -> float:
    with located("delta"):
        if not 1e-200 < (delta := parse_number(value)) < 1:
            raise InputError(f"a probability of failure lies between 0 and 1, unlike {delta:g}")
    return float(delta)


def parse_epsilon(value: object) -> float:
    with located("epsilon"):
        if (epsilon := parse_number(value)) <= 0:
            raise InputError(f"must be above 0, not {epsilon:g}")
    return float(epsilon)


def parse_strings(value: object) -> int:
    with located("strings"):
        return parse_count(value, most=2**40)


def parse_max_seconds(value: object) -> float:
    with located("max_seconds"):
        if (seconds := parse_number(value)) <= 0:
            raise InputError(f"must be above 0, not {seconds:g}")
    return float(seconds)
