"""Installs into new environments outside the checkout: `make test-slow`."""

import shutil
import subprocess
import sys

import pytest

from pauliprop_torch import load_results
from tests.workflow.running import ROOT

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pauliprop_run_needs_no_clone(tmp_path, source):
    def call(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", ROOT)
        (requirement,) = (tmp_path / "dist").glob("*.whl")
    call(sys.executable, "-m", "venv", "env")
    call(
        "env/bin/pip",
        "install",
        "--quiet",
        "--no-compile",
        "--constraint",
        ROOT / "requirements.lock",
        requirement,
    )
    call("env/bin/pauliprop", "run", "smoke", "--cores", "2")
    shutil.rmtree(tmp_path / "env")
    table = load_results(tmp_path)
    assert len(table) == 24
    assert (table["error"] <= table["bernstein"]).all()
    assert (tmp_path / "results/figures/accuracy.png").is_file()
