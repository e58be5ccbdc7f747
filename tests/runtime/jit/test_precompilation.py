"""Kernels that are compiled ahead are those that calls need."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from qiskit.circuit.library import efficient_su2

import pauliprop_torch
from pauliprop_torch import Circuit, Observable, estimate, gradient
from pauliprop_torch.cli.main import main
from pauliprop_torch.engines.strings.sharing import propagation
from pauliprop_torch.runtime.budget import Budget
from pauliprop_torch.runtime.jit import precompilation
from pauliprop_torch.runtime.jit.precompilation import EVERY_MODULE, kernels_in
from pauliprop_torch.runtime.jit.signatures import signature_of
from tests.engines.tapes.test_replay import ROOM, check_replays, tape_plan
from tests.lattices import lattice

PACKAGE = Path(pauliprop_torch.__file__).parent
PASSES = """
from pauliprop_torch.passes import cones
from pauliprop_torch.passes.step_arrays import PackedSteps
from pauliprop_torch.runtime.jit import precompilation

precompilation.usable_cores = lambda: 2
cones.one_cone(PackedSteps([], 1), ((1.0, ((0, 3),)),))
group = list(precompilation.kernels_in(precompilation.group_of(cones.__name__)))
print(len(group), sum(bool(each.stats.cache_misses) for each in group))
"""


def test_every_module_with_kernels_is_listed():
    found = {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        for path in PACKAGE.rglob("*.py")
        if re.search(r"^@(scalar_)?kernel$", path.read_text(encoding="utf-8"), re.MULTILINE)
    }
    assert sorted(EVERY_MODULE) == sorted(found)


def test_each_kernel_is_called_with_the_signature_of_its_annotations(monkeypatch):
    monkeypatch.setattr(propagation, "SHARD", 3)
    case = lattice(0, 2, 6, 3)
    for method in "exact", "population", "truncated", "heisenberg", "schrodinger":
        estimate(case.circuit, case.observable[:3], noise=case.noise, method=method, samples=2)
    estimate(case.circuit, Observable.projector({0: 1}))
    estimate(Circuit(2).gate("h", 0).gate("cx", 0, 1), "Z0 Z1", method="heisenberg")
    for qubits, method in (4, "exact"), (24, "population"), (24, "truncated"):
        circuit = efficient_su2(qubits, reps=2)
        angles = np.linspace(0, 1, circuit.num_parameters)
        gradient(circuit, "Z3", parameters=angles, method=method, strings=64)
    estimate(lattice(0, 1, 24, 6).circuit, "Z12", method="truncated", strings=256)
    check_replays(tape_plan(circuit, "Z3")[0].exact(2**20, ROOM, Budget()), "cpu")
    kernels = kernels_in(EVERY_MODULE)
    assert [each for each in kernels if each.signatures != [signature_of(each.py_func)]] == []


@pytest.mark.parametrize("lacking", ["subprocess.Popen", "tempfile.TemporaryDirectory"])
def test_without_a_process_or_a_folder_it_compiles_alone(monkeypatch, lacking):
    def refuse(*_, **__):
        raise BlockingIOError

    done = []
    monkeypatch.setattr(precompilation, "_missing", lambda _: list(kernels_in(["passes.orders"])))
    monkeypatch.setattr(precompilation, "usable_cores", lambda: 2)
    monkeypatch.setattr(lacking, refuse)
    monkeypatch.setattr(sys, "path", [*sys.path, Path("no text")])
    monkeypatch.setattr(precompilation.Kernel, "compile_alone", lambda own, _: done.append(own))
    precompilation.compile_modules(["passes.orders"])
    assert done == list(kernels_in(["passes.orders"]))


@pytest.mark.slow
def test_a_first_call_shares_its_group_with_a_worker_and_says_so_once(tmp_path):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", PASSES], env=variables, capture_output=True, text=True
        )
        for _ in range(2)
    )
    group, compiled_here = map(int, first.stdout.split())
    assert 0 < compiled_here < group == len(list(tmp_path.rglob("*.nbi")))
    assert first.stderr.count("compiling") == len(first.stderr.splitlines()) <= 1
    assert (second.stdout.split(), second.stderr) == ([str(group), "0"], "")


def test_the_command_leaves_no_kernel_to_compile():
    assert CliRunner().invoke(main, ["compile"]).exit_code == 0
    assert all(each.cache.code(signature_of(each.py_func)) for each in kernels_in(EVERY_MODULE))


def test_the_command_says_if_it_has_nowhere_to_write(monkeypatch):
    monkeypatch.setattr(next(kernels_in(EVERY_MODULE)).cache, "folder", None)
    result = CliRunner().invoke(main, ["compile"])
    assert (result.exit_code, "set NUMBA_CACHE_DIR" in result.stderr) == (2, True)
