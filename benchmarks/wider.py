"""More of what people run: steep kicks, Hubbard and XXZ chains, and circuits to train."""

import math
from dataclasses import replace

import numpy as np

from benchmarks.field import Case, Turn, kicked, maxcut, on_each, on_edges, square


def bricks(sites: int) -> list[tuple[int, int]]:
    """A chain's bonds, the even ones first."""
    return [(k, k + 1) for first in (0, 1) for k in range(first, sites - 1, 2)]


def hubbard(steps: int, sites: int = 60, u: float = 1.5, dt: float = 0.07) -> Case:
    """A chain from the Néel state; the up spin's density at the middle site."""
    turns: list[Turn] = [(math.pi, "X", (k + sites * (k % 2),)) for k in range(sites)]
    step: list[Turn] = []
    for spin in 0, sites:
        step += [(-dt, p, (a + spin, b + spin)) for a, b in bricks(sites) for p in ("XX", "YY")]
    for k in range(sites):
        step += [(u * dt / 2, "ZZ", (k, k + sites))]
        step += [(-u * dt / 2, "Z", (qubit,)) for qubit in (k, k + sites)]
    return Case(2 * sites, turns + step * steps, f"0.5 - 0.5 Z{sites // 2 - 1}", "population")


def xxz(steps: int, sites: int = 40, angle: float = 0.2, delta: float = 0.5) -> Case:
    turns: list[Turn] = [(math.pi, "X", (qubit,)) for qubit in range(1, sites, 2)]
    couplings = (angle, "XX"), (angle, "YY"), (angle * delta, "ZZ")
    step = [(size, letters, bond) for bond in bricks(sites) for size, letters in couplings]
    return Case(sites, turns + step * steps, f"Z{sites // 2}", "population")


def sum_of(size: float, letters: str, places: list[tuple[int, ...]]) -> str:
    return " ".join(f"{size:+} " + " ".join(map("{}{}".format, letters, on)) for on in places)


def cut(depth: int) -> Case:
    """The first layers of maxcut-4, with every edge observed."""
    case = maxcut()
    edges = [on for _, _, on in case.turns[100:250]]
    return replace(case, turns=case.turns[: 100 + 250 * depth], observable=sum_of(0.5, "ZZ", edges))


def ising_ansatz(side: int, layers: int) -> Case:
    rng, count = np.random.default_rng(0), side**2
    layer = on_edges(-0.2, "ZZ", square(side)) + on_each(-0.65, "X", count)
    turns = [(angle * rng.uniform(0.75, 1.25), *rest) for angle, *rest in layer * layers]
    energy = sum_of(-1, "ZZ", square(side)) + sum_of(-3, "X", [(q,) for q in range(count)])
    return Case(count, on_each(math.pi / 2, "Y", count) + turns, energy, "exact")


def efficient_ansatz(side: int, layers: int) -> Case:
    rng, count = np.random.default_rng(0), side**2
    layer = [(0, p, (q,)) for q in range(count) for p in "YZ"] + on_edges(0, "ZZ", square(side))
    gates = layer * layers + on_each(0, "Y", count)
    turns = [(rng.uniform(-math.pi, math.pi), *rest) for _, *rest in gates]
    return Case(count, turns, "".join(sum_of(1, 2 * p, square(side)) for p in "XYZ"), "exact")


WIDER = {
    "kicked-9-steep": kicked(9 * math.pi / 32, 9, "Z62", "truncated"),
    "kicked-20-steep": kicked(9 * math.pi / 32, 20, "Z62", "truncated"),
    "kicked-20-middle": kicked(6 * math.pi / 32, 20, "Z62", "truncated"),
    **{f"hubbard-{steps}": hubbard(steps) for steps in (10, 15, 20)},
    **{f"xxz-{steps}": xxz(steps) for steps in (10, 14)},
    "maxcut-3": cut(3),
    "ising-ansatz-2": ising_ansatz(6, 2),
    "ising-ansatz-3": ising_ansatz(6, 3),
    "efficient-ansatz-2": efficient_ansatz(6, 2),
}
