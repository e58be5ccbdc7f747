"""Graph files, most of them as their own libraries write them."""

import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from pauliprop_torch import InputError
from pauliprop_torch.errors import collected_notices
from pauliprop_torch.formats.edges import parse_edges, read_edges
from pauliprop_torch.problems.graphs import Graph

BONDS = [(0, 1, 1.0), (1, 2, 2.0), (2, 3, 3.0), (0, 3, 1.0), (0, 2, 2.0)]
GML = 'graph [ node [ id 0 label "1e5" ] node [ id 1 ] edge [ source 0 target 1 weight {} ] ]'
MARKET = "%%MatrixMarket matrix coordinate"


def sparse(graph):
    return nx.to_scipy_sparse_array(graph, sorted(graph))


def dense(graph):
    return sparse(graph).toarray()


WITH_ALL_NODES = {
    "GraphML": nx.write_graphml,
    "GML": nx.write_gml,
    "directed": lambda graph, path: nx.write_graphml(graph.to_directed(), path),
    "multigraph": lambda graph, path: nx.write_gml(nx.MultiGraph(graph), path),
    "market": lambda graph, path: scipy.io.mmwrite(path, sparse(graph), symmetry="symmetric"),
    "general": lambda graph, path: scipy.io.mmwrite(path, sparse(graph), symmetry="general"),
    "array": lambda graph, path: scipy.io.mmwrite(path, dense(graph)),
    "matrix": lambda graph, path: np.savetxt(path, dense(graph)),
    "triangle": lambda graph, path: np.savetxt(path, np.triu(dense(graph)), "%g", ","),
    "labelled": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
}
WITH_BONDS_ALONE = {
    "edge list": nx.write_edgelist,
    "commas": lambda graph, path: nx.write_edgelist(graph, path, delimiter=","),
    "printed": lambda graph, path: path.write_text("\n".join(map(str, graph.edges(data=True)))),
    "pandas": lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path),
}


def noticed(text):
    with collected_notices() as notices:
        return parse_edges(text), " ".join(notices)


def graphml(graph):
    return "\n".join(nx.generate_graphml(graph))


@pytest.mark.parametrize("form", WITH_ALL_NODES)
@given(sites=st.integers(2, 7), seed=st.integers(0, 2**32 - 1))
def test_a_saved_graph_reads_back_with_its_idle_sites(tmp_path, form, sites, seed):
    rng, graph = np.random.default_rng(seed), nx.Graph()
    graph.add_nodes_from(rng.permutation(sites).tolist())
    bonds = [
        (i, j, rng.choice([-1.5, 1, 2]).item())
        for i, j in nx.gnm_random_graph(sites, sites - 1, seed).edges
    ]
    graph.add_weighted_edges_from(bonds)
    WITH_ALL_NODES[form](graph, tmp_path / "g.mtx")
    assert read_edges(tmp_path / "g.mtx") == Graph.of(sites, bonds)


@pytest.mark.parametrize("form", WITH_BONDS_ALONE)
def test_numpys_numbers_and_further_attributes(tmp_path, form):
    graph = nx.Graph(
        (np.int64(i), np.int64(j), {"color": "red, or {not}", "weight": np.float64(weight)})
        for i, j, weight in BONDS
    )
    WITH_BONDS_ALONE[form](graph, tmp_path / "g")
    found, notices = noticed((tmp_path / "g").read_text())
    assert (found, "'color' is ignored" in notices) == (Graph.of(4, BONDS), True)


@pytest.mark.parametrize("names", [["b", "a", "Köln", "c"], [(0, 1), (0, 0), (1, 1), (1, 0)]])
@pytest.mark.parametrize("form", ["GraphML", "GML", "pandas", "labelled"])
def test_named_nodes_become_qubits_in_the_order_of_the_file(tmp_path, form, names):
    graph = nx.Graph((str(names[i]), str(names[j]), {"weight": weight}) for i, j, weight in BONDS)
    (WITH_ALL_NODES | WITH_BONDS_ALONE)[form](graph, tmp_path / "g")
    order = [0, 1, 3, 2] if form == "pandas" else [0, 1, 2, 3]
    found, notices = noticed((tmp_path / "g").read_text(encoding="utf-8"))
    assert found == Graph.of(4, [(order.index(i), order.index(j), w) for i, j, w in BONDS])
    assert "the nodes become qubits" in notices


