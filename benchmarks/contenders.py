"""One tool's runs at one instance, with growing effort. `python -m` prints a line of JSON for each.

A run's time includes building the circuit and planning, but no import.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from itertools import count

from benchmarks.families import instance
from benchmarks.field import CASES, Case

ABOUT_SECONDS = 10
Run = dict[str, float]


def ladder(work: Callable[[float], Run], efforts: Iterator[float], most: float) -> Iterator[Run]:
    """Ends where the next rung would take well over `most` seconds, or nothing changes."""
    before = None
    for effort in efforts:
        began = time.process_time()
        yield (run := work(effort) | {"seconds": time.process_time() - began})
        growth = run["seconds"] / before["seconds"] if before else 1
        # A slow moment of the machine must not look like steep growth.
        if run["seconds"] * min(4, max(1.5, growth)) > 1.6 * most or run.get("spread") == 0:
            return
        before = run


def ours(case: Case) -> Iterator[Run]:
    """It goes on for longer, since its last run serves as the truth."""
    from pauliprop_torch import estimate

    def work(strings: float, own: Case = case) -> Run:
        options = {"method": "truncated", "strings": int(strings), "threads": 1}
        result = estimate(own.circuit(), own.observable, **options)
        return {"value": result.value, "spread": result.spread}

    work(2**14, CASES["kicked-9"])  # loads the kernels
    yield from ladder(work, (2**power for power in range(8, 25)), 4 * ABOUT_SECONDS)


def monoprop(case: Case) -> Iterator[Run]:
    import monoprop as mp

    def operator(terms: list[tuple[float, str, tuple[int, ...]]]) -> object:
        return mp.PauliOperator({mp.Pauli(p, list(on)): size for size, p, on in terms}, case.qubits)

    def work(threshold: float) -> Run:
        gates = [mp.ExpGate(operator([(-0.5, letters, on)])) for _, letters, on in case.turns]
        angles = [angle for angle, *_ in case.turns]
        circuit = mp.Circuit(gates=gates, system_size=case.qubits, parameters=angles)
        options = {"cutoff": case.qubits, "lower_atol": threshold}
        propagator = mp.PauliPropagator.from_circuit(circuit, operator(case.terms), **options)
        return {"value": propagator.expectation_value() + case.constant}

    work(0.5)
    yield from ladder(work, (2.0**-k for k in count(6)), ABOUT_SECONDS)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    family, seed = sys.argv[2].rsplit("-", 1)
    for rung in {"ours": ours, "monoprop": monoprop}[sys.argv[1]](instance(family, int(seed))):
        print(json.dumps(rung), flush=True)
