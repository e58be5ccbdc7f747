import pytest

from pauliprop_torch.plots import FIGURES, draw
from tests.campaign.helpers import planned, qaoa, run

ISING = {"name": "a", "problem": "kicked-ising", "depth": 2, "samples": 100}


def test_the_accuracy_figure_shows_the_table(tmp_path):
    table = run(planned(qaoa(gamma=[0.4, 0.2], methods=["heisenberg", "nest"])), tmp_path)
    heisenberg = table[table["method"] == "heisenberg"].sort_values("gamma")
    left, right = FIGURES["accuracy"](table).axes
    lines = {line.get_label(): line.get_ydata().tolist() for line in [left.lines[0], *right.lines]}
    assert lines["ε_Heis"] == heisenberg["paper_bound"].tolist()
    assert lines["Bernstein"] == heisenberg["bernstein"].tolist()
    assert lines["Heisenberg error"] == heisenberg["error"].tolist()
    assert left.containers[0][0].get_ydata().tolist() == heisenberg["error_vs_nest"].tolist()


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    "experiment",
    [
        qaoa(samples=1),
        qaoa(gamma=0, optimize=True),
        qaoa(methods="nest", instances=2, beta=[0.1, 0.2], exact=False),
        qaoa(samples=None, epsilon=2, gamma=[0.2, 0.3], methods=["nest", "heisenberg"]),
        qaoa(depth=2, gamma=[[0.1, 0.2], 0.3], noise={"phase_damping": [0, 0.1]}, exact=False),
        {**ISING, "theta": 0.3, "observables": ["Z0", "X3 Z4"]},
        {
            **ISING,
            "theta": [0.7, 0.8],
            "depth": 25,
            "observables": "Z62",
            "optimize": False,
            "exact": False,
        },
    ],
    ids=range(7),
)
def test_any_campaign_can_be_drawn(tmp_path, experiment):
    campaign = planned(experiment)
    table = run(campaign, tmp_path)
    for name, (kind, _) in campaign.figures.items():
        draw(kind, table, [tmp_path / f"{name}.png"])
        assert (tmp_path / f"{name}.png").stat().st_size > 5000
