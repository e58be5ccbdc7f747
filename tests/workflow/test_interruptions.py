import random
import signal
import subprocess
import sys
import time

import psutil
import pytest

from pauliprop_torch import load_results
from tests.campaign.helpers import assert_same_sums, planned, qaoa, run
from tests.workflow.running import ROOT, checkpointed, snakemake, snakemake_command, wait_until

JOB = """
import json, sys
from pathlib import Path
from pauliprop_torch.campaign.running.shards import run_shard
from tests.campaign.helpers import planned, qaoa
(pieces,) = planned(qaoa(samples=int(sys.argv[2]))).all_shards.values()
Path(sys.argv[1], "imported").touch()
run_shard(pieces, Path(sys.argv[1], "shard.h5"), Path(sys.argv[1], "checkpoints"), checkpoint_seconds=float(sys.argv[3]))
"""


def start_job(folder, samples, interval):
    return subprocess.Popen(
        [sys.executable, "-c", JOB, folder, str(samples), str(interval)], cwd=ROOT
    )


def kill_with_children(process):
    family = psutil.Process(process.pid)
    family.suspend()
    members = [family, *family.children(recursive=True)]
    for member in members:
        try:
            member.kill()
        except psutil.NoSuchProcess:
            continue
    process.wait()


@pytest.mark.slow
def test_a_campaign_killed_at_20_random_moments_ends_with_the_same_sums(tmp_path):
    experiment = qaoa(gamma=[0.3, 0.4], samples=3 * 10**9 + 1, exact=False)
    config, campaign = (
        {"checkpoint_seconds": 0.2, "experiments": [experiment]},
        planned(experiment),
    )
    options = "results/sums.h5", "--rerun-incomplete", "--nolock"
    generator, progress = random.Random(0), [0]
    for kill in range(20):
        command = snakemake_command(tmp_path, config, *options)
        process = subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL)
        if kill % 2:  # while it samples and checkpoints; the others fall while it starts
            wait_until(lambda: checkpointed(campaign, tmp_path / "results") > progress[-1])
        time.sleep(generator.uniform(0, 0.1 if kill % 2 else 1.5))
        kill_with_children(process)
        progress.append(checkpointed(campaign, tmp_path / "results"))
    assert progress == sorted(progress)
    assert len(set(progress)) > 10
    snakemake(tmp_path, config, *options)
    assert_same_sums(load_results(tmp_path), run(campaign, tmp_path / "undisturbed"))


@pytest.mark.slow
def test_sigterm_saves_what_was_drawn_since_the_last_checkpoint(tmp_path):
    job = start_job(tmp_path, 2**35, interval=3600)
    wait_until((tmp_path / "imported").exists)
    before = psutil.Process(job.pid).cpu_times().user
    wait_until(lambda: psutil.Process(job.pid).cpu_times().user > before + 1)
    job.send_signal(signal.SIGTERM)
    assert job.wait() == 1
    assert 0 < checkpointed(planned(qaoa(samples=2**35)), tmp_path) < 2**35
    assert not (tmp_path / "shard.h5").exists()


@pytest.mark.slow
def test_sigterm_to_snakemake_alone_saves_what_was_drawn(tmp_path):
    experiment = qaoa(samples=2**36, exact=False)
    config = {"checkpoint_seconds": 3600, "max_shards": 1, "experiments": [experiment]}
    process = subprocess.Popen(snakemake_command(tmp_path, config, "results/sums.h5"), cwd=ROOT)

    def is_sampling():
        family = psutil.Process(process.pid).children(recursive=True)
        return any(child.cpu_times().user > 4 for child in family)

    try:
        wait_until(is_sampling)
        process.send_signal(signal.SIGTERM)
        process.wait(60)
    finally:
        if process.poll() is None:
            kill_with_children(process)
    assert 0 < checkpointed(planned(experiment), tmp_path / "results") < 2**36


@pytest.mark.slow
def test_one_shard_run_twice_at_once_is_harmless(tmp_path):
    jobs = [start_job(tmp_path, 2**29, interval) for interval in (0.1, 0.2)]
    assert [job.wait() for job in jobs] == [0, 0]
    campaign = planned(qaoa(samples=2**29))
    (name,) = campaign.all_shards
    (tmp_path / "shard.h5").rename(tmp_path / f"{name}.h5")
    assert_same_sums(run(campaign, tmp_path), run(campaign, tmp_path / "alone"))
