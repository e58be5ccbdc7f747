"""Merged strings on a GPU, for which the CPU's tensors stand in."""

from contextlib import nullcontext

import pytest
import torch
from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus, random_quantum_channel

from benchmarks.tensors import Counts
from benchmarks.wider import xxz
from pauliprop_torch import EstimateWarning, estimate, load_results
from pauliprop_torch.api import options
from pauliprop_torch.campaign.results.merge import merge
from pauliprop_torch.campaign.running import shards
from pauliprop_torch.engines.strings import all_strings, memory
from pauliprop_torch.engines.strings.pilots import ROUNDING
from pauliprop_torch.engines.strings.sharing.job import Job
from pauliprop_torch.engines.strings.tensors.run import TensorRun
from pauliprop_torch.formats.observables import parse_observable
from pauliprop_torch.runtime.devices import GpuError
from pauliprop_torch.runtime.gpu import Gpu
from pauliprop_torch.runtime.ranks import ALONE
from tests.campaign.helpers import paths_of, planned
from tests.engines.strings.test_propagation import layout_of
from tests.lattices import lattice

CASE = lattice(1, 2, 4, 3, "relaxing")
ISING = {"name": "a", "problem": "kicked-ising", "theta": 0.5, "depth": 5, "observables": "Z62"}
pytestmark = pytest.mark.filterwarnings("ignore:biased|the value is|every run|the bound")


@pytest.fixture
def runs(monkeypatch):
    """The sizes of those on tensors."""
    sizes, through_all = [], TensorRun.through_all

    def watched(run, goes_on):
        sizes.append(run._job.strings)
        through_all(run, goes_on)

    monkeypatch.setattr(TensorRun, "through_all", watched)
    monkeypatch.setattr(Gpu, "device", "cpu")
    monkeypatch.setattr(Gpu, "free_bytes", 10**9)
    monkeypatch.setattr(options, "resolve_device", str)
    monkeypatch.setattr(shards, "resolve_device", str)
    monkeypatch.setattr(shards, "claimed_device", nullcontext)
    return sizes


def found(method, device, **more):
    more = {"strings": 144, "samples": 2} | more
    return estimate(
        CASE.circuit, CASE.observable, noise=CASE.noise, method=method, device=device, **more
    )


@pytest.mark.parametrize("method", ["population", "truncated"])
def test_only_cuda_takes_the_tensors_and_their_bound_holds(runs, method):
    found(method, "auto")
    assert not runs
    result = found(method, "cuda")
    assert max(runs) == 144
    assert 0 < abs(result.value - CASE.value) <= result.bound


@pytest.mark.parametrize("own_bytes", [10**4, 10**9])
def test_exact_holds_as_many_strings_as_the_gpu_has_room_for(runs, monkeypatch, own_bytes):
    monkeypatch.setattr(all_strings, "_HANDFUL", 4)

    monkeypatch.setattr(memory, "OWN_BYTES", own_bytes)
    case = xxz(3, 60)
    circuit, observable = case.circuit(), "Z10 Z45"
    parts = estimate(circuit, ["Z10", "Z45"], method="exact")
    with monkeypatch.context() as patch:
        patch.setattr("pauliprop_torch.engines.exact._dense_jobs", lambda *_: [])
        patch.setattr("pauliprop_torch.engines.exact.Plan.uncompiled", lambda *_: None)
        patch.setattr(all_strings, "_FEW", 8)
        patch.setattr(all_strings, "_PILOTS", (8,))
        result = estimate(circuit, observable, method="exact", device="cuda")
    assert result.value == pytest.approx(parts[0].value * parts[1].value, abs=1e-12)
    assert runs == [2**20]


@pytest.mark.slow
def test_the_allowance_holds_the_products_of_a_general_channel():
    circuit = QuantumCircuit(7)
    for first in 0, 4, 2, 0, 4, 2, 1, 3:
        channel = Kraus(random_quantum_channel(8, rank=2, seed=first))
        circuit.append(channel.to_instruction(), range(first, first + 3))
    layout = layout_of(circuit, parse_observable("Z0 Z3 X4 Z6"))
    with Counts() as counts:
        Job(layout, 300, ROUNDING, device="cpu").run(ALONE, 1)
    assert 550 < counts.peak / 300 < memory.tensor_bytes_each([layout])


def test_a_run_that_does_not_fit_stays_on_the_cpu_and_says_so(runs, monkeypatch):
    monkeypatch.setattr(Gpu, "free_bytes", 1000)
    with pytest.warns(EstimateWarning, match="did not fit on the GPU.*144 may need"):
        assert found("population", "cuda").value == found("population", "cpu").value
    assert not runs


def test_when_memory_runs_out_no_random_run_is_drawn_again(runs, monkeypatch):
    def fail(*_):
        raise torch.OutOfMemoryError

    monkeypatch.setattr(TensorRun, "through_all", fail)
    with pytest.warns(EstimateWarning, match="its memory ran out"):
        assert found("truncated", "cuda").value == found("truncated", "cpu").value
    with pytest.raises(GpuError, match="memory ran out"):
        found("population", "cuda")


@pytest.mark.parametrize(
    "device, was_given_gpu, free, stored",
    [
        ("cuda", False, 10**9, "tensors"),
        ("auto", True, 10**9, "tensors"),
        ("auto", False, 10**9, "cpu"),
        ("cpu", True, 10**9, "cpu"),
        ("cuda", True, 10, "cpu (did not fit)"),
    ],
)
def test_a_campaign_stores_which_engine_ran(
    runs, monkeypatch, tmp_path, device, was_given_gpu, free, stored
):
    monkeypatch.setattr(Gpu, "free_bytes", free)
    monkeypatch.setattr(shards, "describe_device", lambda name: "tensors" if runs else name)
    campaign = planned(ISING | {"methods": "truncated", "strings": 100, "exact": False})
    paths, given = paths_of(campaign, tmp_path), {"device": device, "was_given_gpu": was_given_gpu}
    for name, pieces in campaign.all_shards.items():
        shards.run_shard(pieces, paths[name], tmp_path / "checkpoints", **given)
    merge(campaign, paths, tmp_path / "sums.h5")
    (row,) = load_results(tmp_path).to_dict("records")
    assert row["device"] == stored
    assert ("did not fit" in row["notice"]) == (free == 10)
