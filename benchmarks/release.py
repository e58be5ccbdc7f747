"""This tree beside the checkout in PAULIPROP_RELEASED: the paper's estimator, and start-up.

It uses only the public interface, so that both can run it.
"""

import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import in_release
from pauliprop_torch import Circuit, Observable, estimate

ROUNDS = 3
# γ, the noise, and the samples.
CASES = {
    "γ = π/8": (math.pi / 8, None, 2**31),
    "γ = π/4": (math.pi / 4, None, 2**33),
    "γ = 0.02": (0.02, None, 2**30),
    "γ = π/8, depolarized": (math.pi / 8, {"depolarizing": 0.01}, 2**30),
    "γ = π/8, too few samples for masks": (math.pi / 8, None, 2**27),
}


def sampled() -> dict[str, tuple[float, float, float]]:
    """Each case's seconds of sampling, those of the whole call, and its value."""
    generator, places = random.Random(0), [qubit for qubit in range(30) for _ in range(8)]
    triples: list[list[int]] = []
    while len(triples) < 80:
        if len(set(triple := generator.sample(places, 3))) == 3 or len(set(places)) < 3:
            triples.append(triple if len(set(triple)) == 3 else [30, 31, triple[0]])
            for qubit in triple:
                places.remove(qubit)
    observable, found = Observable.paulis((0.5, "ZZZ", triple) for triple in triples), {}
    for name, (gamma, noise, samples) in CASES.items():
        circuit = Circuit(32).prepare("+", range(32))
        for triple in triples:
            circuit.rotate("ZZZ", triple, gamma)
        for qubit in range(32):
            circuit.rotate("X", qubit, math.pi / 2)
        options = {"method": "heisenberg", "optimize": False, "threads": 1, "noise": noise}
        began = time.perf_counter()
        result = estimate(circuit, observable, samples=samples, **options)
        found[name] = result.seconds, time.perf_counter() - began, result.value
    return found


def one_point() -> float:
    experiment = {"name": "a", "problem": "e3lin2", "qubits": 32, "equations": 40, "gamma": 0.3}
    with tempfile.TemporaryDirectory() as folder:
        config = {"experiments": [experiment | {"samples": 1000, "optimize": False}]}
        Path(folder, "c.yaml").write_text(json.dumps(config))
        command = [sys.executable, "-m", "pauliprop_torch", "run", "c.yaml", "--cores", "1"]
        began = time.perf_counter()
        subprocess.run(
            command,
            cwd=folder,
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""},  # as in an installed package
            preexec_fn=_keep_to_one_core,
            capture_output=True,
            check=True,
        )
        return time.perf_counter() - began


def _keep_to_one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])


def run() -> Iterator[str]:
    if not os.environ.get("PAULIPROP_RELEASED"):
        yield "left out, for want of PAULIPROP_RELEASED"
        return
    rounds = [(in_release(__name__, "sampled"), sampled()) for _ in range(ROUNDS)]
    for name in CASES:
        then, now = np.min([[side[name] for side in each] for each in rounds], axis=0)
        sums = "the same sums" if math.isclose(then[2], now[2], rel_tol=1e-11) else "OTHER SUMS"
        yield (
            f"m = 80, {name}: {then[0] / now[0]:.2f} × as fast as the release, "
            f"{then[1] / now[1]:.2f} × with compiling, and {sums}"
        )
    times = [(in_release(__name__, "one_point"), one_point()) for _ in range(5)]
    then, now = map(min, zip(*times, strict=True))
    yield f"a campaign of one point on one core: {now:.1f} s, {now / then:.2f} × the release's time"
