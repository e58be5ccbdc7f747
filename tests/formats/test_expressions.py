import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pauliprop_torch import Circuit, InputError, Observable, estimate
from pauliprop_torch.formats.expressions import parse_count, parse_number
from pauliprop_torch.formats.observables import parse_observable, read_observable
from pauliprop_torch.formats.templates import parse_template
from pauliprop_torch.model.contents import observable_contents
from tests.formats.saved import saved_files

PIECES = [
    *"0129.eE+-*/^()[]{}_ ,;\t\njiπ²XYZIz#",
    "pi",
    "sqrt",
    "**",
    "1e308",
    "Z0",
    "X1",
    "999999",
]
soup = st.lists(st.sampled_from(PIECES), max_size=25).map("".join) | st.text(max_size=20)
EXPECTED = Observable.paulis([(-0.5, "X", [3]), (2, "ZZ", [0, 1])])


@pytest.mark.parametrize(
    "text, count",
    [
        ("2^30", 2**30),
        ("2**30", 2**30),
        ("2³⁰", 2**30),
        ("1e9", 10**9),
        ("1.5E+3", 1500),
        ("1_000_000", 10**6),
        ("3*2^58", 3 * 2**58),
        ("2^59+1", 2**59 + 1),
        ("010", 10),
        (1e6, 10**6),
    ],
)
def test_counts_as_typed(text, count):
    assert parse_count(text) == count


@pytest.mark.parametrize(
    "text, turns",
    [
        ("pi/8", 1 / 8),
        ("3*pi/8", 3 / 8),
        ("3π/8", 3 / 8),
        ("3 PI / 8", 3 / 8),
        ("-pi/4", -1 / 4),
        ("−π/4", -1 / 4),
        (".5pi", 1 / 2),
        ("np.pi/2^2", 1 / 4),
        ("-2^2*pi", -4),
        ("(1+1)pi", 2),
    ],
)
def test_angles_as_typed(text, turns):
    assert parse_number(text) == pytest.approx(turns * math.pi, rel=1e-15)


@pytest.mark.parametrize(
    "text, message",
    [
        ("0,5", "comma"),
        ("1 000", "unexpected '000'"),
        ("1/2pi", "ambiguous"),
        ("9^9^9^9", "no finite"),
        ("1/0", "by zero"),
        ("nan", "unexpected"),
        (True, "not a number"),
        ("__import__('os')", "unexpected"),
        ("(" * 100 + "1", "nesting"),
        ("", "ends too soon"),
    ],
)
def test_bad_numbers(text, message):
    with pytest.raises(InputError, match=message):
        parse_number(text)


@pytest.mark.parametrize(
    "text",
    [
        "Z0 Z1",
        "Z0*Z1",
        "z0z1",
        "Z_0 Z_1",
        "Z1 Z0",
        "Z_{0} ⊗ Z_{1}",
        "Z[0] @ Z(1)",
        "Z₀Z₁",
        "(1+0j) [Z0 Z1]",
        "Z0 I5 Z1",
        "2Z0Z1/2",
    ],
)
def test_products_as_typed(text):
    assert parse_observable(text) == Observable.paulis([(1, "ZZ", [0, 1])])


def test_sums_as_typed():
    assert parse_observable("-0.5 X3 + 1e-3*Y2") == Observable.paulis(
        [(-0.5, "X", [3]), (1e-3, "Y", [2])]
    )
    assert parse_observable("2*Z0 Z1 - X3/2") == EXPECTED
    assert parse_observable("(I - Z0)/2") == Observable.paulis([(0.5, "", []), (-0.5, "Z", [0])])


@pytest.mark.parametrize(
    "text, message",
    [
        ("ZZI", "which end is qubit 0"),
        ("0.5*zz", "which end"),
        ("1j*Z0", "complex"),
        ("(1+2i) X0", "complex"),
        ("Z0 X0", "twice"),
        ("Z0 2", "unexpected"),
        ("Q1", "unexpected 'Q'"),
        ("11", "bit string or a number"),
        ("010", "bit string or a number"),
        ("Z0^2", "only a number"),
        ("Z999999999", "limit"),
        ("".join(f"(X{k}+Z{k})" for k in range(40)), "limit"),
    ],
)
def test_ambiguous_observables(text, message):
    with pytest.raises(InputError, match=message):
        parse_observable(text)


