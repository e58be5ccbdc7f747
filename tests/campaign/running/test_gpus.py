"""With mocks in place of GPUs."""

import os
import signal
import tempfile
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from pauliprop_torch import Circuit, EstimateWarning, InputError, estimate, load_results
from pauliprop_torch.campaign.planning import tasks
from pauliprop_torch.campaign.planning.resources import minutes
from pauliprop_torch.campaign.results.merge import merge
from pauliprop_torch.campaign.running import gpus, shards
from pauliprop_torch.engines.bitsliced import gpu_executor, gpu_layout, sampler
from pauliprop_torch.engines.bitsliced.planner import plain_plan
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.passes.walk import backward_walk
from pauliprop_torch.runtime import devices
from tests.campaign.helpers import assert_same_sums, paths_of, planned, qaoa, run

TILTED = Circuit(1).prepare("+", 0).gate("t", 0)
PLAIN = {"method": "heisenberg", "optimize": False, "samples": 1000}
ISING = {"name": "a", "problem": "kicked-ising", "theta": 0.3, "depth": 1, "observables": "Z0"}


@pytest.fixture
def old_gpu(monkeypatch):
    """PyTorch counts it, but has no kernel for it. Returns the GPUs that were locked."""
    claimed = []
    monkeypatch.setattr(devices, "has_driver", lambda: True)
    monkeypatch.setattr(devices, "gpu_count", lambda: 1)
    monkeypatch.setattr(devices, "gpu_trouble", lambda _: "no kernel image")
    monkeypatch.setattr(shards, "claimed_device", lambda d: nullcontext(claimed.append(d) or d))
    return claimed


def run_on(device, campaign, folder):
    paths = paths_of(campaign, folder)
    for name, pieces in campaign.all_shards.items():
        shards.run_shard(pieces, paths[name], folder / "checkpoints", device=device)
    merge(campaign, paths, folder / "sums.h5")
    return load_results(folder)


def test_auto_tries_a_gpu_only_for_long_work_and_says_if_it_fails(old_gpu, monkeypatch):
    short = estimate(TILTED, "X0", **PLAIN)
    assert not short.notices
    monkeypatch.setattr(devices, "_WORTH_A_GPU", 0)
    with pytest.warns(EstimateWarning, match="GPU could not be used.*no kernel image"):
        assert estimate(TILTED, "X0", **PLAIN).value == short.value
    with pytest.raises(InputError, match="cannot run on cuda: no kernel image"):
        estimate(TILTED, "X0", device="cuda", **PLAIN)
    monkeypatch.setattr(devices, "gpu_count", lambda: 0)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    with pytest.warns(EstimateWarning, match="there is a driver, but"):
        estimate(TILTED, "X0", **PLAIN)


def test_a_fallback_to_the_cpu_is_in_the_summary(old_gpu, monkeypatch, tmp_path):
    monkeypatch.setattr(devices, "_WORTH_A_GPU", 0)
    (row,) = run_on("auto", planned(qaoa(exact=False)), tmp_path).to_dict("records")
    assert row["device"] == "cpu (no usable GPU)"
    assert "GPU could not be used" in row["notice"]


def test_a_fused_kernel_that_fails_is_replaced_and_reported(old_gpu, monkeypatch, tmp_path):
    campaign, executor = planned(qaoa(exact=False, samples=2000)), sampler._executor
    expected = run(campaign, tmp_path / "cpu")
    assert gpu_executor.fused_trouble("cuda:99")
    monkeypatch.setattr(gpu_executor, "fused_trouble", lambda _: "it gave other sums")
    monkeypatch.setattr(devices, "gpu_trouble", lambda _: None)
    monkeypatch.setattr(shards, "describe_device", str)
    monkeypatch.setattr(sampler, "_executor", lambda stratum, *_: executor(stratum, "cpu", False))
    table = run_on("cuda", campaign, tmp_path)
    assert_same_sums(table, expected)
    assert "fused GPU kernel could not be used" in table["notice"][0]
    assert old_gpu == ["cuda"]


