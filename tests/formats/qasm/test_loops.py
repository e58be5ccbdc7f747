import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from qiskit.synthesis import synth_qft_full

from pauliprop_torch import InputError, estimate, gradient
from pauliprop_torch.formats.qasm.parser import read_qasm
from pauliprop_torch.formats.qasm.source import load_source

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nconst int n = 4;\nqubit[n] q;\nbit[n] c;\n'


def saved(tmp_path, text):
    (tmp_path / "c.qasm").write_text(HEAD + text)
    return tmp_path / "c.qasm"


@pytest.mark.parametrize(
    "text, bits",
    [
        ("x q[0]; for int i in [0:n-2] { cx q[i], q[i+1]; }", "1111"),
        ("x q[0]; for int i in [n-2:-1:0] cx q[i], q[i+1];", "1100"),
        ("for uint i in [1:2:n] x q[i];", "0101"),
        ("for i in {0, n-1} x q[i];", "1001"),
        ("for int i in [2:1] x q[i]; for int i in [2:1] x q[0];", "0000"),
        ("for uint[8] i in [1:2] x q[-i];", "0011"),
        ("for int i in [0:3] for int j in [i+1:3] x q[j];", "0101"),
        ("for int i in [0:1] for int j in {i, 3*i} x q[j];", "0101"),
        ("for int i in [1:2] { for int i in [0:i] x q[i]; x q[i]; }", "0100"),
        ("for int i in [0:2] for int again in [0:i] x q[i];", "1010"),
        ("for int again in [0:2] for int i in [1:2] x q[i];", "0110"),
        ("for int i in [0:2] x q[i/2];", "0100"),
        ("for int i in [2:3] x q[(i+1) % n];", "1001"),
        ("for int i in [0:1] x q[2**i ^ 3];", "0110"),
        ("for int i in [0:3] x q[0:i];", "0101"),
        ("for int i in [0:1] x q[{i, i+2}];", "1111"),
        ("for int i in [0:1] { let pair = q[2*i:2*i+1]; x pair[i]; }", "1001"),
        ("for int i in [0:1] { const int j = 2*i + 1; x q[j]; }", "0101"),
        ("for int i in [0:3] if (i % 3 == 0) x q[i]; else id q[i];", "1001"),
        ("for int i in [0:3] if (i > 0 && 3 / i == 1) x q[i];", "0011"),
        ("for int i in [0:3] pow(i) @ x q[i];", "0101"),
        ("x q; for int i in [1:2] reset q[i];", "1001"),
        ("gate g a { for int i in [1:n] rx(i*pi/10) a; } g q[2];", "0010"),
        ("x q[0]; for int i in [0:2] { c[i] = measure q[i]; if (c[i]) x q[i+1]; }", "1111"),
        ("x q[1]; c = measure q; for int i in [0:3] if (c == i) x q[i];", "0110"),
        ("x q[1]; c = measure q; for int i in [0:2] if (c[i:i+1] == 1) x q[i+1];", "0110"),
        ("x q[1]; c = measure q; for int i in [0:3] if (c[i%2] && i > 1) x q[i];", "0101"),
        ("x q[0]; c = measure q; if (c[0]) { for int i in [2:3] x q[i]; }", "1011"),
    ],
)
def test_a_loop_leaves_the_bits_of_its_unrolled_circuit(tmp_path, text, bits):
    found = estimate(saved(tmp_path, text), [f"Z{k}" for k in range(4)], method="exact")
    assert [each.value for each in found] == pytest.approx([1 - 2 * int(bit) for bit in bits])


def test_a_fourier_transform_by_loops_is_qiskits(tmp_path):
    text = "for int i in [n-1:-1:0] { h q[i]; for int j in [0:i-1] cp(pi/2**(i-j)) q[j], q[i]; }"
    text += "for int i in [0:n/2-1] swap q[i], q[n-1-i];"
    assert Operator(read_qasm(saved(tmp_path, text))) == Operator(synth_qft_full(4))


def test_an_input_in_a_loop_has_its_derivative(tmp_path):
    path = saved(tmp_path, "input float a; for int i in [0:3] ry(a*i) q[i%2];")
    assert gradient(path, "Z1", parameters=[0.1]).derivatives == pytest.approx([-4 * math.sin(0.4)])


