"""When another campaign is merged in a folder, the one before moves to `earlier/`."""

import hashlib
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pauliprop_torch.campaign.results import store
from pauliprop_torch.errors import InputError
from pauliprop_torch.runtime.atomic_files import write_whole

_MADE_FROM_SUMS = ("summary.csv", "means.csv", "table.html", "provenance.html", "figures")


@contextmanager
def kept(sums: Path, identity: str) -> Iterator[None]:
    """Around writing the new sums. If that fails, everything stays where it was."""
    if not sums.is_file() or _identity_of(sums) == identity:
        yield
        return
    content = sums.read_bytes()
    made = time.strftime("%Y-%m-%d-%H%M", time.localtime(sums.stat().st_mtime))
    folder = sums.parent / "earlier" / f"{made}-{hashlib.sha256(content).hexdigest()[:6]}"
    write_whole(folder / sums.name, content)
    yield
    for old in (sums.with_name(name) for name in _MADE_FROM_SUMS):
        if old.exists() and not (folder / old.name).exists():
            shutil.move(old, folder / old.name)
    print(f"The results before these are in {folder}")


def _identity_of(sums: Path) -> str | None:
    with suppress(InputError):
        return store.read_tables(sums)[1].get("campaign")
    return None
