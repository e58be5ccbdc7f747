"""A problem's value with its derivatives by the free angles: exact, unbiased or truncated."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pauliprop_torch.engines.dense.job import Binding, DenseJob
from pauliprop_torch.engines.strings import OWN_BYTES
from pauliprop_torch.engines.strings.kernel.shard import Rule
from pauliprop_torch.engines.strings.pilots import ROUNDING, TRUNCATION
from pauliprop_torch.engines.tapes.plan import NEARBY, Framing, TapePlan
from pauliprop_torch.engines.tapes.recorder import DoesNotFit, Overflow, bytes_for
from pauliprop_torch.engines.tapes.replay import replay
from pauliprop_torch.engines.tapes.tape import Tape
from pauliprop_torch.errors import InputError
from pauliprop_torch.methods.problem import THOROUGH, Problem
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Integers, Real
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.runtime.machine import usable_bytes

if TYPE_CHECKING:
    from pauliprop_torch.engines.tapes.torch_replay import TorchTape

GRADIENT_METHODS = ("auto", "exact", "population", "truncated")
TAPES = 4  # of a population, which give its standard error
_AT_ONCE = 0.005  # seconds of a dense gradient that no tape would be worth recording for
_REPLAYS = 100  # that a plan for training is expected to serve
_EXACT_SHARE = 0.6  # of the time, for a try at the exact tape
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
    """Independent results at some sets of angles, whose mean is the answer: one if it is exact."""

    values: Real  # [draw, set]
    derivatives: Real  # [draw, set, slot]
    method: str
    is_biased: bool = False
    notices: tuple[str, ...] = ()
    thinned: Integers | None = None  # the slots that act where strings were lost, if any were

    @property
    def has_died_out(self) -> bool:
        """Tapes that lost their strings agree with one another, however wrong they are."""
        return _LOST in self.notices


@dataclass
class _Tapes:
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

    def draws(self, angles: Real, differentiates: bool, request: GradientRequest) -> Draws:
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
        is_biased = self.method == "truncated" and not self.tapes[0].is_exact
        values = np.array([each for each, _ in found])
        return Draws(values, np.array(derivatives), self.method, is_biased, thinned=self._thinned)

    @cached_property
    def _thinned(self) -> Integers | None:
        if all(tape.is_exact for tape in self.tapes):
            return None
        rotations = np.concatenate([tape.thinned for tape in self.tapes])
        return np.unique(self.tapes[0].rotations.slots[rotations])


class Differentiator:
    """It looks for an exact way at once, since that holds at all angles."""

    def __init__(self, problem: Problem, request: GradientRequest, seed: object) -> None:
        self._problem, self._request, self._seed = problem, request, seed
        self._plan = problem.plan(request.seconds if request.method == "auto" else THOROUGH)
        self._tape_plan: TapePlan | None = None
        self._dense: DenseJob | None = None
        self._tapes: _Tapes | None = None
        self._recordings, self._spent = 0, 0.0
        if request.method in ("auto", "exact"):
            budget = Budget(request.seconds if request.method == "auto" else math.inf)
            self._find_exact(budget)
            self._spent = budget.spent

    def at(self, angles: Real, differentiates: bool) -> list[Draws]:
        """For runs of the sets [set, slot], in their order."""
        if self._dense:
            return [self._by_dense(self._dense, angles, differentiates)]
        found, first = [], 0
        while first < len(angles):
            if not (self._tapes and self._tapes.serve(angles[first])):
                self._tapes = None  # frees their memory
                self._tapes = self._record(angles[first])
            tapes, later = self._tapes, range(first + 1, len(angles))
            stop = next((k for k in later if not tapes.serve(angles[k])), len(angles))
            found.append(
                self._with_notices(
                    tapes, tapes.draws(angles[first:stop], differentiates, self._request)
                )
            )
            first = stop
        return found

    def _find_exact(self, budget: Budget) -> None:
        """A dense array, unless a tape is quicker over the calls that it is to serve."""
        request = self._request
        dense, seconds = self._plan.dense_gradient(budget, _AT_ONCE)
        if seconds > _AT_ONCE:
            worth = seconds * (_REPLAYS / 4 if request.is_for_training else 1 / 2)
            tape = self._exact_tape(budget.part(_EXACT_SHARE, worth))
            if tape and tape.seconds <= seconds:
                self._tapes = _Tapes("exact", [tape])
                return
        if dense and seconds <= budget.seconds:
            self._dense = dense
        elif request.method == "exact":
            raise InputError(
                "no exact gradient: the tape of a light cone does not fit into memory, nor does a "
                "dense array; use method auto or population"
            )

    def _exact_tape(self, budget: Budget) -> Tape | None:
        strings = self._request.strings
        if strings:
            self._check_fit(bytes_for(strings, 4), strings)
        room = 0.8 * usable_bytes() if strings else 1.5 * OWN_BYTES
        try:
            return self._tapes_of_cones().exact(strings or 2**60, room, budget)
        except DoesNotFit:
            return None

    def _tapes_of_cones(self) -> TapePlan:
        self._tape_plan = self._tape_plan or TapePlan(self._plan.cones, self._problem.largest)
        return self._tape_plan

    def _record(self, angles: Real) -> _Tapes:
        request, plan = self._request, self._tapes_of_cones()
        budget = Budget(max(request.seconds - self._spent, request.seconds / 3))
        self._recordings, self._spent = self._recordings + 1, 0.0
        key = splitmix.key_of(self._seed, self._recordings)
        framing = plan.framing(angles, key, budget)
        method = request.method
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
    ) -> _Tapes:
        rule, count = (ROUNDING, TAPES) if method == "population" else (TRUNCATION, 1)
        strings = self._strings(framing, count, budget)
        tapes: list[Tape] = []
        while len(tapes) < count and not (tapes and tapes[0].is_exact):
            own = rule._replace(key=splitmix.key_of(key, len(tapes)))
            tapes.append(self._thinned(framing, strings, own, budget))
        if all(tape.is_exact for tape in tapes):
            return _Tapes(method, tapes)
        return _Tapes(method, tapes, tapes[0].rotations.angles(angles[None])[0])

    def _strings(self, framing: Framing, tapes: int, budget: Budget) -> int:
        """Those asked for, if they fit; or else as many as the time and the memory allow."""
        asked, size = self._request.strings, _FIRST_PILOT
        if asked and asked * sum(layout.length for layout in framing.layouts) < _SURELY_FITS:
            return asked
        while True:
            trial = budget.part()
            try:
                tape = self._thinned(framing, size, ROUNDING, trial)
            except Overflow:  # a truncated tape takes about as long
                tape = self._thinned(framing, size, TRUNCATION, trial := budget.part())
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
        pilots = _Tapes(
            "",
            [
                self._thinned(framing, max(1, strings // _PILOT_SHARE), rule, budget)
                for rule in rules
            ],
        )
        on_cpu = replace(self._request, device="cpu")
        found = pilots.draws(angles[None], True, on_cpu).derivatives[:, 0]
        if min(tape.lost for tape in pilots.tapes) > _TRUSTED * self._problem.largest:
            return False
        return self._relative_error(found) / math.sqrt(_PILOT_SHARE) <= _TRUSTED

    def _thinned(self, framing: Framing, strings: int, rule: Rule, budget: Budget) -> Tape:
        try:
            return self._tapes_of_cones().thinned(
                framing, strings, rule, 0.9 * usable_bytes(), budget
            )
        except DoesNotFit:
            raise InputError(f"strings: a tape of {strings:,} does not fit into memory") from None

    def _check_fit(self, needed: float, strings: int) -> None:
        if needed > (usable := usable_bytes()):
            most = int(strings * usable / needed)
            raise InputError(
                f"strings: a tape of {strings:,} needs about {needed / 1e9:.3g} GB, but "
                f"{usable / 1e9:.3g} GB can be had here; ask for at most {most:,}"
            )

    def _by_dense(self, job: DenseJob, angles: Real, differentiates: bool) -> Draws:
        values, derivatives = np.zeros(len(angles)), np.zeros(angles.shape)
        threads = self._request.threads
        for place, own in enumerate(angles):
            if differentiates:
                values[place], derivatives[place] = job.gradient(own, threads)
            else:
                values[place] = job.value(Binding(own), threads, lambda _share: None)
        return Draws(values[None], derivatives[None], "exact")

    def _with_notices(self, tapes: _Tapes, draws: Draws) -> Draws:
        notices = [_BIASED] if draws.is_biased else []
        if min(tape.lost for tape in tapes.tapes) > 0.01 * self._problem.largest:
            notices.append(_LOST)
        if len(draws.values) > 1 and not self._relative_error(draws.derivatives) < 0.5:
            notices.append(_NOISY)
        return replace(draws, notices=tuple(notices))

    def _relative_error(self, draws: Real) -> float:
        """The standard error of the mean over the first axis, over that mean. Both are norms."""
        unit = self._problem.largest or 1.0  # in which no square underflows
        draws = draws / unit
        error = math.sqrt(draws.var(axis=0, ddof=1).sum() / len(draws))
        size = max(float(np.linalg.norm(draws.mean(axis=0))), self._problem.trusted / unit)
        return error and (error / size if size else math.inf)
