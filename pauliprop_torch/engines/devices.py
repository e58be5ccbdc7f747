"""Which device to use. PyTorch is imported only where a CUDA driver exists."""

import ctypes
import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from pauliprop_torch.errors import InputError, brief


@cache
def gpu_count() -> int:
    try:
        ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return 0
    import torch

    return torch.cuda.device_count() if torch.cuda.is_available() else 0


def parse_device(device: str) -> str:
    name = str(device).strip().lower()
    if not re.fullmatch(r"auto|cpu|cuda(:[0-9]{1,4})?", name):
        raise InputError(f"device: {brief(device)} is not auto, cpu, cuda or cuda:N")
    return name


def resolve_device(device: str) -> str:
    name = parse_device(device)
    if name == "auto":
        return "cuda" if gpu_count() else "cpu"
    if name != "cpu" and int(name.partition(":")[2] or 0) >= gpu_count():
        raise InputError(
            f"device: {name} was asked for, but PyTorch sees {gpu_count()} CUDA GPU(s) here; "
            "use device: auto or cpu"
        )
    return name


def describe_device(device: str) -> str:
    if device == "cpu":
        return device
    import torch

    return f"cuda {torch.cuda.get_device_name(device)}"


def gpu_identities() -> dict[str, str]:
    """Each visible GPU's UUID, which is the same whatever number a process knows it by."""
    import torch

    numbers = range(gpu_count())
    return {f"cuda:{n}": str(torch.cuda.get_device_properties(n).uuid) for n in numbers}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_bytes() -> int:
    """Free memory, within the limit of a container or a Slurm job if there is one."""
    import psutil

    limits = [psutil.virtual_memory().available]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            name = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controllers)
            group = Path("/sys/fs/cgroup", controllers, path.lstrip("/"))
            for folder in (group, *group.parents) if name else ():
                with suppress(OSError, ValueError):
                    limits.append(int((folder / str(name)).read_text()))
    return min(limits)
