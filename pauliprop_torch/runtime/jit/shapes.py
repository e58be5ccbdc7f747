"""Checks for where Python hands arrays to a kernel, which trusts every index that it is given.

No input should get this far. If a fault of ours lets some, it must not write out of bounds.
"""

import numpy as np


def check_shape(what: str, array: np.ndarray, shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        raise IndexError(f"a kernel needs {what} of the shape {shape}, not {array.shape}")


def check_indices(what: str, indices: np.ndarray, count: int) -> None:
    if indices.size and not 0 <= indices.min() <= indices.max() < count:
        raise IndexError(
            f"a kernel needs {what} from 0 to {count - 1}, not {indices.min()} to {indices.max()}"
        )
