"""One tool's gradients of one case, with growing effort. `python -m` prints JSON for each.

The first gradient's time includes building the circuit and planning, but no import.
"""

import json
import math
import os
import runpy
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.field import Case, Turn, on_each, on_edges
from benchmarks.measure import seconds
from benchmarks.wider import WIDER, bricks, sum_of
from pauliprop_torch.problems.kicked_ising import QUBITS, heavy_hex_edges

ABOUT_SECONDS = 10
FLOOR = 1e-7  # a change this small, beside the gradient's norm, ends a ladder
PUBLISHED = ("maxcut-3", "ising-ansatz-2", "ising-ansatz-3", "efficient-ansatz-2")

Rung = dict[str, Any]
Gradient = Callable[[], Any]


@dataclass(frozen=True)
class Ansatz:
    """Each turn after the first `fixed` has a parameter of its own."""

    qubits: int
    turns: list[Turn]
    terms: list[Turn]  # with a coefficient in place of the angle
    fixed: int

    @property
    def values(self) -> np.ndarray:
        return np.array([angle for angle, *_ in self.turns[self.fixed :]])

    def expectation(self, **options: Any) -> Any:
        from qiskit.circuit import ParameterVector

        from pauliprop_torch import Circuit, Expectation, Observable

        circuit, free = Circuit(self.qubits), ParameterVector("θ", len(self.values))
        for place, (angle, letters, on) in enumerate(self.turns):
            circuit.rotate(letters, on, angle if place < self.fixed else free[place - self.fixed])
        return Expectation(circuit, Observable.paulis(self.terms), **{"threads": 1} | options)


def heisenberg_chain(sites: int, layers: int) -> Case:
    rng, bonds = np.random.default_rng(1), bricks(sites)
    start: list[Turn] = [(math.pi, "X", (qubit,)) for qubit in range(1, sites, 2)]
    layer = [(2 * letter, bond) for bond in bonds for letter in "XYZ"]
    turns = [(rng.uniform(0.1, 0.6), *gate) for gate in layer * layers]
    return Case(sites, start + turns, "".join(sum_of(1, 2 * p, bonds) for p in "XYZ"), "exact")


def heavy_hex(layers: int) -> Case:
    rng, edges = np.random.default_rng(2), heavy_hex_edges()
    layer = on_edges(0, "ZZ", edges) + on_each(0, "Y", QUBITS)
    turns = [(rng.uniform(-0.8, 0.8), *gate) for _, *gate in layer * layers]
    energy = sum_of(-1, "ZZ", edges) + sum_of(-1, "X", [(q,) for q in range(QUBITS)])
    return Case(QUBITS, on_each(math.pi / 2, "Y", QUBITS) + turns, energy, "exact")


OWN = {"heisenberg-chain-3": heisenberg_chain(50, 3), "heavy-hex-4": heavy_hex(4)}


def ansatz(name: str) -> Ansatz:
    """A published case if PAULIPROP_REFERENCE has it, or else ours of the same shape."""
    if name in PUBLISHED and (folder := os.environ.get("PAULIPROP_REFERENCE")):
        qubits, turns, terms = runpy.run_path(str(Path(folder, "wider/circuits.py")))["GRADIENTS"][
            name
        ]
    else:
        case = (WIDER | OWN)[name]
        qubits, turns, terms = case.qubits, case.turns, case.terms
    fixed = next(k for k, (angle, *_) in enumerate(turns) if angle not in (math.pi / 2, math.pi))
    return Ansatz(qubits, turns, terms, fixed)


def timed(prepare: Callable[[], Gradient], label: str) -> Rung:
    began = time.perf_counter()
    derivatives = (gradient := prepare())()
    first = time.perf_counter() - began
    further = seconds(gradient, 1 if first > 2 else 3)
    return {"label": label, "first": first, "further": further, "derivatives": list(derivatives)}


def ladder(rungs: Iterator[Rung], most: float) -> Iterator[Rung]:
    """Ends where the next rung would be further from `most` seconds, or nothing changes."""
    before = None
    for rung in rungs:
        yield rung
        now = np.array(rung["derivatives"])
        if before and rung["first"] ** 3 > most**2 * before["first"] and rung["first"] > most / 3:
            return
        if before and np.linalg.norm(now - before["derivatives"]) < FLOOR * np.linalg.norm(now):
            return
        before = rung


def ours(case: Ansatz) -> Iterator[Rung]:
    """The first is the default, which also serves as the truth."""

    def rung(own: Ansatz, **options: Any) -> Rung:
        kinds = []

        def prepare() -> Gradient:
            kinds.append(energy := own.expectation(**options))
            return lambda: energy.value_and_gradient(own.values)[1]

        found = timed(prepare, "")
        label = f"{kinds[0].method} {options.get('strings', '')}".strip()
        return found | {"label": label, "stderr": float(np.linalg.norm(kinds[0].stderr))}

    for method in "exact", "truncated":  # loads the kernels
        rung(ansatz("ising-ansatz-2"), method=method, strings=4096)
    yield rung(case)
    yield from ladder((rung(case, method="truncated", strings=2**k) for k in count(6)), 1.5)


def monoprop(case: Ansatz) -> Iterator[Rung]:
    import monoprop as mp

    def operator(terms: list[Turn]) -> object:
        return mp.PauliOperator({mp.Pauli(p, list(on)): size for size, p, on in terms}, case.qubits)

    def prepare(threshold: float) -> Gradient:
        gates = [mp.ExpGate(operator([(-0.5, letters, on)])) for _, letters, on in case.turns]
        angles = [angle for angle, *_ in case.turns]
        options = {"cutoff": case.qubits, "lower_atol": threshold}
        propagator = mp.PauliPropagator(operator(case.terms), [], **options)
        propagator.build_graph(mp.Circuit(gates=gates, system_size=case.qubits, parameters=angles))
        functional = propagator.expectation_value_and_gradient_functional(pare_threshold=1e-10)
        return lambda: functional(angles)[1][case.fixed :]

    prepare(0.4)()
    rungs = (timed(lambda k=k: prepare(2.0**-k), f"2^-{k}") for k in range(4, 50))
    yield from ladder(rungs, ABOUT_SECONDS)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for found in {"ours": ours, "monoprop": monoprop}[sys.argv[1]](ansatz(sys.argv[2])):
        print(json.dumps(found), flush=True)
