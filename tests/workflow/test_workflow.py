import csv
import json
import shutil
import subprocess
import sys

import pytest

from pauliprop_torch import load_results
from pauliprop_torch.campaign.bundled import CONFIGS
from pauliprop_torch.campaign.planning.config_file import read_config
from pauliprop_torch.formats.instances import read_instance
from pauliprop_torch.runtime.devices import gpu_count
from tests.campaign.helpers import assert_same_sums, planned, qaoa, run
from tests.workflow.running import ROOT, snakemake

REQUIRED = (
    "experiment instance qubits equations gamma beta method samples estimate stderr hoeffding "
    "bernstein paper_bound exact error error_vs_nest seconds"
).split()


@pytest.mark.slow
def test_a_users_campaign_from_start_to_report(tmp_path):
    folder = tmp_path / "mes données"
    config = {"experiments": [qaoa(name="Été 1", gamma=[0.2, 0.4], methods=["heisenberg", "nest"])]}
    snakemake(folder, config)
    results = folder / "results"
    with (results / "summary.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[: len(REQUIRED)] == REQUIRED
    assert [row["experiment"] for row in rows] == ["Été 1"] * 4
    assert all(float(row["error"]) < float(row["bernstein"]) for row in rows)
    assert sorted(path.name for path in (results / "figures").iterdir()) == [
        f"{name}.{kind}" for name in ("accuracy", "expectation") for kind in ("pdf", "png")
    ]
    (saved,) = (results / "instances").glob("*.csv")
    assert read_instance(saved) == planned(qaoa()).tasks[0].point.sources["instance"]

    assert "Nothing to be done" in snakemake(folder, config, "--dry-run")
    replanned = snakemake(folder, {**config, "delta": 0.1, "checkpoint_seconds": 5}, "--dry-run")
    assert "rule merge" in replanned
    assert "rule sample" not in replanned
    snakemake(folder, config, "--report", folder / "report.html")
    assert all(
        name in (folder / "report.html").read_text() for name in ("accuracy", "provenance.html")
    )

    # Copied home, with no record of Snakemake's: only the results can say what they are for.
    copy = tmp_path / "copy"
    shutil.copytree(results, copy / "results")
    assert "Nothing to be done" in snakemake(copy, config, "--dry-run")
    changed = snakemake(copy, {**config, "seed": 1}, "--dry-run")
    assert all(f"rule {name}" in changed for name in ("sample", "merge", "figure", "instances"))

    # A failed merge keeps the last good results, and the mend that it names works.
    (shard,) = (results / "shards").iterdir()
    shard.write_bytes(b"torn")
    good = load_results(folder)
    assert f"{shard.name} is damaged" in snakemake(folder, config, status=1)
    assert load_results(folder).equals(good)
    shard.unlink()
    snakemake(folder, config, "results/sums.h5")
    assert load_results(folder).equals(good)


@pytest.mark.slow
@pytest.mark.parametrize(
    "config, message",
    [
        ({"experiments": [qaoa(equations=45)]}, "equations: 45"),
        ({"experimnets": [qaoa()]}, "Did you mean 'experiments'"),
        ({"experiments": [qaoa()], "device": f"cuda:{gpu_count()}"}, "device: cuda"),
    ],
)
def test_bad_input_stops_before_any_job(tmp_path, config, message):
    output = snakemake(tmp_path, config, status=2)
    assert message in output
    assert "Traceback" not in output
    assert not (tmp_path / "results/checkpoints").exists()


@pytest.mark.slow
def test_a_gpu_profile_asks_for_no_gpu_where_none_can_be_used(tmp_path):
    experiments = [qaoa(exact=False), qaoa(name="b", methods="stabilizer", samples=2, exact=False)]
    profile = "--profile", ROOT / "workflow/profiles/workstation-gpus"
    output = snakemake(tmp_path, {"experiments": experiments}, *profile, "--dry-run")
    jobs = {block.partition(":")[0]: block for block in output.split("\nrule ")[1:]}
    assert "gpu=1" in jobs["sample"]
    assert "gpu" not in jobs["sample_on_cpu"].partition("resources:")[2].splitlines()[0]


@pytest.mark.slow
def test_only_small_closed_forms_are_worked_out_without_a_job_of_their_own(tmp_path):
    experiments = [qaoa(), qaoa(name="b", noise={"depolarizing": 0.1})]
    output = snakemake(tmp_path, {"experiments": experiments}, "--dry-run")
    assert (output.count("rule exact_at_once:"), output.count("rule exact:")) == (1, 1)


def test_no_rule_offers_a_conda_environment_that_could_not_be_built():
    rules = sorted((ROOT / "workflow/rules").glob("*.smk"))
    assert rules
    assert not any("conda:" in path.read_text() for path in rules)


@pytest.mark.slow
def test_snakemakes_linter_misses_only_those_environments(tmp_path):
    output = snakemake(tmp_path, {"experiments": [qaoa()]}, "--lint", status=1)
    lints = {line for line in output.splitlines() if line.startswith("    * ")}
    assert lints == {"    * Specify a conda environment or container for each rule.:"}


@pytest.mark.slow
def test_the_paper_target_makes_every_figure(tmp_path):
    snakemake(tmp_path, read_config(CONFIGS / "smoke.yaml"), "paper")
    paper = tmp_path / "results/paper"
    surveys = ["channel-shares", "cross-section", "rotation-map", "state-shares", "venn"]
    for kind in "png", "pdf":
        names = {path.stem for path in paper.rglob(f"*.{kind}")}
        assert names == {*surveys, "accuracy", "expectation", "comparison-clifford-t"}
    tables = {name: list(csv.DictReader((paper / f"{name}.csv").open())) for name in surveys}
    assert sum(int(row["count"]) for row in tables["state-shares"]) == 5000
    assert {row["class"] for row in tables["rotation-map"]} == {"M", "SH", "CSH"}
    assert len({row["class"] for row in tables["cross-section"]}) == 4
    assert len({row["class"] for row in tables["venn"]}) == 8


@pytest.mark.slow
def test_the_workflow_as_a_module(tmp_path):
    (tmp_path / "Snakefile").write_text(f"""
module pauliprop:
    snakefile: {str(ROOT / "workflow/Snakefile")!r}
    config: {json.dumps({"experiments": [qaoa(optimize=None)]})}
    prefix: "study"

use rule * from pauliprop as pauliprop_*
""")
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "study/results/summary.csv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "study/results/checkpoints").is_dir()
    shutil.rmtree(tmp_path / ".snakemake")
    snakefile = tmp_path / "Snakefile"
    snakefile.write_text(snakefile.read_text().replace("0.3", "0.4"))
    changed = subprocess.run([*command, "-n"], cwd=tmp_path, capture_output=True, text=True)
    assert "rule pauliprop_sample" in changed.stdout + changed.stderr
    assert_same_sums(
        load_results(tmp_path / "study"), run(planned(qaoa(optimize=None)), tmp_path / "direct")
    )


@pytest.mark.slow
def test_a_users_shadow_rule_gets_a_process_of_its_own(tmp_path):
    """It changes its working directory, which in a thread would be that of all other jobs."""
    (tmp_path / "Snakefile").write_text(
        f"import os\ninclude: {str(ROOT / 'workflow/Snakefile')!r}\n"
        "rule plain:\n    output: 'plain.txt'\n    shell: 'echo $PPID > {output}'\n"
        "rule shadowed:\n    output: 'shadowed.txt'\n    shadow: 'minimal'\n"
        "    shell: 'echo $PPID > {output}'\n"
    )
    names = "plain.txt", "shadowed.txt"
    snakemake(tmp_path, {"experiments": [qaoa()]}, *names, "-s", tmp_path / "Snakefile")
    assert len({(tmp_path / name).read_text() for name in names}) == 2
