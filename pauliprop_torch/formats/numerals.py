"""The one rule for numbers in a table's cells, with decimal points or decimal commas.

1.250 and 1,250 may each be 1250 or 1.25. The table's other numbers decide, if they can.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from pauliprop_torch.errors import InputError, brief, notify
from pauliprop_torch.formats.expressions import parse_number

_REAL = r"(?:\d(?:[\d.,]*\d)?\.?|\.\d+)(?:[eE][-+]?\d+)?"
NUMBER = rf"[-+−]?{_REAL}(?:(?:[-+]{_REAL})?[ij])?"
_NUMBER = re.compile(NUMBER)
_MISSING = frozenset(["na", "n/a", "<na>", "nan", "null", "none"])
_FROM_NUMPY = re.compile(r"(?:np|numpy)\.(?:float|u?int)\d+\((.*)\)")
_MARKED = re.compile(r"(?<![\w.,])\d*[.,][\d.,]*\d(?![\d.,_:])[eE]?")
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_WHOLE = re.compile(r"[-+]?\d{1,18}(\.\d{0,30}|,\d{1,30})?(e[-+]?\d\d?)?", re.ASCII | re.IGNORECASE)
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class Numerals:
    marks: frozenset[str]  # that are plainly decimal ones somewhere in the table

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str, with_commas: str = ";") -> "Numerals":
        """`with_commas` are the delimiters that speak for decimal commas, if no number tells."""
        marks, numbers = set(), dict.fromkeys(_MARKED.findall(" ".join(cells)))
        for number in numbers:
            if not _EITHER.fullmatch(number):
                last = re.findall("[.,]", number)[-1]
                marks.add(last if number.count(last) == 1 else _OTHER_MARK[last])
        if numbers and not marks:
            commas = [number for number in numbers if "," in number]
            if commas and delimiter in with_commas:
                notify(f"the comma in {commas[0]} is taken for a decimal one, not for thousands")
                marks.add(",")
            elif not commas and delimiter in ";\t":
                first = next(iter(numbers))
                notify(f"the point in {first} is taken for a decimal one, not for thousands")
        return cls(frozenset(marks))

    def real(self, cell: str) -> float:
        return parse_number(self.plain(cell))

    def whole(self, cell: str) -> int | None:
        """None if it is not one. pandas writes 1.0 for 1, and NumPy 1.0e+00."""
        if not _WHOLE.fullmatch(cell := _unwrapped(cell)):
            return None
        number = float(cell if cell.isdigit() else self.plain(cell))
        return int(number) if number.is_integer() else None

    def plain(self, cell: str) -> str:
        """With a decimal point, and no marks for thousands."""
        cell = _unwrapped(cell)
        if not cell or is_missing(cell):
            raise InputError(f"a number is missing, and {brief(cell)} stands in its place")
        if re.fullmatch(r"\([\d.,]+\)", cell):
            raise InputError(f"{cell} may be a spreadsheet's negative number; write its sign")
        if either := _EITHER.fullmatch(cell):
            self._check_is_decimal(cell, either[1])
        elif grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        return re.sub(r",(?=\d)", ".", cell)

    def _check_is_decimal(self, cell: str, mark: str) -> None:
        if _OTHER_MARK[mark] in self.marks or (mark == "," and not self.marks):
            among = ", in a table with decimal commas," if mark == "." else ", with its comma,"
            raise InputError(
                f"{cell}{among} may be in thousands or not; write {cell.replace(mark, '')}, or "
                f"else {cell}0"
            )


def is_number(cell: str) -> bool:
    """Whether it is written as one, with any marks for decimals and thousands."""
    return bool(_NUMBER.fullmatch(_unwrapped(cell)))


def is_missing(cell: str) -> bool:
    """As R and pandas mark an empty cell."""
    return cell.lower() in _MISSING


def _unwrapped(cell: str) -> str:
    return found[1] if (found := _FROM_NUMPY.fullmatch(cell)) else cell
