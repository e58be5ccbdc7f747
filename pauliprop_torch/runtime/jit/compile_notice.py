"""One line on standard error once compiling has taken two seconds."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0
_PAUSE_SECONDS = 10.0  # compilations that follow each other more closely count as one
_LINE = (
    "pauliprop: compiling kernels for this processor; this is needed once, and can take a minute"
)


class CompileNotice:
    def __init__(self) -> None:
        self._spent, self._ended, self._depth = 0.0, -math.inf, 0

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Under Numba's lock, so on one thread at a time."""
        if self._depth:
            yield
            return
        began = time.monotonic()
        if began - self._ended > _PAUSE_SECONDS:
            self._spent = 0.0
        timer = threading.Timer(_QUIET_SECONDS - self._spent, _tell)
        if self._spent < _QUIET_SECONDS:
            timer.start()
        self._depth += 1
        try:
            yield
        finally:
            timer.cancel()
            self._depth, self._ended = 0, time.monotonic()
            self._spent += self._ended - began


def _tell() -> None:
    print(_LINE, file=sys.stderr, flush=True)
