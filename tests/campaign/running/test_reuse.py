"""What is drawn again, and what never is, when a campaign changes."""

import math
import threading

import pytest

from pauliprop_torch.campaign.experiments.sweeps import digest_of
from pauliprop_torch.campaign.planning import packing, tasks
from pauliprop_torch.campaign.planning.resources import minutes
from pauliprop_torch.campaign.results.status import campaign_status
from pauliprop_torch.campaign.running.gpus import first_free
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.formats.devices import read_device
from pauliprop_torch.methods.paths import Heisenberg
from tests.campaign.helpers import BELL, assert_same_sums, planned, qaoa, run


@pytest.fixture
def drawn(monkeypatch):
    """Returns the samples drawn since it was last called."""
    counts, sample = [], BitSlicedSampler.sample

    def counted(self, start, stop):
        counts.append(stop - start)
        return sample(self, start, stop)

    monkeypatch.setattr(BitSlicedSampler, "sample", counted)
    return lambda: sum(counts.pop() for _ in range(len(counts)))


@pytest.mark.parametrize("optimize", [False, True])
def test_n_then_2n_draws_n_more_and_equals_2n_at_once(tmp_path, drawn, monkeypatch, optimize):
    monkeypatch.setattr(packing, "SPLIT_SECONDS", 1e-5)  # several shards, cut anew for 2N
    monkeypatch.setattr(packing, "PACK_SECONDS", 1e-5)
    first, second = (
        planned(qaoa(samples=n, depth=2, optimize=optimize, exact=False), max_shards=2)
        for n in (50_001, 100_002)
    )
    assert len(first.all_shards) == len(second.all_shards) == 2
    run(first, tmp_path / "a")
    assert drawn() == 50_001
    extended = run(second, tmp_path / "a")
    assert drawn() == 50_001
    assert_same_sums(extended, run(second, tmp_path / "b"))


def test_new_points_new_order_and_new_delta_draw_nothing_old(tmp_path, drawn):
    before = run(planned(qaoa(gamma=[0.1, 0.2]), qaoa(name="b", equations=50)), tmp_path)
    assert drawn() == 150_000
    changed = planned(qaoa(name="c", equations=50), qaoa(gamma=[0.2, 0.7, 0.1]), delta=0.1)
    after = run(changed, tmp_path)
    assert drawn() == 50_000
    assert_same_sums(after.iloc[[3, 1, 0]].reset_index(drop=True), before)
    assert after["hoeffding"][0] / before["hoeffding"][2] == pytest.approx(
        math.sqrt(math.log(20) / math.log(200))
    )


def test_a_new_point_changes_only_the_job_that_takes_it():
    gammas = [k / 1000 for k in range(1000)]
    before, after = (
        planned(qaoa(gamma=each, samples=100)) for each in (gammas, [2, *gammas[::-1]])
    )
    assert len(before.all_shards) <= 16
    assert len(before.all_shards.keys() - after.all_shards.keys()) == 1


def test_content_seed_and_version_are_part_of_a_task(tmp_path, monkeypatch):
    def digest(text, name="c.qasm", **settings):
        (tmp_path / name).write_text(text)
        experiment = {"name": "a", "problem": "circuit", "files": str(tmp_path / name)}
        return (
            planned({**experiment, "observables": "Z0", "samples": 1}, **settings).tasks[0].digest
        )

    original = digest(BELL)
    assert digest("// a note\n" + BELL.replace(",", " , "), "moved.qasm") == original
    others = {digest(BELL.replace("0.8", "0.9")), digest(BELL, seed=1)}
    for gate in "x", "y":
        (tmp_path / "own.inc").write_text(f"gate g a {{ {gate} a; }}")
        others.add(digest(BELL + 'include "own.inc"; g q[0];'))
    monkeypatch.setattr(Heisenberg, "version", lambda _self, _optimize: -1)
    assert len({original, digest(BELL), *others}) == 6


