import json
import math
import shutil

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, Statevector

from pauliprop_torch import InputError, load_results
from pauliprop_torch.campaign.bundled import CONFIGS
from pauliprop_torch.campaign.planning.outlook import THOROUGH, outlook
from pauliprop_torch.campaign.planning.preflight import check_circuits
from pauliprop_torch.campaign.results.failures import check_complete
from pauliprop_torch.campaign.results.status import campaign_status, save_tasks, saved_campaign
from pauliprop_torch.campaign.running import references
from pauliprop_torch.campaign.running.shards import run_shard
from pauliprop_torch.statistics.means import averaged
from tests.campaign.helpers import BELL, assert_same_sums, planned, qaoa, run

DIVIDING = 'OPENQASM 3.0;\ninclude "stdgates.inc";\ninput float n;\nqubit q;\nry(pi/n) q;\n'


def circuit(files, **changes):
    return {"name": "a", "problem": "circuit", "files": files, "observables": "Z0"} | changes


@pytest.mark.parametrize("name", ["convergence", "instances", "hardware", "quench"])
def test_a_shipped_study_is_short(name):
    assert len((CONFIGS / f"{name}.yaml").read_text().splitlines()) <= 15


def test_a_sweep_over_samples_draws_only_its_largest_and_gives_each_size_its_own_sums(tmp_path):
    campaign = planned(qaoa(samples=["2^16", 1000, 5000]))
    pieces = [piece for pack in campaign.all_shards.values() for piece in pack]
    assert sum(piece.stop - piece.start for piece in pieces) == 2**16
    table = run(campaign, tmp_path)
    for row, size in enumerate([2**16, 1000, 5000]):
        alone = run(planned(qaoa(samples=size)), tmp_path / str(size))
        assert_same_sums(table.iloc[[row]].reset_index(), alone)


@pytest.mark.slow
def test_repeats_are_independent_and_their_error_falls_as_the_root_of_the_samples(tmp_path):
    table = run(planned(qaoa(samples=[2**12, 2**16], repeats=40, methods="nest")), tmp_path)
    assert table["task"].nunique() == 40
    few, many = averaged(table).to_dict("records")
    assert few["count"] == many["count"] == 40
    assert 2.8 < few["error"] / many["error"] < 5.5
    assert 0.7 < many["deviation"] / many["stderr"] < 1.4
    assert many["covered_hoeffding"] == many["covered_bound"] == 1


def test_means_are_over_instances_and_not_over_settings(tmp_path):
    table = run(planned(qaoa(instances=3, gamma=[0.2, 0.4])), tmp_path)
    for mean in averaged(table).to_dict("records"):
        own = table[table["gamma"] == mean["gamma"]]["estimate"].to_numpy()
        assert (mean["count"], mean["estimate"]) == (3, pytest.approx(own.mean()))
        assert mean["deviation"] == pytest.approx(own.std(ddof=1))


def test_files_take_patterns(tmp_path):
    for name in "a.qasm", "b.qasm", "c.txt":
        (tmp_path / name).write_text(BELL)
    tasks = planned(circuit(str(tmp_path / "*.qasm"), samples=10)).tasks
    assert [task.labels["instance"] for task in tasks] == ["a", "b"]
    with pytest.raises(InputError, match=r"\*\.qasm3"):
        planned(circuit(str(tmp_path / "*.qasm3"), samples=10))


def test_a_trotter_campaign_follows_a_spin_in_a_field(tmp_path):
    experiment = {"name": "a", "problem": "trotter", "hamiltonian": "0.5 X0 + Z1", "start": "10"}
    experiment |= {"dt": 0.1, "depth": [0, 3, 10], "observables": "Z0", "methods": "auto"}
    table = run(planned(experiment), tmp_path)
    assert table["time"].tolist() == [0, 0.3, 1]
    assert table["estimate"].tolist() == pytest.approx([-math.cos(t) for t in table["time"]])


BY_BONDS = "Z0 Z1 + Y0 Y1 + Z2 Z3 + Y2 Y3 + Z1 Z2 + Y1 Y2"
BY_SITES = "X0 + X1 + X2 + X3"


@pytest.mark.parametrize(
    "hamiltonian, applied",
    [
        ("Zi Zj + Xi + Yi Yj", f"{BY_BONDS} + {BY_SITES}"),
        ("Xi + Y1 + Zi Zj + Z2 + Yi Yj", f"{BY_SITES} + Y1 + Z2 + {BY_BONDS}"),
        ("Z0 Z1 + X1 + Y0 Y1", "Z0 Z1 + X1 + Y0 Y1"),
    ],
)
def test_a_trotter_step_has_the_order_that_the_manual_gives(tmp_path, hamiltonian, applied):
    expected = QuantumCircuit(4)
    expected.x([1, 3])
    for paulis in 3 * [term.split() for term in applied.split("+")]:
        rotate = getattr(expected, "r" + "".join(each[0].lower() for each in paulis))
        rotate(0.6, *(int(each[1]) for each in paulis))
    own = {"name": "a", "problem": "trotter", "graph": {"chain": 4}, "hamiltonian": hamiltonian}
    own |= {"start": "0101", "dt": 0.3, "depth": 3, "observables": "Z1", "methods": "exact"}
    (value,) = run(planned(own), tmp_path)["estimate"]
    assert value == pytest.approx(Statevector(expected).expectation_value(Pauli("Z"), [1]).real)


