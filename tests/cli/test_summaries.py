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


def test_the_help_of_run_names_the_usual_options():
    text = CliRunner().invoke(main, ["run", "--help"]).output
    assert all(option in text for option in ("--cores", "--directory", "--report"))
