"""The published SU(2) circuit, on all cores for some minutes. It needs PAULIPROP_REFERENCE."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.time_to_error import published_su2
from pauliprop_torch import estimate

OBSERVABLE = " ".join(f"{0.5 * (-1) ** (qubit // 2):+} Z{qubit}" for qubit in range(120))


def run() -> Iterator[str]:
    if not (folder := os.environ.get("PAULIPROP_REFERENCE")):
        yield "left out, for want of PAULIPROP_REFERENCE"
        return
    for power in 20, 22:
        began, path = time.perf_counter(), Path(folder, "wider/su2-vacuum.qasm")
        found = estimate(path, OBSERVABLE, method="truncated", strings=2**power)
        yield (
            f"2^{power} strings: {found.value - published_su2()[0]:+.4f} from the published value, "
            f"with a spread of {found.spread:.2g}, in {time.perf_counter() - began:.0f} s"
        )
