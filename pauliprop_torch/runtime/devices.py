"""Which device to use. PyTorch is imported only where a CUDA driver exists."""

import ctypes
import os
import re
from functools import cache

from pauliprop_torch.errors import InputError, brief, notify

# What a record's device is marked with, and the notice that the mark stands for.
NO_GPU, UNFUSED, NO_FIT = "(no usable GPU)", "(unfused)", "(did not fit)"
FALLBACKS = {
    NO_GPU: "the GPU could not be used, so the CPU was",
    UNFUSED: "the fused GPU kernel could not be used, so plain PyTorch was, which is much slower",
    NO_FIT: "the strings did not fit on the GPU, so they stayed on the CPU",
}
_WORTH_A_GPU = 5.0  # seconds on the CPU; about what importing PyTorch and starting CUDA take


class GpuError(InputError):
    """A GPU is there, but fails. Another one may not."""


def is_gpu_fault(error: Exception) -> bool:
    """PyTorch and Triton report a GPU's errors, lack of memory too, as kinds of RuntimeError."""
    is_theirs = type(error).__module__.partition(".")[0] in ("torch", "triton")
    says_so = isinstance(error, RuntimeError) and "CUDA" in str(error)
    return isinstance(error, GpuError) or is_theirs or says_so


@cache
def has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return False
    return True


@cache
def gpu_count() -> int:
    if not has_driver():
        return 0
    import torch

    return torch.cuda.device_count() if torch.cuda.is_available() else 0


def parse_device(device: object) -> str:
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


def wanted_device(asked: str, cpu_seconds: float) -> str:
    """For work that would take so long on the CPU."""
    if asked == "auto" and cpu_seconds < _WORTH_A_GPU:
        return "cpu"
    is_hidden = os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1")
    if asked == "auto" and has_driver() and not is_hidden and not gpu_count():
        notify(f"{FALLBACKS[NO_GPU]}: there is a driver, but this build of PyTorch sees no GPU")
    return resolve_device(asked)


def usable_device(asked: str, device: str) -> str:
    """The device if a trial kernel runs on it. Else the CPU, but only for `auto`."""
    if device == "cpu" or not (trouble := gpu_trouble(device)):
        return device
    if asked != "auto":
        raise GpuError(f"device: this build of PyTorch cannot run on {device}: {trouble}")
    notify(f"{FALLBACKS[NO_GPU]}: {trouble}")
    return "cpu"


@cache
def gpu_trouble(device: str) -> str | None:
    import torch

    try:
        total = int((torch.arange(100, device=device) ^ 1).sum())
    except (RuntimeError, AssertionError) as error:
        return last_words(error)
    return None if total == 4950 else "a trial kernel gave a wrong sum"


def last_words(error: Exception) -> str:
    """The cause in one line. CUDA's errors begin with it, and Triton's end with it."""
    lines = str(error).strip().splitlines() or [""]
    return f"{type(error).__name__}: {lines[0 if 'CUDA' in lines[0] else -1][:200]}"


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