def test_methods_for_the_cpu_lock_no_gpu_and_get_the_cpus_time(old_gpu, tmp_path):
    campaign = planned(ISING | {"methods": "stabilizer", "samples": 2, "exact": False})
    assert set(run_on("cuda", campaign, tmp_path)["device"]) == {"cpu"}
    assert not old_gpu
    for method, is_quicker in ("stabilizer", False), ("heisenberg", True):
        (job, *_) = planned(ISING | {"methods": method, "samples": 2**45}).all_shards.values()
        job = [tasks.Piece(job[0].task, 0, round(3600 / job[0].seconds * job[0].stop))]
        assert (minutes(job, 1, True) < minutes(job, 1, False)) == is_quicker


def test_jobs_in_one_allocation_take_different_gpus(monkeypatch, tmp_path):
    monkeypatch.setattr(gpus, "gpu_identities", lambda: {"cuda:0": "a", "cuda:1": "b"})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    with gpus.claimed_device("cuda") as first, gpus.claimed_device("cuda") as second:
        monkeypatch.setenv("SLURM_JOB_ID", "8")
        with gpus.claimed_device("cuda") as other:
            assert (first, second, other) == ("cuda:0", "cuda:1", "cuda:0")


@pytest.mark.parametrize("is_at_start", [False, True])
def test_a_gpus_error_fails_the_job_so_that_it_is_retried(
    old_gpu, monkeypatch, tmp_path, is_at_start
):
    def fail(_spans):
        raise RuntimeError("CUDA error: uncorrectable ECC error encountered")

    monkeypatch.setattr(devices, "gpu_trouble", lambda _: "ECC error" if is_at_start else None)
    monkeypatch.setattr(shards, "describe_device", str)
    monkeypatch.setattr(sampler, "_fused_on_gpu", lambda *_: SimpleNamespace(run=fail))
    with pytest.raises((RuntimeError, InputError), match="ECC error"):
        run_on("cuda", planned(qaoa(exact=False)), tmp_path)
    assert not list(tmp_path.rglob("failure.txt"))


def test_a_job_that_waits_for_a_gpu_stops_when_asked(old_gpu, monkeypatch, tmp_path):
    monkeypatch.setattr(shards, "claimed_device", lambda _: gpus.first_free({}, tmp_path))
    monkeypatch.setattr(
        gpus, "time", SimpleNamespace(sleep=lambda _: os.kill(os.getpid(), signal.SIGTERM))
    )
    with pytest.raises(SystemExit, match="asked to stop"):
        run_on("cuda", planned(qaoa(exact=False)), tmp_path)


def test_launches_are_cut_by_their_work_and_give_the_same_sums(monkeypatch):
    plan, sizes = plain_plan(backward_walk(TILTED, parse_observable("X0")), 10**5), []
    (on_cpu,) = (sampler._executor(stratum, "cpu", True) for stratum in plan.strata)

    def launch(spans):
        sizes.append((spans[:, 3] - spans[:, 2]).sum())
        return np.array([on_cpu.run(np.ascontiguousarray(spans[:, 1:]))])

    monkeypatch.setattr(gpu_layout, "_INSTRUCTIONS_A_LAUNCH", 1)
    monkeypatch.setattr(gpu_layout, "_SMALL_GPU", (1, 0))
    monkeypatch.setattr(sampler, "_fused_on_gpu", lambda *_: SimpleNamespace(run=launch))
    cut, whole = (
        sampler.BitSlicedSampler(plan, "a", device=d).sample(5, 10**5) for d in ("cuda", "cpu")
    )
    assert (max(sizes), sum(sizes)) == (4 * 32 * 64, 10**5 - 5)
    assert (cut.nonzero, cut.total) == (whole.nonzero, pytest.approx(whole.total))