@pytest.mark.parametrize(
    "text",
    [
        "2 Z0 Z1 - 0.5 X3\n",
        "2 Z0 Z1\n-0.5 X3\n",
        "2 [Z0 Z1] +\n-0.5 [X3]\n",
        "2 Z0 Z1 -\n0.5 X3\n",
        "coefficient,pauli\n2,Z0 Z1\n-0.5,X3\n",
        'Pauli;Weight\n"Z0 Z1";2\nX3;-0,5\n',
        "2\tZ0\tZ1\n-0.5\tX3\n",
        "Z0 Z1 2\nX3 -0.5\n",
    ],
)
def test_observable_files(tmp_path, text):
    for path in saved_files(tmp_path, "o.txt", text):
        assert read_observable(path) == EXPECTED, path


@pytest.mark.parametrize(
    "text, message",
    [
        ("Z0 -0.5", "line 1: .*put the number first"),
        ("1,Z0\n0.5,ZZI", "line 2: .*which end"),
        ("0,5 Z0", "line 1"),
        ("1,234\tZ0", "comma"),
        ("Z0\noops", "line 2"),
        ("#DIV/0!,Z0\n1,Z1", "line 1: has the spreadsheet error"),
        (",Z0\n2,Z1", "line 1: expected a coefficient"),
        ("(0.5),Z0", "negative number"),
        ("50% Z0", "unexpected '%'"),
        ("weight\n1\n2", "no Paulis"),
        ("0.5 Z0 oops then\nZ1", "line 1"),
        ("", "no terms"),
        ("cos(0.3)*Z0 + sin(0.3)*X0\nZ1", "line 1: .*unexpected 'cos'"),
        ("alpha Z0 - beta X0\nZ1", "line 1"),
        ("1//2 Z0\nZ1", "line 1"),
    ],
)
def test_bad_observable_files(tmp_path, text, message):
    (tmp_path / "o.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_observable(tmp_path / "o.txt")


@pytest.mark.parametrize(
    "first, constant, message",
    [
        (
            "Ising model with Z2 symmetry",
            0,
            "line 1: 'Ising model with Z2 symmetry' is taken for a",
        ),
        ("offset", 0, "line 1: 'offset' is taken for a title"),
        ("10", 10, "line 1: '10' is taken for a number"),
        ("pi", math.pi, None),
        ("coefficient, term", 0, None),
    ],
)
def test_a_first_line_is_read_or_named(tmp_path, first, constant, message):
    (tmp_path / "o.txt").write_text(f"{first}\nZ1")
    result = estimate(Circuit(2), tmp_path / "o.txt")
    assert result.value == 1 + constant
    assert [message in notice for notice in result.notices] == ([True] if message else [])


@pytest.mark.parametrize(
    "text",
    [
        "0.5 [1^ 0] + 0.5 [0^ 1]",
        "(0.5+0j) [3^ 2^ 1 0]",
        "0.5 [1 0^]",
        "1.0 [2^]",
        "Z0 + 1.0 [0^ 0]",
        "1^ 0",
        "0.5 * ( +_0 -_1 )",
        "a⁺(0) a(1)",
        "c†0 c1",
    ],
)
def test_a_fermionic_operator_is_refused_as_one(text):
    for parse in parse_observable, lambda text: parse_template(text, {}):
        with pytest.raises(InputError, match=r"fermionic.*jordan_wigner"):
            parse(text)


@pytest.mark.parametrize("text", ["[2^3] Z0", "[2 ^ 3] Z[0]", "2^ 3 Z0", "8 [Z0]"])
def test_a_power_is_no_dagger(text):
    assert parse_observable(text) == Observable.paulis([(8, "Z", [0])])


def test_a_fermionic_file_is_refused_as_one(tmp_path):
    (tmp_path / "h.data").write_text("FermionOperator:\n0.5 [1^ 0] +\n0.5 [0^ 1]\n")
    with pytest.raises(InputError, match="fermionic"):
        read_observable(tmp_path / "h.data")


def test_a_bare_number_gets_a_notice():
    assert "taken for a number" in estimate(Circuit(1), "1").notices[0]
    assert not estimate(Circuit(1), "11*I").notices


@settings(max_examples=1000)
@given(text=soup)
@pytest.mark.slow
def test_any_text_gives_a_value_or_our_error(tmp_path, text):
    with suppress(InputError):
        assert math.isfinite(parse_number(text))
    with suppress(InputError):
        assert math.isfinite(observable_contents(parse_observable(text)).largest)
    (tmp_path / "o.txt").write_bytes(text.encode("utf-8", "ignore"))
    with suppress(InputError):
        assert math.isfinite(observable_contents(read_observable(tmp_path / "o.txt")).largest)


@given(number=st.floats(-1e200, 1e200))
def test_any_float_reads_back(number):
    assert float(parse_number(repr(number))) == number
