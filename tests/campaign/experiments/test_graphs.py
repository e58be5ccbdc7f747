"""Graphs, sums over their sites and bonds, and scaled noise."""

import math

import numpy as np
import pytest
import rustworkx
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

from pauliprop_torch import Circuit, EstimateWarning, InputError, estimate
from pauliprop_torch.formats.edges import parse_edges
from pauliprop_torch.formats.templates import parse_template
from pauliprop_torch.model.device import Device, GateFigures
from pauliprop_torch.problems import graphs
from tests.campaign.helpers import planned, run

QUENCH = {"name": "a", "problem": "trotter", "graph": {"chain": 4}, "dt": 0.2, "depth": 2}
QUENCH |= {"hamiltonian": "Xi Xj + Yi Yj + delta Zi Zj + 0.3 Xi", "parameters": {"delta": 0.5}}
QUENCH |= {"start": "neel", "observables": {"each": "Zi"}, "methods": "exact", "exact": False}
PATH = graphs.Graph.of(4, [(0, 1, 1.0), (1, 2, -0.5), (2, 3, 2.0)])


def pauli(letters, on):
    return SparsePauliOp.from_sparse_list([(letters, on, 1)], 4).to_matrix()


def test_a_quench_on_a_weighted_graph_agrees_with_dense_matrices(tmp_path):
    (tmp_path / "edges.txt").write_text("0 1 1\n1 2 -0.5\n2 3 2\n")
    observed = [{"each": "Zi"}, {"each": "Xi Yj"}, {"mean": "Z0 Zi"}, "delta Zi Zj"]
    own = {"graph": {"file": str(tmp_path / "edges.txt")}, "observables": observed}
    table = run(planned(QUENCH | own), tmp_path)
    state, bonds = np.eye(16)[0b1010], [(0, 1, 1), (2, 3, 2), (1, 2, -0.5)]
    for _ in range(2):
        for *on, weight in bonds:
            bond = pauli("XX", on) + pauli("YY", on) + 0.5 * pauli("ZZ", on)
            state = expm(-0.2j * weight * bond) @ state
        state = expm(-0.06j * sum(pauli("X", [site]) for site in range(4))) @ state
    matrices = [pauli("Z", [site]) for site in range(4)]
    matrices += [pauli("XY", [site, site + 1]) for site in range(3)]
    matrices += [sum(matrices[0] @ each for each in matrices[:4]) / 4]
    matrices += [sum(0.5 * weight * pauli("ZZ", on) for *on, weight in bonds)]
    expected = [(state.conj() @ matrix @ state).real for matrix in matrices]
    assert table["estimate"].tolist() == pytest.approx(expected, abs=1e-12)
    assert table["site"][:4].tolist() == [0, 1, 2, 3]
    assert table["bond"][4:7].tolist() == ["0 1", "1 2", "2 3"]


@pytest.mark.parametrize(
    ("graph", "sites", "bonds", "neel"),
    [
        ({"ring": 5}, 5, 5, "01010"),
        ({"square": [2, 4]}, 8, 10, "01011010"),
        ({"heavy_hex": 127}, 127, 144, "0101"),
        ({"heavy-hex": 19}, 19, 20, "0"),
        ({"regular": {"degree": 3, "nodes": 100}}, 100, 150, "0"),
    ],
)
def test_each_kind_of_graph_has_its_sites_and_bonds(graph, sites, bonds, neel):
    tasks = planned(QUENCH | {"graph": graph, "observables": {"each": "Zi Zj"}}).tasks
    assert (tasks[0].labels["qubits"], len(tasks)) == (sites, bonds)
    assert tasks[0].point.content["start"].startswith(neel)


@given(seed=st.integers(0, 2**32))
def test_bonds_come_in_few_layers_that_share_no_site(seed):
    drawn = rustworkx.undirected_gnm_random_graph(12, 20, seed=seed)
    graph = graphs.Graph.of(12, [(j, i, 1.0) for i, j in drawn.edge_list()])
    assert {frozenset(bond[:2]) for bond in graph.bonds} == set(map(frozenset, drawn.edge_list()))
    depths = [0] * 12
    for i, j, _ in graph.bonds:
        depths[i] = depths[j] = max(depths[i], depths[j]) + 1
    assert max(depths) < 2 * max(map(drawn.degree, range(12)))


