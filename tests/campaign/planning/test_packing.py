"""Jobs for points whose time is unknown, and the time that `cost` foretells."""

import pytest

from pauliprop_torch import estimate
from pauliprop_torch.campaign.planning import outlook
from pauliprop_torch.campaign.planning.resources import minutes
from pauliprop_torch.campaign.running import time_forecast
from pauliprop_torch.formats.inputs import Source
from tests.campaign.experiments.test_training import TURNS
from tests.campaign.helpers import planned, qaoa, run

CUTS = {"name": "a", "problem": "maxcut", "beta": 0.3, "methods": "auto"}


def swept(points, sites, **settings):
    gamma = {"start": 0.1, "stop": 1, "points": points}
    return planned(CUTS | {"graph": {"ring": sites}, "gamma": gamma}, **settings).all_shards


def test_points_of_auto_share_few_jobs_whose_time_limits_allow_for_the_worst():
    assert len(swept(4, 100)) == 4
    assert 8 <= len(wide := swept(1000, 100)) <= 20
    assert len(swept(1000, 100, max_shards=100)) > 60
    assert len(swept(1000, 10)) == 1
    assert all(60 * minutes(job, 1) > 20 * len(job) for job in wide.values())


def test_a_swept_file_is_converted_once_and_gives_the_values_of_a_loop(tmp_path, monkeypatch):
    (path := tmp_path / "c.qasm").write_text(TURNS + " rx(0.123) q;")
    own = {"name": "a", "problem": "circuit", "files": str(path), "observables": ["X0", "Y0"]}
    own |= {"parameters": {"a": [0.1, 0.2, 0.3], "b": [1, 2]}, "methods": "auto"}
    with monkeypatch.context() as patch:
        patch.delattr(Source, "circuit")
        table = run(planned(own | {"noise": {"amplitude_damping": 0.1}}), tmp_path)
    for row in table.itertuples():
        given = {
            "parameters": [row.parameter_a, row.parameter_b],
            "noise": {"amplitude_damping": 0.1},
        }
        assert row.estimate == pytest.approx(estimate(path, row.observable, **given).value)


def test_trials_spread_over_a_sweep_and_stand_for_the_points_between_them():
    assert outlook.spread_over(9)[:4] == [8, 4, 6, 2]
    assert sorted(outlook.spread_over(9)) == list(range(9))
    points = [[task] for task in planned(qaoa(depth=list(range(1, 10)))).tasks]
    tried = []

    def trial(repeats):
        tried.append(repeats[0].labels["depth"])
        return 2.0 ** tried[-1]

    assert time_forecast._added_up(points, trial, 0) == pytest.approx(2**10 - 2)
    assert set(tried) == {1, 5, 9}


def test_cost_counts_the_start_of_every_job():
    one, many = (planned(qaoa(samples=100, exact=False, gamma=g)) for g in (0.3, [0.3, 0.4]))
    assert all(
        time_forecast.core_seconds(each)["a"] > time_forecast._WORKFLOW + time_forecast._JOB
        for each in (one, many)
    )
