"""MaxCut, and trained angles."""

import json
import math
import os
import signal

import numpy as np
import pytest

from pauliprop_torch import InputError, estimate, load_results, qaoa, random_e3lin2
from pauliprop_torch.api.gradient import Objective
from pauliprop_torch.campaign.results.trainings import Course
from pauliprop_torch.campaign.running import optimizers, starts
from tests.campaign.helpers import planned, run
from tests.workflow.running import snakemake

CUTS = {"name": "a", "problem": "maxcut", "graph": {"ring": 8}, "methods": "auto", "exact": False}
TRAINED = CUTS | {"train": {"goal": "max", "starts": 2}}
HEAWOOD = [(k, (k + 1) % 14) for k in range(14)] + [(k, (k + 5) % 14) for k in range(0, 14, 2)]
TURNS = (
    'OPENQASM 3.0; include "stdgates.inc"; input float a; input float b; qubit q; ry(a) q; rz(b) q;'
)


def test_the_cut_of_a_ring_has_its_closed_form(tmp_path):
    (row,) = run(planned(CUTS | {"gamma": 0.5, "beta": 0.2}), tmp_path).itertuples()
    assert row.estimate == pytest.approx(8 * (0.5 + math.sin(0.8) * math.sin(1.0) / 4))


@pytest.mark.slow
def test_training_finds_the_best_cuts_of_a_long_ring(tmp_path):
    table = run(planned(TRAINED | {"graph": {"ring": 60}, "depth": [1, 2, 3, 4]}), tmp_path)
    expected = [(2 * p + 1) / (2 * p + 2) for p in table["depth"]]
    assert (table["estimate"] / 60).tolist() == pytest.approx(expected, abs=1e-7)
    assert (table["gamma"][0], table["beta"][0]) == pytest.approx((math.pi / 4, math.pi / 8), 1e-4)


@pytest.mark.slow
def test_the_workflow_finds_the_best_cut_of_the_heawood_graph(tmp_path):
    (tmp_path / "heawood.txt").write_text("".join(f"{i} {j}\n" for i, j in HEAWOOD))
    own = {"graph": {"file": "heawood.txt"}, "depth": 2, "exact": True}
    snakemake(tmp_path, {"experiments": [TRAINED | own]})
    (row,) = load_results(tmp_path).itertuples()
    assert row.estimate / 21 == row.exact / 21 == pytest.approx(0.7559, abs=5e-5)
    assert len(list(tmp_path.glob("results/logs/train/*.log"))) == 2
    assert {path.stem for path in tmp_path.glob("results/figures/*")} == {"training-a", "sweep-a"}


def test_the_summarys_angles_give_its_value_from_fresh_samples(tmp_path):
    own = {"name": "a", "problem": "e3lin2", "qubits": 8, "equations": 6, "max_degree": 3}
    own |= {"depth": 2, "train": {"goal": "min", "starts": 2}, "samples": 10**5, "optimize": False}
    table = run(planned(own), tmp_path)
    (row,) = table.itertuples()
    angles = map(json.loads, (row.gamma_layers, row.beta_layers))
    truth = estimate(*qaoa(random_e3lin2(8, 6, max_degree=3), *angles)).value
    assert truth == pytest.approx(row.exact) and truth < -1.5
    assert 0 < abs(row.estimate - truth) < row.bound
    assert "histories" not in table


def test_a_circuits_given_parameters_are_its_first_start(tmp_path):
    (tmp_path / "c.qasm").write_text(TURNS)
    own = {"name": "a", "problem": "circuit", "files": str(tmp_path / "c.qasm"), "methods": "auto"}
    own |= {"observables": "Y0", "parameters": {"a": 7.5}, "train": {"goal": "max", "starts": 1}}
    (row,) = run(planned(own), tmp_path).itertuples()
    found = row.estimate, row.parameter_a, row.parameter_b
    assert found == pytest.approx((1, 2.5 * math.pi, math.pi / 2), abs=1e-5)


def test_a_stopped_start_resumes_without_repeating_a_step(tmp_path, monkeypatch):
    start, usual, calls = (
        next(iter(planned(TRAINED | {"depth": 2}).starts.values())),
        Objective.at,
        [],
    )

    def counted(*given, **named):
        calls.append(1)
        if len(calls) == 4:
            os.kill(os.getpid(), signal.SIGTERM)
        return usual(*given, **named)

    starts.run_start(start, tmp_path / "whole")
    monkeypatch.setattr(Objective, "at", counted)
    with pytest.raises(SystemExit):
        starts.run_start(start, tmp_path)
    assert not start.path(tmp_path).exists()
    starts.run_start(start, tmp_path)
    whole, resumed = (Course.load(start.path(each)) for each in (tmp_path / "whole", tmp_path))
    assert (resumed.found, len(calls)) == (whole.found, len(whole.tried))


def test_adam_goes_downhill_through_noise():
    rng = np.random.default_rng(0)

    def slope(angles):
        return 0.0, np.sin(angles - 1) + rng.normal(0, 0.1, 3)

    assert optimizers.adam(slope, np.zeros(3), 200) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "'gamma' is missing; give it, or train"),
        ({"train": {"goal": "most"}}, "train.goal: unknown value"),
        ({"train": {"goal": "max", "starts": 0}}, "train: starts"),
        ({"train": {"goal": "max"}, "gamma": [0.1, 0.2]}, "cannot be swept"),
    ],
)
def test_a_bad_training_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        planned(CUTS | change)


@pytest.mark.slow
def test_training_on_thinned_tapes_comes_near_the_best_cut(tmp_path):
    own = {
        "graph": {"ring": 60},
        "depth": 3,
        "gamma": 0.4,
        "beta": 0.3,
        "strings": 24,
        "max_seconds": 0.3,
    }
    campaign = planned(CUTS | own | {"train": {"goal": "max", "starts": 1, "steps": 60}})
    (row,) = run(campaign, tmp_path).itertuples()
    (start,) = campaign.starts.values()
    assert not Course.load(start.path(tmp_path)).is_exact
    assert 0.8 < row.estimate / 60 <= 7 / 8
    assert row.bound == 0
