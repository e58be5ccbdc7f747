"""Keeps a job's messages in its log, and shows the cause of a failure without a traceback."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

from pauliprop_torch.errors import InputError


@contextmanager
def logged(path: str) -> Iterator[None]:
    with Path(path).open("w", encoding="utf-8", buffering=1) as log:
        try:
            with redirect_stderr(log):
                yield
        except (InputError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            print(f"Error: {error}", file=log)
            raise SystemExit(2) from None
        except Exception:
            traceback.print_exc(file=log)
            raise
