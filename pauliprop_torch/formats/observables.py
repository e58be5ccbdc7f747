"""Observables from text and from files."""

import re
from pathlib import Path

from pauliprop_torch.errors import InputError, brief, located
from pauliprop_torch.formats.expressions import Polynomial, parse_number, parse_polynomial
from pauliprop_torch.formats.text import content_lines, read_text
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.paulis import LETTERS

_PAULI = re.compile(r"(?<![a-z])[ixyz]_?[{\[(]?\d|\b(?:[IXYZ]+|[ixyz]{2,})\b", re.IGNORECASE)
_STARTS_WITH_PAULI = re.compile(r"[ixyz]", re.IGNORECASE)
_LAST_NUMBER = re.compile(r"([-+−]?)[\d.]+(?:e[-+]?\d+)?", re.IGNORECASE)


def parse_observable(text: str) -> Observable:
    """A Pauli sum with explicit qubits, such as "0.5*Z0 Z1 - X3"."""
    return _observable([parse_polynomial(text)])


def read_observable(path: Path) -> Observable:
    """Lines are added up. A line is an expression, or a coefficient and Paulis in two columns."""
    with located(str(path)):
        lines = list(content_lines(read_text(path)))
        titles = next((at for at, (_, line) in enumerate(lines) if not _is_title(line)), len(lines))
        # Once one line is known to end in its coefficient, "Z0 -0.5" cannot mean Z0 − 0.5.
        trailing = any(
            (split := _trailing_coefficient(line)) and not split[2] for _, line in lines[titles:]
        )
        parts, carried = [], ""
        for number, line in lines[titles:]:
            with located(f"line {number}"):
                if line[-1] in "+-−*":
                    carried, line = line[-1], carried + line[:-1]
                else:
                    carried, line = "", carried + line
                if carried == "*":
                    raise InputError("a product cannot go on in the next line")
                parts.append(_line(line, trailing))
        if carried:
            raise InputError(f"it ends with {carried!r}")
        return _observable(parts)


def _is_title(line: str) -> bool:
    if re.search(r"[^\W\d_]{3}", re.sub(r"(?i)sqrt|\b[ixyz]+\b", "", line)):
        wordy = line[0].isalpha() and len(re.findall(r"[^\W\d_]{3,}", line)) > 1
        return not _PAULI.match(line) and (wordy or not _PAULI.search(line))
    return not re.search(r"\d", line) and not _PAULI.search(line)


def _trailing_coefficient(line: str) -> tuple[str, str, str] | None:
    """The Paulis, the number after them, and that number's sign."""
    *front, last = line.rsplit(None, 1)
    number = _LAST_NUMBER.fullmatch(last)
    if number and front and _STARTS_WITH_PAULI.match(line) and not re.search("[-+−,;]", front[0]):
        return None if front[0][-1] in "*/" else (front[0], last, number[1])
    return None


def _line(line: str, trailing: bool) -> Polynomial:
    delimiter = next((mark for mark in ";|\t," if mark in line), None)
    cells = [cell.strip() for cell in line.split(delimiter) if cell.strip()] if delimiter else []
    paulis = [cell for cell in cells if _STARTS_WITH_PAULI.match(cell)]
    if len(cells) == 2 and len(paulis) == 1:
        coefficient = cells[1 - cells.index(paulis[0])]
        if delimiter != "\t" or coefficient[-1] not in "+-−*":
            return _scaled(paulis[0], coefficient)
    if split := _trailing_coefficient(line):
        if not trailing:
            raise InputError(
                f"{brief(line)} may be a sum or a term and its coefficient; put the number first"
            )
        return _scaled(*split[:2])
    return parse_polynomial(line)


def _scaled(paulis: str, coefficient: str) -> Polynomial:
    # A decimal comma, unless it may as well mark thousands.
    if not re.fullmatch(r"[-+−]?[1-9]\d{0,2},\d{3}", coefficient):
        coefficient = coefficient.replace(",", ".", 1)
    factor = parse_number(coefficient)
    return {string: value * factor for string, value in parse_polynomial(paulis).items()}


def _observable(parts: list[Polynomial]) -> Observable:
    return Observable.paulis(
        (value, "".join(LETTERS[digit] for _, digit in string), [qubit for qubit, _ in string])
        for part in parts
        for string, value in part.items()
    )
