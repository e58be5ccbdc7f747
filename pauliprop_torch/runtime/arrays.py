"""The types of NumPy's arrays."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Complex = NDArray[np.complex128]

# With two axes. Kernels must say so, since their signatures come from their annotations.
RealRows = Annotated[Real, 2]
IntegerRows = Annotated[Integers, 2]
FlagRows = Annotated[Flags, 2]
