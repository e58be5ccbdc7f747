from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pauliprop_torch import EstimateWarning, InputError
from pauliprop_torch.formats.instances import format_instance, parse_instance, read_instance
from pauliprop_torch.formats.text import decode
from pauliprop_torch.problems.e3lin2 import Instance, random_instance
from tests.formats.saved import saved_files


@pytest.mark.parametrize(
    "text",
    [
        "0,1,2,1\n4,3,1,0\n",
        "```csv\n0.000000000000000000e+00 1e0 2E+00 1\n4 3 1 0\n```\n",
        "a;b;c;d\n0;1;2;1;\n;;;;\n4;3;1;0;\n",
        "0\t1\t2\t1\n4\t3\t1\t0\n",
        "  0 1  2 1\n4 3 1 0 # last\n",
        "E3LIN2 with 5 qubits and 2 equations\nq1, q2, q3, rhs\n0, 1, 2, 1\n4, 3, 1, 0\n",
        'D,A,B,C\n"1","0","1","2"\n0.0,4.0,3.0,1.0\n',
        ",a,b,c,d\n0,0,1,2,1\n1,4,3,1,0\n",
    ],
)
def test_instance_files(tmp_path, text):
    for path in saved_files(tmp_path, "i.csv", text):
        assert read_instance(path) == Instance(5, ((0, 1, 2, 1), (1, 3, 4, 0))), path


@pytest.mark.parametrize(
    "text, qubits, message",
    [
        ("0,1,2,0\n\n3,3,4,1", None, "line 3: qubit 3 is repeated"),
        ("0,1,x,0\n0,1,2,0", None, "line 1: expected four"),
        ("0,1,2,0\n#N/A,1,2,0", None, "line 2: has the spreadsheet error #N/A"),
        ("0,1,2", None, "line 1: expected four"),
        ("0,1,,2,1", None, "line 1: expected four"),
        ("0,1,2,-1", None, "0 or 1"),
        ("0,1,9,1", 5, "line 1: qubits run from 0 to 4"),
        ("1,2,3,0\n2,3,4,1", None, "looks one-based"),
        ("1,2,3,0\n2,3,4,1", 4, "looks one-based"),
        ("a,b,c,d", None, "no equations"),
    ],
)
def test_bad_instances(text, qubits, message):
    with pytest.raises(InputError, match=message):
        parse_instance(text, qubits)


@pytest.mark.parametrize(
    "text, message",
    [("x0 + x1 + x3 = 1\n0,1,2,0", "line 1: .* title"), ("a,b,c,d,weight\n0,1,2,0,5", "'weight'")],
)
def test_what_is_passed_over_gets_a_notice(text, message):
    with pytest.warns(EstimateWarning, match=message):
        assert parse_instance(text).equations == ((0, 1, 2, 0),)


def test_an_unused_qubit_zero_can_be_confirmed():
    assert parse_instance("1,2,3,0", 4).qubits == 4


@given(seed=st.integers(0, 1000))
def test_saved_instances_read_back(seed):
    instance = random_instance(12, 2, 2, str(seed))
    assert parse_instance(format_instance(instance)) == instance


@settings(max_examples=500)
@given(content=st.binary(max_size=30) | st.text("0123,; \t\n-.abcd#", max_size=40).map(str.encode))
def test_any_bytes_give_an_instance_or_our_error(content):
    with suppress(InputError):
        instance = parse_instance(decode(content))
        assert all(0 <= a < b < c < instance.qubits for a, b, c, _ in instance.equations)