@pytest.mark.parametrize(
    "header, row",
    [
        ("J,i,j", "{w},{i},{j}"),
        ("i j U", "{i} {j} {w}"),
        ("i j J", "{i} {j} {w}"),
        ("V;u;v", "{w};{i};{j}"),
        ("source,J,target", "{i},{w},{j}"),
        ("J_ij,i,j", "{w},{i},{j}"),
    ],
)
def test_a_couplings_letter_is_no_site(header, row):
    text = "\n".join([header, *(row.format(i=i, j=j, w=int(w)) for i, j, w in BONDS)])
    assert parse_edges(text) == Graph.of(4, BONDS)


@pytest.mark.parametrize(
    "text, sites, pairs, notice",
    [
        ("4 5\n1 2\n2 3\n3 4\n1 4\n1 3", 4, "01 12 23 03 02", "4 5 is taken for the numbers"),
        ("3 3\n0 1\n1 2\n0 2", 3, "01 12 02", "3 3 is taken for the numbers"),
        ("i j\n3 2\n2 1\n1 0", 4, "01 12 23", ""),
        ("4 6\n0 1\n1 2", 7, "46 01 12", "6 should follow and not 2"),
        ("p edge 4 1\ne 2 3", 4, "12", "count from 1"),
        ("2 3\n1 2\n0 1\n0 2", 4, "23 12 01 02", ""),
        ("4 3\n3 2\n2 1\n1 0", 5, "34 23 12 01", "4 3 is taken for a bond"),
        ("4 4\n0 1\n1 2\n2 3\n0 3", 4, "01 12 23 03", "4 4 is taken for the numbers"),
        ("4 5\n0 1\n1 2\n2 3\n3 4\n0 4", 6, "45 01 12 23 34 04", ""),
        ("source target\na b\nb c", 3, "01 12", "'a, b, c'"),
        ("u,v\nBonn,Ulm", 2, "01", "'Bonn, Ulm'"),
        ("p edge 3 4\ne 1 2\ne 2 3", 3, "01 12", "promises 4 edges, but it has 2"),
        ("p edge 2 2\ne 1 2\ne 2 3", 3, "01 12", "states 2 sites"),
        ("0 1 {'color': '#ff0000'}\n1 2 {}", 3, "01 12", "'color' is ignored"),
        ("0,2,1\n1,3,1\n2,1,1", 4, "02 13 12", "the first column counts the rows"),
        (f"{MARKET} pattern symmetric\n3 3 1\n3 1", 3, "02", "1 of the 3 sites have no bond"),
        (graphml(nx.DiGraph([(1, 0), (1, 2)])), 3, "01 12", "no direction"),
        (graphml(nx.Graph([(3, 2), (2, 1)])), 3, "01 12", "count from 1"),
        (graphml(nx.Graph([(10, 2), (2, 7)])), 3, "02 01", "'2, 7, 10'"),
    ],
)
def test_what_may_be_read_otherwise_gets_a_notice(text, sites, pairs, notice):
    graph, notices = noticed(text)
    assert graph == Graph.of(sites, [(int(i), int(j), 1.0) for i, j in pairs.split()])
    assert notice in notices if notice else not notices


