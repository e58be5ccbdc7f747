"""Ten times the input should cost about ten times as much, and too much input a quick refusal."""

import gc
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.cases import clifford_circuit, clifford_gates
from benchmarks.measure import child, seconds
from pauliprop_torch import Observable, estimate, magic
from pauliprop_torch.campaign.planning.config import checked_config
from pauliprop_torch.campaign.planning.plan import plan_campaign
from pauliprop_torch.formats.inputs import as_circuit
from pauliprop_torch.formats.instances import parse_instance
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.magic.ensembles import hilbert_schmidt_states
from pauliprop_torch.model.paulis import from_traces

Work = Callable[[], object]


def clifford(layers: int) -> Work:
    gates, observable = (
        clifford_gates(5000, layers),
        Observable.paulis([(1, "Z" * 5000, range(5000))]),
    )
    return lambda: estimate(
        clifford_circuit(5000, gates), observable, method="heisenberg", samples=4096
    )


def qasm(folder: Path, header: str, gates: int) -> Work:
    path = folder / f"{gates}.qasm"
    lines = (f"rz({k}e-4) q[{k % 99}];\ncx q[{k % 99}],q[99];\n" for k in range(gates // 2))
    path.write_text(header + "".join(lines))
    return partial(as_circuit, path)


def observable(terms: int) -> Work:
    return partial(
        parse_observable, " + ".join(f"0.5 X{k % 999} Z{1000 + k // 999}" for k in range(terms))
    )


def instance(lines: int) -> Work:
    return partial(
        parse_instance, "".join(f"0,{1 + k % 999},{1000 + k // 999},1\n" for k in range(lines))
    )


def sweep(points: int) -> Work:
    experiment = {"name": "a", "problem": "e3lin2", "qubits": 32, "equations": 40, "samples": 100}
    experiment["gamma"] = {"start": 0, "stop": 1, "points": points}
    return lambda: plan_campaign(checked_config({"experiments": [experiment]}))


def run() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        version_2 = partial(qasm, Path(scratch), 'OPENQASM 2.0; include "qelib1.inc"; qreg q[100];')
        version_3 = partial(
            qasm, Path(scratch), 'OPENQASM 3; include "stdgates.inc"; qubit[100] q;'
        )
        for name, make, size in (
            ("layers of 7,500 Clifford gates on 5,000 qubits, built and estimated", clifford, 5),
            ("gates of OpenQASM 2", version_2, 20_000),
            ("gates of OpenQASM 3", version_3, 3_000),
            ("terms of an observable", observable, 20_000),
            ("lines of an instance", instance, 10_000),
            ("points of a sweep", sweep, 2_000),
        ):
            gc.freeze()  # or collections would also walk what earlier sections left behind
            small, large = (seconds(make(each), 2) for each in (size, 10 * size))
            yield f"{size:,} → {10 * size:,} {name}: {small:.2f} s → {large:.2f} s, {large / small:.1f} ×"

    states = from_traces(hilbert_schmidt_states(np.random.RandomState(0), 10**6))
    fast = seconds(lambda: magic.classify_state(states), 1)
    each = seconds(lambda: magic.robustness(states[:500]), 1) / 500
    yield f"classifying 10^6 states: {fast:.1f} s, {each * 10**6 / fast:.0f} × the linear program"
    command = [sys.executable, "-m", "pauliprop_torch", "--help"]
    yield f"pauliprop --help: {min(child(command)[0] for _ in range(3)):.2f} s"
