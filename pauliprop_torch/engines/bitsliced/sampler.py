"""The one bit-sliced sampler: any plan, any range of its samples, any device."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from pauliprop_torch.engines.bitsliced.batches import Executor, Totals, packed
from pauliprop_torch.engines.bitsliced.compiler.program import Plan, Stratum
from pauliprop_torch.engines.bitsliced.gpu_layout import launch_words
from pauliprop_torch.engines.bitsliced.strata import Allocation
from pauliprop_torch.errors import notify
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.devices import FALLBACKS, UNFUSED
from pauliprop_torch.runtime.machine import Workers
from pauliprop_torch.statistics.sums import Sums

if TYPE_CHECKING:
    from pauliprop_torch.engines.bitsliced.gpu_executor import GpuExecutor

_BATCHES_IN_FLIGHT = 1024
_BLOCKS_AT_ONCE = 32


class BitSlicedSampler:
    """`task` seeds the samples; the other options change only how fast they come."""

    def __init__(
        self, plan: Plan, task: str, *, device: str = "cpu", threads: int = 1, fused: bool = True
    ) -> None:
        self.plan = plan
        self.empty = Sums(task=task, log_range=plan.log_range, offset=plan.offset)
        self._key = splitmix.key_of(task)
        chances = np.array([stratum.weight for stratum in plan.strata]) / plan.weight
        self._allocation = Allocation(self._key, chances, plan.stratified)
        self._threads = threads if device == "cpu" else 1
        self._gpu = _fused_on_gpu(plan, device) if fused and device != "cpu" else None
        if self._gpu:
            self._launch_words = launch_words(plan.strata)
            self.least_chunk = min(2**26, 64 * self._launch_words)
            return
        self._executors = [_executor(stratum, device, fused) for stratum in plan.strata]
        least_words = 256 if fused and device == "cpu" else 2**18
        self.least_chunk = 64 * sum(min(least_words, e.batch_words) for e in self._executors)
        self._run((0, np.array([[0, 0, 1]])))  # loads the kernels, which is not sampling time

    def sample(self, start: int, stop: int) -> Sums:
        began = time.perf_counter()
        nonzero, sums, weight = 0, np.zeros(2, dtype=np.longdouble), self.plan.weight
        with np.errstate(invalid="ignore", over="ignore"):
            for index, totals in self._totals(start, stop):
                scale = np.longdouble(self.plan.strata[index].program.scale) * weight
                nonzero += int(totals.nonzero)
                in_units = scale / self.empty.unit
                sums += [scale * totals.total, in_units * in_units * totals.squares]
            total, squares = sums.astype(float).tolist()
        return replace(
            self.empty,
            count=stop - start,
            nonzero=nonzero,
            total=total,
            squares=squares,
            seconds=time.perf_counter() - began,
        )

    def _totals(self, start: int, stop: int) -> Iterator[tuple[int, Totals]]:
        if self._gpu:
            for rows in self._spans(start, stop):
                for spans in packed(rows.tolist(), self._launch_words):
                    found = self._gpu.run(spans).tolist()
                    yield from ((k, Totals(*found[k])) for k in np.unique(spans[:, 0]).tolist())
            return
        batches = self._batches(start, stop)
        with Workers(self._threads) as workers:
            while chunk := list(islice(batches, _BATCHES_IN_FLIGHT)):
                yield from workers.each(self._run, chunk)

    def _run(self, batch: tuple[int, Integers]) -> tuple[int, Totals]:
        index, spans = batch
        return index, self._executors[index].run(spans)

    def _spans(self, start: int, stop: int) -> Iterator[Integers]:
        """Rows of a stratum, its stream's key, a first lane and the lane after the last."""
        blocks, strata = self._allocation.lanes(start, stop), np.arange(len(self.plan.strata))
        while some := list(islice(blocks, _BLOCKS_AT_ONCE)):
            parts = []
            for block, first, last in some:
                keys = splitmix.draws(splitmix.key_of(self._key, block), strata).view(np.int64)
                parts.append(np.column_stack([strata, keys, first, last])[first < last])
            yield np.concatenate(parts)

    def _batches(self, start: int, stop: int) -> Iterator[tuple[int, Integers]]:
        shared = (stop - start) // (64 * 4 * self._threads) if self._threads > 1 else stop
        for rows in self._spans(start, stop):
            spans: defaultdict[int, list[tuple[int, int, int]]] = defaultdict(list)
            for index, key, first, last in rows.tolist():
                spans[index].append((key, first, last))
            for index, waiting in spans.items():
                size = min(self._executors[index].batch_words, shared + 64)
                yield from ((index, batch) for batch in packed(waiting, size))


def _executor(stratum: Stratum, device: str, fused: bool) -> Executor:
    if fused and device == "cpu":
        from pauliprop_torch.engines.bitsliced.cpu_executor import CpuExecutor

        return CpuExecutor(stratum)
    from pauliprop_torch.engines.bitsliced.torch_executor import TorchExecutor

    return TorchExecutor(stratum, device)


def _fused_on_gpu(plan: Plan, device: str) -> "GpuExecutor | None":
    from pauliprop_torch.engines.bitsliced import gpu_executor

    if trouble := gpu_executor.fused_trouble(device):
        notify(f"{FALLBACKS[UNFUSED]}: {trouble}")
        return None
    return gpu_executor.GpuExecutor(plan.strata, device)
