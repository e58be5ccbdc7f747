"""Observables and Hamiltonians, from text and from files."""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.expressions import check_not_fermionic, parse_polynomial, parse_terms
from pauliprop_torch.formats.numerals import Numerals, is_number
from pauliprop_torch.formats.tables import Row, Table, parse_table, places_of, row_of
from pauliprop_torch.formats.templates import (
    Template,
    couplings_in,
    is_template,
    is_term,
    parse_template,
)
from pauliprop_torch.formats.text import read_text
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.paulis import LETTERS, ROUNDING, Terms
from pauliprop_torch.problems.graphs import Graph

_PAULI = re.compile(r"(?<![a-z])[ixyz]_?[{\[(]?\d|\b(?:[IXYZ]+|[ixyz]{2,})\b", re.IGNORECASE)
_STARTS_WITH_PAULI = re.compile(r"[ixyz](?!_?[a-hk-w])", re.IGNORECASE)  # unlike zeta
_HEADINGS = (
    re.compile(r"(?i)coef\w*|weights?|values?|factors?|real\w*|re"),
    re.compile(r"(?i)paulis?([ _]?(strings?|words?|terms?))?|terms?|operators?|strings?"),
)
_IMAGINARY = re.compile(r"(?i)imag\w*|im")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_BIT_STRING = re.compile(r"[01]{2,}")
_CUT = re.compile("[,;|\t]")
_PROSE = re.compile(r"[^\W\d_][\w ,.:'’-]*")
_LAST_NUMBER = re.compile(r"([-+−]?)[\d.]+(?:e[-+]?\d+)?", re.IGNORECASE)


class _Line(NamedTuple):
    number: int
    text: str
    factor: float


def parse_observable(text: str) -> Observable:
    """A Pauli sum with explicit qubits, such as "0.5*Z0 Z1 - X3"."""
    if _BIT_STRING.fullmatch(text.strip()):
        raise InputError(
            f"{brief(text)} may be a bit string or a number; write a projector as in "
            f"(I - Z0)(I + Z1)/4 or with Observable.projector, or a constant as {text.strip()}*I"
        )
    polynomial = parse_polynomial(text)
    if not re.search(r"(?i)[ixyz]", re.sub("(?i)(numpy\\.)?pi", "", text)):
        notify(f"{brief(text)} has no Pauli, and is taken for a number")
    return observable_of(tuple((size, string) for string, size in polynomial.items()))


def read_observable(path: Path) -> Observable:
    terms = read_terms(path)
    with located(str(path)):
        return observable_of(terms)


def read_terms(path: Path) -> Terms:
    """In the order written. Lines are expressions, or columns of a coefficient and Paulis."""
    with located(str(path)):
        return _terms(_read_lines(path), parse_terms)


class HamiltonianFile:
    """One whose lines may name sites and `couplings`, as a template does."""

    def __init__(self, path: Path, couplings: Collection[str]) -> None:
        self._path, self._plain = path, None
        with located(str(path)):
            self._lines = _read_lines(path, couplings)
            self.text = " + ".join(line.text for line in self._lines)
            try:  # first, since the j of 0.5+0j may also be a coupling's name
                self._plain = _terms(self._lines, parse_terms)
            except InputError:
                if not is_template(self.text, couplings):
                    raise

    def terms(self, graph: Graph | None, couplings: Mapping[str, float]) -> Terms:
        if self._plain is not None:
            return self._plain
        with located(str(self._path)):
            terms = _terms(self._lines, lambda text: parse_template(text, couplings).terms)
            return Template(self.text, terms).summed(graph)


def _terms(lines: list[_Line], parse: Callable[[str], Terms]) -> Terms:
    terms = []
    for number, text, factor in lines:
        with located(f"line {number}"):
            terms += [(value * factor, string) for value, string in parse(text)]
    return tuple(terms)


def _read_lines(path: Path, couplings: Collection[str] | None = None) -> list[_Line]:
    """`couplings` is None where no template can stand."""

    def is_data(row: Row) -> bool:
        line = _text_of(row)
        return not _is_title(line) or (couplings is not None and is_term(line, couplings))

    text = read_text(path).translate(_SUBSCRIPTS)
    if re.match(r'\s*(\{\s*["}]|\[\s*(\[|\{|\]\s*$)|null\s*$)', text):
        raise InputError("is JSON, which is not read; write a line such as 0.5 Z0 Z1 for each term")
    table = parse_table(text, _is_header, is_data, is_read=_is_read)
    lines = _lines_of(table)
    if lines and not any(_PAULI.search(line) or is_template(line, ()) for _, line in lines):
        check_not_fermionic("\n".join(line for _, line in lines))
        raise InputError("has numbers, but no Paulis")
    _check_has_no_empty_cell(table)
    coefficients = {line: columns[1] for _, line in lines if (columns := _columns(line))}
    is_table = any(re.search("[,;|]", line) for line in coefficients)
    # Once one line is known to end in its coefficient, "Z0 -0.5" cannot mean Z0 − 0.5.
    trailing = any((split := _trailing_coefficient(line)) and not split[2] for _, line in lines)
    numerals, found, carried = Numerals.of(coefficients.values(), table.delimiter), [], ""
    for number, line in lines:
        line, carried = (
            (carried + line[:-1], line[-1]) if line[-1] in "+-−" else (carried + line, "")
        )
        with located(f"line {number}"):
            paulis, factor = _split(line, is_table, trailing)
            if couplings_in(factor, couplings or ()) and not is_number(factor.strip("()")):
                paulis, factor = f"({numerals.plain(factor)})*({paulis})", ""
            found.append(_Line(number, paulis, numerals.real(factor) if factor else 1))
    if carried:
        raise InputError(f"it ends with {carried!r}")
    return found


