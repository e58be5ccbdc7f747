"""Makes a signal to one rank a signal to all, even while they work apart."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import TYPE_CHECKING, TypeVar

from pauliprop_torch.runtime.interrupts import Gate

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

Item = TypeVar("Item")
_BETWEEN_ROUNDS, _LONGEST_NAP = 0.25, 0.02  # seconds


@contextmanager
def relayed_signals(comm: "Comm", gate: Gate) -> Iterator[None]:
    """Every rank enters it. If MPI allows no threads, a stop spreads only with the next pass."""
    from mpi4py import MPI

    if MPI.Query_thread() < MPI.THREAD_MULTIPLE:
        yield
        return
    own_comm, has_ended = comm.Dup(), Event()
    thread = Thread(target=_relay, args=(own_comm, gate, has_ended), daemon=True)
    thread.start()
    try:
        yield
    finally:
        has_ended.set()
        thread.join()
        own_comm.Free()


def gathered_calmly(comm: "Comm", item: Item) -> list[Item]:
    """MPI's own waiting would keep a core busy, and Python from hearing signals."""
    barrier, began = comm.Ibarrier(), time.perf_counter()
    while not barrier.Test():
        time.sleep(min(_LONGEST_NAP, (time.perf_counter() - began) / 16))
    return comm.allgather(item)


def _relay(comm: "Comm", gate: Gate, has_ended: Event) -> None:
    while True:
        news = gathered_calmly(comm, None if has_ended.wait(_BETWEEN_ROUNDS) else set(gate.heard))
        if None in news:
            return
        for number in gate.handlers:
            if number not in gate.heard and any(number in heard for heard in filter(None, news)):
                signal.raise_signal(number)
