"""The processes that share one run over MPI.

Rank 0 leads: it alone reads, plans and decides, and the others wait for what it hands out. So ranks
cannot come to different plans. Every communication begins with `gathered`, which a rank that has
failed also calls, with its error. That way all hear of it at their next step, and none hangs.
For that, signals wait at a `Gate` wherever a rank communicates.
"""

from __future__ import annotations

import os
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from pauliprop_torch.errors import InputError, brief
from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.interrupts import Gate
from pauliprop_torch.runtime.machine import own_cores, usable_bytes, usable_cores
from pauliprop_torch.runtime.signal_relay import gathered_calmly, relayed_signals

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

Result = TypeVar("Result")
MESSAGE_BYTES = 2**30  # many MPI libraries count in 32 bits
_HOW_TO_INSTALL = "install the extra `mpi`, and an MPI library such as the package mpich"
_KEPT_KINDS = (InputError, MemoryError, OSError, KeyboardInterrupt, SystemExit)
_LAUNCHED_COUNTS = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


class Ranks:
    """This process alone."""

    size, own = 1, 0

    def gathered(self, item: object) -> list[Any]:
        """Each rank's item, on every rank."""
        return [item]

    def exchanged(
        self, rows: Integers, counts: Integers, buffer: Callable[[int], Integers]
    ) -> Integers:
        """Sends so many of the rows to each rank. Returns what came, in the order of the ranks."""
        return rows[: counts[0]]

    def together(self, work: Callable[[Ranks, int], Result], threads: int) -> list[Result]:
        """Called by the leader. Each rank does the work, with its own number of threads."""
        return [work(self, threads)]

    def led(self, work: Callable[[], Result]) -> Result:
        """Called by every rank. The leader does the work, and all get its result or its error."""
        return work()

    def usable_bytes(self) -> int:
        """Called by the leader. For something that is spread evenly over the ranks."""
        return usable_bytes()


ALONE = Ranks()


@dataclass(frozen=True)
class _Failure:
    kind: type[BaseException]
    cause: str | int

    @classmethod
    def of(cls, error: BaseException, rank: int) -> _Failure:
        if isinstance(error, SystemExit) and isinstance(error.code, int):
            return cls(SystemExit, error.code)
        kind = next((each for each in _KEPT_KINDS if isinstance(error, each)), RuntimeError)
        text = str(error) if kind is not RuntimeError else f"{type(error).__name__}: {error}"
        text = text or ("out of memory" if kind is MemoryError else "stopped")
        return cls(kind, f"rank {rank}: {text}" if rank else text)


@dataclass(frozen=True)
class _End:
    result: object


class MpiRanks(Ranks):
    """Every rank of the communicator makes one, and calls `led` once.

    Without a number of `threads`, ranks that may use the same cores share them out.
    """

    def __init__(self, comm: Comm, threads: int | None = None) -> None:
        if not all(hasattr(comm, name) for name in ("Dup", "Ibarrier", "allgather")):
            raise InputError(f"comm: must be a communicator of mpi4py, not {brief(comm)}")
        self._comm, self.size, self.own = comm.Dup(), comm.Get_size(), comm.Get_rank()
        self._all_know = False  # of the error that is being raised
        self.sent_bytes = 0
        host, cores = socket.gethostname(), own_cores()
        neighbours = [theirs for name, theirs in self.gathered((host, cores)) if name == host]
        self.on_this_host = len(neighbours)
        sharing = sum(bool(cores & theirs) for theirs in neighbours)
        self.threads = threads or usable_cores(sharing, self.on_this_host)

    def gathered(self, item: object) -> list[Any]:
        items = gathered_calmly(self._comm, item)
        failure = next((each for each in items if isinstance(each, _Failure)), None)
        if failure and not isinstance(item, _Failure):
            self._all_know = True
            raise failure.kind(failure.cause)
        return items

    def exchanged(
        self, rows: Integers, counts: Integers, buffer: Callable[[int], Integers]
    ) -> Integers:
        coming = np.empty_like(counts)
        self.gathered(None)
        self._comm.Alltoall(counts, coming)
        received = buffer(int(coming.sum()))[: coming.sum()]
        self.gathered(None)  # all have found the memory
        row_bytes = rows.shape[1] * rows.itemsize
        most, requests = max(1, MESSAGE_BYTES // row_bytes), []
        for post, array, sizes in (
            (self._comm.Irecv, received, coming),
            (self._comm.Isend, rows, counts),
        ):
            for rank, stop in enumerate(np.cumsum(sizes).tolist()):
                for first in range(stop - int(sizes[rank]), stop, most):
                    requests.append(post(array[first : min(stop, first + most)], rank))
        for request in requests:
            request.Wait()
        self.sent_bytes += int(counts.sum() - counts[self.own]) * row_bytes
        return received

    def together(self, work: Callable[[Ranks, int], Result], threads: int) -> list[Result]:
        with Gate():
            self.gathered(work)
            return self._take_part(work, threads)

    def led(self, work: Callable[[], Result]) -> Result:
        try:
            with Gate() as gate, relayed_signals(self._comm, gate):
                return self._serve() if self.own else self._lead(work, gate)
        finally:
            self._comm.Free()

    def usable_bytes(self) -> int:
        return self.size * min(self.together(_own_bytes, 1))

    def _lead(self, work: Callable[[], Result], gate: Gate) -> Result:
        try:
            with gate.opened():
                result = work()
        except BaseException as error:
            self.gathered(_Failure.of(error, 0))
            raise
        self.gathered(_End(result))
        return result

    def _serve(self) -> Any:
        while not isinstance(order := self.gathered(None)[0], _End):
            with suppress(BaseException):  # the leader has heard of it, and decides
                self._take_part(order, self.threads)
        return order.result

    def _take_part(self, work: Callable[[Ranks, int], Result], threads: int) -> list[Result]:
        self._all_know = False
        try:
            return self.gathered(work(self, threads))
        except BaseException as error:
            if not self._all_know:
                self.gathered(_Failure.of(error, self.own))
            raise


def mpi_module(starts: bool = True) -> ModuleType:
    try:
        import mpi4py

        mpi4py.rc.initialize = starts
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"ranks need MPI ({cause}); {_HOW_TO_INSTALL}") from None
    return MPI


def launched_world() -> Comm:
    """The communicator of all the processes that were started together."""
    world = mpi_module().COMM_WORLD
    started = max(int(os.environ.get(name, 1)) for name in _LAUNCHED_COUNTS)
    if started > 1 == world.Get_size():
        raise InputError(
            f"{started} processes were started, but MPI sees each alone; start them with the "
            "launcher of the MPI library that mpi4py uses"
        )
    return world


def _own_bytes(ranks: Ranks, _threads: int) -> int:
    assert isinstance(ranks, MpiRanks)
    return usable_bytes() // ranks.on_this_host
