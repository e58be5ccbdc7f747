import matplotlib
import numpy as np
import pandas as pd
import pytest
from docutils.core import publish_doctree
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread

from pauliprop_torch.campaign.planning.figures import caption_of
from pauliprop_torch.campaign.results.summary import with_histories
from pauliprop_torch.plots import FIGURES, draw
from pauliprop_torch.plots.extrapolation import extrapolated
from tests.campaign.helpers import planned, qaoa, run

ISING = {"name": "a", "problem": "kicked-ising", "depth": 1, "samples": 100, "optimize": False}


def texts(legend):
    return [text.get_text() for text in legend.get_texts()]


@pytest.mark.slow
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
    assert "outside the observable's range" in texts(figure.legends[0])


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


FIELDS = {"name": "a", "problem": "trotter", "dt": 0.1, "depth": 1, "methods": "exact"}
FIELDS |= {"hamiltonian": " + ".join(f"{k + 1} X{k}" for k in range(12)), "exact": False}
CHAIN = FIELDS | {"graph": {"chain": 12}, "observables": {"each": "Zi"}}


def test_observables_stand_in_the_order_given_unjoined_and_without_empty_errors(tmp_path):
    table = run(planned(FIELDS | {"observables": [f"Z{k}" for k in range(12)]}), tmp_path)
    (ax,) = FIGURES["sweep"](table).axes
    (line,) = ax.lines
    assert line.get_xydata() == pytest.approx(np.c_[range(12), np.cos(0.2 * np.arange(1, 13))])
    assert line.get_linestyle() == "None"


def test_a_profile_has_its_sites_in_order_and_one_scale_for_all_panels(tmp_path):
    own = {"hamiltonian": "h Xi + X10", "parameters": {"h": [1, 4]}, "depth": [1, 2]}
    campaign = planned(CHAIN | own)
    assert list(campaign.figures) == ["profile-a"]
    panels = FIGURES["profile"](run(campaign, tmp_path)).axes[::2]
    weak, strong = (ax.collections[0] for ax in panels)
    fields = np.where(np.arange(12) == 10, 2, 1)
    assert np.array(weak.get_array()) == pytest.approx(np.cos(np.outer([0.2, 0.4], fields)))
    assert weak.get_clim() == strong.get_clim()


@pytest.mark.parametrize("name, label", [("h", "h"), ("delta", "parameter delta")])
def test_a_coupling_is_not_labelled_as_another_column(tmp_path, name, label):
    own = {"hamiltonian": f"{name} X0", "parameters": {name: [1, 2]}, "observables": "Z0"}
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        draw("sweep", run(planned(FIELDS | own), tmp_path), [tmp_path / "sweep.svg"])
    assert f">{label}</text>" in (tmp_path / "sweep.svg").read_text()


@pytest.mark.parametrize(
    "weights, shares",
    [
        ([2, 1, 0.5], {"all": 3.5}),
        ([2, 1, -0.5], {"the positive": 3}),
        ([2, -1, -5], {"the positive": 2}),
        ([-2, -1, -5], {}),
    ],
)
def test_a_cut_is_a_share_of_what_its_axis_says(tmp_path, weights, shares):
    (tmp_path / "g.txt").write_text("".join(f"{k} {k + 1} {w}\n" for k, w in enumerate(weights)))
    own = {"name": "a", "problem": "maxcut", "graph": {"file": str(tmp_path / "g.txt")}}
    own |= {"gamma": [0, 0.3], "beta": 0.3, "methods": "exact", "exact": False}
    figure = FIGURES["sweep"](run(planned(own), tmp_path))
    figure.draw_without_rendering()
    (ax,) = figure.axes
    found = {s.get_ylabel(): np.ptp(ax.get_ylim()) / np.ptp(s.get_ylim()) for s in ax.child_axes}
    expected = {f"as a share of {whose} bonds' weight": total for whose, total in shares.items()}
    assert found == pytest.approx(expected)


def test_an_unproved_point_and_a_failed_one_have_marks_of_their_own(tmp_path):
    table = run(planned(ISING | {"theta": [0.2, 0.4, 0.6], "observables": "Z0"}), tmp_path)
    table.loc[1, "bound"] = 50.0
    table.loc[2, ["estimate", "bound", "stderr", "size", "error"]] = np.nan
    figure = FIGURES["sweep"](table)
    assert {"no useful bound", "failed"} <= set(texts(figure.legends[0]))
    marks = [
        (line.get_marker(), line.get_mfc(), *line.get_xdata()) for line in figure.axes[0].lines
    ]
    assert ("o", "w", 0.4) in marks and ("x", "r", 0.6) in marks


def test_the_extrapolations_are_drawn_beside_the_noiseless_value(tmp_path):
    noise = {"depolarizing": 0.2, "scale": [0, 1, 2, 3]}
    campaign = planned(FIELDS | {"observables": "Z2", "noise": noise})
    assert "extrapolation-a" in campaign.figures
    (ax,) = FIGURES["extrapolation"](run(campaign, tmp_path)).axes
    at_zero = {line.get_label(): line.get_ydata()[0] for line in ax.lines[1:]}
    line = np.polyfit([1, 2, 3], np.cos(0.6) * 0.8 ** np.arange(1, 4), 1)
    expected = {
        "noiseless value": np.cos(0.6),
        "exponential fit": np.cos(0.6),
        "linear fit": line[1],
    }
    assert at_zero == pytest.approx(expected)
    assert list(extrapolated(np.array([1.0, 2]), np.array([0.1, -0.1]), np.zeros(1))) == ["linear"]


@pytest.mark.slow
def test_the_training_figure_has_a_line_for_each_start(tmp_path):
    own = {"name": "a", "problem": "maxcut", "graph": {"ring": 6}, "depth": [1, 2], "exact": False}
    table = run(planned(own | {"methods": "auto", "train": {"goal": "max", "starts": 2}}), tmp_path)
    *lines, _ = FIGURES["training"](with_histories(tmp_path)).axes[0].lines
    best = [max(line.get_ydata()) for line in lines if line.get_linewidth() == 2]
    assert (len(lines), best) == (4, pytest.approx(table["estimate"].tolist()))
    assert FIGURES["sweep"](table).axes[0].lines[0].get_xdata().tolist() == [1, 2]


def test_names_stay_as_typed_in_files_and_captions():
    names = ["my_scale 1.5", "my_scale-1.5", "Néel", "run_ 2", "1. x"]
    figures = planned(*(ISING | {"name": name, "theta": 0.3} for name in names)).figures
    files = list(figures)
    assert (files[0], *files[2:4]) == ("sweep-my_scale-1.5", "sweep-Neel", "sweep-run_-2")
    for name, figure in zip(names, figures.values(), strict=True):
        assert publish_doctree(caption_of(figure)).astext().startswith(f"{name}: Each estimate")


def test_a_legend_with_long_entries_stays_on_the_page(tmp_path):
    couplings = {"transverse_field": [1, 2], "longitudinal_field": [1, 2]}
    own = {
        "hamiltonian": "transverse_field X0 + longitudinal_field Z0",
        "parameters": couplings,
        "observables": "Z0",
    }
    figure = FIGURES["sweep"](run(planned(CHAIN | own | {"depth": [1, 2, 3]}), tmp_path))
    (legend,) = figure.legends
    assert len(texts(legend)) == 4
    assert (
        legend.get_window_extent(FigureCanvasAgg(figure).get_renderer()).width < figure.bbox.width
    )
