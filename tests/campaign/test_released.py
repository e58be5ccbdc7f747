"""A results folder that release 0.1 made, and the table that it gave for twice the samples."""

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
from pauliprop_torch.engines.sampling import Chunks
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
