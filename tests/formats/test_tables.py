"""Every kind of table, as pandas, R and spreadsheets write it."""

import csv
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pauliprop_torch import InputError
from pauliprop_torch.errors import collected_notices
from pauliprop_torch.formats.devices import read_device
from pauliprop_torch.formats.edges import read_edges
from pauliprop_torch.formats.instances import read_instance
from pauliprop_torch.formats.matrices import read_matrix
from pauliprop_torch.formats.observables import read_terms
from pauliprop_torch.model.device import Device, GateFigures
from pauliprop_torch.problems.e3lin2 import Instance
from pauliprop_torch.problems.graphs import Graph

KINDS = {
    "edges": (
        read_edges,
        {"i": [0, 1, 2], "j": [2, 2, 3], "weight": [1.5, -0.5, 2]},
        Graph.of(4, [(0, 2, 1.5), (1, 2, -0.5), (2, 3, 2)]),
    ),
    "instance": (
        read_instance,
        {"a": [0, 4], "b": [1, 3], "c": [2, 1], "d": [1, 0]},
        Instance(5, ((0, 1, 2, 1), (1, 3, 4, 0))),
    ),
    "observable": (
        read_terms,
        {"pauli": ["Z0 Z1", "X3"], "coefficient": [2, -0.5]},
        ((2, ((0, 3), (1, 3))), (-0.5, ((3, 1),))),
    ),
    "matrix": (
        lambda path: read_matrix(path).tolist(),
        {"V1": [0.75, 0.25], "V2": [0.25, 0.25]},
        [[0.75, 0.25], [0.25, 0.25]],
    ),
    "device": (
        read_device,
        {"gate": [None, "x"], "qubits": [1, None], "error": [None, 0.01], "T1 (s)": [2.5, None]},
        Device(gates={"x": {(): GateFigures(0.01)}}, t1={(1,): 2.5}),
    ),
}


def from_r(frame, delimiter, corner, decimal="."):
    def written(cell):
        if pd.isna(cell):
            return "NA"
        return f'"{cell}"' if isinstance(cell, str) else f"{cell:g}".replace(".", decimal)

    rows = [
        [*corner, *frame],
        *([str(k + 1), *row] for k, row in enumerate(frame.to_numpy(object))),
    ]
    return "".join(delimiter.join(map(written, row)) + "\n" for row in rows)


def as_floats(frame):
    return frame.astype(dict.fromkeys(frame.select_dtypes("number"), float))


WRITERS = {
    "pandas": lambda frame: frame.to_csv(),
    "pandas, tabs": lambda frame: frame.to_csv(sep="\t"),
    "pandas, floats": lambda frame: as_floats(frame).to_csv(index=False, na_rep="NaN"),
    "pandas, quoted": lambda frame: frame.to_csv(quoting=csv.QUOTE_ALL),
    "pandas, read back": lambda frame: frame.reset_index(names="Unnamed: 0").to_csv(index=False),
    "write.csv": lambda frame: from_r(frame, ",", [""]),
    "write.csv2": lambda frame: from_r(frame, ";", [""], ","),
    "write.table": lambda frame: from_r(frame, " ", []),
    "write.table, tabs": lambda frame: from_r(frame, "\t", []),
    "spreadsheet": lambda frame: (
        "sep=;\nMy table\n;;\n"
        + "".join(
            f";{line};;\n"
            for line in frame.to_csv(
                sep=";", decimal=",", index=False, float_format="%g"
            ).splitlines()
        )
    ),
}


