"""A vector or a matrix from a .npy file, a JSON file, or rows of text."""

import json
import re
from pathlib import Path

import numpy as np

from pauliprop_torch.errors import InputError, brief, located, notify
from pauliprop_torch.formats.expressions import parse_number
from pauliprop_torch.formats.text import content_lines, read_text
from pauliprop_torch.model.paulis import Complex
from pauliprop_torch.model.validation import finite_array

_MOST_BYTES = 2**20


def read_matrix(path: Path) -> Complex:
    with located(str(path)):
        try:
            if path.suffix.lower() == ".npy":
                mapped = np.load(path, mmap_mode="r", allow_pickle=False)
                if mapped.nbytes > _MOST_BYTES:
                    raise ValueError(f"its shape {mapped.shape} is too large")
                return finite_array(mapped, "it")
            text = read_text(path, _MOST_BYTES)
            if text.lstrip().startswith("["):
                return finite_array(json.loads(text), "it")
        except InputError:
            raise
        except (OSError, ValueError, EOFError, RecursionError) as error:
            raise InputError(f"cannot be read as an array: {error}") from None
        rows: list[list[complex]] = []
        for number, line in content_lines(text):
            with located(f"line {number}"):
                separator = next((mark for mark in ";\t," if mark in line), None)
                if not rows and re.match(r"(?!sqrt|nan|inf|pi\b)[^\W\d_]{2}", line, re.IGNORECASE):
                    notify(f"{brief(line)} is taken for a title")
                    continue
                rows.append([_entry(cell) for cell in line.split(separator)])
        if not rows:
            raise InputError("line 1 and all that follow have no numbers")
        return finite_array(rows, "it, with rows of one length,").squeeze()


def _entry(cell: str) -> complex:
    if not re.search(r"[\d.][ij]\)?\s*$", cell):
        return parse_number(cell)
    try:
        return complex(cell.replace(" ", "").replace("i", "j"))
    except ValueError:
        raise InputError(f"{brief(cell)} is not a complex number such as 0.5-0.1j") from None