@pytest.mark.parametrize(("degree", "sites"), [(97, 100), (99, 100), (190, 200)])
def test_a_dense_regular_graph_is_drawn(degree, sites):
    graph = graphs.regular(degree, sites, 1)
    assert len({bond[:2] for bond in graph.bonds}) == degree * sites // 2
    assert (
        np.bincount([site for bond in graph.bonds for site in bond[:2]]).tolist()
        == [degree] * sites
    )


@pytest.mark.parametrize(("degree", "sites"), [(3, 100), (18, 20), (27, 30), (75, 100)])
def test_a_seed_gives_rustworkxs_graph_where_that_can_be_drawn(degree, sites):
    drawn = rustworkx.random_regular_graph(sites, degree, seed=1).edge_list()
    assert graphs.regular(degree, sites, 1) == graphs.Graph.of(sites, [(*e, 1.0) for e in drawn])


@pytest.mark.parametrize(
    "text",
    [
        "source,target,weight\n1,0,1\n1,2,-0.5\n2,3,2\n",
        ",source,target,weight\n0,0,1,1\n1,1,2,-0.5\n2,2,3,2\n",
        "My graph\n\nweight;u;v\n1;0;1\n-0,5;1;2\n2;2;3;\n",
        "0 1 {'weight': 1}\n1 2 {'weight': -0.5}\n2 3 {'weight': 2.0}\n",
        "u,v,weight,remarks\n0,1,1,first\n1,2,-0.5,\n2,3,2,\n",
        "4 3\n1 2 1\n2 3 -0.5\n3 4 2\n",
        "c a path\np edge 4 3\ne 1 2 1\ne 2 3 -0.5\ne 3 4 2\n",
        "0.0e+00 1.0e+00 1\n1.0e+00 2.0e+00 -5e-1\n2.0e+00 3.0e+00 2  # NumPy\n",
        "(0, 1, 1)\n(1, 2, -0.5)\n(2, 3, 2)\n",
    ],
)
def test_an_edge_list_is_read_as_people_save_it(text):
    assert parse_edges(text) == PATH


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1\n1 1\n", "line 2: joins site 1 to itself"),
        ("0 1\n1 2\n1 0\n", "line 3: repeats the bond of line 1"),
        ("0 1 2\n1 2\n", "line 2: give a weight here and in line 1"),
        ("Ann Bo\nBo Cy\n", "line 2: sites are numbers"),
        ("0 1\n1 x\n", "line 2: a site is a whole number"),
        ("0 x\n1 2\n", "line 1: a site is a whole number"),
        ("u,v,length\n0,1,2\n", "'length' is unknown"),
        ("", "has no bonds"),
    ],
)
def test_a_bad_edge_list_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_edges(text)


def test_sites_that_count_from_one_get_a_notice():
    with pytest.warns(EstimateWarning, match="site 1 is qubit 0"):
        assert parse_edges("1 2\n2 3\n") == graphs.chain(3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"graph": {"chian": 4}}, "Did you mean 'chain'"),
        ({"graph": {"regular": {"degree": 3, "nodes": 5}}}, "must be even"),
        ({"graph": {"heavy-hex": 100}}, "127 sites, or 19"),
        ({"hamiltonian": "delat Zi Zj"}, "unknown name 'delat'.*Did you mean 'delta'"),
        ({"hamiltonian": "Zi Zj"}, "'delta' is in neither"),
        ({"hamiltonian": "delta (Zi + Zj)"}, "has j but no i"),
        ({"hamiltonian": "delta Zi +"}, "cannot read 'delta Zi \\+'"),
        ({"hamiltonian": "delta Zi + X9"}, "has qubit 9, but the graph has 4"),
        ({"parameters": {"Zi": 1}}, "cannot name a coupling"),
        ({"graph": None}, "need the key graph"),
        ({"start": "nel"}, "neel, domain-wall or a bit string"),
        ({"observables": {"each": "X0 Zi"}}, "not Hermitian"),
        ({"noise": {"scale": [1, 2]}}, "no noise to scale"),
        ({"noise": {"depolarizing": 0.1, "scale": -1}}, "scale: .*must lie between"),
    ],
)
def test_a_bad_study_is_refused_with_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        planned({key: value for key, value in (QUENCH | change).items() if value is not None})


