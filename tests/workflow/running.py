import json
import subprocess
import sys
import time
from pathlib import Path

from pauliprop_torch.campaign.results.status import campaign_status

ROOT = Path(__file__).parents[2]


def snakemake_command(folder, config, *options):
    folder.mkdir(exist_ok=True)
    (folder / "campaign.yaml").write_text(json.dumps(config))
    places = ["--configfile", folder / "campaign.yaml", "--directory", folder]
    return [sys.executable, "-m", "snakemake", *places, "--cores", "2", *options]


def snakemake(folder, config, *options, status=0):
    done = subprocess.run(
        snakemake_command(folder, config, *options), cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def checkpointed(campaign, folder):
    return sum(row["samples"] for row in campaign_status(campaign, folder))


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return found
