"""Files in `written/` are our own circuits as other tools wrote them, with those tools' values."""

import json
import math
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit import Instruction
from qiskit.circuit.classical import expr
from qiskit.quantum_info import SparsePauliOp

from pauliprop_torch import Circuit, InputError, Observable, cost, estimate
from pauliprop_torch.formats.inputs import as_circuit
from pauliprop_torch.formats.matrices import read_matrix
from pauliprop_torch.formats.observables import parse_observable, read_observable
from pauliprop_torch.passes.walk import circuit_walk
from tests.formats.aer import backend

WRITTEN = Path(__file__).parent / "written"
VALUES = json.loads((WRITTEN / "values.json").read_text())


@pytest.mark.parametrize("name", VALUES)
def test_gates_and_noise(name):
    found = estimate(WRITTEN / name, list(VALUES[name]))
    assert [each.value for each in found] == pytest.approx(list(VALUES[name].values()), abs=1e-6)


@pytest.mark.parametrize(
    "name, observable, angle",
    [
        ("pennylane-cond", "Z1", 0.7),
        ("cirq-cond-2", "Z2", 0.7),
        ("cirq-cond-3", "Z2", 0.7),
        ("pytket-cond", "Z2", 0.3 * math.pi),
    ],
)
def test_conditions(name, observable, angle):
    assert estimate(WRITTEN / f"{name}.qasm", observable).value == pytest.approx(math.cos(angle))


def test_brakets_verbatim_box_and_result_pragma():
    result = estimate(WRITTEN / "braket-misc.qasm", "Z0", parameters=[0.3])
    assert result.value == pytest.approx(math.cos(0.3))
    assert len(result.notices) == 2


def test_a_bad_noise_pragma_is_refused(tmp_path):
    (tmp_path / "c.qasm").write_text("OPENQASM 3.0; qubit q;\n#pragma braket noise bit_flip(1.5) q")
    with pytest.raises(InputError, match="probability in a noise pragma"):
        estimate(tmp_path / "c.qasm", "Z0")


def test_pauli_sums_as_cirq_and_pennylane_print_them():
    expected = Observable.paulis([(0.5, "XZ", [0, 2]), (-1.25, "Y", [1]), (2, "", [])])
    assert parse_observable("(0.5 * X(0)) @ Z(2) + -1.25 * Y(1) + 2 * I(0)") == expected
    cirq = "0.500*X(q(0))*Z(q(2))-1.250*Y(q(1))+2.000*I"
    assert parse_observable(cirq) == expected
    assert "three decimals" in estimate(Circuit(3), cirq).notices[0]
    with pytest.raises(InputError, match="LineQubits"):
        parse_observable("1.000*X(q(0, 1))")


def test_an_extra_column_and_a_title(tmp_path):
    (tmp_path / "o.csv").write_text(",Pauli,note,coeff,imag\n0,Z0,a field,2,0\n1,X1,,-0.5,1e-17\n")
    assert read_observable(tmp_path / "o.csv") == Observable.paulis(
        [(2, "Z", [0]), (-0.5, "X", [1])]
    )
    assert "'note, imag' is ignored" in estimate(Circuit(2), tmp_path / "o.csv").notices[0]
    for text, message in ("pauli,re,im\nZ0,1,0.5", "complex"), ("0,Z0,2\n1,X1,3", "in a header"):
        (tmp_path / "o.csv").write_text(text)
        with pytest.raises(InputError, match=message):
            read_observable(tmp_path / "o.csv")
    (tmp_path / "m.txt").write_text("My state, 2 by 2\n0.5 0\n0 0.5\n")
    assert read_matrix(tmp_path / "m.txt").tolist() == [[0.5, 0], [0, 0.5]]


def test_physical_qubits_with_a_laid_out_observable(tmp_path):
    circuit = QuantumCircuit(2)
    circuit.ry(0.5, 0)
    circuit.cx(0, 1)
    moved = transpile(circuit, backend(), initial_layout=[2, 1], seed_transpiler=0)
    (tmp_path / "c.qasm").write_text(qasm3.dumps(moved))
    observable = SparsePauliOp("XX").apply_layout(moved.layout)
    assert estimate(tmp_path / "c.qasm", observable).value == pytest.approx(math.sin(0.5))
    assert "never uses qubit 0" in estimate(tmp_path / "c.qasm", "Z0").notices[0]


