"""Reads a circuit once, and binds its parameters late.

What was read and planned is kept by the content of the input. So an optimizer's loop pays for it
once, and a circuit that was changed in between is read anew.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from pauliprop_torch.engines.dense.job import Binding
from pauliprop_torch.errors import InputError, collected_notices, notify
from pauliprop_torch.formats.inputs import Source
from pauliprop_torch.methods.problem import BoundSteps, Problem, Steps
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.runtime.input_cache import RECENT

if TYPE_CHECKING:
    from pauliprop_torch.formats.qiskit.aer_model import Used
    from pauliprop_torch.formats.qiskit.angles import FreeAngles

Parts = list[Observable]  # that add up to one observable
_PLAN_BYTES, _GATE_BYTES = 2 * 10**7, 500  # a guess at what a circuit takes once it is planned


@dataclass
class FreeCircuit:
    """A circuit whose angles are still functions of its parameters."""

    steps: Steps
    angles: FreeAngles
    notices: list[str]
    _problems: dict[Observable, Problem] = field(default_factory=dict)

    def repeat_notices(self) -> None:
        for notice in self.notices:
            notify(notice)

    def problems(self, observables: Sequence[Parts]) -> list[list[Problem]]:
        """Those of the last call are kept, with their plans."""
        before = self._problems
        found = [
            [before.get(part) or Problem(self.steps, part) for part in parts]
            for parts in observables
        ]
        self._problems = {problem.observable: problem for own in found for problem in own}
        return found


class _Read(NamedTuple):
    found: FreeCircuit | InputError
    used: Used | None  # of an Aer model


class Reading:
    """A circuit with some observables, for any values of its parameters."""

    def __init__(self, source: Source, observables: Sequence[Parts], binds_late: bool) -> None:
        self._source, self._observables = source, observables
        self._binds_late = binds_late and source.has_parameters

    def at(self, values: object) -> list[list[Problem]]:
        """For each observable, the problems of its parts."""
        users = sum(map(len, self._observables))
        if not self._binds_late or isinstance(self.free, InputError):
            steps, binding = Steps(self._source.circuit(values, self._wanted)), Binding(users=users)
            return [
                [Problem(steps, part, binding=binding) for part in each]
                for each in self._observables
            ]
        with self._source.in_file():
            angles = self.free.angles.at(self._source.parameter_values(values))
        self.free.repeat_notices()
        bound = BoundSteps(self.free.steps, angles, users)
        return [[problem.at(bound) for problem in own] for own in self.free_problems]

    @cached_property
    def free(self) -> FreeCircuit | InputError:
        """Or why the circuit cannot be read without values."""
        source, model = self._source, self._source.aer_model
        return RECENT.get(
            source.key(self._wanted),
            lambda: _Read(self._read(), model.used if model else None),
            _PLAN_BYTES + _GATE_BYTES * source.size,
            lambda kept: not (model and kept.used) or model.agrees_with(kept.used),
        ).found

    @cached_property
    def free_problems(self) -> list[list[Problem]]:
        if isinstance(self.free, InputError):
            raise self.free
        return self.free.problems(self._observables)

    @cached_property
    def _wanted(self) -> frozenset[int]:
        return frozenset().union(*(part.qubits for parts in self._observables for part in parts))

    def _read(self) -> FreeCircuit | InputError:
        try:
            with collected_notices() as notices:
                circuit, angles = self._source.free_circuit(self._wanted)
        except InputError as error:
            return InputError(str(error))  # its traceback would hold the user's objects
        return FreeCircuit(Steps(circuit), angles, notices)
