"""What each sampler would cost, known before any sampling."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pauliprop_torch.model.operations import Operation
from pauliprop_torch.passes.lowering import touched
from pauliprop_torch.statistics.bounds import exp, log_samples_needed

HOPELESS_SECONDS = 1e7
COSTING_SECONDS = 3.0  # for the pilots that foretell a cost
_LISTED = 5


@dataclass(frozen=True, kw_only=True)
class MethodCost:
    """The paper's three factors of the range B, and what Hoeffding's bound asks for.

    `log10_range`, `samples` and `seconds` are of the estimator that would run, so with
    optimization they can be less than the factors say. The methods that merge `strings` have no
    factors and no range; their figures are foretold from short pilots.
    """

    state: float = math.nan
    channels: float = math.nan
    observable: float = math.nan
    costliest: tuple[tuple[str, float], ...] = ()
    log10_range: float = math.inf
    samples: float
    seconds: float
    strings: int | None = None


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
        merging = {name: cost for name, cost in self.methods.items() if cost.strings}
        for method, cost in self.methods.items():
            if method in merging:
                continue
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
        lines += ["By merging strings, foretold from short pilots:"] * bool(merging)
        for method, cost in merging.items():
            effort = f"{cost.samples:.3g} run(s) of {cost.strings:,} strings, {cost.seconds:.2g} s"
            verdict = "hopeless" if cost.seconds > HOPELESS_SECONDS else effort
            lines.append(f"{method:<12}{verdict}")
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


def _label(operation: Operation) -> str:
    qubits = ",".join(map(str, dict.fromkeys(touched(operation))))
    return f"{getattr(operation, 'name', 'if')}({qubits})"
