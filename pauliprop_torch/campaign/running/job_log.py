"""Keeps a job's messages in its log, and shows the cause of a failure without a traceback."""

import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import TextIO

from pauliprop_torch.errors import InputError

_TURN = threading.Lock()


@contextmanager
def logged(path: str) -> Iterator[None]:
    with _log_at(path, lambda _: SystemExit(2)) as log, redirect_stderr(log):
        yield


@contextmanager
def logged_here(path: str, failure: Callable[[str], Exception]) -> Iterator[None]:
    """For a job in one of Snakemake's own threads. They take turns, as Matplotlib needs."""
    with _TURN, _log_at(path, failure):
        yield


@contextmanager
def _log_at(path: str, failure: Callable[[str], BaseException]) -> Iterator[TextIO]:
    with Path(path).open("w", encoding="utf-8", buffering=1) as log:
        try:
            yield log
        except (InputError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            print(f"Error: {error}", file=log)
            raise failure("see the error above") from None
        except Exception:
            traceback.print_exc(file=log)
            raise
