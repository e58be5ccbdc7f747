"""The tapes that give a gradient: the exact one, or thinned ones of the size that time allows."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pauliprop_torch.engines.exact import Plan
from pauliprop_torch.engines.strings import OWN_BYTES
from pauliprop_torch.engines.strings.kernel.shard import Rule
from pauliprop_torch.engines.strings.pilots import ROUNDING, TRUNCATION
from pauliprop_torch.engines.tapes.plan import NEARBY, Framing, TapePlan
from pauliprop_torch.engines.tapes.recorder import DoesNotFit, Overflow, bytes_for
from pauliprop_torch.engines.tapes.replay import replay
from pauliprop_torch.engines.tapes.tape import Tape
from pauliprop_torch.errors import InputError
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.runtime.machine import usable_bytes

if TYPE_CHECKING:
    from pauliprop_torch.engines.tapes.torch_replay import TorchTape

TAPES = 4  # of a population, which give its standard error
_FIRST_PILOT = 2**6
_PILOT_SHARE = 9  # the pilots that judge a population have one in so many of its strings
_SURELY_FITS = 2**27  # strings times lines, for which no pilot has to ask
_TRUSTED = 0.05  # the standard error, as a share of the gradient, up to which `auto` is unbiased
_FARTHEST = 4 * NEARBY  # that any one angle may move before the tapes are recorded anew

_BIASED = "biased: small strings were dropped, and nothing bounds the error of the derivatives"
_LOST = "some terms lost all their strings, and add nothing to the gradient; try more strings"
OVERFLOW = "the tape's weights overflow; try more strings, or method truncated"
_NOISY = "the gradient's standard error is as large as the gradient; try more strings, or truncated"


@dataclass(frozen=True, kw_only=True)
class GradientRequest:
    method: str
    strings: int | None
    seconds: float
    device: str
    threads: int
    is_for_training: bool  # the plan will serve many calls


@dataclass(frozen=True)
class Draws:
    """Independent results at one set of angles, whose mean is the answer: one if it is exact."""

    values: Real  # of each draw
    derivatives: Real  # [draw, slot]
    method: str
    is_biased: bool = False
    notices: tuple[str, ...] = ()
    thinned: Integers | None = None  # the slots that act where strings were lost, if any were

    @property
    def has_died_out(self) -> bool:
        """Tapes that lost their strings agree with one another, however wrong they are."""
        return _LOST in self.notices


@dataclass
class Tapes:
    method: str
    tapes: list[Tape]
    recorded_at: Real | None = None  # the angles of the free rotations; None if they hold at all
    _on_device: list[TorchTape] = field(default_factory=list)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_on_device": []}

    def serve(self, angles: Real) -> bool:
        """Whether these are near enough to those of the recording."""
        if self.recorded_at is None:
            return True
        moves = self.tapes[0].rotations.angles(angles[None])[0] - self.recorded_at
        return not len(moves) or (
            np.abs(moves).max() <= _FARTHEST and np.mean(moves**2) <= NEARBY**2
        )

    def draws(
        self, angles: Real, differentiates: bool, request: GradientRequest, problem: Problem
    ) -> list[Draws]:
        """For each of the sets [set, slot]."""
        values, derivatives = self.replayed(angles, differentiates, request)
        is_biased = self.method == "truncated" and not self.tapes[0].is_exact
        notices = [_BIASED] if is_biased else []
        if min(tape.lost for tape in self.tapes) > 0.01 * problem.largest:
            notices.append(_LOST)
        if len(values) > 1 and not _relative_error(derivatives, problem) < 0.5:
            notices.append(_NOISY)
        kind = self.method, is_biased, tuple(notices), self._thinned
        return [Draws(values[:, k], derivatives[:, k], *kind) for k in range(len(angles))]

    def replayed(
        self, angles: Real, differentiates: bool, request: GradientRequest
    ) -> tuple[Real, Real]:
        """Values [tape, set] and derivatives [tape, set, slot]."""
        rotations = self.tapes[0].rotations
        own = rotations.angles(angles)
        if request.device == "cpu":
            found = [replay(tape, own, differentiates, request.threads) for tape in self.tapes]
        else:
            from pauliprop_torch.engines.tapes.torch_replay import TorchTape

            self._on_device = self._on_device or [
                TorchTape(tape, request.device) for tape in self.tapes
            ]
            found = [tape.replay(own, differentiates) for tape in self._on_device]
        derivatives = [rotations.pulled_back(each, angles.shape[1]) for _, each in found]
        return np.array([each for each, _ in found]), np.array(derivatives)

    @cached_property
    def _thinned(self) -> Integers | None:
        if all(tape.is_exact for tape in self.tapes):
            return None
        rotations = np.concatenate([tape.thinned for tape in self.tapes])
        return np.unique(self.tapes[0].rotations.slots[rotations])


class TapeMaker:
    def __init__(
        self, problem: Problem, plan: Plan, request: GradientRequest, seed: object
    ) -> None:
        self._problem, self._plan, self._request, self._seed = problem, plan, request, seed
        self._recordings = 0

    @cached_property
    def _tape_plan(self) -> TapePlan:
        return TapePlan(self._plan.cones, self._problem.largest)

    def exact(self, budget: Budget) -> Tape | None:
        strings = self._request.strings
        if strings:
            self._check_fit(bytes_for(strings, 4), strings)
        room = 0.8 * usable_bytes() if strings else 1.5 * OWN_BYTES
        try:
            return self._tape_plan.exact(strings or 2**60, room, budget)
        except DoesNotFit:
            return None

    def thinned(self, angles: Real, budget: Budget) -> Tapes:
        """Each call draws other random numbers."""
        self._recordings += 1
        key, method = splitmix.key_of(self._seed, self._recordings), self._request.method
        framing = self._tape_plan.framing(angles, key, budget)
        if method == "auto":
            with suppress(Overflow):
                if self._is_trusted(framing, angles, budget):
                    return self._recorded("population", framing, angles, key, budget)
            method = "truncated"
        try:
            return self._recorded(method, framing, angles, key, budget)
        except Overflow:
            raise InputError(OVERFLOW) from None

    def _recorded(
        self, method: str, framing: Framing, angles: Real, key: int, budget: Budget
    ) -> Tapes:
        rule, count = (ROUNDING, TAPES) if method == "population" else (TRUNCATION, 1)
        strings = self._strings(framing, count, budget)
        tapes: list[Tape] = []
        while len(tapes) < count and not (tapes and tapes[0].is_exact):
            own = rule._replace(key=splitmix.key_of(key, len(tapes)))
            tapes.append(self._tape(framing, strings, own, budget))
        if all(tape.is_exact for tape in tapes):
            return Tapes(method, tapes)
        return Tapes(method, tapes, tapes[0].rotations.angles(angles[None])[0])

    def _strings(self, framing: Framing, tapes: int, budget: Budget) -> int:
        """Those asked for, if they fit; or else as many as the time and the memory allow."""
        asked, size = self._request.strings, _FIRST_PILOT
        if asked and asked * sum(layout.length for layout in framing.layouts) < _SURELY_FITS:
            return asked
        while True:
            trial = budget.part()
            try:
                tape = self._tape(framing, size, ROUNDING, trial)
            except Overflow:  # a truncated tape takes about as long
                tape = self._tape(framing, size, TRUNCATION, trial := budget.part())
            each = framing.bytes_each(trial.spent / size, tape.nodes / size * tapes)
            if (
                tape.is_exact
                or 16 * trial.spent * tapes > budget.left
                or 16 * size >= (asked or math.inf)
            ):
                break
            size *= 4
        if asked and not tape.is_exact:
            self._check_fit(asked * each, asked)
        if asked or tape.is_exact:
            return asked or size
        return int(max(size, min(size * budget.left / (trial.spent * tapes), OWN_BYTES / each)))

    def _is_trusted(self, framing: Framing, angles: Real, budget: Budget) -> bool:
        """Whether a population's standard error will be small, by pilots with fewer strings."""
        strings = self._request.strings or self._strings(framing, TAPES, budget.part(0.5))
        rules = (ROUNDING._replace(key=splitmix.key_of("pilot", k)) for k in range(TAPES))
        size = max(1, strings // _PILOT_SHARE)
        pilots = [self._tape(framing, size, rule, budget) for rule in rules]
        if min(tape.lost for tape in pilots) > _TRUSTED * self._problem.largest:
            return False
        on_cpu = replace(self._request, device="cpu")
        _, found = Tapes("population", pilots).replayed(angles[None], True, on_cpu)
        return _relative_error(found[:, 0], self._problem) / math.sqrt(_PILOT_SHARE) <= _TRUSTED

    def _tape(self, framing: Framing, strings: int, rule: Rule, budget: Budget) -> Tape:
        try:
            return self._tape_plan.thinned(framing, strings, rule, 0.9 * usable_bytes(), budget)
        except DoesNotFit:
            raise InputError(f"strings: a tape of {strings:,} does not fit into memory") from None

    def _check_fit(self, needed: float, strings: int) -> None:
        if needed > (usable := usable_bytes()):
            most = int(strings * usable / needed)
            raise InputError(
                f"strings: a tape of {strings:,} needs about {needed / 1e9:.3g} GB, but "
                f"{usable / 1e9:.3g} GB can be had here; ask for at most {most:,}"
            )


def _relative_error(draws: Real, problem: Problem) -> float:
    """The standard error of the mean over the first axis, over that mean. Both are norms."""
    unit = problem.largest or 1.0  # in which no square underflows
    draws = draws / unit
    error = math.sqrt(draws.var(axis=0, ddof=1).sum() / len(draws))
    size = max(float(np.linalg.norm(draws.mean(axis=0))), problem.trusted / unit)
    return error and (error / size if size else math.inf)
