"""A circuit and an observable, with what the methods work out from them once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from pauliprop_torch.engines.dense.job import Binding
from pauliprop_torch.engines.exact import Plan, SharedSteps
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.contents import observable_contents
from pauliprop_torch.model.edits import with_angles
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.operations import Role
from pauliprop_torch.passes.walk import Walk, check_fit, circuit_walk, forward_walk, measured
from pauliprop_torch.runtime.arrays import Real

THOROUGH = 100.0  # seconds that a plan is made for, where no time is set


class Steps:
    """What all observables on one circuit share. Its angles may be free."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit

    @cached_property
    def forward(self) -> Walk:
        return circuit_walk(self.circuit)

    @cached_property
    def backward(self) -> SharedSteps:
        return SharedSteps(self.forward.adjoint())


class BoundSteps(Steps):
    """With values for the free angles. They are written into the circuit only if it is needed."""

    def __init__(self, free: Steps, angles: Real, users: int) -> None:
        self._free, self._angles, self.binding = free, angles, Binding(angles, users)

    @cached_property
    def circuit(self) -> Circuit:  # type: ignore[override]
        return with_angles(self._free.circuit, self._angles)


class Problem:
    """`depth_one` has the arguments of noiseless depth-1 QAOA, where the problem is that."""

    def __init__(
        self,
        shared: Steps,
        observable: Observable,
        depth_one: Mapping[str, Any] | None = None,
        binding: Binding | None = None,
    ) -> None:
        self.observable, self.depth_one, self.binding = observable, depth_one, binding or Binding()
        self.free: Problem | None = None  # the same before its angles had values
        self._shared, self._plans = shared, dict[float, Plan]()

    def at(self, steps: BoundSteps) -> Problem:
        bound = Problem(steps, self.observable, binding=steps.binding)
        bound.free, bound.largest, bound.range = self, self.largest, self.range
        return bound

    @property
    def circuit(self) -> Circuit:
        return self._shared.circuit

    @cached_property
    def forward(self) -> Walk:
        check_fit(self.circuit, self.observable)
        return measured(self._shared.forward, self.observable)

    @cached_property
    def backward(self) -> Walk:
        check_fit(self.circuit, self.observable)
        held, walk = observable_contents(self.observable), self._shared.backward.walk
        blocks = [block.adjoint() for block in reversed(held.blocks)]
        return replace(
            walk, starts=held.terms, steps=[*blocks, *walk.steps] if blocks else walk.steps
        )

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

    @property
    def useful(self) -> float:
        """A bound above this says too little for `auto` to prefer it."""
        return 0.05 * (self.range[1] - self.range[0])

    @property
    def trusted(self) -> float:
        """The standard error up to which `auto` prefers an unbiased value to a truncated one."""
        return 0.002 * (self.range[1] - self.range[0])

    def plan(self, seconds: float = THOROUGH) -> Plan:
        """Its cones, for a call that has so long. All methods share them."""
        seconds = min(seconds, THOROUGH)
        if seconds not in self._plans:
            self._plans[seconds] = Plan(self._steps, self.backward.starts, seconds)
        return self._plans[seconds]

    @cached_property
    def _steps(self) -> SharedSteps:
        has_blocks = observable_contents(self.observable).blocks
        return SharedSteps(self.backward) if has_blocks else self._shared.backward