@pytest.mark.parametrize("scale", [0, 0.5, 3])
def test_scaled_noise_raises_each_fidelity_to_its_power(scale):
    figures = GateFigures(0.05, 1e-6, [(((0, 1),), 0.01)])
    device = Device(gates={"rx": {(): figures}}, t1={(): 5e-5}, t2={(): 3e-5})
    noise = {"file": device, "depolarizing": 0.1, "amplitude_damping": 0.2, "phase_damping": 0.3}
    circuit = Circuit(1).rotate("X", 0, -math.pi / 2)
    once, scaled = (estimate(circuit, "Y0", noise=noise | {"scale": s}).value for s in (1, scale))
    assert scaled == pytest.approx(once**scale, abs=1e-12)
    assert once < 0.7


def test_a_campaigns_scale_applies_to_a_file_and_adds_the_noiseless_point(tmp_path):
    (tmp_path / "device.csv").write_text("gate,qubits,error\nrx,,0.05\n")
    noise = {"file": str(tmp_path / "device.csv"), "depolarizing": 0.2, "scale": [1, 2.5]}
    own = {"hamiltonian": "delta Xi", "observables": "Z0", "noise": noise}
    table = run(planned(QUENCH | own), tmp_path)
    assert table["scale"].tolist() == [0, 1, 2.5]
    expected = [math.cos(0.4) * (0.9 * 0.8) ** (2 * scale) for scale in table["scale"]]
    assert table["estimate"].tolist() == pytest.approx(expected, abs=1e-12)


def point_of(**changes):
    """The first of a quench."""
    experiment = QUENCH | {"observables": "Z0"} | changes
    return planned({k: v for k, v in experiment.items() if v is not None}).tasks[0].point


@pytest.mark.parametrize(
    "graph",
    [
        {"chain": 100_000},
        {"ring": 100_000},
        {"square": [250, 400]},
        {"square": [1, 100_000]},
        {"regular": {"degree": 1, "nodes": 100_000}},
    ],
)
def test_a_graph_may_have_as_many_sites_as_the_limit(graph):
    point = point_of(graph=graph, hamiltonian="delta Z99999")
    assert (point.labels["qubits"], point.sources["terms"]) == (100_000, ((0.5, ((99_999, 3),)),))


@pytest.mark.parametrize(
    "graph",
    [{"chain": 100_001}, {"square": [250, 401]}, {"regular": {"degree": 2, "nodes": 100_001}}],
)
def test_a_graph_past_the_limit_is_refused(graph):
    with pytest.raises(InputError, match="100,000"):
        point_of(graph=graph)


@pytest.mark.filterwarnings("ignore::pauliprop_torch.EstimateWarning")
@pytest.mark.parametrize(
    "text",
    [
        "0 {last}",
        "1 {sites}",
        "{sites} 1\n1 {sites} 1",
        "p edge {sites} 1\ne 1 {sites}",
        "%%MatrixMarket matrix coordinate pattern symmetric\n{sites} {sites} 1\n{sites} 1",
    ],
)
def test_a_graph_file_may_have_as_many_sites_as_the_limit(text):
    graph = parse_edges(text.format(sites=100_000, last=99_999))
    assert graph == graphs.Graph(100_000, ((0, 99_999, 1.0),))
    with pytest.raises(InputError, match="100,000 sites"):
        parse_edges(text.format(sites=100_001, last=100_000))


@pytest.mark.parametrize("qubit", [99_999, 100_000])
def test_no_qubit_is_taken_for_i_or_j(qubit):
    assert parse_template(f"Z{qubit} Xi Yj", {}).at(0, 1) == ((1, ((0, 1), (1, 2), (qubit, 3))),)
    with pytest.raises(InputError, match=f"has qubit {qubit}, but the graph has 4"):
        point_of(hamiltonian=f"delta Z{qubit} Zi")
    with pytest.raises(InputError, match="unexpected 'Zᵢ'"):
        point_of(observables="Zᵢ")