@pytest.fixture
def read(tmp_path):
    def value_and_notices(kind, text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        with collected_notices() as notices:
            value = KINDS[kind][0](tmp_path / "t.csv")
        return value, " ".join(notices)

    return value_and_notices


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_table_from_each_program(read, kind, writer):
    _, columns, expected = KINDS[kind]
    assert read(kind, WRITERS[writer](pd.DataFrame(columns)))[0] == expected


@pytest.mark.parametrize("kind", ["edges", "instance", "matrix"])
def test_columns_without_names(read, kind):
    _, columns, expected = KINDS[kind]
    frame = pd.DataFrame(pd.DataFrame(columns).to_numpy(float))
    for text in (
        frame.to_csv(),
        frame.to_csv(index=False),
        from_r(frame, " ", []).partition("\n")[2],
    ):
        value, notices = read(kind, text)
        assert value == expected
        assert "usual order" in notices or "rows' names" in notices


# Two numbers in each kind of table, and how to find the first again.
PAIRS = {
    "edges": ("i;j;weight\n0;1;{}\n1;2;{}", lambda graph: graph.bonds[0][2]),
    "observable": ("coefficient;pauli\n{};Z0\n{};Z1", lambda terms: terms[0][0]),
    "matrix": ("{};0\n0;{}", lambda matrix: matrix[0][0]),
    "device": (
        "gate;qubits;duration (s)\ncx;0,1;{}\nx;0;{}",
        lambda d: d.gates["cx"][0, 1].seconds,
    ),
}


@pytest.mark.parametrize("kind", PAIRS)
@pytest.mark.parametrize(
    "first, second, value",
    [
        ("1,250", "0,5", 1.25),
        ("1.250", "0.5", 1.25),
        ("1.250,5", "2", 1250.5),
        ("1,250.5", "2", 1250.5),
        ("1.250.000", "2", 1_250_000),
        ("0.125", "0,5", 0.125),
        ("1,25E+03", "2", 1250),
        ("np.float64(1.5)", "2", 1.5),
    ],
)
def test_a_number_that_its_table_makes_plain(read, kind, first, second, value):
    text, first_of = PAIRS[kind]
    found, notices = read(kind, text.format(first, second))
    assert first_of(found) == value
    assert "thousands" not in notices


@pytest.mark.parametrize("kind", PAIRS)
def test_a_number_that_may_be_in_thousands_is_refused_or_named(read, kind):
    text, first_of = PAIRS[kind]
    for first, second in ("1.250", "0,5"), ("1,250", "0.5"):
        with pytest.raises(InputError, match=f"{first}, .* write 1250"):
            read(kind, text.format(first, second))
    with pytest.raises(InputError, match="write 1250"):
        read(kind, text.replace("0,1", "0 1").replace(";", ",").format('"1,250"', "2"))
    for first in "1.250", "1,250":
        found, notices = read(kind, text.format(first, "2"))
        assert (first_of(found), first in notices) == (1.25, True)


@pytest.mark.parametrize(
    "kind, text, message",
    [
        ("edges", "i,j,weight\n0,1,NA\n1,2,1", "line 2: has nothing under 'weight'"),
        ("edges", "0;1\n1,;2", "line 2: a site is a whole number"),
        ("observable", "Z0\n+\nX1", "line 2: .*ends too soon"),
        ("edges", "0 1 nan\n1 2 nan", "line 1: a number is missing"),
        ("edges", "i j\n0 1 2\n1 2 3", "line 2: has more cells than the header"),
        ("edges", "i,j,weight\n0,1,0,5\n1,2,1,5", "line 2: has more cells than the header"),
        ("instance", "a,b,c,d\n0,1,2,\n", "line 2: has nothing under 'd'"),
        ("instance", "0;1;1.000;1\n0;1;2;1,0\n", "line 1: 1.000, in a table with decimal commas"),
        ("observable", ",pauli,coeff\n0,Z0,NaN", "line 2: a number is missing"),
        ("matrix", "NA,0\n0,1", "line 1: a number is missing"),
        ("matrix", "n/a,0.25\n0.25,0.25", "line 1: a number is missing"),
        ("matrix", ",0.25\n0.25,0.25", "line 1: a number is missing"),
        ("matrix", "(0.5),0\n0,1", "negative number"),
        ("device", "gate,qubits,error\ncx,0,1,0.01", "line 2: has more cells than the header"),
        ("device", "gate;qubits;error\nx;1,0;0,01", "x takes one qubit, not '1,0'"),
        ("device", "gate,qubits,error\nx,-1,0.01", "'-1' must be a whole number from 0"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(read, kind, text, message):
    with pytest.raises(InputError, match=message):
        read(kind, text)


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t", "|"])
@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize(
    "remark",
    ['"run #3, again"', "https://example.org", '"two\nlines"', '"#3"', "see #3", "a // b #2"],
)
def test_a_remark_hides_no_figure(read, remark, place, delimiter):
    if "\n" in remark and delimiter in (", ", "|"):
        remark = remark.replace("\n", " ")  # no program breaks a cell between these
    header, row = ["gate", "qubits", "error"], ["x", "0", '"0,01"']
    header.insert(place, "remarks")
    row.insert(place, remark)
    device, _ = read("device", f"{delimiter.join(header)}\n{delimiter.join(row)}\n")
    assert device == Device(gates={"x": {(0,): GateFigures(0.01)}})


@pytest.mark.parametrize(
    "kind, text",
    [
        ("device", "gate,note,qubits,error\nx,#3,,0.01"),
        ("device", "gate, note, qubits, error\nx, // new, , 0.01"),
        ("device", '"gate" "note" "qubits" "error"\nx #3 0 0.01'),
        ("device", "note,gate,qubits,error\n#3 again,x,0,0.01"),
        ("edges", "name,i,j,weight\n#3,0,1,2\nok,1,2,2"),
        ("observable", "note,pauli,coefficient\n#3,Z0,1\nok,Z1,2"),
        ("instance", "note,a,b,c,d\n#3,0,1,2,1\nok,0,1,3,1"),
    ],
)
def test_a_comment_that_may_hide_a_figure_gets_a_notice(read, kind, text):
    assert "is taken for a comment" in read(kind, text)[1]


def test_a_remark_in_a_line_that_a_spreadsheet_did_not_cut(read):
    device, _ = read("device", '"gate,note,qubits,error"\n"x,see #3,0,0.01"')
    assert device == Device(gates={"x": {(0,): GateFigures(0.01)}})


def test_a_comment_stays_one(read):
    text = 'gate,qubits,error,note\n#y,0,0.2\n"#z",0,0.3\nx,0,0.01 # was 0.02, 0.03\n'
    assert read("device", text)[0] == Device(gates={"x": {(0,): GateFigures(0.01)}})


def test_a_repeated_header_gets_a_notice(read):
    graph, notices = read("edges", "i,j\n0,1\ni,j\n1,2")
    assert (len(graph.bonds), "line 3: repeats the header" in notices) == (2, True)


PIECES = [
    *'0123,;\t \n\n"#.-(){}|',
    "i",
    "j",
    "weight",
    "Z0",
    "qubits",
    "pauli",
    "NA",
    "p edge ",
    "e ",
]


@pytest.mark.slow
@settings(max_examples=500)
@given(text=st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_text_gives_a_value_or_our_error(read, text):
    for kind in KINDS:
        with suppress(InputError):
            assert read(kind, text)[0] is not None


@pytest.mark.parametrize("delimiter", ";\t|")
def test_a_devices_times_with_three_decimals_after_a_comma(read, delimiter):
    device, notices = read("device", "qubits;T1 (s)\n0;100,125\n1;90,375".replace(";", delimiter))
    assert (device.t1, "100,125" in notices) == ({(0,): 100.125, (1,): 90.375}, True)


RING = {(0, 1): 2, (1, 2): 3, (2, 3): 4, (3, 0): 5}
WEIGHTED_RING = Graph.of(4, [(*pair, weight) for pair, weight in RING.items()])
PLAIN_RING = Graph.of(4, [(*pair, 1) for pair in RING])
Z0, X1 = ((0, 3),), ((1, 1),)


@pytest.mark.parametrize(
    "kind, text, expected",
    [
        ("edges", pd.Series(RING, name="weight").to_csv(), WEIGHTED_RING),
        ("edges", pd.Series(RING, name="strength").to_csv(), WEIGHTED_RING),
        ("edges", "index,neighbour,weight\n0,1,2\n1,2,3\n2,3,4\n3,0,5", WEIGHTED_RING),
        ("edges", pd.Series([1, 2, 3, 0], name="neighbour").to_csv(), PLAIN_RING),
        ("edges", '"1",2,0.5\n"2",3,1.5', Graph.of(3, [(0, 1, 0.5), (1, 2, 1.5)])),
        ("instance", "index,j,k,side\n0,1,2,1\n1,3,4,0", KINDS["instance"][2]),
        ("observable", '"1","Z0"\n"2","X1"', ((1, Z0), (2, X1))),
    ],
)
def test_a_column_that_happens_to_count_is_kept(read, kind, text, expected):
    assert read(kind, text)[0] == expected


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])
@pytest.mark.parametrize(
    "kind, columns, rows, expected",
    [
        ("edges", ["V1", "V2"], list(RING), PLAIN_RING),
        ("edges", None, list(RING), PLAIN_RING),
        ("instance", list("wxyz"), KINDS["instance"][2].equations, KINDS["instance"][2]),
        ("matrix", ["V1", "V2"], [[1, 0], [0, 0]], [[1, 0], [0, 0]]),
        ("observable", ["pauli"], ["Z0", "X1"], ((1, Z0), (1, X1))),
    ],
)
def test_the_row_names_of_a_filtered_frame(read, kind, columns, rows, expected, quoting):
    frame = pd.DataFrame(rows, [7, 2, 4, 5][: len(rows)], columns)
    value, notices = read(kind, frame.to_csv(quoting=quoting))
    assert (value, "rows' names" in notices) == (expected, True)


@pytest.mark.parametrize(
    "kind, text, message",
    [
        ("edges", ",start,end\n0,3,4\n2,0,1", "may be sites or the rows' names"),
        ("edges", "edge,n1,n2\n1,2,3\n2,3,4", "does not put the weight last"),
        ("edges", "# w i j\n2 0 1\n3 1 2", "does not put the weight last"),
        ("edges", "# i w j\n0 2 1\n1 3 2", "does not put the weight last"),
        ("edges", "# weight source target\n2 0 1", "does not put the weight last"),
        ("instance", "# d a b c\n1 0 2 1", "does not put d last"),
    ],
)
def test_columns_that_may_be_in_another_order_are_refused(read, kind, text, message):
    with pytest.raises(InputError, match=message):
        read(kind, text)


TIMES = pd.DataFrame({"qubits": [0, 1], "T1 (s)": [None, 100], "T2 (s)": [80, 90]})


@pytest.mark.parametrize(
    "kind, text",
    [
        ("device", TIMES.to_csv(sep=" ", index=False)),
        ("device", TIMES[:1].to_csv(sep=" ")),
        ("device", '"qubits" "T1 (s)"\n 80'),
        ("edges", "i j weight time\n0 1  5"),
        ("observable", "coefficient\tpauli\n\tZ0\n2\tX1"),
        ("observable", "coefficient\tpauli\n1.5\t\n2\tX1"),
        ("observable", "pauli\tcoefficient\nZ0 Z1\nX1\t2"),
        ("observable", "coefficient,pauli\n,Z0\n,X1"),
        ("observable", "\tZ0\n2\tX1"),
    ],
)
def test_an_empty_cell_is_not_filled_by_another_or_by_one(read, kind, text):
    with pytest.raises(InputError, match=r"which cell is empty|stands alone"):
        read(kind, text)


def test_spaces_that_hide_no_empty_cell(read):
    expected = Device(t1={(1,): 100}, t2={(0,): 80, (1,): 90})
    text = TIMES.to_csv(sep=" ", index=False, na_rep="NA")
    assert (
        read("device", text)[0] == read("device", text.replace(" NA ", "   NA   "))[0] == expected
    )
    assert read("observable", "\tZ0\n\tX1")[0] == ((1, Z0), (1, X1))
