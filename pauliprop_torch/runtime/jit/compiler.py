"""Numba kernels whose cache cannot go stale.

Numba checks only the file that a kernel stands in, though it compiles in whatever that file
imports. So each version of those sources, and each kind of processor, gets a folder of its own.
"""

import hashlib
import os
import pickle
import re
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[Any] = []  # Numba's dispatchers, of the modules that are imported so far

_PACKAGE = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^from pauliprop_torch\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Callable[..., Any]) -> Any:
    folder = _cache_folder(Path(function.__code__.co_filename))
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(cache=bool(folder), nogil=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = usual
    KERNELS.append(compiled)
    if folder:
        _mend_cache(getattr(compiled, "_cache", None))
    return compiled


def _mend_cache(kernels: Any) -> None:
    """These names are Numba's own. Without them, its cache works in its usual way."""
    if hasattr(kernels, "save_overload"):  # a full disk costs a compilation next time, not this run
        kernels.save_overload = _ignoring_os_errors(kernels.save_overload)
    if all(
        hasattr(kernels, name) for name in ("_load_overload", "_guard_against_spurious_io_errors")
    ):
        kernels.load_overload = _without_the_compiler(kernels)
    files = getattr(kernels, "_cache_file", None)
    if all(hasattr(files, name) for name in ("load", "save", "flush")):
        kernels._cache_file = _CheckedFiles(files)


class _CheckedFiles:
    """A kernel's cache files, of which a damaged one counts as missing.

    They hold a checksum, since damaged machine code would load, and then crash or miscalculate.
    """

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, compiled: Any) -> None:
        content = dumps(compiled)
        with suppress(Exception):  # the index is damaged, and could not be replaced
            self._files.save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        try:
            if saved := self._files.load(key):
                checksum, content = saved
                return pickle.loads(content) if zlib.crc32(content) == checksum else None
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()
        return None


def has_compiled() -> bool:
    """Whether this process has compiled a kernel, and not only loaded some."""
    return any(compiled.stats.cache_misses for compiled in KERNELS)


def scalar_kernel(function: Function) -> Function:
    """For loops of a few words, which LLVM's vectorizer makes nearly twice as slow."""
    compiled = kernel(function)
    compile_as_usual = compiled.compile

    def compile_without_vectors(signature: Any) -> Any:
        with global_compiler_lock:
            usual, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, 0
            try:
                return compile_as_usual(signature)
            finally:
                numba.config.LOOP_VECTORIZE = usual

    compiled.compile = compile_without_vectors
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """A function that only kernels call, on numbers and pointers. It is cached as part of them."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled = numba.njit(error_model="numpy", forceinline=True, **options)(function)
    # Numba would compile it once more for each constant that it is called with.
    if template := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda types, named: template(
            tuple(map(numba.types.unliteral, types)), named
        )
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper that is pasted into its caller, for a result that Numba cannot return."""
    return cast(Function, numba.njit(inline="always")(function))


def _without_the_compiler(kernels: Any) -> Callable[[Any, Any], Any]:
    """Numba would import its whole compiler, and SciPy, where loading needs only its runtime."""

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with kernels._guard_against_spurious_io_errors():
            return kernels._load_overload(signature, context)

    return load


def _ignoring_os_errors(action: Callable[..., None]) -> Callable[..., None]:
    def attempt(*arguments: Any) -> None:
        with suppress(OSError):
            action(*arguments)

    return attempt


@cache
def _cache_folder(source: Path) -> Path | None:
    """None if there is nowhere to write."""
    name = fingerprint(source)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for parent in numba.config.CACHE_DIR, _PACKAGE / "__pycache__", home:
        folder = Path(parent, "pauliprop-kernels", name)
        with suppress(OSError):
            if Path(parent).is_absolute():
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def fingerprint(source: Path) -> str:
    """Of the file, all that it imports from this package, the compiler and the processor."""
    texts, waiting = dict[Path, str](), [source]
    while waiting:
        if (path := waiting.pop()) not in texts and path.is_file():
            texts[path] = path.read_text(encoding="utf-8")
            for module, names in _IMPORT.findall(texts[path]):
                place = _PACKAGE.joinpath(*module.split("."))
                waiting += [place.with_suffix(".py"), place / "__init__.py"]
                waiting += [place / f"{name}.py" for name in re.findall(r"\w+", names)]
    processor = [numba.config.CPU_NAME, numba.config.CPU_FEATURES]
    with suppress(RuntimeError):  # LLVM does not know every system's features
        processor.append(llvmlite.binding.get_host_cpu_name())
        processor.append(llvmlite.binding.get_host_cpu_features().flatten())
    described = repr([sorted(texts.values()), numba.__version__, processor])
    return hashlib.sha256(described.encode()).hexdigest()[:20]
