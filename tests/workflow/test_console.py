import json
import os
import signal
import subprocess
import sys

import pytest

from pauliprop_torch import load_results
from pauliprop_torch.campaign.running.lock_owner import free_if_orphaned, record_owner
from pauliprop_torch.cli.arguments import Invocation
from tests.campaign.experiments.test_studies import DIVIDING, circuit
from tests.campaign.helpers import planned, qaoa
from tests.workflow.running import checkpointed, wait_until
from tests.workflow.test_interruptions import kill_with_children

COMMAND = [sys.executable, "-m", "pauliprop_torch"]
TEXT = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}


@pytest.mark.slow
def test_a_run_with_a_failed_point_is_short_and_draws_the_others(tmp_path):
    (tmp_path / "c.qasm").write_text(DIVIDING)
    experiment = circuit("c.qasm", parameters={"n": [0, 2, 3]}, samples=1000, optimize=False)
    (tmp_path / "c.yaml").write_text(json.dumps({"experiments": [experiment]}))
    done = subprocess.run([*COMMAND, "run", "--cores", "2", "c.yaml"], cwd=tmp_path, **TEXT)
    assert done.returncode
    assert len(done.stdout.splitlines()) < 15
    assert "n = 0" in done.stdout
    assert "Traceback" not in done.stdout
    assert "rule sample" in (tmp_path / "results/logs/snakemake.log").read_text()
    assert (tmp_path / "results/figures/sweep-a.png").is_file()
    assert "Failed: a: n = 0" in subprocess.run([*COMMAND, "status"], cwd=tmp_path, **TEXT).stdout


@pytest.mark.slow
def test_the_same_command_goes_on_after_ctrl_c_and_after_a_kill(tmp_path):
    experiment = qaoa(samples=2**31, exact=False)
    config = {"checkpoint_seconds": 0.2, "experiments": [experiment]}
    (tmp_path / "c.yaml").write_text(json.dumps(config))

    def sampling():
        before = checkpointed(planned(experiment), tmp_path / "results")
        process = subprocess.Popen(
            [*COMMAND, "run", "c.yaml"], cwd=tmp_path, start_new_session=True, **TEXT
        )
        wait_until(lambda: checkpointed(planned(experiment), tmp_path / "results") > before)
        return process

    interrupted = sampling()
    os.killpg(interrupted.pid, signal.SIGINT)
    (line,) = interrupted.communicate()[0].splitlines()
    assert (line[:8], interrupted.returncode) == ("Stopped.", 130)
    kill_with_children(sampling())
    done = subprocess.run([*COMMAND, "run", "c.yaml"], cwd=tmp_path, **TEXT)
    assert done.returncode == 0, done.stdout
    assert load_results(tmp_path)["samples"].tolist() == [2**31]


def test_a_lock_is_removed_only_if_its_owner_is_known_to_be_gone(tmp_path):
    lock, file = tmp_path / ".snakemake/locks/0.input.lock", ".snakemake/pauliprop-owner.json"
    lock.parent.mkdir(parents=True)
    lock.write_text("results/sums.h5\n")
    assert not free_if_orphaned(tmp_path)
    other = lock.with_name("1.input.lock")
    other.write_text("theirs.txt\n")
    record_owner(tmp_path, {"results/sums.h5"})
    assert not free_if_orphaned(tmp_path)
    gone = json.loads((tmp_path / file).read_text()) | {"began": 0}
    for owner, is_freed in (
        (gone | {"host": "other"}, False),
        (gone | {"locks": {}}, False),
        (gone, True),
    ):
        (tmp_path / file).write_text(json.dumps(owner))
        assert free_if_orphaned(tmp_path) == is_freed != lock.exists()
    assert other.exists()


def test_options_may_come_before_the_config(tmp_path):
    options = ["--cores", "2", "-d", str(tmp_path)]
    assert Invocation([*options, "smoke"]).command == Invocation(["smoke", *options]).command
