"""How a job hears SIGTERM and Ctrl-C."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event

from pauliprop_torch.runtime.interrupts import STOP_SIGNALS, Gate


def leave() -> None:
    raise SystemExit("asked to stop; all finished work is checkpointed")


@contextmanager
def stop_requests() -> Iterator[Event]:
    """They only set the event, so that the job can save its work first."""
    asked, heard = Event(), Gate().heard

    def ask() -> None:
        asked.set()
        heard.setdefault(signal.SIGTERM, None)  # which other ranks are told

    with on_stop(ask):
        yield asked


@contextmanager
def on_stop(action: Callable[[], object]) -> Iterator[None]:
    handlers = [signal.signal(number, lambda *_: action()) for number in STOP_SIGNALS]
    try:
        yield
    finally:
        for number, handler in zip(STOP_SIGNALS, handlers, strict=True):
            signal.signal(number, handler)