INTEGERS = st.recursive(
    st.sampled_from(["i", "j", "n", "1", "3"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*&|^"), inner),
        st.builds("({} {} 2)".format, inner, st.sampled_from(["/", "%", "**", "<<", ">>"])),
    ),
    max_leaves=4,
)


def whole(text, i, j):
    """By Python, whose operators these are."""
    return eval(text.replace("/", "//"), {"i": i, "j": j, "n": 4})


@settings(max_examples=15)
@given(index=INTEGERS, end=INTEGERS, step=st.sampled_from([1, 2, -1, -3]))
def test_nested_loops_are_those_of_python(tmp_path, index, end, step):
    end = end.replace("j", "i")
    text = f"for int i in [0:2] for int j in [i:{step}:{end} % 5] rx(i + 0.1*j) q[{index} % n];"
    expected = QuantumCircuit(4)
    for i in range(3):
        for j in range(i, whole(end, i, 0) % 5 + (1 if step > 0 else -1), step):
            expected.rx(i + 0.1 * j, whole(index, i, j) % 4)
    assert Operator(read_qasm(saved(tmp_path, text))) == Operator(expected)


@pytest.mark.parametrize(
    "text, value, notice",
    [
        ("for int k in [1:1] rx(k/2) q[0];", math.cos(0.5), "unless one is a loop's variable"),
        ("for int k in [1:1] rx(k**2/2) q[0];", math.cos(0.5), "unless one is a loop's variable"),
        ("for int k in [1:1] rx((k%4)/2) q[0];", math.cos(0.5), "unless one is a loop's variable"),
        ("rx(6/n) q[0];", math.cos(1), "rounds down"),
        ("pow(1/2) @ x q[0];", 1, "rounds down"),
        ("const float a = pi/2.0**n; rx(a) q[0]; z q[-1 % 3];", math.cos(math.pi / 16), "differ"),
    ],
)
def test_a_division_that_can_be_read_in_two_ways_gets_a_notice(tmp_path, text, value, notice):
    result = estimate(saved(tmp_path, text), "Z0")
    assert result.value == pytest.approx(value)
    assert [notice in each for each in result.notices] == [True]


@pytest.mark.parametrize(
    "text, message",
    [
        ("for int i in [0:n] x q[i];", "line 6: the index 4 lies outside a register of size 4"),
        ("for int i in [0:0:3] x q[i];", "step of a loop is zero"),
        ("for int i in [0:1] x q[1/i];", "divides by zero"),
        ("for int i in [0:1.5] x q[i];", "constant integer"),
        ("for int i in [0:1] rx(2**-i) q[0];", "write 2.0"),
        ("for int i in [0:1] x q[9**9**9];", "too large"),
        ("for int i in [0:1] { x q[i]; } x q[i];", "Undefined symbol 'i'"),
        ("const uint[2] m = 4;", "does not fit"),
        ("for int i in [0:1] { x q[i]; break; }", "cannot read this OpenQASM 3: line 6: break"),
        ("for float a in {0.5} rx(a) q[0];", "cannot read this OpenQASM 3"),
        ("int m = 1;", "cannot read this OpenQASM 3"),
    ],
)
def test_a_bad_loop_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_qasm(saved(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "for int i in [0:10**30] x q[i%n];",
        "for int i in [0:9999] for int j in [0:9999] x q[(i+j)%n];",
        "for int i in [0:9999] for int j in [0:100*i] {}",
        "for int i in [0:999999] x q[0:i%n];",
        "for int i in [0:999999] if (i > 0) rx(i) q;",
        "qubit[90000] r; for int i in [0:99] { let s = r; rx(i) s; }",
        "qubit[900] r; for int i in [0:9999] rx(i) r[1:-1];",
        "gate g a { for int i in [0:9999] rx(i) a; } for int i in [0:999] g q[i%n];",
        "for int i in [0:9999] for int j in [0:9999] { const int k = i + j; x q[k%n]; }",
        2 * "for int i in [0:1500000] x q[i%n];",
        "qubit[n**20] r;",
    ],
)
def test_too_long_a_loop_is_refused_before_a_gate_is_built(tmp_path, monkeypatch, text):
    monkeypatch.setattr(QuantumCircuit, "append", None)
    with pytest.raises(InputError, match=r"c\.qasm: (line 6|register r): more than the limit"):
        read_qasm(saved(tmp_path, text))


def test_a_barrier_and_a_gates_own_qubit_count_once(tmp_path):
    text = "qubit[9000] r; gate g r { x r; } for int i in [0:999] { g q[0]; barrier r; }"
    assert read_qasm(saved(tmp_path, text)).num_qubits == 9004


@pytest.mark.parametrize("size, qubits", [("2*n + 1", 13), ("m", 7), ("n/3*3", None)])
def test_a_plan_knows_the_qubits_or_does_not_guess(tmp_path, size, qubits):
    path = saved(tmp_path, f"const uint m = n - 1; qubit[{size}] r;")
    assert load_source(path).qubits == qubits
    assert read_qasm(path).num_qubits == (qubits or 7)


def test_a_caret_in_an_angle_is_refused_since_it_looks_like_a_power(tmp_path):
    with pytest.raises(InputError, match=r"a power is \*\*"):
        estimate(saved(tmp_path, "rx(pi/(2^3)) q[0];"), "Z0")
