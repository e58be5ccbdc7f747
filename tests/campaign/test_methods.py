"""Campaigns with the methods that are not the paper's."""

import pytest

from pauliprop_torch import InputError
from pauliprop_torch.campaign.planning import packing, tasks
from pauliprop_torch.campaign.planning.resources import minutes
from pauliprop_torch.campaign.results.status import campaign_status
from pauliprop_torch.engines.strings.pilots import Pilots
from tests.campaign.helpers import planned, qaoa, run


def small(**changes):
    sizes = {"qubits": 12, "equations": 12, "max_degree": 3, "depth": 2, "optimize": None}
    return qaoa(**sizes | {"samples": None} | changes)


def test_runs_shard_extend_and_merge_like_samples(tmp_path, monkeypatch):
    labels, whole_run = [], Pilots.run
    monkeypatch.setattr(Pilots, "run", lambda *given: labels.append(given[3]) or whole_run(*given))
    experiment = small(methods="population", strings=64)
    at_once = run(planned(experiment | {"samples": 6}), tmp_path / "whole")
    monkeypatch.setattr(packing, "SPLIT_SECONDS", 1e-5)
    monkeypatch.setattr(packing, "PACK_SECONDS", 1e-5)
    assert len(planned(experiment | {"samples": 4}).all_shards) == 4
    run(planned(experiment | {"samples": 4}), tmp_path)
    labels.clear()
    extended = run(planned(experiment | {"samples": 6}), tmp_path)
    assert sorted(labels) == ["run 5", "run 6"]
    (row,) = extended.itertuples()
    assert [row.estimate, row.stderr, row.bound] == pytest.approx(
        at_once.loc[0, ["estimate", "stderr", "bound"]].tolist(), rel=1e-9
    )
    assert 0 < row.error < min(row.bound, 5 * row.stderr)
    assert (row.strings, row.biased) == (64, False)


def test_every_kind_of_answer_in_one_summary(tmp_path):
    deep = {"name": "deep", "problem": "kicked-ising", "theta": 0.8, "depth": 10, "exact": False}
    campaign = planned(
        small(methods=["auto", "exact", "population", "truncated"], strings=100, epsilon=0.5),
        deep | {"observables": "Z62", "methods": "auto", "max_seconds": 0.3},
        small(name="paper", methods="auto", samples=5000, optimize=False, max_seconds=1e-6),
    )
    table = run(campaign, tmp_path)
    assert table["chosen"].fillna("").tolist() == ["exact", "", "", "", "truncated", "heisenberg"]
    assert table["biased"].tolist() == [False, False, False, True, True, False]
    assert table["spread"].notna().equals(table["biased"])
    assert table["samples"][5] == 5000
    assert (table["error"].dropna() <= table["bound"].drop(4) + 1e-12).all()
    assert all(row["done"] for row in campaign_status(campaign, tmp_path))


def test_requests_follow_the_strings():
    small_job, large_job = (
        next(iter(planned(small(methods="population", strings=n, samples=1)).all_shards.values()))
        for n in (2**10, 2**27)
    )
    assert tasks.memory_mb(large_job, 1) - tasks.memory_mb(small_job, 1) == pytest.approx(
        9400, rel=0.02
    )
    assert minutes(large_job, 1) > minutes(small_job, 1)
    with pytest.raises(InputError, match="a whole run"):
        planned(small(methods=["heisenberg", "population"], samples=2**30))
