import matplotlib
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread

from pauliprop_torch.campaign.planning.figures import caption_of
from pauliprop_torch.plots import FIGURES, draw
from tests.campaign.helpers import planned, qaoa, run

ISING = {"name": "a", "problem": "kicked-ising", "depth": 1, "samples": 100, "optimize": False}


def texts(legend):
    return [text.get_text() for text in legend.get_texts()]


def test_many_series_get_a_panel_for_each_observable_and_nothing_over_the_data(tmp_path):
    noise = {"depolarizing": {"start": 0, "stop": 0.1, "points": 11}}
    theta = {"start": 0.1, "stop": 1, "points": 12}
    campaign = planned(ISING | {"theta": [0.3], "observables": ["Z0", "Z1"], "noise": noise})
    one = run(campaign, tmp_path)
    table = pd.concat([one.assign(theta=k / 10) for k in range(12)], ignore_index=True)
    with matplotlib.rc_context({"figure.constrained_layout.use": True}):
        figure = FIGURES["sweep"](table)
    FigureCanvasAgg(figure).draw()
    *panels, bar = figure.axes
    assert len(panels) == 4
    assert bar.get_ylabel().startswith("11 series")
    (legend,) = figure.legends
    assert not any(legend.get_window_extent().overlaps(ax.get_window_extent()) for ax in panels)
    values = FIGURES["map"](table).axes[0].collections[0].get_array()
    assert values[:, 0].tolist() == one[one["observable"] == "Z0"]["estimate"].tolist()

    figures = planned(ISING | {"theta": theta, "noise": noise}).figures
    assert list(figures) == ["sweep-a", "map-a"]
    assert len({caption_of(each) for each in figures.values()}) == 2


def test_a_hopeless_point_stretches_no_axis(tmp_path):
    table = run(planned(ISING | {"theta": [0.2, 0.4, 0.6], "observables": "Z0"}), tmp_path)
    table.loc[2, ["estimate", "stderr", "bound", "error"]] = 1e77
    figure = FIGURES["sweep"](table)
    values, errors = figure.axes
    assert values.get_ylim()[1] < 2
    assert errors.get_ylim()[1] < 1e5
    assert "off the scale: hopeless" in texts(figure.legends[0])


def test_each_bound_in_the_accuracy_figure_says_whose_it_is(tmp_path):
    table = run(planned(qaoa(gamma=[0.4, 0.2], methods=["heisenberg", "nest"])), tmp_path)
    bounds = [t for t in texts(FIGURES["accuracy"](table).axes[1].get_legend()) if "Bernstein" in t]
    assert len(bounds) == 2
    assert "Heisenberg" in bounds[0]
    assert "Nest" in bounds[1]


def test_the_convergence_figure_shows_the_error_and_the_coverage(tmp_path):
    campaign = planned(qaoa(samples=[100, 10_000], repeats=4))
    assert list(campaign.figures) == ["convergence-a"]
    table = run(campaign, tmp_path)
    errors, covered = FIGURES["convergence"](table).axes
    squares = (table["error"] ** 2).groupby(table["samples"]).mean()
    assert errors.lines[3].get_ydata().tolist() == (squares**0.5).tolist()
    assert covered.lines[0].get_ydata().tolist() == [100, 100]


def test_a_saved_map_is_laid_out_with_nothing_cut_off_at_its_edges(tmp_path):
    noise = {"depolarizing": [0.01, 0.02]}
    table = run(planned(qaoa(name="a longer name", noise=noise, exact=False)), tmp_path)
    table = pd.concat([table.assign(gamma=k / 10) for k in range(3)], ignore_index=True)
    draw("map", table, [tmp_path / "map.png"])
    pixels = imread(tmp_path / "map.png")
    assert pixels.shape[:2] == (4 * 130, 5 * 130)
    assert (pixels[[0, -1]] == 1).all() and (pixels[:, [0, -1]] == 1).all()
    assert (pixels[:, :20] < 1).any()
