import math
from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pauliprop_torch import EstimateWarning, InputError
from pauliprop_torch.campaign.bundled import CONFIGS
from pauliprop_torch.campaign.planning.config import checked_config
from pauliprop_torch.campaign.planning.config_file import read_config
from pauliprop_torch.campaign.planning.plan import plan_campaign
from pauliprop_torch.campaign.planning.preflight import check_circuits
from tests.campaign.helpers import BELL, planned, qaoa
from tests.formats.saved import saved_files

TYPED = """Seed: 010
experiments:
  - NAME: Run 2
    problem: E3LIN2
    qubits: 32
    equations: 4e1
    gamma: [3*pi/8, -pi/4]
    methods: [Heisenberg, SCHRODINGER]
    samples: 1e9
"""


def from_file(path):
    return plan_campaign(checked_config(read_config(path), [path.parent]))


def test_configs_as_they_are_typed_and_saved(tmp_path):
    clean = qaoa(
        gamma=[3 * math.pi / 8, -math.pi / 4], methods=["heisenberg", "schrodinger"], optimize=True
    )
    expected = [("Run 2", task.digest, 10**9) for task in planned(clean, seed=10).tasks]
    for path in saved_files(tmp_path, "c.yaml", TYPED):
        assert [(t.experiment, t.digest, t.samples) for t in from_file(path).tasks] == expected, (
            path
        )


def test_the_default_campaign_is_the_papers():
    campaign = from_file(CONFIGS / "config.yaml")
    found = [(t.point.labels["equations"], t.point.labels["gamma"]) for t in campaign.tasks[::2]]
    wanted = [(40, k * math.pi / 25) for k in range(26)] + [
        (m, math.pi / 4) for m in range(40, 90, 10)
    ]
    assert found == [pytest.approx(pair) for pair in wanted]
    assert {
        (t.samples, t.request.optimize, t.request.delta, t.labels["qubits"]) for t in campaign.tasks
    } == {(2**30, False, 0.01, 32)}
    assert list(campaign.figures) == ["accuracy", "expectation"]


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_shipped_configs_pass_every_check(path):
    campaign = from_file(path)
    assert check_circuits(campaign) == []
    assert campaign.figures


def test_several_instances_of_a_size_differ():
    tasks = planned(qaoa(instances=3)).tasks
    assert len({task.point.content["instance"] for task in tasks}) == 3
    assert tasks[0].digest == planned(qaoa()).tasks[0].digest


def test_an_instance_file_is_found_beside_the_config(tmp_path):
    (tmp_path / "my instance.csv").write_text("0,1,2,0\n1,2,3,1\n")
    experiment = qaoa(instance_file="my instance.csv", qubits=None, equations=2)
    (task,) = plan_campaign(checked_config({"experiments": [experiment]}, [tmp_path])).tasks
    assert [task.point.labels[key] for key in ("instance", "qubits", "max_degree")] == [
        "my instance",
        4,
        2,
    ]
    with pytest.raises(InputError, match=r"equations: .* has 2, not \[3\]"):
        planned({**experiment, "equations": 3, "instance_file": str(tmp_path / "my instance.csv")})


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"sampels": 5, "samples": None}, "unknown key 'sampels'. Did you mean 'samples'"),
        ({"gama": 5, "gamma": None}, "Did you mean 'gamma'"),
        ({"problem": "e3lin"}, "Did you mean 'e3lin2'"),
        ({"problem": None, "problm": "e3lin2"}, "is 'problm' meant"),
        ({"samples": 0}, "samples: 0 must be"),
        ({"samples": None}, "'samples' is missing"),
        ({"equations": 45}, "equations: 45 equations need 135 places"),
        ({"methods": ["nets"]}, "methods: .*Did you mean 'nest'"),
        ({"methods": "nest", "depth": 2}, "nest applies only"),
        ({"gamma": "pi/8 rad"}, "gamma: cannot read"),
        ({"gamma": []}, "gamma: the list is empty"),
        ({"gamma": [[1, 2, 3]], "depth": 2}, "3 layers, but depth is 2"),
        ({"gamma": {"start": 0, "stop": 1, "point": 3}}, "gamma: unknown key 'point'"),
        ({"gamma": {"start": 0, "stop": 1, "points": "1e9"}}, "points: .*20,000"),
        ({"gamma": list(range(200)), "beta": list(range(200))}, "points in a sweep"),
        ({"instances": "1e12"}, "points in a sweep"),
        ({"noise": {"depolarizing": 2}}, "noise: depolarizing: must lie"),
        ({"optimize": "maybe"}, "optimize: must be true or false"),
        ({"instance_file": "gone.csv"}, "instance_file: there is no file 'gone.csv'"),
    ],
)
def test_the_key_at_fault_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        planned(qaoa(**changes))


