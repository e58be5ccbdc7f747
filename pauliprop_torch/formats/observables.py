"""Observables from text and from files."""

import re
from contextlib import suppress
from pathlib import Path

from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.expressions import check_not_fermionic, parse_polynomial, parse_terms
from pauliprop_torch.formats.numerals import Numerals, is_number
from pauliprop_torch.formats.tables import Row, Table, parse_table, places_of, row_of
from pauliprop_torch.formats.text import read_text
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.paulis import LETTERS, ROUNDING, Terms

_PAULI = re.compile(r"(?<![a-z])[ixyz]_?[{\[(]?\d|\b(?:[IXYZ]+|[ixyz]{2,})\b", re.IGNORECASE)
_STARTS_WITH_PAULI = re.compile(r"[ixyz]", re.IGNORECASE)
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
        text = read_text(path).translate(_SUBSCRIPTS)
        if re.match(r'\s*(\{\s*["}]|\[\s*(\[|\{|\]\s*$)|null\s*$)', text):
            raise InputError(
                "is JSON, which is not read; write a line such as 0.5 Z0 Z1 for each term"
            )
        table = parse_table(
            text, _is_header, lambda row: not _is_title(_text_of(row)), is_read=_is_read
        )
        lines = _lines_of(table)
        if lines and not any(_PAULI.search(line) for _, line in lines):
            check_not_fermionic("\n".join(line for _, line in lines))
            raise InputError("has numbers, but no Paulis")
        _check_has_no_empty_cell(table)
        is_table = any(_columns(line) for _, line in lines if re.search("[,;|]", line))
        # Once one line is known to end in its coefficient, "Z0 -0.5" cannot mean Z0 − 0.5.
        trailing = any((split := _trailing_coefficient(line)) and not split[2] for _, line in lines)
        numerals = Numerals.of(
            (columns[1] for _, line in lines if (columns := _columns(line))), table.delimiter
        )
        parts, carried = [], ""
        for number, line in lines:
            with located(f"line {number}"):
                line, carried = (
                    (carried + line[:-1], line[-1]) if line[-1] in "+-−" else (carried + line, "")
                )
                parts.append(_line(line, is_table, trailing, numerals))
        if carried:
            raise InputError(f"it ends with {carried!r}")
        return tuple(term for part in parts for term in part)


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
    *front, last = line.rsplit(None, 1)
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


def _line(line: str, is_table: bool, trailing: bool, numerals: Numerals) -> Terms:
    if _BIT_STRING.fullmatch(line):
        notify(f"{brief(line)} is taken for a number, not a bit string")
    if columns := _columns(line):
        return _scaled(*columns, numerals)
    if is_table:
        raise InputError(f"expected a coefficient and Paulis, as in other lines, not {brief(line)}")
    if split := _trailing_coefficient(line):
        if not trailing:
            raise InputError(
                f"{brief(line)} may be a sum or a term and its coefficient; put the number first"
            )
        return _scaled(*split[:2], numerals)
    if len(re.findall("[,;|]", line)) > 1:
        raise InputError("with more than two columns, name coefficient and pauli in a header")
    return parse_terms(line)


def _scaled(paulis: str, coefficient: str, numerals: Numerals) -> Terms:
    factor = numerals.real(coefficient)
    return tuple((value * factor, string) for value, string in parse_terms(paulis))


def observable_of(terms: Terms) -> Observable:
    return Observable.paulis(
        (value, "".join(LETTERS[digit] for _, digit in string), [qubit for qubit, _ in string])
        for value, string in terms
    )