@pytest.mark.parametrize(
    "text, message",
    [
        ("3 2\n2 1\n1 3", "line 1: 3 2 may be a bond, or count"),
        ("0 1\n1 2 3", "give a weight here and in line 1"),
        ("\n".join(nx.generate_edgelist(nx.cycle_graph("abcde"))), "may be a header or a bond"),
        ("A B 2\nB C 3", "may be a header or a bond"),
        ("a,b\na,b\nb,c", "may be a header or a bond"),
        ("c d\nd e\na b\nb c", "line 3: 'a b' may be a header or a bond"),
        ("Ulm a\na b\nBonn Kiel", "line 1: 'Ulm a' may be a bond"),
        ("a b\nc d", "may be a header or a bond"),
        ("node1 node2\nnode3 node4", "may be a header or a bond"),
        ("a b 2\nBonn Ulm 3", "'2' is unknown"),
        ("0,1,0,5\n1,2,0,25\n2,3,1,5\n3,0,2,5", "line 1: .* decimal comma, write a point"),
        (GML.format("5d-3"), "'5d-3' is not a real number"),
        ("4 5\n1 2 1\n2 3 1", "5 should follow and not 2"),
        ("p edge 7 17\ne 1 2\ne 2 3", "promises 17 edges, but it is cut short after 2"),
        ("weight,x,y\n2,0,1", "does not put the weight last"),
        ("# J i j\n2 0 1", "does not put the weight last"),
        ("i,j,U,t\n0,1,2,3", "'U' and 't' may each be the weight"),
        ("i,j,u,v\n0,1,2,3", "which columns are sites"),
        ("0 1 {'length': 2}", "'length' is unknown"),
        ("0 1 {'weight': __import__('os')}", "line 1: cannot read"),
        ("0 1 {'weight' 2}", "line 1: .* is not a bond's attributes"),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}", "a site is a whole number"),
        ("0 1 0 0\n1 0 1 0\n0 0 0 1\n0 0 1 0", "not symmetric: it joins node 1 to 2"),
        ("0 1 0 0\n2 0 0 0\n0 0 0 1\n0 0 1 0", "weight 2 one way and 1 the other"),
        ("1 1 0 0\n1 0 0 0\n0 0 0 1\n0 0 1 0", "adjacency matrix: joins node '0' to itself"),
        (f"{MARKET} real general\n2 2 1\n2 1 0,5", "line 3: '2 1 0,5' is no entry"),
        (f"{MARKET} real general\n2 2 2\n2 1 1", "Truncated"),
        (f"{MARKET} real general\n2 2 2\n2 1 1\n2 1 1", "twice"),
        (f"{MARKET} real general\n2 3 1\n2 1 1", "is 2 × 3"),
        (f"{MARKET} complex general\n2 2 1\n2 1 1 1", "complex"),
        (graphml(nx.MultiGraph([(0, 1), (1, 0)])), "twice"),
        (graphml(nx.Graph([(0, 1), (1, 1)])), "to itself"),
        (graphml(nx.Graph([(0, 1, {"weight": 2}), (1, 2)])), "1 and 2: has no weight"),
        (graphml(nx.Graph([(0, 1, {"length": 2})])), "'length' is unknown"),
        (graphml(nx.path_graph(3))[:-30], "cannot be read as GraphML"),
        ("graph [\n node [ id 0 ]\n edge [ source 0", "cannot be read as GML"),
        ("graph G {\n0 -- 1\n}", "DOT"),
    ],
)
def test_a_bad_graph_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_edges(text)


@pytest.mark.parametrize("weight", ["5e-05", "-2E3", "+1e+2", "1.5e-3", ".5e1", "7"])
def test_a_weight_with_an_exponent_in_gml(weight):
    assert noticed(GML.format(weight)) == (Graph.of(2, [(0, 1, float(weight))]), "")


@pytest.mark.parametrize("domain", ['for="edge"', 'for="all"', "for = 'all'", ""])
def test_a_default_weight_in_graphml(domain):
    graph = nx.Graph([(0, 1), (1, 2, {"weight": 3.0})], edge_default={"weight": 2.0})
    text = graphml(graph).replace('for="edge"', domain)
    assert parse_edges(text) == Graph.of(3, [(0, 1, 2), (1, 2, 3)])


@pytest.mark.parametrize("text", ["0 1 {'weight': 2}", "(0, 1, 2)"])
def test_a_printed_bond_is_not_suspected_of_being_a_header(text):
    assert noticed(text) == (Graph.of(2, [(0, 1, 2)]), "")
