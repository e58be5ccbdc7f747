"""How a job hears SIGTERM and Ctrl-C, and how Snakemake passes SIGTERM on to its jobs."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from pauliprop_torch.runtime.interrupts import STOP_SIGNALS, Gate


def leave() -> None:
    raise SystemExit("asked to stop; all finished work is checkpointed")


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """They only set the event, so that the job can save its work first."""
    asked, heard = threading.Event(), Gate().heard

    def ask() -> None:
        asked.set()
        heard.setdefault(signal.SIGTERM, None)  # which other ranks are told

    with on_stop(ask):
        yield asked


@contextmanager
def on_stop(action: Callable[[], object], numbers: Sequence[int] = STOP_SIGNALS) -> Iterator[None]:
    handlers = {number: signal.signal(number, lambda *_: action()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def pass_on_sigterm() -> None:
    """A scheduler may tell Snakemake alone, which would wait for its jobs until it is killed.

    Snakemake sets its own handler later, so this listens to the signals' pipe instead.
    """
    if os.name != "posix" or threading.current_thread() is not threading.main_thread():
        return
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    if (taken := signal.set_wakeup_fd(writing)) != -1:  # by a program that we are part of
        signal.set_wakeup_fd(taken)
        os.close(reading)
        os.close(writing)
        return
    threading.Thread(target=_listen, args=(reading,), daemon=True).start()


def _listen(pipe: int) -> None:
    while numbers := os.read(pipe, 64):
        if signal.SIGTERM in numbers:
            _stop_jobs()


def _stop_jobs() -> None:
    import psutil

    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            command = child.cmdline()
            if len(command) == 2 and command[1].endswith((".sample.py", ".exact.py", ".train.py")):
                child.terminate()
