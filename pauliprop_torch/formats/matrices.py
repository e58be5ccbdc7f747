"""A vector or a matrix from a .npy file, a JSON file, or rows of text."""

import json
import re
from pathlib import Path

import numpy as np

from pauliprop_torch.errors import InputError, brief, located
from pauliprop_torch.formats.numerals import Numerals, is_number
from pauliprop_torch.formats.tables import Row, parse_table
from pauliprop_torch.formats.text import read_as, read_text
from pauliprop_torch.model.validation import finite_array
from pauliprop_torch.runtime.arrays import Complex

_MOST_BYTES = 2**20
_NAME = re.compile(r"(?!sqrt|nan?\b|inf|pi\b|np\.)(?![ijπ]\b)[^\W\d_]", re.IGNORECASE)


def read_matrix(path: Path) -> Complex:
    with located(str(path)):
        with read_as("an array", OSError, ValueError, EOFError, RecursionError):
            if path.suffix.lower() == ".npy":
                mapped = np.load(path, mmap_mode="r", allow_pickle=False)
                if mapped.nbytes > _MOST_BYTES:
                    raise ValueError(f"its shape {mapped.shape} is too large")
                return finite_array(mapped, "it")
            text = read_text(path, _MOST_BYTES)
            if text.lstrip().startswith("["):
                return finite_array(json.loads(text), "it")
        table = parse_table(text, is_header=lambda _: False, is_data=_is_data)
        numerals, rows = table.numerals(), list[list[complex]]()
        for row in table.rows:
            with located(f"line {row.number}"):
                rows.append([_entry(cell, numerals) for cell in row.cells])
        if not rows:
            raise InputError("line 1 and all that follow have no numbers")
        return finite_array(rows, "it, with rows of one length,").squeeze()


def _is_data(row: Row) -> bool:
    """A word among numbers is a bad entry, and no title."""
    first, *others = [cell for cell in row.cells if cell] or [""]
    is_among_numbers = row.is_delimited and others and all(map(is_number, others))
    return bool(is_among_numbers) or not _NAME.match(first)


def _entry(cell: str, numerals: Numerals) -> complex:
    if not re.search(r"[\d.][ij]\)?\s*$", cell):
        return numerals.real(cell)
    try:
        return complex(numerals.plain(cell).replace(" ", "").replace("i", "j"))
    except ValueError:
        raise InputError(f"{brief(cell)} is not a complex number such as 0.5-0.1j") from None
