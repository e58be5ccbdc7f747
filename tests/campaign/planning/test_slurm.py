"""What a job on ranks asks of Slurm."""

import re
import subprocess
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pauliprop_torch import InputError
from pauliprop_torch.campaign.planning.resources import check_placement, slurm_resources
from pauliprop_torch.campaign.running import mpi_job
from tests.runtime.test_ranks import RANKED
from tests.workflow.running import snakemake


@given(
    ranks=st.integers(2, 64),
    threads=st.integers(1, 8),
    mem_mb=st.integers(1000, 10**6),
    cpus_per_task=st.none() | st.integers(1, 16),
    tasks_per_node=st.none() | st.integers(2, 8),
)
def test_the_plugins_command_asks_for_what_the_user_has_set(ranks, threads, **settings):
    from snakemake.iocontainers import ResourceList
    from snakemake_executor_plugin_slurm.submit_string import get_submit_command

    resources = settings | slurm_resources(ranks, threads, **settings) | {"mpi": "srun"}
    job = SimpleNamespace(resources=ResourceList(fromdict=resources), threads=threads)
    names = "run_uuid", "slurm_logfile", "comment_str", "account", "partition", "workdir"
    command = get_submit_command(job, dict.fromkeys(names, ""))
    asked = {name: int(number) for name, number in re.findall(r"--([\w-]+)[ =](\d+)", command)}
    cores = ranks * asked["cpus-per-task"]
    assert asked["cpus-per-task"] == (settings["cpus_per_task"] or threads)
    assert 0 <= cores * asked["mem-per-cpu"] - settings["mem_mb"] < cores
    if each := settings["tasks_per_node"]:
        assert 0 <= asked["nodes"] * asked["ntasks-per-node"] - ranks < each
    else:
        assert asked["ntasks"] == ranks


def test_one_rank_a_node_is_refused_with_the_setting_that_gives_it():
    resources = {"mpi": "srun", "tasks_per_node": 1} | slurm_resources(16, 1, 1000, None, 1)
    with pytest.raises(InputError, match="sample_on_ranks:nodes=16"):
        check_placement(resources)


def test_srun_is_told_the_cores_and_the_spread(tmp_path, monkeypatch):
    def start(command, **_options):
        words.extend(command)
        return nullcontext(SimpleNamespace(wait=int))

    words = []
    (tmp_path / "srun").touch(0o755)
    monkeypatch.setattr(subprocess, "Popen", start)
    mpi_job.launch(
        print, str(tmp_path / "srun"), 4, 8, tmp_path, {"nodes": 2, "ntasks-per-node": None}
    )
    assert words[1:6] == ["-n", "4", "--kill-on-bad-exit=1", "--cpus-per-task=8", "--nodes=2"]
    assert not any("ntasks" in word for word in words)


@pytest.mark.slow
def test_the_rule_follows_expressions_and_default_resources(tmp_path):
    options = ["--set-resources", "sample_on_ranks:mem_mb=64000*attempt", "--dry-run"]
    options += ["--default-resources", "cpus_per_task=8", "tasks_per_node=2"]
    said = snakemake(
        tmp_path, {"experiments": [RANKED | {"ranks": 4}]}, "results/sums.h5", *options
    )
    (line,) = re.findall(r"resources: .*mpi=.*", said)
    assert {"mem_mb_per_cpu=2000", "nodes=2"} <= set(line.split(", "))
    assert "tasks=" not in line
