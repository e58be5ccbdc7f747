"""Compiles kernels ahead of their calls, on several cores. `python -m` is one of the workers."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path

import numba

from pauliprop_torch.runtime.jit.compiler import Kernel
from pauliprop_torch.runtime.jit.signatures import signature_of
from pauliprop_torch.runtime.machine import usable_bytes, usable_cores

# All the modules that have kernels. A call that needs one of a group needs nearly all of it.
# The slowest come first, so that the workers end together.
GROUPS = (
    (
        "engines.strings.kernel.shard_loop",
        "engines.strings.plan.actions",
        "engines.strings.plan.value_limit",
        "engines.strings.plan.slots",
        "engines.strings.plan.layout",
    ),
    ("engines.tapes.kernel", "engines.tapes.replay", "engines.tapes.reel"),
    ("engines.bitsliced.cpu_kernel",),
    ("engines.dense.tiles", "engines.dense.sweeps"),
    ("passes.merging", "passes.cones", "passes.orders"),
    ("engines.strings.plan.mean_field",),
    ("engines.strings.sharing.segments", "engines.strings.sharing.sorter"),
    ("engines.strings.clifford_value",),
    ("engines.tapes.torch_replay",),
)
EVERY_MODULE = [module for group in GROUPS for module in group]
_MOST_WORKERS, _WORKER_BYTES = 7, 10**9


def group_of(module: str) -> Sequence[str]:
    name = module.removeprefix("pauliprop_torch.")
    return next((group for group in GROUPS if name in group), ())


def kernels_in(modules: Sequence[str]) -> Iterator[Kernel]:
    for module in (import_module(f"pauliprop_torch.{name}") for name in modules):
        for each in vars(module).values():
            if isinstance(each, Kernel) and each.__module__ == module.__name__:
                yield each


def compile_modules(modules: Sequence[str]) -> None:
    """Workers hand their kernels over through the cache. What they fail at is compiled here."""
    missing = sum(each.cache.folder is not None for each in _missing(modules))
    count = min(missing - 1, usable_cores() - 1, usable_bytes() // _WORKER_BYTES, _MOST_WORKERS)
    with suppress(OSError), ExitStack() as stack:  # with no process or folder to be had
        claims, workers = stack.enter_context(tempfile.TemporaryDirectory()), []
        for _ in range(count):
            workers.append(stack.enter_context(_worker(claims, modules)))
            stack.callback(workers[-1].kill)
        _compile_unclaimed(claims, modules)
        for worker in workers:
            worker.wait()
    for each in _missing(modules):
        each.compile_alone(signature_of(each.py_func))


def _missing(modules: Sequence[str]) -> list[Kernel]:
    return [each for each in kernels_in(modules) if not each.is_ready(signature_of(each.py_func))]


def _worker(claims: str, modules: Sequence[str]) -> subprocess.Popen[bytes]:
    folders = (folder for folder in sys.path if isinstance(folder, str))  # imports skip the others
    same = {"PYTHONPATH": os.pathsep.join(folders), "NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
    command = [sys.executable, "-P", "-m", __name__, claims, *modules]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, env=os.environ | same, stdin=quiet, stdout=quiet, stderr=quiet)


def _compile_unclaimed(claims: str, modules: Sequence[str]) -> None:
    for each in _missing(modules):
        with suppress(FileExistsError):
            Path(claims, f"{each.__module__}.{each.__name__}").mkdir()
            each.compile_alone(signature_of(each.py_func))


if __name__ == "__main__":
    _compile_unclaimed(sys.argv[1], sys.argv[2:])
