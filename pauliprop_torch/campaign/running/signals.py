"""Passes SIGTERM on from Snakemake to its sampling jobs.

A scheduler may tell Snakemake alone, which would wait for its jobs until it is killed.
"""

import os
import signal
import threading
from contextlib import suppress


def pass_on_sigterm() -> None:
    """Snakemake sets its own handler later, so this listens to the signals' pipe instead."""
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
