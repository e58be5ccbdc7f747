"""Who holds Snakemake's lock on a folder, so that a dead owner's lock can be removed."""

import json
import os
import socket
from contextlib import suppress
from pathlib import Path

import psutil

_FILE = ".snakemake/pauliprop-owner.json"


def record_owner(folder: Path) -> None:
    """Snakemake calls this once it has the lock."""
    owner = {"host": _host(), "pid": os.getpid(), "began": psutil.Process().create_time()}
    with suppress(OSError):
        (folder / _FILE).write_text(json.dumps(owner | {"locks": _locks(folder)}))


def free_if_orphaned(folder: Path) -> bool:
    """Removes the lock only if it is the recorded one, and its owner ran here and has ended."""
    try:
        owner, locks = json.loads((folder / _FILE).read_bytes()), _locks(folder)
    except (OSError, ValueError):
        return False
    if not locks or owner["locks"] != locks or owner["host"] != _host():
        return False
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(owner["pid"])
        if (
            abs(process.create_time() - owner["began"]) < 5
            and process.status() != psutil.STATUS_ZOMBIE
        ):
            return False
    for name in locks:
        (folder / ".snakemake/locks" / name).unlink(missing_ok=True)
    return True


def _locks(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_mtime_ns for path in folder.glob(".snakemake/locks/*.lock")}


def _host() -> str:
    """Two containers can share a name, but then they do not share their processes."""
    processes = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()} {processes.readlink() if processes.is_symlink() else ''}"
