"""Compiled kernels on disk, in a cache that cannot go stale.

Numba's own cache checks only the file that a kernel stands in, though it compiles in whatever that
file imports. Here each version of those sources, and each kind of processor, has its own folder.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite.binding
import numba
from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from pauliprop_torch.runtime.atomic_files import write_whole

Signature = tuple[numba.types.Type, ...]

_PACKAGE = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^from pauliprop_torch\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


class KernelCache(NullCache):  # type: ignore[misc]
    """Whatever goes wrong in loading or saving, the kernel is only compiled anew.

    An index for each signature names the code by its digest, since damaged machine code would load,
    and then miscalculate.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self._name, self.folder = function.__name__, _folder_for(function.__code__.co_filename)

    def code(self, signature: Signature) -> bytes | None:
        with suppress(OSError, ValueError):
            index = self._index(signature)
            file = index.with_name(index.read_text())
            return code if file == _code_file(index, code := file.read_bytes()) else None
        return None

    def load_overload(self, signature: Signature, context: BaseContext) -> CompileResult | None:
        with suppress(Exception):
            if code := self.code(signature):
                rtsys.initialize(context)  # Numba would import its whole compiler, and SciPy
                return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Signature, compiled: CompileResult) -> None:
        with suppress(Exception):
            if not compiled.library.has_dynamic_globals:  # addresses hold in this process alone
                index, code = self._index(signature), dumps(compiled._reduce())
                write_whole(file := _code_file(index, code), code)
                write_whole(index, file.name.encode())

    def _index(self, signature: Signature) -> Path:
        if not self.folder:
            raise PermissionError("no folder for compiled kernels can be written")
        return self.folder / f"{self._name}-{_digest(str(signature).encode())}.nbi"


def _code_file(index: Path, code: bytes) -> Path:
    return index.with_suffix(f".{_digest(code)}.nbc")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


@cache
def _folder_for(source: str) -> Path | None:
    name = _fingerprint(Path(source))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for parent in numba.config.CACHE_DIR, _PACKAGE / "__pycache__", home:
        folder = Path(parent, "pauliprop-kernels", name)
        with suppress(OSError):
            if Path(parent).is_absolute():
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _fingerprint(source: Path) -> str:
    """Of the file, all that it imports from this package, the compiler and the processor."""
    texts, waiting = dict[Path, str](), [source]
    while waiting:
        if (path := waiting.pop()) not in texts and path.is_file():
            texts[path] = path.read_text(encoding="utf-8")
            for module, names in _IMPORT.findall(texts[path]):
                place = _PACKAGE.joinpath(*module.split("."))
                waiting += [place.with_suffix(".py"), place / "__init__.py"]
                waiting += [place / f"{name}.py" for name in re.findall(r"\w+", names)]
    processor = [numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.BOUNDSCHECK]
    with suppress(RuntimeError):  # LLVM does not know every system's features
        processor.append(llvmlite.binding.get_host_cpu_name())
        processor.append(llvmlite.binding.get_host_cpu_features().flatten())
    compiler = (
        numba.__version__,
        sys.implementation.cache_tag,
        llvmlite.binding.get_process_triple(),
    )
    return _digest(repr([source.parts[-2:], sorted(texts.values()), compiler, processor]).encode())