@pytest.mark.parametrize(
    "name",
    ["it's", 'a"b', "$(touch x)", "{a}", "../up", "=1+1", "<b>x</b>", "-rf", "a\n", "a/b", ""],
)
def test_names_that_would_not_stay_text_are_refused(name):
    with pytest.raises(InputError, match="name: must be a name of"):
        planned(qaoa(name=name))


QUENCH = {"name": "a", "problem": "trotter", "graph": {"chain": 4}, "hamiltonian": "Zi Zj + Xi"}
QUENCH |= {"dt": 0.1, "depth": 2, "observables": "Z0", "methods": "exact"}


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"delta": 0.05}, "'delta'. It belongs at the top"),
        ({"delta": 2, "hamiltonian": "delta Zi"}, "under parameters if .*, or at the top"),
        ({"J": 2, "hamiltonian": "J Zi"}, "under parameters"),
        ({"depolarizing": 0.1}, "It belongs under noise"),
        ({"ring": 6}, "It belongs under graph"),
        ({"beta": 0.1}, "only for the problem e3lin2 or maxcut"),
        ({"noise": {"samples": 5}}, "noise: .*among an experiment's own keys"),
        ({"starts": "neel"}, "Did you mean 'start'"),
        ({"hamiltonian": "Zi Zi+1 + 0.5 Xi"}, r"'Zi\+1' names no site.*Zi Zj"),
        ({"observables": {"each": "Xi Zi + 1"}}, "names no site.*Zi Zj"),
        ({"hamiltonian": "Z_{i} Z_{i+1}"}, "names its qubit by a letter.*Zi Zj"),
        ({"hamiltonian": "Zi Z(i+1)"}, r"'Z\(i\+1\)' names its qubit by a letter"),
        ({"hamiltonian": "Xi Zi"}, "one qubit twice"),
    ],
)
def test_a_refusal_says_what_to_write_and_where(changes, message):
    with pytest.raises(InputError, match=message):
        planned(QUENCH | changes)


def test_a_key_of_an_experiment_is_told_from_those_at_the_top():
    with pytest.raises(InputError, match=r"'depth'\. It belongs among an experiment's own keys"):
        planned(QUENCH, depth=3)


def test_a_file_that_names_sites_is_told_where_they_can_stand(tmp_path):
    (tmp_path / "h.txt").write_text("Zi Zj\n0.5 Xi\n")
    with pytest.raises(InputError, match=r"line 1: 'Zi' names its qubit by a letter.*graph"):
        planned(QUENCH | {"observables": {"file": str(tmp_path / "h.txt")}})


def test_what_looks_like_a_neighbour_and_is_a_sum_gets_a_notice():
    with pytest.warns(EstimateWarning, match="'Zi-1' is read as a sum"):
        (task,) = planned(QUENCH | {"hamiltonian": "Zi-1 Xi"}).tasks
    assert task.digest == planned(QUENCH | {"hamiltonian": "Zi - Xi"}).tasks[0].digest


def test_accents_in_a_name_may_be_separate_characters():
    assert planned(qaoa(name="e\u0301te\u0301", methods="Schrödinger")).tasks[0].experiment == "été"


