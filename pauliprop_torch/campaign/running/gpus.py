"""One job a GPU, where Snakemake does not say which GPU a job may use."""

import getpass
import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from pauliprop_torch.runtime.devices import gpu_identities


def claimed_device(device: str) -> AbstractContextManager[str]:
    """Jobs in one Slurm allocation share its GPUs. Those in different ones are kept apart by it."""
    owner = f"pauliprop-{getpass.getuser()}{os.environ.get('SLURM_JOB_ID', '')}"
    wanted = {name: key for name, key in gpu_identities().items() if device in ("cuda", name)}
    return first_free(wanted, Path(tempfile.gettempdir()) / owner)


@contextmanager
def first_free(devices: Mapping[str, str], folder: Path) -> Iterator[str]:
    """Wait for a device that no other job holds. The system frees the lock of a killed job."""
    folder.mkdir(parents=True, exist_ok=True)
    while True:
        for name, identity in devices.items():
            try:
                held = FileLock(folder / f"{identity}.lock").acquire(timeout=0)
            except Timeout:
                continue
            with held:
                yield name
            return
        time.sleep(0.5)
