"""With real MPI ranks, on this machine."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from pauliprop_torch import InputError, estimate, load_results
from pauliprop_torch.campaign.planning import tasks
from pauliprop_torch.runtime.ranks import mpi_module
from tests.campaign.helpers import BELL, planned, qaoa, run
from tests.runtime import on_ranks
from tests.workflow.running import ROOT, snakemake, snakemake_command, wait_until

MPIEXEC = Path(sys.executable).with_name("mpiexec")
RANKED = {"name": "a", "problem": "kicked-ising", "theta": 0.6, "depth": 8, "observables": "Z62"}
RANKED |= {"methods": "truncated", "strings": 2**17, "exact": False, "ranks": 2}


def on(ranks, *words, before=()):
    command = [*before, MPIEXEC, "-n", str(ranks), sys.executable, "-m", *map(str, words)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=400)


def scene(ranks, *words, before=()):
    done = on(ranks, on_ranks.__name__, *words, before=before)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


@pytest.fixture
def alone(monkeypatch):
    on_ranks.shrink(monkeypatch.setattr)
    return on_ranks.bits(next(on_ranks.various(threads=1)))


@pytest.mark.slow
def test_one_two_and_three_ranks_give_the_same_bits(monkeypatch):
    on_ranks.shrink(monkeypatch.setattr)
    expected = list(map(on_ranks.bits, on_ranks.various(threads=1)))
    for ranks in 1, 2, 3:
        assert scene(ranks, "equal") == expected


@pytest.mark.slow
@pytest.mark.parametrize(("who", "before", "after"), [("1", 2, 3), ("all", 3, 1)])
def test_a_killed_run_resumes_to_the_same_bits_on_other_ranks(tmp_path, alone, who, before, after):
    assert on(before, on_ranks.__name__, "killed", tmp_path, who).returncode
    lines = [int(path.parent.name[:12]) for path in tmp_path.glob("*/*/record.json")]
    found = scene(after, "resumed", tmp_path)
    assert found["result"] == alone
    assert found["first_line"] in lines
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_every_rank_ends_with_the_cause_of_the_one_that_failed():
    assert scene(3, "starved") == 3 * ["rank 1: no room for the strings"]


@pytest.mark.slow
def test_ctrl_c_ends_every_rank():
    assert scene(2, "interrupted") == 2 * ["stopped"]


@pytest.mark.slow
def test_a_disk_that_fills_keeps_the_last_checkpoint_and_the_run_goes_on(tmp_path, alone):
    script = 'mount -t tmpfs -o size=8m none "$0" && exec "$@"'
    small_disk = ["unshare", "--mount", *["--map-root-user"] * bool(os.getuid())]
    small_disk += ["sh", "-c", script, tmp_path]
    if subprocess.run([*small_disk, "true"], capture_output=True).returncode:
        pytest.skip("no small disk can be mounted here")
    found = scene(2, "filled", tmp_path, before=small_disk)
    assert "could not be written (No space left on device)" in found["result"].pop("notices")
    assert found["result"].items() <= alone.items()
    assert found["kept"] == 1


@pytest.mark.slow
def test_the_command_prints_its_result_or_its_error_once(tmp_path):
    (tmp_path / "bell.qasm").write_text(BELL)
    command = "pauliprop_torch", "estimate", tmp_path / "bell.qasm", "--mpi", "--json"
    good, bad = (on(2, *command, "--observable", text) for text in ("Z0 Z1", "Z7"))
    assert json.loads(good.stdout)["value"] == pytest.approx(1)
    assert bad.returncode == 2
    assert bad.stderr.count("acts on qubit 7") == 1


@pytest.mark.slow
def test_a_campaign_on_ranks_stops_at_a_checkpoint_and_ends_with_the_sums_of_one(tmp_path):
    experiment = RANKED | {"depth": 10, "strings": 2**19}
    config = {"checkpoint_seconds": 0.5, "experiments": [experiment]}

    def has_many_saved():
        with suppress(OSError):  # it was just replaced
            return any(path.stat().st_size > 3e6 for path in tmp_path.glob("results/**/1.rows"))

    with subprocess.Popen(snakemake_command(tmp_path, config, "results/sums.h5"), cwd=ROOT) as job:
        wait_until(lambda: job.poll() is not None or has_many_saved())
        job.terminate()
        began = time.monotonic()
        assert job.wait(60)
    assert time.monotonic() - began < 30
    assert list(tmp_path.glob("results/checkpoints/runs/*/*/record.json"))
    snakemake(tmp_path, config, "results/sums.h5", "--rerun-incomplete")
    expected = run(planned(experiment | {"ranks": 1}), tmp_path / "alone")
    assert load_results(tmp_path)["estimate"][0] == expected["estimate"][0]
    assert not list(tmp_path.glob("results/checkpoints/runs/*"))


@pytest.mark.slow
def test_ranks_without_mpi_stop_a_campaign_before_any_job(tmp_path, monkeypatch):
    (tmp_path / "mpi4py.py").write_text("raise ImportError('not here')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert "ranks need MPI (not here)" in snakemake(tmp_path, {"experiments": [RANKED]}, status=2)
    assert not (tmp_path / "results/logs/sample").exists()


def test_what_is_no_mpi_is_refused(monkeypatch):
    with pytest.raises(InputError, match="communicator of mpi4py"):
        estimate(on_ranks.with_a_mixture(), "Z0", comm=2)
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(InputError, match="install the extra `mpi`"):
        mpi_module()


def test_ranks_share_a_jobs_memory_and_time_and_change_no_task():
    large = RANKED | {"strings": 2**30}
    one, many = ([*planned(large | {"ranks": n}).all_shards.items()] for n in (1, 16))
    assert one[0][0] == many[0][0]
    assert 1 < 16 * tasks.memory_mb(many[0][1], 1) / tasks.memory_mb(one[0][1], 1) < 1.5
    assert many[0][1][0].seconds < one[0][1][0].seconds / 8
    mixed = planned(RANKED | {"methods": ["truncated", "heisenberg"], "samples": 10})
    assert sorted(len(pieces) for pieces in mixed.all_shards.values()) == [1, 1]
    with pytest.raises(InputError, match="ranks: they share the strings"):
        planned(qaoa(ranks=2))