def test_duplicate_names_are_refused():
    with pytest.raises(InputError, match="another experiment has this name"):
        planned(qaoa(name="a"), qaoa(name="A"))


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40))


@pytest.mark.parametrize(
    "content, message",
    [
        (b"seed: 1\ndelta: 0.1\nseed: 2", "line 3: the key 'seed' is already on line 1"),
        (b"seed: 1\nSeed: 2", "given twice"),
        (b"seed: [1\ndelta: 2", "line 2: not valid YAML"),
        (b"- 1", "a config is a mapping"),
        (b"seed: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("device: é".encode("cp1252"), "unknown code page"),
        (b"a: " + b"[" * 5000, "nesting"),
        (b"a: &a [*a]", "values in a config"),
        (LAUGHS.encode(), "values in a config"),
    ],
    ids=range(9),
)
def test_bad_files(tmp_path, content, message):
    (tmp_path / "c.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        from_file(tmp_path / "c.yaml")


def test_circuits_are_checked_before_any_job(tmp_path):
    (tmp_path / "c.qasm").write_text(BELL)
    experiment = {
        "name": "a",
        "problem": "circuit",
        "files": str(tmp_path / "c.qasm"),
        "samples": 1,
    }
    with pytest.raises(InputError, match=r"observables: 'Z2': .*qubit 2"):
        check_circuits(planned({**experiment, "observables": ["Z1", "Z2"]}))


scalars = st.sampled_from(
    [None, True, 0, -1, 3, 40, 0.5, math.nan, 10**400, "pi", "x", "", "Z0", "nest", "\0"]
)
keys = st.sampled_from(["start", "stop", "points", "file", "depolarizing", "x", 1])
values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
    max_leaves=5,
)
FIELDS = [
    *qaoa(),
    *"beta depth noise methods epsilon stop_on max_degree instances instance_file instance_seed".split(),
]


@settings(max_examples=400)
@given(
    changes=st.dictionaries(st.sampled_from(FIELDS), values, max_size=2),
    top=st.dictionaries(
        st.sampled_from(["seed", "delta", "device", "max_shards", "checkpoint_seconds", "paper"]),
        values,
        max_size=1,
    ),
)
@pytest.mark.slow
def test_any_values_give_a_campaign_or_our_error(changes, top):
    with suppress(InputError):
        assert planned(qaoa(**changes), **top).tasks


@settings(max_examples=300)
@given(
    at=st.integers(0, 150),
    cut=st.integers(0, 4),
    text=st.text("&*!<>[]{}:,-?|#'\"\n\t a1%", max_size=5),
)
def test_any_edit_of_a_file_gives_a_campaign_or_our_error(tmp_path, at, cut, text):
    clean = yaml.safe_dump({"experiments": [qaoa()]})
    (tmp_path / "c.yaml").write_text(clean[:at] + text + clean[at + cut :])
    with suppress(InputError):
        assert from_file(tmp_path / "c.yaml").tasks


def test_files_of_one_name_get_labels_of_their_own(tmp_path):
    for folder in "x/old", "x/new", "y/new":
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "c.qasm").write_text(BELL)
        (tmp_path / folder / "o.txt").write_text("Z0")
    files = sorted(map(str, tmp_path.rglob("c.qasm")))
    observables = [{"file": str(tmp_path / name / "o.txt")} for name in ("x/old", "y/new")]
    experiment = {"name": "a", "problem": "circuit", "files": files, "observables": observables}
    labels = [task.point.labels for task in planned(experiment | {"samples": 1}).tasks]
    assert {each["instance"] for each in labels} == {"x/new/c.qasm", "old/c.qasm", "y/new/c.qasm"}
    assert {each["observable"] for each in labels} == {"old/o.txt", "new/o.txt"}


def test_a_setting_without_its_colon_is_not_dropped_in_silence(tmp_path):
    (tmp_path / "c.yaml").write_text("delta = 0.05\nseed: 1\n")
    with pytest.warns(EstimateWarning, match="'delta = 0.05' has no colon"):
        assert read_config(tmp_path / "c.yaml") == {"seed": "1"}