def test_ibms_mid_circuit_measurement():
    circuit = QuantumCircuit(2, 1)
    circuit.ry(0.5, 0)
    circuit.append(Instruction("measure_2", 1, 1, []), [0], [0])
    with circuit.if_test((0, 1)):
        circuit.x(1)
    assert estimate(circuit, "Z1").value == pytest.approx(math.cos(0.5))


def fed_forward_ghz(bits):
    circuit, parity = QuantumCircuit(2 * bits + 1, bits), None
    circuit.h(range(0, 2 * bits + 1, 2))
    for bit in range(bits):
        circuit.cx([2 * bit, 2 * bit + 2], 2 * bit + 1)
        circuit.measure(2 * bit + 1, bit)
    for place, bit in enumerate(circuit.clbits):
        parity = expr.lift(bit) if parity is None else expr.bit_xor(parity, bit)
        with circuit.if_test(parity):
            circuit.x(2 * place + 2)
    return circuit


def test_a_parity_of_many_bits_is_clifford(tmp_path):
    circuit = fed_forward_ghz(40)
    assert len(circuit_walk(as_circuit(circuit)).steps) < 15 * 40
    (tmp_path / "c.qasm").write_text(qasm3.dumps(fed_forward_ghz(12)))
    assert estimate(tmp_path / "c.qasm", "Z0 Z24").value == 1
    for method in "exact", "heisenberg", "stabilizer":
        assert estimate(circuit, "Z0 Z80", method=method, samples=8, optimize=False).value == 1
    assert cost(circuit, "Z0 Z80", optimize=False).methods["heisenberg"].channels == 1


BITS = [0.3, 0.6, 0.8]  # the chance of a 1


@pytest.mark.parametrize(
    "text, holds",
    [
        ("c[0] ^ c[1] ^ c[0] ^ c[2]", lambda a, b, c: b ^ c),
        ("!(c[0] ^ c[1]) && c[2]", lambda a, b, c: a == b and c),
        ("c[0] || !c[1] || c[2]", lambda a, b, c: a or not b or c),
        ("(c[0] ^ c[1]) && c[2] || c[0]", lambda a, b, c: ((a ^ b) and c) or a),
        ("c != 5", lambda a, b, c: (a, b, c) != (1, 0, 1)),
        ("c > 2", lambda a, b, c: a + 2 * b + 4 * c > 2),
        ("c[1] == 1", lambda a, b, c: b),
        ("c[0] && !c[0]", lambda a, b, c: False),
        ("c", lambda a, b, c: a or b or c),
    ],
)
def test_classical_expressions(tmp_path, text, holds):
    turns = "".join(
        f"ry({2 * math.asin(p**0.5)}) q[{k}]; c[{k}] = measure q[{k}];" for k, p in enumerate(BITS)
    )
    head = 'OPENQASM 3.0; include "stdgates.inc"; qubit[4] q; bit[3] c;'
    (tmp_path / "c.qasm").write_text(f"{head} {turns} x q[0]; if ({text}) x q[3];")
    chance = sum(
        math.prod(p if k >> place & 1 else 1 - p for place, p in enumerate(BITS))
        for k in range(8)
        if holds(k & 1, k >> 1 & 1, k >> 2)
    )
    assert estimate(tmp_path / "c.qasm", "Z3").value == pytest.approx(1 - 2 * chance)


@pytest.mark.slow
def test_conditions_on_a_wide_register_share_their_work(tmp_path):
    lines = ['OPENQASM 2.0; include "qelib1.inc"; qreg q[301]; creg c[300];']
    lines += [f"ry(0.05) q[{k}]; measure q[{k}] -> c[{k}];" for k in range(300)]
    lines += [f"if (c=={value}) x q[300];" for value in (0, 1, 2, 2**299) for _ in range(51)]
    (tmp_path / "c.qasm").write_text("\n".join(lines))
    circuit = as_circuit(tmp_path / "c.qasm")
    assert len(circuit_walk(circuit).steps) < 2500
    stays = math.cos(0.025) ** 2
    chance = stays**300 + 3 * stays**299 * (1 - stays)
    assert estimate(circuit, "Z300", method="exact").value == pytest.approx(1 - 2 * chance)
