import json
import math
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest
from click.testing import CliRunner

from pauliprop_torch import Estimate
from pauliprop_torch.cli.arguments import Invocation
from pauliprop_torch.cli.main import main
from tests.campaign.helpers import BELL


@pytest.fixture
def pauliprop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.qasm").write_text(BELL + "creg c[2];\nmeasure q -> c;")
    return lambda *arguments: CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_estimate_prints_one_object(pauliprop):
    options = [
        "--method",
        "Heisenberg",
        "--samples",
        "2^18",
        "--no-optimize",
        "--noise",
        "depolarizing_2q=0.1",
    ]
    done = pauliprop("estimate", "c.qasm", "--observable", "-z1", *options, "--json")
    result = json.loads(done.stdout)
    assert list(result) == [field.name for field in fields(Estimate)]
    assert abs(result["value"] + 0.9 * math.cos(0.8)) < 5 * result["stderr"] < 0.01
    assert "2 final measurement(s) dropped" in done.stderr


def test_auto_says_what_it_used(pauliprop):
    assert (
        "0.696706709347 (method: exact)"
        in pauliprop("estimate", "c.qasm", "--observable", "Z1").stdout
    )


def test_every_observable_is_answered_and_a_repeated_option_is_named(pauliprop):
    arguments = ["estimate", "c.qasm", "--observable", "Z1", "--observable", "X0 X1"]
    done = pauliprop(*arguments, "--seed", "1", "--seed=2", "--json")
    assert {row["observable"]: row["value"] for row in json.loads(done.stdout)} == pytest.approx(
        {"Z1": math.cos(0.8), "X0 X1": math.sin(0.8)}
    )
    assert "--seed is given more than once" in done.stderr
    assert "X0 X1: 0.7173" in pauliprop(*arguments).stdout


def test_cost(pauliprop):
    result = json.loads(pauliprop("cost", "c.qasm", "--observable", "Z1", "--json").stdout)
    assert result["methods"]["heisenberg"]["channels"] == pytest.approx(
        math.cos(0.8) + math.sin(0.8)
    )
    assert "ry(0) ×1.414" in pauliprop("cost", "c.qasm", "--observable", "Z1").stdout


@pytest.mark.parametrize(
    "arguments, expected",
    [
        (["--state", "H"], "magic"),
        (["--state", "h", "--fidelity", "1/sqrt(2)"], "stabilizer"),
        (["--channel", "t", "--fidelity", "0.6"], "SH"),
        (["--channel", "rz=pi/2"], "CSH"),
        (["--channel", "reset"], "CH"),
        (["--channel", "ptm.npy"], "CSH"),
        (["--state", "rho.csv"], "stabilizer"),
        (["--state", "psi.json"], "magic"),
    ],
)
def test_classify(pauliprop, tmp_path, arguments, expected):
    np.save(tmp_path / "ptm.npy", np.diag([1, 0, 0, 1]))
    (tmp_path / "rho.csv").write_text("1/2, 0-0.5i\n0.5j, 0.5\n")
    (tmp_path / "psi.json").write_text("[0.6, 0.8]")
    assert json.loads(pauliprop("classify", *arguments, "--json").stdout)["class"] == expected


@pytest.mark.slow
def test_check_gpu_with_plain_pytorch_standing_in(pauliprop):
    done = pauliprop("check-gpu", "--device", "cpu", "--samples", "5000", "--strings", "2000")
    assert (done.exit_code, done.stdout.count("same sums")) == (0, 3)
    assert "merged strings: same values" in done.stdout


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["estimate", "gone.qasm", "--observable", "Z0"], "gone.qasm: cannot be read"),
        (["estimate", "c.qasm"], "--observable"),
        (["estimate", "c.qasm", "--observable", "ZZ"], "which end is qubit 0"),
        (["estimate", "c.qasm", "--observable", "Z0", "--samples", "0"], "samples: "),
        (["estimate", "c.qasm", "--observable", "Z0", "--device", "cuda:99"], "device: cuda:99"),
        (["cost", "c.qasm", "--observable", "Z0", "--noise", "0.1"], "NAME=VALUE"),
        (["classify", "--state", "c.qasm"], "c.qasm: line 1"),
        (["classify", "--channel", "mesure"], "Did you mean 'measure'"),
        (["run", "smok"], "Did you mean 'smoke'"),
        (["run", "smoke", "more.yaml"], "one config at a time"),
        (["cost", "c.qasm", "--observable=Z0", "--noise=a-b=0", "--noise=A_b=1"], "name once"),
        (["status"], "no campaign was started"),
    ],
)
def test_bad_input_exits_with_status_2(pauliprop, arguments, message):
    done = pauliprop(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_run_finds_shipped_profiles(pauliprop):
    command = Invocation(["paper", "--profile=slurm-cpu", "-n"]).command
    assert command[-4:-1] == ["paper", "-n", "--profile"]
    assert command[-1].endswith("workflow/profiles/slurm-cpu")


def test_help_and_planning_import_nothing_heavy():
    script = """
import sys
import pauliprop_torch.cli.main
print("numpy" in sys.modules)
import pauliprop_torch.campaign.planning.paper, pauliprop_torch.campaign.planning.plan, pauliprop_torch.campaign.planning.preflight
print({"torch", "numba", "qiskit", "scipy", "pandas"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["False", "set()"], done.stderr


def test_gradient_by_the_inputs_of_a_file(pauliprop, tmp_path):
    (tmp_path / "g.qasm").write_text(
        'OPENQASM 3.0; include "stdgates.inc"; input float b; input angle a; qubit[2] q;'
        "rx(2 * a * b) q[0]; cx q[0], q[1];"
    )
    arguments = "gradient g.qasm --observable Z1 --parameter a=0.3 --parameter b=pi/4".split()
    found, slope = json.loads(pauliprop(*arguments, "--json").stdout), -math.sin(0.15 * math.pi)
    assert dict(zip(found["parameters"], found["derivatives"], strict=True)) == pytest.approx(
        {"a": slope * math.pi / 2, "b": slope * 0.6}
    )
    assert f"d/db: {slope * 0.6:.8g}" in pauliprop(*arguments).stdout
    missing = pauliprop(*arguments[:-2])
    assert missing.exit_code and "b" in missing.stderr
