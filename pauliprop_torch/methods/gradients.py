"""A problem's value with its derivatives by the free angles: exact, unbiased or truncated."""

from __future__ import annotations

import math

import numpy as np

from pauliprop_torch.engines.dense.job import Binding, DenseJob
from pauliprop_torch.errors import InputError
from pauliprop_torch.methods.gradient_tapes import Draws, GradientRequest, TapeMaker, Tapes
from pauliprop_torch.methods.problem import THOROUGH, Problem
from pauliprop_torch.runtime.arrays import Real
from pauliprop_torch.runtime.budget import Budget

GRADIENT_METHODS = ("auto", "exact", "population", "truncated")
_AT_ONCE = 0.005  # seconds of a dense gradient that no tape would be worth recording for
_REPLAYS = 100  # that a plan for training is expected to serve
_EXACT_SHARE = 0.6  # of the time, for a try at the exact tape
_Tapes = Tapes  # as pickles of version 0.3 name it


class Differentiator:
    """It looks for an exact way at once, since that holds at all angles."""

    def __init__(self, problem: Problem, request: GradientRequest, seed: object) -> None:
        self._problem, self._request = problem, request
        self._plan = problem.plan(request.seconds if request.method == "auto" else THOROUGH)
        self._maker = TapeMaker(problem, self._plan, request, seed)
        self._dense: DenseJob | None = None
        self._tapes: Tapes | None = None
        budget = Budget(request.seconds if request.method == "auto" else math.inf)
        if request.method in ("auto", "exact"):
            self._find_exact(budget)
        self._seconds = max(request.seconds - budget.spent, request.seconds / 3)  # for a recording

    def at(self, angles: Real, differentiates: bool) -> list[Draws]:
        """For each of the sets [set, slot]."""
        if self._dense:
            return [self._by_dense(self._dense, own, differentiates) for own in angles]
        found: list[Draws] = []
        while (first := len(found)) < len(angles):
            if not (self._tapes and self._tapes.serve(angles[first])):
                self._tapes = None  # frees their memory
                self._tapes = self._record(angles[first])
            tapes, later = self._tapes, range(first + 1, len(angles))
            stop = next((k for k in later if not tapes.serve(angles[k])), len(angles))
            found += tapes.draws(angles[first:stop], differentiates, self._request, self._problem)
        return found

    def _find_exact(self, budget: Budget) -> None:
        """A dense array, unless a tape is quicker over the calls that it is to serve."""
        request = self._request
        dense, seconds = self._plan.dense_gradient(budget, _AT_ONCE)
        if seconds > _AT_ONCE:
            worth = seconds * (_REPLAYS / 4 if request.is_for_training else 1 / 2)
            tape = self._maker.exact(budget.part(_EXACT_SHARE, worth))
            if tape and tape.seconds <= seconds:
                self._tapes = Tapes("exact", [tape])
                return
        if dense and seconds <= budget.seconds:
            self._dense = dense
        elif request.method == "exact":
            raise InputError(
                "no exact gradient: the tape of a light cone does not fit into memory, nor does a "
                "dense array; use method auto or population"
            )

    def _record(self, angles: Real) -> Tapes:
        budget, self._seconds = Budget(self._seconds), self._request.seconds
        return self._maker.thinned(angles, budget)

    def _by_dense(self, job: DenseJob, angles: Real, differentiates: bool) -> Draws:
        if differentiates:
            value, derivatives = job.gradient(angles, self._request.threads)
        else:
            value = job.value(Binding(angles), self._request.threads, lambda _share: None)
            derivatives = np.zeros(len(angles))
        return Draws(np.array([value]), derivatives[None], "exact")