def test_a_point_that_fails_is_named_and_the_others_finish(tmp_path):
    (tmp_path / "c.qasm").write_text(DIVIDING)
    campaign = planned(circuit(str(tmp_path / "c.qasm"), parameters={"n": [0, 3]}, samples=100))
    assert check_circuits(campaign) == []
    failed, done = run(campaign, tmp_path).to_dict("records")
    assert "zero" in failed["failure"]
    assert math.isnan(failed["estimate"])
    assert done["estimate"] == pytest.approx(0.5)
    assert [("failure" in row) for row in campaign_status(campaign, tmp_path)] == [True, False]
    with pytest.raises(InputError, match=r"1 point\(s\) failed.*\n.*n = 0.*zero"):
        check_complete(campaign, tmp_path)


def test_every_bad_file_is_listed(tmp_path):
    for name, text in ("a", BELL + "foo q;"), ("b", BELL), ("c", "nonsense"):
        (tmp_path / f"{name}.qasm").write_text(text)
    with pytest.raises(InputError, match=r"(?s)a\.qasm.*c\.qasm") as caught:
        check_circuits(planned(circuit(str(tmp_path / "*.qasm"), samples=10)))
    assert "b.qasm" not in str(caught.value)


def test_a_second_config_keeps_the_results_of_the_first(tmp_path):
    first = run(planned(qaoa()), tmp_path)
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures/old.png").write_text("old")
    run(planned(qaoa(), device="cpu"), tmp_path)
    assert not (tmp_path / "earlier").exists()
    run(planned(qaoa(gamma=0.5)), tmp_path)
    (kept,) = (tmp_path / "earlier").iterdir()
    assert load_results(kept).equals(first)
    assert (kept / "figures/old.png").read_text() == "old"
    assert not (tmp_path / "figures").exists()


def test_status_needs_no_input_file_once_a_folder_has_moved(tmp_path):
    (tmp_path / "c.qasm").write_text(BELL)
    campaign = planned(circuit(str(tmp_path / "c.qasm"), samples=100))
    run(campaign, tmp_path / "here")
    save_tasks(campaign, tmp_path / "here")
    before = campaign_status(campaign, tmp_path / "here")
    (tmp_path / "c.qasm").unlink()
    moved = shutil.move(tmp_path / "here", tmp_path / "there")
    assert json.dumps(campaign_status(saved_campaign(moved), moved)) == json.dumps(before)
    assert before[0]["done"]


def test_sums_from_several_machines_count_no_sample_twice(tmp_path):
    def ran(name, samples, seed):
        return run(planned(qaoa(samples=samples, instance_seed=0), seed=seed), tmp_path / name)

    _, longer, other = ran("a", 1000, 0), ran("b", 3000, 0), ran("c", 1000, 1)
    places = [tmp_path / name for name in "abcb"]
    assert load_results(places)["source"].tolist() == list(map(str, places))
    (row,) = load_results(places, combine=True).to_dict("records")
    assert row["samples"] == 4000
    assert row["estimate"] == pytest.approx((3 * longer["estimate"][0] + other["estimate"][0]) / 4)


def test_a_value_that_came_out_certain_is_not_worked_out_again(tmp_path, monkeypatch):
    monkeypatch.setattr(references, "exact_value", lambda *_: pytest.fail("worked out twice"))
    (tmp_path / "c.qasm").write_text(BELL)
    table = run(planned(circuit(str(tmp_path / "c.qasm"), samples=100)), tmp_path)
    assert table["exact"][0] == pytest.approx(math.cos(0.8))


def test_status_counts_the_exact_values(tmp_path):
    campaign = planned(qaoa())
    (pieces,) = campaign.all_shards.values()
    run_shard(pieces, tmp_path / "shard.h5", tmp_path / "checkpoints")
    assert not campaign_status(campaign, tmp_path)[0]["exact_done"]
    run(campaign, tmp_path)
    assert campaign_status(campaign, tmp_path)[0]["exact_done"]


def test_small_points_of_auto_share_their_jobs(tmp_path):
    (tmp_path / "c.qasm").write_text(DIVIDING)
    sweep = {"n": {"start": 1, "stop": 100, "points": 100}}
    campaign = planned(circuit(str(tmp_path / "c.qasm"), parameters=sweep, methods="auto"))
    assert len(campaign.all_shards) == 1


def test_the_outlook_names_the_hopeless_points():
    ising = {"name": "a", "problem": "kicked-ising", "theta": 0.7, "observables": "Z62"}
    campaign = planned(ising | {"depth": [1, 12], "samples": 10**6, "optimize": False})
    (found,) = outlook(campaign, THOROUGH)
    assert found.hopeless == ["depth = 12, heisenberg"]
