"""One pass: every shard of this rank through a segment, shared out among the threads."""

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.engines.strings.kernel.shard import NO_ROOM, TALLY, Shard, scratch_for
from pauliprop_torch.engines.strings.kernel.shard_loop import Pass, run_shards
from pauliprop_torch.engines.strings.plan.layout import Layout
from pauliprop_torch.engines.strings.sharing.sorter import Parts
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.jit.shapes import check_indices, check_shape
from pauliprop_torch.runtime.machine import Workers

_GROWTH = 3  # of a shard within a pass, that scratch memory is first made for


class Passes:
    def __init__(self, layout: Layout, workers: Workers) -> None:
        self._layout, self._workers = layout, workers
        self._scratches: list[Shard | None] = [None] * workers.threads

    def run(self, task: Pass, threshold: float, expected: int) -> NDArray[np.void]:
        """Each shard's tally. `expected` is a size that one may reach, besides its own."""
        for parts in task.source, task.target:
            self._check(parts, len(task.source.sizes))
        check_indices("lines", np.array([task.first, task.stop]), self._layout.length + 1)
        fresh, sizes = np.zeros(1, TALLY), task.source.sizes
        fresh["threshold"] = threshold
        tallies = np.repeat(fresh, len(sizes))
        waiting = np.argsort(-sizes)  # the largest first, so that the threads end together
        room = max(1024, _GROWTH * max(expected, int(sizes.max(initial=0))))
        while len(waiting):
            self._work_off(waiting, task, room, tallies)
            waiting = waiting[tallies["count"][waiting] == NO_ROOM]
            tallies[waiting], room = fresh, 2 * room
        return tallies

    def _check(self, parts: Parts, shards: int) -> None:
        check_shape("rows", parts.rows, (len(parts.rows), self._layout.lines.factors.shape[1]))
        check_shape("shards", parts.sizes, (shards,))
        check_indices("shards' ends", parts.firsts + parts.sizes, len(parts.rows) + 1)

    def _work_off(self, queue: Integers, task: Pass, room: int, tallies: NDArray[np.void]) -> None:
        layout, workers, taken = self._layout, self._workers, np.zeros(1, np.int64)
        plan = layout.lines, layout.tables, layout.limits

        def work(thread: int) -> None:
            scratch = self._scratches[thread]
            if scratch is None or scratch.room < room:
                scratch = scratch_for(room + room // 4, layout.starts.shape[1])
                self._scratches[thread] = scratch
            while taken[0] < len(queue) and not workers.has_ended:
                run_shards(queue, taken, task, *plan, scratch, tallies)

        workers.each(work, range(min(workers.threads, len(queue))))
