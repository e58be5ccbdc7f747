"""Whichever process gets SIGTERM or Ctrl-C, and whenever, the job saves and ends."""

import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import psutil
import pytest
from click.testing import CliRunner

from pauliprop_torch.cli.main import main
from pauliprop_torch.engines.strings.sharing import jobs, threaded_pass
from pauliprop_torch.runtime.interrupts import Gate
from tests.runtime import on_ranks
from tests.runtime.test_ranks import RANKED, on, scene
from tests.workflow.running import ROOT, snakemake_command, wait_until

LAYER = "".join(f"rzz(0.6) q[{k}],q[{(k + 1) % 30}];" for k in range(30)) + "rx(0.7) q;\n"
ENDLESS = RANKED | {"depth": 100, "strings": 2**19}
RARELY = {"checkpoint_seconds": 36000}


def estimating(folder):
    strings = on_ranks.LONG["strings"]
    circuit = folder / "ring.qasm"
    circuit.write_text(f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[30];\n{LAYER * 8}')
    options = ["--observable", "Z9", "--method", "truncated", "--strings", strings, "--threads", 1]
    return [*map(str, ["estimate", circuit, *options, "--checkpoints", folder / "saved"])]


def records(folder):
    return list(folder.glob("**/record.json"))


def ranks_at_work(processes, folder):
    """Once they are well into a long run. Its folder is made as it begins."""
    wait_until(folder.exists, 400)
    ranks = []
    for process in processes():
        with suppress(psutil.Error):
            if "PMI_RANK" in process.environ() and "python" in process.name():
                ranks.append(process)
    ranks.sort(key=lambda each: each.environ()["PMI_RANK"])
    began = ranks[1].cpu_times().user
    wait_until(lambda: ranks[1].cpu_times().user > began + 3)
    return ranks


@contextmanager
def started(command):
    with subprocess.Popen(command, cwd=ROOT) as job:
        family = psutil.Process(job.pid)
        try:
            yield job, lambda: family.children(recursive=True)
        finally:
            for process in [*family.children(recursive=True), job] if job.poll() is None else ():
                with suppress(psutil.NoSuchProcess):
                    process.kill()


def test_an_error_waits_at_a_gate_for_any_thread_to_heed_it():
    steps = []
    with pytest.raises(KeyboardInterrupt), Gate(), ThreadPoolExecutor(1) as pool:
        signal.raise_signal(signal.SIGINT)
        steps.append(type(pool.submit(lambda: Gate().heed()).exception()))
    assert steps == [KeyboardInterrupt]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_open_gate_lets_only_the_first_error_pass():
    steps = []
    with pytest.raises(KeyboardInterrupt), Gate() as gate, gate.opened():
        for step in "first", "second":
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
                steps.append(step)
    assert steps == ["second"]


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_the_command_saves_the_pass_in_which_it_is_stopped(tmp_path, monkeypatch, number, status):
    on_ranks.shrink(monkeypatch.setattr)
    monkeypatch.setattr(jobs, "_WORTH_A_CHECKPOINT", 0)
    monkeypatch.setattr(threaded_pass.Passes, "run", threaded_pass.Passes.run)  # to be put back
    lines = on_ranks.at_pass(3, lambda: signal.raise_signal(number))
    done = CliRunner().invoke(main, estimating(tmp_path))
    assert (done.exit_code, len(lines)) == (status, 3)
    assert max(int(path.parent.name[:12]) for path in records(tmp_path)) > lines[-1]
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


@pytest.mark.slow
def test_ctrl_c_within_any_call_of_mpi_ends_every_rank(tmp_path):
    assert scene(2, "interrupted_anywhere", tmp_path / "saved") == [72, 72]


@pytest.mark.slow
def test_ranks_that_work_apart_hear_of_each_others_signals():
    assert scene(2, "apart") == 2 * [[0, 1]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "hit"), [(signal.SIGTERM, "01"), (signal.SIGTERM, "1"), (signal.SIGINT, "01")]
)
def test_the_command_on_ranks_saves_and_ends(tmp_path, number, hit):
    done = on(2, on_ranks.__name__, "command", int(number), hit, *estimating(tmp_path))
    assert (done.returncode, done.stderr) == (
        128 + number,
        "Stopped.\n" * (number == signal.SIGINT),
    )
    assert len(records(tmp_path)) == 1


@pytest.mark.slow
def test_ctrl_c_to_one_rank_as_the_command_starts_ends_them_all(tmp_path):
    assert on(2, on_ranks.__name__, "importing", *estimating(tmp_path)).returncode == 130


@pytest.mark.slow
@pytest.mark.parametrize(("number", "hit"), [(signal.SIGTERM, 1), (signal.SIGINT, 0)])
def test_a_campaigns_job_saves_and_ends_if_one_rank_is_stopped(tmp_path, number, hit):
    config = RARELY | {"experiments": [ENDLESS]}
    with started(snakemake_command(tmp_path, config, "results/sums.h5")) as (job, family):
        ranks = ranks_at_work(family, tmp_path / "results/checkpoints/runs")
        assert not records(tmp_path)
        ranks[hit].send_signal(number)
        assert job.wait(120)
    assert records(tmp_path)
    (log,) = tmp_path.glob("results/logs/sample/*.log")
    assert "asked to stop" in log.read_text()
