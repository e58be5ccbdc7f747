"""Makes the processes of a campaign start and end sooner. A user's own program is left alone."""

import atexit
import gc
import threading

_NEW_OBJECTS = 50_000


def collect_garbage_seldom() -> None:
    """Imports make many objects and little garbage, and nothing needs collecting at the exit."""
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)


def cancel_timers() -> None:
    """Snakemake sets one for each job that it starts, and Python would wait for the last."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