def test_a_couplings_case_does_not_matter():
    written = point_of(
        hamiltonian="J Zi Zj + h Xi", observables="h Z0", parameters={"J": 2, "h": 3}
    )
    other = point_of(hamiltonian="j Zi Zj + H Xi", observables="H Z0", parameters={"J": 2, "h": 3})
    assert (other.digest, other.labels["parameter_J"]) == (written.digest, 2)


def test_couplings_that_differ_only_in_case_stay_apart():
    point = point_of(hamiltonian="J Z0 + j Z1 + 2j Z2", parameters={"J": 2, "j": 3})
    assert [size for size, _ in point.sources["terms"]] == [2, 3, 6]
    assert (point.labels["parameter_J"], point.labels["parameter_j"]) == (2, 3)
    with pytest.raises(InputError, match="unknown name 'jx'"):
        point_of(hamiltonian="Jx Zi + JX Xi + jx Yi", parameters={"Jx": 2, "JX": 3})


def test_what_has_a_meaning_is_no_coupling_in_another_case():
    own = {"hamiltonian": "J Zi + zz Xi + Sqrt4 Yi", "parameters": {"J": 2, "zz": 3, "Sqrt4": 4}}
    assert point_of(observables="(0.5+0j) sqrt4 Z0", **own).digest == point_of(**own).digest
    for text, message in ("2j Z0", "complex"), ("ZZ", "which end"):
        with pytest.raises(InputError, match=message):
            point_of(observables=text, **own)


@pytest.fixture
def in_a_file(tmp_path):
    def hamiltonian(text):
        (tmp_path / "h.txt").write_text(text)
        return {"file": str(tmp_path / "h.txt")}

    return hamiltonian


@pytest.mark.filterwarnings("ignore:.*taken for a title")
@pytest.mark.parametrize(
    "text",
    [
        "J Zi Zj - 0.5 zeta Xi + 2 Yi Yj",
        "My model\nj Zi Zj -\n0.5 Zeta Xi  # the field\n2 Yi Yj",
        "J Z_i Z_j\n-0.5 zeta X_i\n2 YiYj",
        "J,ZiZj\n-zeta/2,Xi\n2,Yi Yj",
        "pauli;coefficient;note\nZi Zj;J;a\nXi;zeta*-0,5;b\nYi Yj;2,0;c",
    ],
)
def test_a_hamiltonians_file_takes_sites_and_couplings_as_text_does(in_a_file, text):
    own = QUENCH | {"parameters": {"J": [1, 3], "zeta": 0.7}}
    from_file, from_text = (
        [(task.labels, task.point.digest) for task in planned(own | {"hamiltonian": each}).tasks]
        for each in (in_a_file(text), "J Zi Zj - 0.5 zeta Xi + 2 Yi Yj")
    )
    assert from_file == from_text


@pytest.mark.parametrize(
    "text, changes, message",
    [
        ("Zi Zj\ndelat Xi", {}, "h.txt: line 2: unknown name 'delat'.*Did you mean 'delta'"),
        ("delta Zi Zj", {"graph": None}, "h.txt: .*need the key graph"),
        ("Zi Zj  # delta", {}, "'delta' is in neither"),
        ("delta Zi Zi+1", {}, "line 1: .* names no site"),
    ],
)
def test_a_bad_template_in_a_file_is_refused_with_its_cause(in_a_file, text, changes, message):
    with pytest.raises(InputError, match=message):
        point_of(hamiltonian=in_a_file(text), **changes)


def test_a_plain_file_keeps_its_title_and_its_imaginary_unit(in_a_file):
    own = {"parameters": {"h": 2, "j": 1e20}, "observables": "h j Z0"}
    with pytest.warns(EstimateWarning, match="'H' is taken for a title|rounding errors"):
        point = point_of(hamiltonian=in_a_file("H\n(0.5+1e-20j),Z0\n(2+1e-20j),X1"), **own)
    assert point.sources["terms"] == ((0.5, ((0, 3),)), (2, ((1, 1),)))
