"""Who holds Snakemake's lock on a folder, so that a dead owner's lock can be removed."""

import json
import os
import socket
from collections.abc import Set
from contextlib import suppress
from pathlib import Path

import psutil

_FILE, _LOCKS = ".snakemake/pauliprop-owner.json", ".snakemake/locks"
_CLOCK_SLACK = 5  # seconds, by which the start of a process may be misread


def record_owner(folder: Path, files: Set[str]) -> None:
    """Snakemake calls this once it has locked some of these files.

    Other runs may share the folder, each with locks of its own on other files.
    """
    began, own = psutil.Process().create_time(), {}
    for name, written in _locks(folder).items():
        with suppress(OSError):
            locked = (folder / _LOCKS / name).read_text().splitlines()
            if written / 1e9 > began - _CLOCK_SLACK and files >= set(locked):
                own[name] = written
    owner = {"host": _host(), "pid": os.getpid(), "began": began, "locks": own}
    with suppress(OSError):
        (folder / _FILE).write_text(json.dumps(owner))


def free_if_orphaned(folder: Path) -> bool:
    """Removes only the recorded locks, and only if their owner ran here and has ended."""
    try:
        owner = json.loads((folder / _FILE).read_bytes())
        locks = [name for name, at in _locks(folder).items() if owner["locks"].get(name) == at]
    except (OSError, ValueError):
        return False
    if not locks or owner["host"] != _host():
        return False
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(owner["pid"])
        is_the_owner = abs(process.create_time() - owner["began"]) < _CLOCK_SLACK
        if is_the_owner and process.status() != psutil.STATUS_ZOMBIE:
            return False
    for name in locks:
        (folder / _LOCKS / name).unlink(missing_ok=True)
    return True


def _locks(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_mtime_ns for path in (folder / _LOCKS).glob("*.lock")}


def _host() -> str:
    """Two containers can share a name, but then they do not share their processes."""
    processes = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()} {processes.readlink() if processes.is_symlink() else ''}"