def test_a_damaged_checkpoint_is_drawn_again(tmp_path, drawn, capsys):
    run(planned(qaoa()), tmp_path / "a")
    (checkpoint,) = (tmp_path / "a").glob("checkpoints/*/0-50000.h5")
    checkpoint.write_bytes(checkpoint.read_bytes()[:-1])
    larger = planned(qaoa(samples=60_000))
    mended = run(larger, tmp_path / "a")
    assert drawn() == 110_000
    assert "0-50000.h5 is damaged" in capsys.readouterr().err
    assert_same_sums(mended, run(larger, tmp_path / "b"))


def test_fewer_samples_then_more_again_count_nothing_twice(tmp_path, drawn):
    for samples in 50_000, 20_000:
        run(planned(qaoa(samples=samples)), tmp_path / "a")
    drawn()
    final = planned(qaoa(samples=70_000))
    table = run(final, tmp_path / "a")
    assert drawn() == 20_000
    assert_same_sums(table, run(final, tmp_path / "b"))


def test_epsilon_stops_a_task_and_a_smaller_one_goes_on_from_there(tmp_path, drawn):
    loose = run(planned(qaoa(samples=None, epsilon=0.5)), tmp_path).iloc[0]
    assert drawn() == loose["samples"]
    campaign = planned(qaoa(samples=None, epsilon=0.1))
    tight = run(campaign, tmp_path).iloc[0]
    assert drawn() == tight["samples"] - loose["samples"] > 0
    assert tight["stopped"] == "bound"
    assert tight["error"] < tight["bernstein"] <= 0.1
    assert campaign_status(campaign, tmp_path)[0]["done"]
    assert run(planned(qaoa(epsilon=1e-4)), tmp_path).iloc[0]["stopped"] == "budget"


def test_status_of_a_half_finished_campaign(tmp_path):
    half = run(planned(qaoa()), tmp_path).iloc[0]
    started, waiting = campaign_status(planned(qaoa(samples=100_000, gamma=[0.3, 0.4])), tmp_path)
    assert (started["samples"], started["done"], started["estimate"]) == (
        50_000,
        False,
        half["estimate"],
    )
    assert (waiting["samples"], waiting["done"]) == (0, False)


def test_resources_follow_the_cost_and_grow_on_retry():
    (small,), (large,) = (
        planned(qaoa(samples=n), max_shards=1).all_shards.values() for n in (100, 2**40)
    )
    assert minutes(small, 1) < minutes(large, 1) < minutes(large, 2)
    assert tasks.memory_mb(small, 1) < tasks.memory_mb(small, 2)


def test_each_job_gets_a_gpu_of_its_own(tmp_path):
    gpus, third = {"cuda:0": "first", "cuda:1": "second"}, []

    def wait_for_one():
        with first_free(gpus, tmp_path) as name:
            third.append(name)

    with first_free(gpus, tmp_path) as one:
        with first_free(gpus, tmp_path) as two:
            waiting = threading.Thread(target=wait_for_one)
            waiting.start()
            waiting.join(0.2)
            assert (one, two, third) == ("cuda:0", "cuda:1", [])
        waiting.join()
    assert third == ["cuda:1"]


@pytest.mark.parametrize(
    "table, uniform, is_reused",
    [
        ("qubits,readout_1\n0,0.1\n", {}, True),
        ("gate,qubits,error\ncx,,0.1\n", {"depolarizing": 0.1}, True),
        ("qubits,readout_1\n0,0.1\n", {"depolarizing": 0.1}, False),
        ("gate,qubits,pauli,rate\ndelay,0,X1,0.1\n", {}, False),
    ],
)
def test_sums_of_noise_that_was_misplaced_are_not_reused(tmp_path, table, uniform, is_reused):
    (device := tmp_path / "device.csv").write_text(table)
    (file := tmp_path / "bell.qasm").write_text(BELL)
    experiment = {"name": "a", "problem": "circuit", "files": str(file), "observables": "Z1"}
    (task,) = planned(
        experiment | {"methods": "exact", "noise": {"file": str(device)} | uniform}
    ).tasks
    assert (task.point.content["device"] == digest_of(repr(read_device(device)))) == is_reused
