"""Against a real Slurm: `make test-slurm`."""

import subprocess

import psutil
import pytest

from pauliprop_torch import load_results
from pauliprop_torch.campaign.results import store
from tests.campaign.helpers import assert_same_sums, planned, qaoa, run
from tests.runtime.test_ranks import RANKED
from tests.runtime.test_signals import ENDLESS, RARELY, ranks_at_work, records, started
from tests.workflow.running import ROOT, checkpointed, snakemake, snakemake_command, wait_until

pytestmark = pytest.mark.slurm


def profile(name):
    quick = [
        "--slurm-init-seconds-before-status-checks",
        "2",
        "--seconds-between-status-checks",
        "2",
    ]
    return [
        "--profile",
        ROOT / "workflow/profiles" / name,
        "--slurm-status-command",
        "squeue",
        *quick,
    ]


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def jobs_in(folder):
    return [
        job
        for job in slurm("scontrol", "--oneliner", "show", "jobs").splitlines()
        if str(folder) in job
    ]


@pytest.mark.parametrize("name", ["slurm-cpu", "slurm-gpu"])
def test_a_profile_gives_the_sums_of_a_local_run(tmp_path, name):
    experiments = [
        qaoa(gamma=[0.2, 0.4], methods=["heisenberg", "nest"]),
        qaoa(name="b", depth=2),
    ]
    snakemake(tmp_path, {"experiments": experiments}, *profile(name))
    assert_same_sums(load_results(tmp_path), run(planned(*experiments), tmp_path / "local"))
    jobs = jobs_in(tmp_path)
    sampling = [job for job in jobs if "rule_sample" in job]
    assert (len(sampling), len(jobs)) == (2, 3)  # and b's exact value; light rules stay local
    assert [job for job in jobs if "TresPerJob=gres:gpu:1" in job] == sampling * (
        name == "slurm-gpu"
    )


def test_a_cancelled_shard_resumes_from_its_checkpoint(tmp_path):
    experiment = qaoa(samples=2**33, exact=False)
    campaign, results = planned(experiment), tmp_path / "results"
    config = {"checkpoint_seconds": 1, "experiments": [experiment]}
    process = subprocess.Popen(
        snakemake_command(tmp_path, config, "results/sums.h5", *profile("slurm-cpu")), cwd=ROOT
    )
    before = wait_until(lambda: checkpointed(campaign, results))
    slurm("scancel", slurm("squeue", "--noheader", "--format", "%i").strip())
    assert process.wait(300) == 0
    first, second = store.from_table(store.read_tables(results / "sums.h5", "pieces")[0]["pieces"])
    assert before <= first.stop == second.start < 2**33
    assert len(jobs_in(tmp_path)) == 2
    assert_same_sums(load_results(tmp_path), run(campaign, tmp_path / "local"))


@pytest.mark.parametrize("placed", [[], ["sample_on_ranks:tasks_per_node=2"]])
def test_a_campaign_on_two_ranks_asks_for_them_and_gives_the_sums_of_one(tmp_path, placed):
    options = *profile("slurm-cpu"), "--set-resources", "sample_on_ranks:mem_mb=3000", *placed
    snakemake(tmp_path, {"experiments": [RANKED]}, "results/sums.h5", *options)
    expected = run(planned(RANKED | {"ranks": 1}), tmp_path / "local")
    assert load_results(tmp_path)["estimate"][0] == expected["estimate"][0]
    (job,) = jobs_in(tmp_path)
    assert all(asked in job for asked in ("NumTasks=2 ", "CPUs/Task=1 ", "MinMemoryCPU=1500M"))
    assert ("NtasksPerN:B:S:C=2:" in job) == bool(placed)


def cancel():
    slurm("scancel", slurm("squeue", "--noheader", "--format", "%i").strip())


def terminate_the_script():
    (script,) = (each for each in in_slurm() if " ".join(each.cmdline()).endswith(".sample.py"))
    script.terminate()


def in_slurm():
    """The processes of the one job that runs."""
    lines = slurm("scontrol", "listpids").splitlines()[1:]
    return [psutil.Process(int(line.split()[0])) for line in lines]


@pytest.mark.parametrize("stop", [cancel, terminate_the_script])
def test_a_job_on_ranks_saves_when_it_is_stopped(tmp_path, stop):
    options = "results/sums.h5", *profile("slurm-cpu"), "--retries", "0"
    command = snakemake_command(tmp_path, RARELY | {"experiments": [ENDLESS]}, *options)
    with started(command):
        ranks_at_work(in_slurm, tmp_path / "results/checkpoints/runs")
        assert not records(tmp_path)
        stop()
        wait_until(lambda: not slurm("squeue", "--noheader"))
    assert records(tmp_path)
