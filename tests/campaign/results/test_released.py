"""Results folders that releases made. Beside the first is its table for twice the samples."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from pauliprop_torch import load_results
from pauliprop_torch.campaign.planning.config import checked_config
from pauliprop_torch.campaign.planning.config_file import read_config
from pauliprop_torch.campaign.planning.plan import plan_campaign
from pauliprop_torch.campaign.results.merge import merge
from pauliprop_torch.campaign.results.status import campaign_status
from pauliprop_torch.engines.sampler import Chunks
from tests.campaign.helpers import assert_same_sums, run

FIRST, SECOND, THIRD = (Path(__file__).parent / f"stored/format-{k}/folder" for k in (1, 2, 3))
TRUE_ENERGY = -0.4063183199196  # in the second, by Qiskit's DensityMatrix
COUNTED_CUT = 3.1660911822717  # of five bonds in the third, by Qiskit's Statevector


@pytest.fixture
def results(tmp_path):
    return shutil.copytree(FIRST / "results", tmp_path / "results")


@pytest.fixture
def run_again(tmp_path, monkeypatch):
    """Runs a folder's campaign on a copy. Returns both summaries, and the tasks that were drawn."""
    tasks, of = set(), Chunks.of
    monkeypatch.setattr(
        Chunks, "of", lambda self, *span: tasks.add(self.empty.task) or of(self, *span)
    )

    def again(folder):
        results = shutil.copytree(folder / "results", tmp_path / "results")
        config = checked_config(read_config(folder / "campaign.yaml"), [folder])
        return load_results(folder), run(plan_campaign(config), results), tasks

    return again


def campaign(samples):
    config = read_config(FIRST / "campaign.yaml")
    config["experiments"] = [each | {"samples": samples} for each in config["experiments"]]
    return plan_campaign(checked_config(config, [FIRST]))


@pytest.mark.parametrize("folder", [FIRST, THIRD], ids=["format 1", "format 3"])
def test_it_opens_whole(folder):
    released, table = pd.read_csv(folder / "results/summary.csv"), load_results(folder)
    for name in released:
        kept = table[name][released[name].notna()].tolist()
        assert kept == pytest.approx(released[name].dropna().tolist()), name


def test_its_tasks_are_done_and_its_shards_keep_their_names(results):
    assert all(row["done"] for row in campaign_status(campaign(5000), results))
    assert set(campaign(5000).all_shards) == {path.stem for path in results.glob("shards/*")}


def test_its_shards_merge_again(results):
    same = campaign(5000)
    same.references = {}
    merge(same, {path.stem: path for path in results.glob("shards/*")}, results / "again.h5")
    assert_same_sums(load_results(results / "again.h5"), load_results(results))


def test_doubling_its_samples_draws_only_the_new_ones(results, monkeypatch):
    ranges, of = [], Chunks.of
    monkeypatch.setattr(Chunks, "of", lambda self, *span: ranges.append(span) or of(self, *span))
    assert_same_sums(run(campaign(10_000), results), pd.read_csv(FIRST / "doubled.csv"))
    assert ranges == [(5000, 10_000)] * 5


def test_format_2_opens_with_its_values_and_a_notice_where_they_can_be_wrong():
    released, table = pd.read_csv(SECOND / "results/summary.csv"), load_results(SECOND)
    for name in "estimate", "bound", "exact", "error", "samples", "spread", "task":
        assert table[name].tolist() == pytest.approx(released[name].tolist(), nan_ok=True), name
    notices = table["notice"].fillna("")
    both = notices.str.contains("the estimate and the exact value may be wrong")
    assert both.tolist() == 4 * [True] + 4 * [False] + [True] + 5 * [False]
    assert table["method"][notices.str.startswith("the exact value may be wrong")].tolist() == [
        "schrodinger",
        "heisenberg",
    ]
    assert notices.str.contains("run the campaign again").sum() == 8
    assert "could drop all the strings" in notices.iloc[-1]


def test_the_next_run_mends_format_2_and_draws_no_plain_sample_again(run_again, tmp_path):
    before, after, tasks = run_again(SECOND)
    plain = after["experiment"].isin(["plain", "qaoa"])
    assert_same_sums(after[plain], before[plain])
    assert tasks == set(after["task"][~plain])
    energies = after[(after["observable"] == "energy.txt") & ~plain]
    assert [*energies["estimate"], *energies["exact"]] == pytest.approx(12 * [TRUE_ENERGY])
    assert not after["notice"].fillna("").str.contains("0.2.0").any()

    mixed = load_results([SECOND, tmp_path], combine=True)
    (row,) = mixed[mixed["experiment"] == "plain"].itertuples()
    assert row.exact == after["exact"][10] != before["exact"][10]


@pytest.mark.slow
def test_the_next_run_mends_format_3_and_keeps_what_the_manual_says(run_again):
    before, after, tasks = run_again(THIRD)
    is_replanned = after["optimize"] & after["method"].isin(["auto", "heisenberg"])
    is_replanned |= after["method"].isin(["population", "truncated"])
    is_new = is_replanned | after["experiment"].isin(["counted", "trained"])
    assert tasks == set(after["task"][is_new])
    assert after["estimate"][~is_new].tolist() == before["estimate"][~is_new].tolist()
    (cut,) = after["estimate"][after["experiment"] == "counted"]
    assert cut == pytest.approx(COUNTED_CUT)
