"""How long a default call takes beside `max_seconds`, with and without a device's noise.

PAULIPROP_SECONDS sets `max_seconds`, and PAULIPROP_CASES a pattern for the cases' names.
"""

import os
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.field import CASES
from benchmarks.wider import WIDER
from pauliprop_torch import Circuit, Observable, estimate
from pauliprop_torch.engines.strings.pilots import ROUNDING
from pauliprop_torch.engines.strings.plan.layout import likely_layouts
from pauliprop_torch.engines.strings.sharing.job import propagate
from pauliprop_torch.formats.inputs import as_circuit
from pauliprop_torch.methods.problem import Problem, Steps
from pauliprop_torch.model.device import Device, GateFigures
from pauliprop_torch.runtime.budget import Budget

# Rates that are usual for a superconducting device.
_NARROW, _WIDE = GateFigures(3e-4, 36e-9), GateFigures(5e-3, 100e-9)
DEVICE = Device(
    gates={name: {(): _NARROW} for name in ("rx", "ry", "x", "h")}
    | {name: {(): _WIDE} for name in ("rxx", "ryy", "rzz", "cx", "cz", "swap")}
    | {"rz": {(): GateFigures()}},
    t1={(): 200e-6},
    t2={(): 150e-6},
)


def inputs() -> Iterator[tuple[str, Callable[[], object], str]]:
    for name, case in (CASES | WIDER).items():
        yield name, case.circuit, case.observable
    if folder := os.environ.get("PAULIPROP_REFERENCE"):
        staggered = " ".join(f"{0.5 * (-1) ** (q // 2):+} Z{q}" for q in range(120))
        yield "su2-vacuum", lambda: Path(folder, "wider/su2-vacuum.qasm"), staggered


def slowness() -> float:
    """This machine's seconds for a second of counted work, on a circuit that is not a case."""
    circuit = Circuit(40)
    for layer in range(12):
        for qubit in range(40):
            circuit.rotate("X", qubit, 0.5).rotate("ZZ", [qubit, (qubit + 1 + layer % 2) % 40], 0.4)
    (cone,) = Problem(Steps(circuit), Observable.paulis([(1, "Z", [0])])).plan().cones
    (layout,), ratios = likely_layouts(cone, 1, Budget(0)), []
    for _ in range(3):
        began = time.process_time()
        counted = propagate(layout, 2**16, ROUNDING).seconds
        ratios.append((time.process_time() - began) / counted)
    return sorted(ratios)[1]


def run() -> Iterator[str]:
    seconds, pattern = (
        float(os.environ.get("PAULIPROP_SECONDS", 10)),
        os.environ.get("PAULIPROP_CASES", ""),
    )
    for options in {"method": "exact"}, {"method": "heisenberg", "samples": 2}:  # loads the kernels
        estimate(CASES["kicked-weight-10"].circuit(), "Z62", **options)
    scale, worst = slowness(), 0.0
    yield f"a second of counted work takes {scale:.2f} s here"
    for name, make, observable in (each for each in inputs() if re.search(pattern, each[0])):
        figures = []
        for noise in None, DEVICE:
            began = time.process_time()
            circuit = as_circuit(make(), noise=noise)
            read = time.process_time()
            result = estimate(circuit, observable, max_seconds=seconds, threads=1, device="cpu")
            share = (time.process_time() - read) / seconds / scale
            worst = max(worst, share)
            figures.append(
                f"{share:.2f} × max_seconds after {read - began:.2f} s of reading "
                f"({result.method} {result.value:.5f} ± {result.bound:.1e})"
            )
        yield f"{name}: {figures[0]}; with noise {figures[1]}"
    yield f"the longest call takes {worst:.2f} × max_seconds"
