"""A campaign of quick points beside a plain loop, and `cost` beside each shipped campaign.

PAULIPROP_CASES is a pattern for the campaigns' names.
"""

import json
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from qiskit import qasm3

from pauliprop_torch import estimate
from pauliprop_torch.campaign.bundled import CONFIGS

EDGES = [(k, (k + 1) % 16) for k in range(16)] + [(k, k + 8) for k in range(8)]
LAYER = "".join(f"cx q[{a}], q[{b}]; rz(g) q[{b}]; cx q[{a}], q[{b}];" for a, b in EDGES)
QASM = 'OPENQASM 3.0; include "stdgates.inc"; input float g; input float b; qubit[16] q; h q;'
QASM += 2 * f"{LAYER} rx(b) q;"
CUT = " + ".join(f"Z{a} Z{b}" for a, b in EDGES)
GRID = {"g": np.linspace(0.1, 0.9, 40).tolist(), "b": np.linspace(0.1, 0.6, 25).tolist()}


def pauliprop(*words: object) -> tuple[str, float, float]:
    """What it printed, its seconds, and its processor time."""

    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    began, before = time.perf_counter(), used()
    output = subprocess.check_output([sys.executable, "-m", "pauliprop_torch", *map(str, words)])
    return output.decode(), time.perf_counter() - began, used() - before


def quick_points(folder: Path) -> str:
    (folder / "c.qasm").write_text(QASM)
    experiment = {"name": "a", "problem": "circuit", "files": "c.qasm", "observables": CUT}
    config = {"experiments": [experiment | {"parameters": GRID, "methods": "auto"}]}
    (folder / "c.yaml").write_text(json.dumps(config))
    circuit, began = qasm3.loads(QASM), time.perf_counter()
    for g in GRID["g"]:
        for b in GRID["b"]:
            estimate(circuit, CUT, parameters={"g": g, "b": b})
    loop = time.perf_counter() - began
    _, took, used = pauliprop("run", folder / "c.yaml", "--directory", folder)
    return (
        f"1,000 quick points: a plain loop {loop:.0f} s; the campaign {took:.0f} s, with {used:.0f} s "
        "of processor time"
    )


def run() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        yield quick_points(Path(scratch))
        for name in sorted(path.stem for path in CONFIGS.glob("*.yaml")):
            if re.search(os.environ.get("PAULIPROP_CASES", ""), name):
                output, took, _ = pauliprop("cost", name, "--json")
                said = 3600 * sum(row["core_hours"] for row in json.loads(output))
                used = pauliprop("run", name, "--directory", Path(scratch, name))[2]
                yield f"{name}: cost said {said:.0f} s, in {took:.0f} s; the run used {used:.0f} s"
