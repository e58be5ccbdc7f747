import pytest
from click.testing import CliRunner

from pauliprop_torch.campaign.results.summary import write_csv
from pauliprop_torch.cli.main import main
from pauliprop_torch.cli.summaries import echo_summary
from tests.campaign.helpers import planned, run

FIELD = {"name": "a", "problem": "trotter", "hamiltonian": "X0", "depth": 1, "methods": "exact"}


def printed(table, folder, capsys):
    write_csv(table, folder / "summary.csv")
    echo_summary(folder / "summary.csv")
    return capsys.readouterr().out.splitlines()


def test_the_table_has_the_best_row_and_texts_as_typed_and_fits(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    own = {"dt": {"start": 0, "stop": 3, "points": 31}, "observables": "-Y0", "exact": False}
    table = run(planned(FIELD | own), tmp_path)
    (best,) = (line for line in printed(table, tmp_path, capsys) if line.endswith("highest"))
    assert best.split()[0] == "0.8"

    angles = {f"parameter_{k}": table["dt"] / 7 for k in range(20)}
    lines = printed(
        table.assign(goal="max", observable=["-Y0", *30 * ["Z0"]], **angles), tmp_path, capsys
    )
    assert max(map(len, lines)) <= 100
    assert lines[1].split()[-2:] == ["estimate", "bound"]
    assert "-Y0" in lines[2].split()


@pytest.mark.parametrize("name", ["delta", "depth", "estimate", "gamma", "time", "h"])
def test_a_heading_means_what_it_does_in_the_summary(tmp_path, capsys, name):
    own = {"hamiltonian": f"{name} X0", "parameters": {name: [0.5, 2]}, "depth": [1, 2]}
    table = run(planned(FIELD | own | {"dt": 0.1, "observables": "Z0", "exact": False}), tmp_path)
    headings, *lines = (line.split() for line in printed(table, tmp_path, capsys)[1:6])
    assert ("h" if name == "h" else f"parameter_{name}") in headings
    for heading, *cells in zip(headings, *lines, strict=False):
        stored = table["parameter_h" if heading == "h" else heading]
        assert list(map(float, cells)) == pytest.approx(stored.tolist(), rel=1e-5)


def test_each_truncated_value_has_its_spread_and_the_note_the_largest(tmp_path, capsys):
    table = run(planned(FIELD | {"dt": [0.1, 0.2, 0.3], "observables": "Z0"}), tmp_path)
    assert printed(table, tmp_path, capsys)[1].split()[-2:] == ["estimate", "bound"]
    spreads = [0.02, 0.3, 0.001]
    notices = [f"the spread is {each}" for each in spreads]
    table = table.assign(biased=True, bound=2.0, stderr=None, spread=spreads, notice=notices)
    _, headings, *lines, note = printed(table, tmp_path, capsys)
    assert [float(line.split()[headings.split().index("spread")]) for line in lines] == spreads
    assert note.endswith("the spread is 0.3")


@pytest.mark.parametrize("bound, is_shown", [(0.1, False), (7.0, True)])
def test_a_bound_that_says_nothing_has_the_standard_error_beside_it(
    tmp_path, capsys, bound, is_shown
):
    table = run(planned(FIELD | {"dt": 0.1, "observables": "Z0"}), tmp_path)
    _, headings, line = printed(table.assign(bound=bound, stderr=0.03), tmp_path, capsys)
    assert ("stderr" in headings, "0.03" in line.split()) == (is_shown, is_shown)


def test_the_help_of_run_names_the_usual_options():
    text = CliRunner().invoke(main, ["run", "--help"]).output
    assert all(option in text for option in ("--cores", "--directory", "--report"))
