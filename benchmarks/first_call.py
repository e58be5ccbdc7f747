"""A new process's first answer, with nothing compiled and with all that it needs compiled."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from benchmarks.measure import seconds

_CIRCUITS = """
from qiskit import QuantumCircuit
from pauliprop_torch import estimate

def layers(qubits, depth):
    circuit = QuantumCircuit(qubits)
    for _ in range(depth):
        circuit.rx(0.4, range(qubits))
        for first in 0, 1:
            for qubit in range(first, qubits - 1, 2):
                circuit.rzz(0.7, qubit, qubit + 1)
    return circuit

ladder, noise = QuantumCircuit(100), {"depolarizing": 0.001}
ladder.ry(0.8, 0), ladder.cx(range(99), range(1, 100))
"""
CALLS = {
    "two qubits": "estimate(layers(2, 3), 'Z0')",
    "the README's 100 qubits": "estimate(ladder, 'Z99', noise=noise, epsilon=1e-3)",
    "60 noisy qubits, 3 layers": "estimate(layers(60, 3), 'Z30', noise=noise)",
    "60 noisy qubits, 12 layers": "estimate(layers(60, 12), 'Z30', noise=noise, epsilon=0.01)",
}


def _timed(cache: str, *arguments: str) -> float:
    variables = os.environ | {"NUMBA_CACHE_DIR": cache}
    command = [sys.executable, *arguments]
    return seconds(
        partial(subprocess.run, command, env=variables, capture_output=True, check=True), 1
    )


def run() -> Iterator[str]:
    for name, call in CALLS.items():
        with tempfile.TemporaryDirectory() as cache:
            first, again = (_timed(cache, "-c", _CIRCUITS + call) for _ in range(2))
        yield f"{name}: {first:.1f} s with nothing compiled, {first / again:.1f} × a later process"
    with tempfile.TemporaryDirectory() as cache:
        yield f"pauliprop compile: {_timed(cache, '-m', 'pauliprop_torch', 'compile'):.0f} s"
