"""How a job hears SIGTERM and Ctrl-C."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event


def leave() -> None:
    raise SystemExit("asked to stop; all finished work is checkpointed")


@contextmanager
def stop_requests() -> Iterator[Event]:
    """They only set the event, so that the job can save its work first."""
    asked = Event()
    with on_stop(asked.set):
        yield asked


@contextmanager
def on_stop(action: Callable[[], object]) -> Iterator[None]:
    numbers = signal.SIGTERM, signal.SIGINT
    handlers = [signal.signal(number, lambda _number, _frame: action()) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
