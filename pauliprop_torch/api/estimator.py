"""Qiskit's estimator interface."""

import secrets
import uuid
import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
from qiskit.primitives import (
    BaseEstimatorV2,
    BasePrimitiveJob,
    DataBin,
    PrimitiveResult,
    PubResult,
)
from qiskit.primitives.containers.estimator_pub import EstimatorPub, EstimatorPubLike
from qiskit.providers import JobStatus

from pauliprop_torch.api.free_circuit import Reading
from pauliprop_torch.api.options import parse_options
from pauliprop_torch.errors import EstimateWarning, collected_notices
from pauliprop_torch.formats.inputs import Source
from pauliprop_torch.formats.settings import parse_seed
from pauliprop_torch.statistics.bounds import Stopping
from pauliprop_torch.statistics.estimate import Estimate

if TYPE_CHECKING:
    from pauliprop_torch.api.argument_types import NoiseLike


class Estimator(BaseEstimatorV2):  # type: ignore[misc]
    """Takes the place of any of Qiskit's estimators, and adds a proved bound to each value.

    `precision` is the standard error to aim for; at 0 each value is as good as `max_seconds`
    allows. The other options are those of `estimate`. Without a seed, each run draws afresh.
    """

    def __init__(
        self,
        *,
        noise: "NoiseLike | None" = None,
        seed: int | None = None,
        default_precision: float = 0.0,
        method: str = "auto",
        delta: float = 0.01,
        strings: int | None = None,
        max_seconds: float | None = None,
        device: str = "auto",
        threads: int | None = None,
    ) -> None:
        self._noise, self._default_precision = noise, default_precision
        self._seed = None if seed is None else parse_seed(seed)
        self._options = parse_options(locals())

    @property
    def default_precision(self) -> float:
        return self._default_precision

    def run(
        self, pubs: Iterable[EstimatorPubLike], *, precision: float | None = None
    ) -> "_FinishedJob":
        """It works before it returns, so that Ctrl-C stops it."""
        precision = self._default_precision if precision is None else precision
        coerced = [EstimatorPub.coerce(pub, precision) for pub in pubs]
        seed = secrets.randbits(64) if self._seed is None else self._seed
        results = [self._run_pub(pub, f"{seed} {number}") for number, pub in enumerate(coerced)]
        for notice in dict.fromkeys(n for result in results for n in result.metadata["notices"]):
            warnings.warn(notice, EstimateWarning, stacklevel=2)
        return _FinishedJob(PrimitiveResult(results, metadata={"version": 2}))

    def _run_pub(self, pub: EstimatorPub, seed: str) -> PubResult:
        stopping = Stopping(pub.precision, "stderr") if pub.precision else None
        solver = self._options.with_request(stopping=stopping)
        bindings, observables = pub.parameter_values, pub.observables.sparse_observables_array()
        values = bindings.as_array(pub.circuit.parameters)
        values = values.reshape(bindings.size, pub.circuit.num_parameters)
        which_values, which_observable = (
            np.broadcast_to(np.arange(each.size).reshape(each.shape), pub.shape).ravel()
            for each in (bindings, observables)
        )
        entries: list[list[int]] = [[] for _ in values]
        for entry, row in enumerate(which_values.tolist()):
            entries[row].append(entry)
        found = np.empty(pub.size, dtype=object)
        with collected_notices() as notices:
            source = Source(pub.circuit, self._noise, apply_layout=False)
            parts = [source.observable(each) for each in observables.flat]
            reading = Reading(source, parts, solver.method.binds_late(optimize=True))
            for own, row in zip(entries, values, strict=True):
                problems = reading.at(row)
                for entry in own:
                    found[entry] = solver.solve(
                        problems[which_observable[entry]], f"{seed} {entry}"
                    )

        def gathered(read: Callable[[Estimate], object], kind: type) -> np.ndarray:
            return np.array([read(each) for each in found], dtype=kind).reshape(pub.shape)

        data = DataBin(
            evs=gathered(lambda each: each.value, float),
            stds=gathered(_deviation, float),
            bounds=gathered(lambda each: each.bound, float),
            shape=pub.shape,
        )
        # Stopping on the standard error is what `precision` asks for.
        raised = (n for each in found for n in each.notices if not n.startswith("stopped on"))
        metadata = {
            "target_precision": pub.precision,
            "circuit_metadata": pub.circuit.metadata,
            "delta": solver.request.delta,
            "method": gathered(lambda each: each.method, object),
            "reason": gathered(lambda each: each.reason, object),
            "biased": gathered(lambda each: each.biased, bool),
            "notices": list(dict.fromkeys([*notices, *raised])),
        }
        return PubResult(data, metadata=metadata)


def _deviation(result: Estimate) -> float:
    """One run has no standard error, and a truncated value only a spread. 0 means exact."""
    guess = result.spread if result.spread is not None else min(result.stderr, result.bound)
    return guess or result.bound


class _FinishedJob(BasePrimitiveJob):  # type: ignore[misc]
    def __init__(self, result: PrimitiveResult) -> None:
        super().__init__(str(uuid.uuid4()))
        self._result = result

    def result(self) -> PrimitiveResult:
        return self._result

    def status(self) -> JobStatus:
        return JobStatus.DONE

    def done(self) -> bool:
        return True

    def in_final_state(self) -> bool:
        return True

    def running(self) -> bool:
        return False

    def cancelled(self) -> bool:
        return False

    def cancel(self) -> bool:
        return False
