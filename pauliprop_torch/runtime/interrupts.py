"""Lets work choose the moment at which Ctrl-C or SIGTERM stops it.

A handler's error can otherwise strike between any two steps: where nothing can be saved, or in the
middle of an exchange, which leaves the other ranks waiting for ever.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Self

STOP_SIGNALS = signal.SIGINT, signal.SIGTERM


class Gate:
    """While it is entered, the usual handlers still run, but what they raise waits for `heed`.

    A gate knows of the signals that the gates around it have heard, in any thread.
    """

    def __init__(self) -> None:
        handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
        self.handlers = {int(k): each for k, each in handlers.items() if callable(each)}
        outer = next((each for each in self.handlers.values() if isinstance(each, Gate)), None)
        self.heard: dict[int, BaseException | None] = outer.heard if outer else {}
        self._is_open = False

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in self.handlers:
                signal.signal(number, self)
        return self

    def __exit__(self, kind: object, *_error: object) -> None:
        if threading.current_thread() is threading.main_thread():
            for number, handler in reversed(self.handlers.items()):
                signal.signal(number, handler)
        if kind is None:
            self.heed()

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.heard.setdefault(number, None)
        try:
            self.handlers[number](number, frame)
        except BaseException as error:
            self.heard[number] = error
        if self._is_open:
            self.heed()

    def heed(self) -> None:
        for error in list(self.heard.values()):
            if error:
                self._is_open = False
                raise error

    @contextmanager
    def opened(self) -> Iterator[None]:
        """The first error passes at once, and shuts the gate, so that no second one breaks in."""
        try:
            self._is_open = True
            self.heed()
            yield
        finally:
            self._is_open = False
