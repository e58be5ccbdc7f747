"""One tool's runs at one case, with growing effort. `python -m` prints a line of JSON for each.

A run's time includes building the circuit and planning, but no import.
"""

import json
import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from itertools import count

from benchmarks.field import CASES, Case

MOST_SECONDS = 20
SEEDS = 5

Run = dict[str, object]


def timed(work: Callable[..., Run], *arguments: object) -> Run:
    began = time.perf_counter()
    return work(*arguments) | {"seconds": time.perf_counter() - began}


def ladder(
    work: Callable[[float], list[Run]], efforts: Iterator[float], most: float
) -> Iterator[list[Run]]:
    """Ends where the next rung would take well over `most` seconds."""
    before = math.inf
    for effort in efforts:
        yield (runs := work(effort))
        seconds = statistics.median(run["seconds"] for run in runs)
        # A slow moment of the machine must not look like steep growth.
        if seconds * min(4, max(1.5, seconds / before)) > 1.6 * most:
            return
        before = seconds


def ours(case: Case) -> Iterator[list[Run]]:
    from pauliprop_torch import estimate

    def work(options: dict[str, object]) -> Run:
        result = estimate(case.circuit(), case.observable, method=case.method, threads=1, **options)
        return {"value": result.value, "bound": result.bound}

    estimate(CASES["kicked-weight-10"].circuit(), "Z62", method="population", strings=64, samples=1)
    if case.method == "exact":
        yield [timed(work, {}) for _ in range(3)]
        return
    seeds = range(SEEDS if case.method == "population" else 1)
    sizes = (2**power for power in range(7, 25))
    yield from ladder(
        lambda size: [timed(work, {"strings": size, "samples": 1, "seed": s}) for s in seeds],
        sizes,
        2.5 if len(seeds) > 1 else 6,
    )


def monoprop(case: Case) -> Iterator[list[Run]]:
    import monoprop as mp

    def operator(letters: str, qubits: list[int], size: float) -> object:
        return mp.PauliOperator({mp.Pauli(letters, qubits): size}, case.qubits)

    def work(threshold: float) -> Run:
        gates = [mp.ExpGate(operator(letters, list(on), -0.5)) for _, letters, on in case.turns]
        angles = [angle for angle, *_ in case.turns]
        circuit = mp.Circuit(gates=gates, system_size=case.qubits, parameters=angles)
        options = {"cutoff": case.qubits, "lower_atol": threshold}
        propagator = mp.PauliPropagator.from_circuit(circuit, operator(*case.pauli, 1.0), **options)
        return {"value": propagator.expectation_value()}

    work(0.5)
    yield from ladder(
        lambda threshold: [timed(work, threshold)], (2.0**-k for k in count(5)), MOST_SECONDS
    )


def quimb(case: Case) -> Iterator[list[Run]]:
    import quimb as qu
    import quimb.tensor as qtn

    def work(own: Case) -> Run:
        circuit = qtn.Circuit(own.qubits)
        for angle, letters, on in own.turns:
            circuit.apply_gate(f"R{letters}", angle, *on)
        letters, qubits = own.pauli
        if len(qubits) <= 2:
            return {
                "value": circuit.local_expectation(qu.kron(*map(qu.pauli, letters)), qubits).real
            }
        ket = circuit.get_psi_reverse_lightcone(qubits)
        bra = ket.conj()
        for letter, qubit in zip(letters, qubits, strict=True):
            ket = ket.gate(qu.pauli(letter), qubit)
        closed = (bra | ket).full_simplify("ADCRS", output_inds=())
        return {"value": complex(closed.contract(all, output_inds=(), optimize="auto-hq")).real}

    work(Case(2, [(0.3, "X", (0,)), (0.3, "ZZ", (0, 1)), (0.3, "X", (0,))], "Z0", "exact"))
    yield [timed(work, case) for _ in range(2)]


TOOLS = {"ours": ours, "monoprop": monoprop, "quimb": quimb}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for rung in TOOLS[sys.argv[1]](CASES[sys.argv[2]]):
        print(json.dumps(rung), flush=True)
