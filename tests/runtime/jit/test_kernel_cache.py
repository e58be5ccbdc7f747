"""A small kernel in a copy of the package stands in for the large ones."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pauliprop_torch
from pauliprop_torch.runtime.jit import compiler, kernel_cache

KERNEL = """
from pauliprop_torch.engines import (
    middle,
)
from pauliprop_torch.runtime.jit.compiler import kernel

SIZE = middle.SIZE

@kernel
def size():
    return SIZE
"""
SCRIPT = "from pauliprop_torch.probe import size; print(size(), len(size.stats.cache_hits))"


@pytest.fixture
def probe(tmp_path):
    package = tmp_path / "pauliprop_torch"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(pauliprop_torch.__file__).parent, package, ignore=ignore)
    (package / "probe.py").write_text(KERNEL)
    (package / "engines/middle.py").write_text("from pauliprop_torch.far import SIZE")

    def run(size, **variables):
        (package / "far.py").write_text(f"SIZE = {size}")
        variables = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONPATH": ""} | variables
        command = [sys.executable, "-B", "-c", SCRIPT]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return tuple(map(int, done.stdout.split()))

    return run


@pytest.mark.slow
def test_a_change_in_any_imported_file_or_another_processor_compiles_anew(probe, tmp_path):
    assert [probe(1), probe(1), probe(2)] == [(1, 0), (1, 1), (2, 0)]
    assert probe(2, NUMBA_CPU_NAME="generic") == (2, 0)
    assert len(list(tmp_path.glob("*/__pycache__/pauliprop-kernels/*"))) == 3


@pytest.mark.slow
def test_with_nowhere_to_write_it_compiles_in_memory(probe, tmp_path):
    blocked = tmp_path / "pauliprop_torch/__pycache__"
    blocked.write_text("a file, where even root cannot make a folder")
    assert probe(3, XDG_CACHE_HOME=str(blocked)) == (3, 0)


@pytest.mark.slow
def test_cached_kernels_run_without_numbas_compiler():
    script = """
import sys
from pauliprop_torch import Circuit, estimate
circuit = Circuit(2).rotate("X", 0, 1.0).rotate("ZZ", [0, 1], 0.3)
for options in {"method": "heisenberg", "optimize": False}, {"method": "population"}:
    print(round(estimate(circuit, "Z0", epsilon=0.01, **options).value, 1))
print("numba.np.linalg" in sys.modules)
"""
    outputs = [subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2)]
    assert outputs[1].split() == ["0.5", "0.5", "False"]


def with_a_flipped_bit(content):
    place = content.find(b"\x7fELF") + 100 if b"\x7fELF" in content else len(content) // 2
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


def doubled(number):
    return 2 * number


def is_loaded(number):
    compiled = compiler.kernel(doubled)
    assert compiled(number) == 2 * number
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_folder_for", lambda _source: tmp_path)
    return tmp_path


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"])
@pytest.mark.parametrize(
    "damage", [lambda content: content[: len(content) // 2], with_a_flipped_bit, lambda _: b""]
)
def test_a_damaged_cache_is_rebuilt(cache, pattern, damage):
    assert [is_loaded(21), is_loaded(21)] == [False, True]
    (path,) = cache.glob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert [is_loaded(21), is_loaded(21)] == [False, True]


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi"])
def test_the_intact_code_of_another_signature_is_not_loaded(cache, pattern):
    assert [is_loaded(21), is_loaded(0.25)] == [False, False]
    first, second = cache.glob(pattern)
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert [is_loaded(21), is_loaded(0.25)] == [False, False]
