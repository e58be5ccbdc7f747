"""The CUDA path: on a GPU where there is one, and as far as can be checked without."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import torch
from torch._subclasses.fake_tensor import FakeTensorMode

from pauliprop_torch import InputError, estimate
from pauliprop_torch.engines.bitsliced import torch_executor
from pauliprop_torch.engines.bitsliced.device_check import check_plans, compare_with_cpu
from pauliprop_torch.engines.bitsliced.gpu_layout import items_of
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.engines.bitsliced.torch_executor import TorchExecutor
from pauliprop_torch.runtime import devices
from tests.oracle import Case
from tests.workflow.running import ROOT

SPANS = np.array([[5, 3, 1000], [9, 64, 129]])

COMPILED = """
from pauliprop_torch.engines.bitsliced.gpu_kernel import compiled_for
print([len(compiled_for(capability).asm["cubin"]) > 0 for capability in (80, 90)])
"""


@pytest.fixture(scope="module")
def strata():
    return [plan.strata[0] for plan in check_plans().values()]


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments, interpret, expected",
    [
        (["-m", "tests.engines.bitsliced.interpreted"], "1", "same sums"),
        (["-c", COMPILED], "0", "[True, True]"),
    ],
    ids=["interpreted", "compiled"],
)
def test_the_fused_kernel(tmp_path, arguments, interpret, expected):
    pytest.importorskip("triton")
    environment = os.environ | {"TRITON_INTERPRET": interpret, "TRITON_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert expected in done.stdout, done.stderr


def test_a_plan_is_cut_into_items_that_cover_each_lane_once():
    spans = np.array([[0, 5, 3, 100_000], [1, 6, 64, 65], [2, 7, 2047, 9000]])
    items = items_of(spans, 20)
    assert len(items) > 20
    for span in spans:
        own = items[items[:, 0] == span[0]]
        assert [*own[:, 2], span[3]] == [span[2], *own[:, 3]]


@pytest.mark.slow
def test_no_tensor_is_on_another_device_and_no_gate_waits_for_the_host(strata, monkeypatch):
    monkeypatch.setattr(torch_executor, "rounds_of", lambda _: 2)  # fake tensors are slow
    monkeypatch.setattr(torch_executor, "_ROUNDS_BEFORE_A_LOOK", 1)
    # Fake tensors refuse to mix devices, and have no values to read back.
    for stratum in strata:
        stratum = replace(
            stratum, program=replace(stratum.program, code=stratum.program.code[:120])
        )
        with FakeTensorMode(allow_non_fake_inputs=True):
            executor = TorchExecutor(stratum, "meta")
            planes, live = executor.propagate(SPANS)
            weights = executor.weigh(planes, live, live)
        assert {tensor.device.type for tensor in [*planes, live, weights]} == {"meta"}


def test_batches_halve_when_memory_runs_out(strata, monkeypatch):
    executor, spans = (
        TorchExecutor(strata[1], "cpu"),
        np.array([[5, 3, 9000], [6, 0, 70]]),
    )
    expected, propagate = executor.run(spans), executor.propagate

    def small_device(batch):
        if torch_executor.word_counts(batch).sum() > 40:
            raise torch.OutOfMemoryError
        return propagate(batch)

    monkeypatch.setattr(executor, "propagate", small_device)
    assert executor.run(spans) == pytest.approx(expected, rel=1e-12)
    assert executor.batch_words <= 40


def test_batches_are_sized_from_free_memory(strata, monkeypatch):
    monkeypatch.setattr(TorchExecutor, "_tensor", lambda self, array: None)
    monkeypatch.setattr(torch, "arange", lambda *_, **__: None)
    sizes = []
    for free in 2**28, 2**30:
        monkeypatch.setattr(torch.cuda, "mem_get_info", lambda _, free=free: (free, 2**34))
        sizes.append(TorchExecutor(strata[0], "cuda").batch_words)
    assert sizes[1] == pytest.approx(4 * sizes[0], abs=4)
    assert sizes[0] * 8 * strata[0].program.planes < 2**28


def test_a_missing_gpu_is_named(monkeypatch):
    monkeypatch.setattr(devices, "gpu_count", lambda: 1)
    assert devices.resolve_device("auto") == devices.resolve_device("CUDA") == "cuda"
    with pytest.raises(InputError, match="device: cuda:1 was asked for"):
        devices.resolve_device("cuda:1")


@pytest.mark.cuda
def test_a_gpu_gives_the_sums_of_the_cpu():
    assert [result.agrees for result in compare_with_cpu("cuda", 2**24 + 5)] == [True] * 3


@pytest.mark.cuda
def test_a_gpu_gives_the_same_sums_without_the_fused_kernel():
    plan = check_plans()["QAOA, m = 80"]
    fused, plain = (
        BitSlicedSampler(plan, "a", device="cuda", fused=f).sample(0, 2**22) for f in (True, False)
    )
    assert (fused.nonzero, fused.total) == (plain.nonzero, pytest.approx(plain.total, rel=1e-12))


@pytest.mark.cuda
def test_a_gpu_agrees_with_a_density_matrix():
    case = Case(5, 5, 10)
    result = estimate(
        case.circuit, case.observable, method="heisenberg", optimize=False, device="cuda"
    )
    assert abs(result.value - case.value) <= result.bernstein