def _is_header(row: Row) -> bool:
    is_table = row.is_delimited or len(row.cells) == 2
    return is_table and all(len(places_of(name, row)) == 1 for name in _HEADINGS)


def _is_read(heading: str) -> bool:
    return any(name.fullmatch(heading) for name in (*_HEADINGS, _IMAGINARY))


def _lines_of(table: Table) -> list[tuple[int, str]]:
    """Of more than two named columns, only the coefficients and the Paulis."""
    if not table.header or len(table.header.cells) == 2:
        return [(row.number, _text_of(row)) for row in table.rows]
    (coefficient,), (paulis,), imaginary = table.columns(*_HEADINGS, _IMAGINARY)
    numerals = table.numerals(imaginary)
    for row in table.rows:
        with located(f"line {row.number}"):
            parts = filter(None, table.cells(row, imaginary))
            if any(abs(numerals.real(part)) > ROUNDING for part in parts):
                raise InputError("has a complex coefficient; an observable must be Hermitian")
    return [(row.number, ";".join(row.cells)) for row in table.only([coefficient, paulis])]


def _check_has_no_empty_cell(table: Table) -> None:
    """Alone, Paulis or a number would be a term. Beside a delimiter, they are half of one."""
    has_header = bool(table.header and table.header.is_delimited)
    has_columns = any(_columns(_text_of(row)) for row in table.rows)
    for row in table.rows:
        text, is_cut = _text_of(row), bool(_CUT.search(row.line))
        is_half = (is_number(text) or _STARTS_WITH_PAULI.match(text)) and not _CUT.search(text)
        is_in_table = (has_header or has_columns) if is_cut else (has_header and has_columns)
        if is_half and is_in_table and not _trailing_coefficient(text):
            raise InputError(
                f"line {row.number}: expected a coefficient and Paulis, but {brief(text)} stands "
                "alone; fill in the other cell"
            )


def _text_of(row: Row) -> str:
    """With a delimiter that keeps apart the cells that quotes did."""
    safer = {",": ";", " ": "\t"} if '"' in row.line else {}
    return safer.get(row.delimiter, row.delimiter).join(row.cells).strip(" \t,;|")


def _is_title(line: str) -> bool:
    """Words, and not arithmetic. A title that names a Pauli has two words and no operator."""
    with suppress(InputError):
        parse_polynomial(line)
        return False
    words = re.findall(r"[^\W\d_]{3,}", re.sub(r"(?i)sqrt|\b[ixyz]+\b", "", line))
    if not _PAULI.search(line):
        return bool(words) or not re.search(r"\d", line)
    is_prose = _PROSE.fullmatch(re.sub(r"\([^()]* [^()]*\)", "", line)) and " - " not in line
    return bool(is_prose) and len(words) > 1 and not _PAULI.match(line)


def _trailing_coefficient(line: str) -> tuple[str, str, str] | None:
    """The Paulis, the number after them, and that number's sign."""
    *front, last = line.rsplit(None, 1) or [""]
    number = _LAST_NUMBER.fullmatch(last)
    if number and front and _STARTS_WITH_PAULI.match(line) and not re.search("[-+−,;]", front[0]):
        return None if front[0][-1] in "*/" else (front[0], last, number[1])
    return None


def _columns(line: str) -> tuple[str, str] | None:
    """The Paulis and the coefficient of a line with two cells."""
    row = row_of(0, line)
    cells = [cell for cell in row.cells if cell]
    paulis = [cell for cell in cells if _STARTS_WITH_PAULI.match(cell)]
    if not row.is_delimited or len(cells) != 2 or len(paulis) != 1:
        return None
    coefficient = cells[1 - cells.index(paulis[0])]
    is_expression = row.delimiter == "\t" and any(cell[-1] in "+-−*" for cell in cells)
    return None if is_expression else (paulis[0], coefficient)


def _split(line: str, is_table: bool, trailing: bool) -> tuple[str, str]:
    """Its expression, and the coefficient if that stands apart."""
    if _BIT_STRING.fullmatch(line):
        notify(f"{brief(line)} is taken for a number, not a bit string")
    if columns := _columns(line):
        return columns
    if is_table:
        raise InputError(f"expected a coefficient and Paulis, as in other lines, not {brief(line)}")
    if split := _trailing_coefficient(line):
        if not trailing:
            raise InputError(
                f"{brief(line)} may be a sum or a term and its coefficient; put the number first"
            )
        return split[:2]
    if len(re.findall("[,;|]", line)) > 1:
        raise InputError("with more than two columns, name coefficient and pauli in a header")
    return line, ""


def observable_of(terms: Terms) -> Observable:
    return Observable.paulis(
        (value, "".join(LETTERS[digit] for _, digit in string), [qubit for qubit, _ in string])
        for value, string in terms
    )
