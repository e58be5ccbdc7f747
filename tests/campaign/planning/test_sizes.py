import pytest

from pauliprop_torch import InputError
from pauliprop_torch.campaign.experiments import layers, observables, sweeps
from pauliprop_torch.formats.templates import Template
from tests.campaign.helpers import planned

QUENCH = {"name": "a", "problem": "trotter", "graph": {"chain": 101}, "hamiltonian": "h Xi"}
QUENCH |= {"parameters": {"h": 1}, "dt": 0.1, "depth": 1, "methods": "exact"}
QUENCH |= {"observables": [{"each": "Zi"}, {"each": "Zi Zj"}]}


def span(points):
    return {"start": 1, "stop": points, "points": points}


@pytest.mark.parametrize(
    "changes, what",
    [
        ({"observables": 200 * [{"each": "Zi"}]}, "20,000 points"),
        ({"dt": span(100)}, "20,000 points"),
        ({"parameters": {"h": span(100)}}, "20,000 points"),
        ({"parameters": {"h": span(10)}, "observables": "Zi", "dt": span(2001)}, "20,000 points"),
        ({"noise": {"depolarizing": 0.1, "scale": span(100)}}, "20,000 points"),
        ({"depth": 10**5}, "depth: .* to 9,900"),
        (
            {
                "graph": {"chain": 1001},
                "observables": {"mean": " + ".join(f"Zi Z{k}" for k in range(1000))},
            },
            "1,000,000 terms",
        ),
    ],
)
def test_too_much_is_refused_before_an_observable_is_built(monkeypatch, changes, what):
    monkeypatch.setattr(Template, "at", None)
    monkeypatch.setattr(observables, "observable_of", None)
    with pytest.raises(InputError, match=what):
        planned(QUENCH | changes)


def test_the_count_is_that_of_the_points(monkeypatch):
    experiment = QUENCH | {"graph": {"chain": 4}, "parameters": {"h": [1, 2]}, "dt": span(3)}
    monkeypatch.setattr("pauliprop_torch.limits.POINTS", 42)
    assert len(planned(experiment).tasks) == (4 + 3) * 2 * 3
    monkeypatch.setattr("pauliprop_torch.limits.POINTS", 41)
    with pytest.raises(InputError, match="points in a sweep"):
        planned(experiment)


def test_no_axis_is_built_past_the_limit():
    read = []
    with pytest.raises(InputError, match="points in a sweep"):
        sweeps.named_sweep({f"p{k}": span(200) for k in range(50)}, read.append)
    assert len(read) == 400


def test_too_deep_a_cut_is_refused_before_the_angles_of_the_others(monkeypatch):
    monkeypatch.setattr(layers, "layers_of", None)
    cut = {"name": "a", "problem": "maxcut", "graph": {"ring": 4}, "gamma": 1, "beta": 1}
    with pytest.raises(InputError, match="2,000,000 gates"):
        planned(cut | {"depth": [1, 10**6], "methods": "exact"})
