"""What each sampler would cost, known before any sampling."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pauliprop_torch.compiler.lowering import touched
from pauliprop_torch.compiler.planning import traced_groups
from pauliprop_torch.compiler.program import COIN_BITS, Plan
from pauliprop_torch.engines.sampling import directed_walk, pauli_plan
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.operations import Operation, Role
from pauliprop_torch.statistics import exp, log_samples_needed

HOPELESS_SECONDS = 1e7
_LISTED = 5
# Rough nanoseconds on one core, for a word of 64 samples.
_INSTRUCTION, _BIASED_COIN, _INPUT_WORD, _TABLE, _FIXED = 0.2, 8, 150, 20, 10
_MOVE_SECONDS = 5e-6


@dataclass(frozen=True, kw_only=True)
class MethodCost:
    """The paper's three factors of the range B, and what Hoeffding's bound asks for.

    `log10_range`, `samples` and `seconds` are of the estimator that would run, so with
    optimization they can be less than the factors say.
    """

    state: float
    channels: float
    observable: float
    costliest: tuple[tuple[str, float], ...]
    log10_range: float
    samples: float
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Cost:
    """`methods` has each sampler that applies, and `unavailable` the reason for each other."""

    epsilon: float
    delta: float
    methods: dict[str, MethodCost]
    unavailable: dict[str, str]
    auto: str
    notices: tuple[str, ...] = ()

    def __str__(self) -> str:
        heads = ("state", "channels", "observable", "B as run", "samples", "seconds")
        lines = [
            f"To reach ±{self.epsilon:g} with probability {1 - self.delta:g}, by Hoeffding:",
            " " * 12 + "".join(f"{head:>12}" for head in heads),
        ]
        for method, cost in self.methods.items():
            size = exp(cost.log10_range * math.log(10))
            cells = [cost.state, cost.channels, cost.observable, size, cost.samples, cost.seconds]
            texts = [f"{cell:.4g}" if cell < math.inf else "> 1e308" for cell in cells]
            verdict = "  hopeless" if cost.seconds > HOPELESS_SECONDS else ""
            lines.append(f"{method:<12}" + "".join(f"{text:>12}" for text in texts) + verdict)
        lines += [f"{method:<12}{reason}" for method, reason in self.unavailable.items()]
        for method, cost in self.methods.items():
            if cost.costliest:
                listed = ", ".join(f"{name} ×{factor:.4g}" for name, factor in cost.costliest)
                lines.append(f"Costliest for {method}: {listed}")
        lines.append(f"auto would use: {self.auto}")
        return "\n".join([*lines, *(f"Note: {notice}" for notice in self.notices)])


@dataclass(frozen=True)
class Target:
    epsilon: float
    delta: float

    def cost(
        self,
        log_state: float,
        log_channels: Iterable[tuple[Operation, float]],
        log_observable: float,
        log_range: float,
        seconds_each: float,
    ) -> MethodCost:
        ranked = sorted(log_channels, key=lambda pair: -pair[1])
        samples = float(np.ceil(exp(log_samples_needed(log_range, self.epsilon, self.delta))))
        return MethodCost(
            state=exp(log_state),
            channels=exp(math.fsum(log for _, log in ranked)),
            observable=exp(log_observable),
            costliest=tuple((_label(op), exp(log)) for op, log in ranked[:_LISTED] if log > 1e-12),
            log10_range=log_range / math.log(10),
            samples=samples,
            seconds=samples * seconds_each,
        )


def pauli_cost(
    circuit: Circuit, observable: Observable, method: str, target: Target, optimize: bool
) -> MethodCost:
    walk = directed_walk(circuit, observable, method)
    traces = [traced for _, traced in traced_groups(walk)]
    worst = max(traces, key=lambda traced: traced.log_range, default=None)
    steps = list(zip(worst.cone, worst.log_factors, strict=True)) if worst else []
    size = sum(abs(coefficient) for coefficient, _ in walk.starts)
    log_state = math.fsum(log for step, log in steps if step.role is Role.STATE)
    log_observable = math.fsum(log for step, log in steps if step.role is Role.OBSERVABLE)
    log_observable += worst.log_end + math.log(size) if worst else -math.inf
    if method == "schrodinger":  # put back the powers of two that a walk leaves out
        log_state -= walk.wires * math.log(2)
        log_observable += walk.wires * math.log(2)
    channels = [pair for pair in steps if pair[0].role in (Role.GATE, Role.CHANNEL)]
    plan = pauli_plan(walk, optimize)
    return target.cost(log_state, channels, log_observable, plan.log_range, _seconds_each(plan))


def stabilizer_cost(
    circuit: Circuit, observable: Observable, target: Target, optimize: bool, most_programs: int
) -> MethodCost:
    from pauliprop_torch.engines.tableau.plan import stabilizer_plan

    plan = stabilizer_plan(circuit, observable, optimize=optimize, most_programs=most_programs)
    seconds = _MOVE_SECONDS * (len(plan.moves) + len(plan.terms)) * (1 + plan.qubits / 100) ** 2
    return target.cost(
        plan.log_state, plan.log_channels, plan.log_observable, plan.log_range, seconds
    )


def cheapest(methods: dict[str, MethodCost]) -> str:
    """Where every bound is hopeless, Heisenberg's variance is still often small."""
    best = min(methods, key=lambda method: methods[method].seconds)
    return best if methods[best].seconds <= HOPELESS_SECONDS else "heisenberg"


def _seconds_each(plan: Plan) -> float:
    nanoseconds = 0.0
    for stratum in plan.strata:
        program = stratum.program
        biased = int(np.count_nonzero(program.thresholds != 2 ** (COIN_BITS - 1)))
        each = _FIXED + _INSTRUCTION * len(program.code) + _BIASED_COIN * biased
        each += _INPUT_WORD * program.input_words + _TABLE * len(program.tables)
        nanoseconds += each * stratum.weight / plan.weight
    return nanoseconds / 64e9


def _label(operation: Operation) -> str:
    qubits = ",".join(map(str, dict.fromkeys(touched(operation))))
    return f"{getattr(operation, 'name', 'if')}({qubits})"
