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

STORED = Path(__file__).parent / "stored/format-1/folder"


@pytest.fixture
def results(tmp_path):
    return Path(shutil.copytree(STORED / "results", tmp_path / "results"))


def campaign(samples):
    config = read_config(STORED / "campaign.yaml")
    config["experiments"] = [each | {"samples": samples} for each in config["experiments"]]
    return plan_campaign(checked_config(config, [STORED]))


def test_it_opens_whole(results):
    released, table = pd.read_csv(results / "summary.csv"), load_results(results)
    for name in released:
        kept = table[name][released[name].notna()].tolist()
        assert kept == pytest.approx(released[name].dropna().tolist()), name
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
    assert_same_sums(run(campaign(10_000), results), pd.read_csv(STORED / "doubled.csv"))
    assert ranges == [(5000, 10_000)] * 5


SECOND = Path(__file__).parent / "stored/format-2/folder"
TRUE_ENERGY = -0.4063183199196  # by Qiskit's DensityMatrix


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


def test_the_next_run_mends_format_2_and_draws_no_plain_sample_again(tmp_path, monkeypatch):
    results = Path(shutil.copytree(SECOND / "results", tmp_path / "results"))
    before, tasks, of = load_results(results), set(), Chunks.of
    monkeypatch.setattr(
        Chunks, "of", lambda self, *span: tasks.add(self.empty.task) or of(self, *span)
    )
    again = plan_campaign(checked_config(read_config(SECOND / "campaign.yaml"), [SECOND]))
    after = run(again, results)

    plain = after["experiment"].isin(["plain", "qaoa"])
    assert_same_sums(after[plain], before[plain])
    assert tasks == set(after["task"][~plain])
    energies = after[(after["observable"] == "energy.txt") & ~plain]
    assert [*energies["estimate"], *energies["exact"]] == pytest.approx(12 * [TRUE_ENERGY])
    assert not after["notice"].fillna("").str.contains("0.2.0").any()

    mixed = load_results([SECOND, results], combine=True)
    (row,) = mixed[mixed["experiment"] == "plain"].itertuples()
    assert row.exact == after["exact"][10] != before["exact"][10]


THIRD = Path(__file__).parent / "stored/format-3/folder"
COUNTED_CUT = 3.1660911822717  # of its five bonds, by Qiskit's Statevector


def test_format_3_opens_whole():
    released, table = pd.read_csv(THIRD / "results/summary.csv"), load_results(THIRD)
    for name in released:
        kept = table[name][released[name].notna()].tolist()
        assert kept == pytest.approx(released[name].dropna().tolist()), name


@pytest.mark.slow
def test_the_next_run_mends_format_3_and_keeps_what_the_manual_says(tmp_path, monkeypatch):
    results = Path(shutil.copytree(THIRD / "results", tmp_path / "results"))
    before, tasks, of = load_results(results), set(), Chunks.of
    monkeypatch.setattr(
        Chunks, "of", lambda self, *span: tasks.add(self.empty.task) or of(self, *span)
    )
    again = plan_campaign(checked_config(read_config(THIRD / "campaign.yaml"), [THIRD]))
    after = run(again, results)

    is_replanned = after["optimize"] & after["method"].isin(["auto", "heisenberg"])
    is_new = is_replanned | after["experiment"].isin(["counted", "trained"])
    assert tasks == set(after["task"][is_new])
    assert after["estimate"][~is_new].tolist() == before["estimate"][~is_new].tolist()
    (cut,) = after["estimate"][after["experiment"] == "counted"]
    assert cut == pytest.approx(COUNTED_CUT)
