"""A circuit and an observable, with what the methods work out from them once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pauliprop_torch.engines.bitsliced.compiler.grouping import traced_groups
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.contents import observable_contents
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.operations import Role
from pauliprop_torch.model.paulis import Terms
from pauliprop_torch.passes.walk import Walk, check_fit, circuit_walk, forward_walk, measured

if TYPE_CHECKING:
    from pauliprop_torch.engines.strings.cones import Cones, Turned


class Steps:
    """What all observables on one circuit share."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit

    @cached_property
    def forward(self) -> Walk:
        return circuit_walk(self.circuit)

    @cached_property
    def backward(self) -> Walk:
        return self.forward.adjoint()

    @cached_property
    def turned(self) -> Turned:
        from pauliprop_torch.engines.strings.cones import Turned

        return Turned(self.backward)


class Problem:
    """`depth_one` has the arguments of noiseless depth-1 QAOA, where the problem is that."""

    def __init__(
        self,
        circuit: Circuit,
        observable: Observable,
        depth_one: Mapping[str, Any] | None = None,
        shared: Steps | None = None,
    ) -> None:
        self.circuit, self.observable, self.depth_one = circuit, observable, depth_one
        self._shared, self._cones = shared or Steps(circuit), dict[Terms, "Cones"]()

    @cached_property
    def forward(self) -> Walk:
        check_fit(self.circuit, self.observable)
        return measured(self._shared.forward, self.observable)

    @cached_property
    def backward(self) -> Walk:
        check_fit(self.circuit, self.observable)
        held, walk = observable_contents(self.observable), self._shared.backward
        blocks = [block.adjoint() for block in reversed(held.blocks)]
        return replace(walk, starts=held.terms, steps=[*blocks, *walk.steps])

    @cached_property
    def as_in_paper(self) -> Walk:
        """Forward, with each condition worked out anew. Stored sums rest on exactly this walk."""
        return forward_walk(self.circuit, self.observable, reuses_flags=False)

    @cached_property
    def largest(self) -> float:
        return observable_contents(self.observable).largest

    @cached_property
    def range(self) -> tuple[float, float]:
        """The value lies within it. A circuit that postselects can also shrink it to 0."""
        lowest, highest = observable_contents(self.observable).range
        if all(step.is_unital or step.role is Role.OBSERVABLE for step in self.backward.steps):
            return lowest, highest
        return min(lowest, 0.0), max(highest, 0.0)

    @cached_property
    def log_range(self) -> float:
        """ln B of a term in the paper's Heisenberg estimator, at the most."""
        return max((traced.log_range for _, traced in traced_groups(self.backward)), default=0.0)

    @property
    def useful(self) -> float:
        """A bound above this says too little for `auto` to prefer it."""
        return 0.05 * (self.range[1] - self.range[0])

    @property
    def trusted(self) -> float:
        """The standard error up to which `auto` prefers an unbiased value to a truncated one."""
        return 0.002 * (self.range[1] - self.range[0])

    def cones(self, terms: Terms) -> Cones:
        """Of some of the terms, planned once for all methods."""
        from pauliprop_torch.engines.strings.cones import Cones, Turned

        if terms not in self._cones:
            has_blocks = observable_contents(self.observable).blocks
            turned = Turned(self.backward) if has_blocks else self._shared.turned
            self._cones[terms] = Cones(replace(self.backward, starts=terms), turned)
        return self._cones[terms]
