"""Heisenberg's walk as groups of terms, each with its light cone and a few orders to try."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.engines.strings.actions import Actions
from pauliprop_torch.engines.strings.layout import Layout, laid_out
from pauliprop_torch.model.operations import Step
from pauliprop_torch.model.paulis import Terms
from pauliprop_torch.passes.orders import Graph, Sweeps
from pauliprop_torch.passes.turns import as_rotations
from pauliprop_torch.passes.walk import Walk

_MOST_CONES, _MOST_STEPS_SEEN = 1024, 2**27
_ALIKE = 0.85  # two cones go together if each has this share of their union
_COMPARED = 32
_PAIRS_A_UNIT, _MOST_TRIES = 20, 60

Mask = NDArray[np.bool_]


class Group:
    """Some terms and their light cone, in a Clifford frame that knows no other step.

    An order says nothing of the steps outside its cone. A Clifford gate from there leaves the terms
    as they are where it stands, but it would conjugate Pauli noise that the order moves past it.
    """

    def __init__(self, terms: Terms, steps: Sequence[Step], sweeps: Sweeps) -> None:
        self.terms, self.sweeps, self._steps = terms, sweeps, steps

    def actions(self) -> Actions:
        steps = [self._steps[index] for index in self.sweeps.written.tolist()]
        wires = {qubit for _, string in self.terms for qubit, _ in string}
        wires.update(qubit for step in steps for qubit in step.qubits)
        return Actions(steps, sorted(wires), absorbs=True)


class Turned:
    """The steps as rotations, and their graph. It does not depend on the terms."""

    def __init__(self, walk: Walk) -> None:
        self.steps = as_rotations(walk.steps)
        self.graph = Graph(self.steps, walk.wires)


class Cones:
    def __init__(self, walk: Walk, turned: Turned | None = None) -> None:
        turned = turned or Turned(walk)
        self.groups = [
            Group(terms, turned.steps, Sweeps(turned.graph, cone))
            for terms, cone in _grouped(turned.graph, walk.starts)
        ]

    def layouts(self, group: Group, most: int, work: float) -> list[Layout]:
        """The likeliest orders first. The search takes a small share of `work`."""
        tries = int(min(_MOST_TRIES, 1 + work * _PAIRS_A_UNIT / 10 / (group.sweeps.pairs + 2e4)))
        orders = [order.steps for order in group.sweeps.best(max(1, tries), most)]
        if len(orders) < most and not np.array_equal(orders[0], group.sweeps.written):
            orders.append(group.sweeps.written)
        actions, places = group.actions(), group.sweeps.written.searchsorted
        return [laid_out(actions, places(order), group.terms, closes=True) for order in orders]


def _grouped(graph: Graph, terms: Terms) -> Iterator[tuple[Terms, Mask]]:
    most = max(1, min(_MOST_CONES, _MOST_STEPS_SEEN // (len(graph.branches) + 1)))
    size = max(1, math.ceil(len(terms) / most))
    groups: list[tuple[Terms, Mask, int]] = []  # with the size of the smallest cone
    for first in range(0, len(terms), size):
        own = terms[first : first + size]
        cone = graph.cone(own)
        count = int(np.count_nonzero(cone))
        for place in range(max(0, len(groups) - _COMPARED), len(groups)):
            others, shared, least = groups[place]
            if min(least, count) >= _ALIKE * np.count_nonzero(union := shared | cone):
                groups[place] = others + own, union, min(least, count)
                break
        else:
            groups.append((own, cone, count))
    return ((terms, cone) for terms, cone, _ in groups)
