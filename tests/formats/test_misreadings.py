"""Instructions and files that look like something else."""

import gzip
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Instruction
from qiskit_aer.library import SaveStatevector, SetStatevector
from qiskit_aer.noise import NoiseModel, pauli_error

from pauliprop_torch import InputError, estimate
from pauliprop_torch.formats.qasm.parser import parse_qasm
from pauliprop_torch.formats.qasm.source import was_misread_later

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[5] q;\nbit[5] c;\n'


@pytest.fixture
def read(tmp_path):
    def result(body, observable, **options):
        (tmp_path / "c.qasm").write_text(HEAD + body)
        return estimate(tmp_path / "c.qasm", observable, **options)

    return result


def measuring(name):
    circuit = QuantumCircuit(3, 1)
    circuit.x(0)
    circuit.append(Instruction(name, 1, 1, []), [0], [0])
    circuit.cx(0, 1)
    with circuit.if_test((0, 1)):
        circuit.x(2)
    return circuit


@pytest.mark.parametrize("name", ["measure_reset", "measure_reset_2"])
def test_measure_reset_keeps_its_bit_and_resets(name, read):
    assert estimate(measuring(name), "Z1 + 2 Z2").value == -1
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.1), ("I", 0.9)]), "reset")
    assert estimate(measuring(name), "Z1", noise=model).value == pytest.approx(0.8)
    result = read(f"x q[0]; c[0] = {name} q[0]; cx q[0], q[1]; if (c[0]) x q[2];", "Z1 + 2 Z2")
    assert result.value == -1
    assert f"{name} is read as a plain measure and reset" in result.notices[0]


def test_other_names_are_not_taken_for_a_measurement(read):
    with pytest.raises(InputError, match="'measure_x' is not supported"):
        estimate(measuring("measure_x"), "Z1")
    with pytest.raises(InputError, match="not valid OpenQASM 3"):
        read("if (c[1]) c[0] = measure_reset q[0];", "Z0")


def test_a_numbered_reset_resets():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.append(Instruction("reset_2", 1, 0, []), [0])
    assert estimate(circuit, "Z0").value == 1


def test_aers_saving_is_ignored_but_not_its_setting():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.append(SaveStatevector(2), [0, 1])
    circuit.cx(0, 1)
    circuit.save_probabilities()
    result = estimate(circuit, "ZZ")
    assert (result.value, len(result.notices)) == (1, 1)
    circuit.append(SetStatevector([0, 1, 0, 0]), [0, 1])
    with pytest.raises(InputError, match="set_statevector"):
        estimate(circuit, "ZZ")


ends = st.none() | st.integers(-5, 4)


@given(start=ends, step=st.sampled_from([None, 1, 2, -1, -2]), end=ends, is_alias=st.booleans())
def test_a_slice_includes_its_end(start, step, end, is_alias):
    order = list(range(5))[:: 1 if (step or 1) > 0 else -1]
    first = 0 if start is None else order.index(start % 5)
    last = 4 if end is None else order.index(end % 5)
    wanted = order[first : last + 1 : abs(step or 1)]
    parts = [start, end] if step is None else [start, step, end]
    if step is not None and end is None:
        return  # the grammar has no such form
    span = ":".join("" if part is None else str(part) for part in parts)
    text = HEAD + (f"let some = q[{span}]; x some;" if is_alias else f"x q[{span}];")
    if not wanted:
        with pytest.raises(InputError, match="selects nothing"):
            parse_qasm(text)
        return
    circuit = parse_qasm(text)
    assert [circuit.find_bit(each.qubits[0]).index for each in circuit.data] == wanted


def test_slices_of_bits_and_in_conditions(read):
    body = "x q[4]; c[-2:-1] = measure q[3:4]; if (c[4:-1:3] == 1) x q[0];"
    assert read(body, "Z0").value == -1
    assert read("let both = q[3:-1] ++ q[1:-1:0]; x both[1:-1][-1];", "Z0").value == -1
    too_long = read("x q[0:5];", "Z4")
    assert too_long.value == -1
    assert "past its register" in too_long.notices[0]
    with pytest.raises(InputError, match="outside a register of size 5"):
        read("x q[-6:2];", "Z0")


@pytest.mark.parametrize("gate", ["phaseshift", "p", "rz"])
@pytest.mark.parametrize("angle", [1.0, 1.5 * math.pi, -7.0])
def test_a_fractional_power_is_the_principal_one(read, gate, angle):
    phases = np.angle(np.exp(1j * (np.array([0, angle]) - angle / 2 * (gate == "rz"))))
    expected = pytest.approx(math.sin((phases[1] - phases[0]) / 2))
    assert read(f"h q[0]; pow(0.5) @ {gate}({angle}) q[0];", "Y0").value == expected
    free = f"input float a; h q[0]; pow(0.5) @ {gate}(a) q[0];"
    assert read(free, "Y0", parameters=[angle]).value == expected
    defined = f"gate g(a) b {{ pow(0.5) @ {gate}(a) b; }} h q[0]; g({angle}) q[0];"
    assert read(defined, "Y0").value == expected


@pytest.mark.parametrize(
    "body, is_told",
    [
        ("ctrl @ u3(0, 0, 1.0) q[0], q[1];", True),
        ("negctrl @ U(1.0, 0, 0) q[0], q[1];", True),
        ("gate a b { u2(0, 1.0) b; } gate g b { a b; } ctrl @ inv @ g q[0], q[1];", True),
        ("pow(0.5) @ U(3.0, 2.0, 1.0) q[0];", True),
        ("pow(2) @ inv @ U(3.0, 2.0, 1.0) q[0];", False),
        ("gate g b { h b; rz(0.1) b; } ctrl(2) @ g q[0], q[1], q[2]; ctrl @ x q[0], q[1];", False),
    ],
)
def test_a_phase_that_tools_disagree_on_gets_a_notice(read, body, is_told):
    assert any("global phase" in notice for notice in read(body, "X0").notices) == is_told


def test_sums_of_a_misread_file_are_not_reused():
    for body in "x q[0:-1];", "pow(0.5)@p(5)q[0];", "braket_unitary(16,1.0)q;":
        assert was_misread_later(HEAD + body)
    assert not was_misread_later(HEAD + "for int k in[3:-1:0]{pow(-2)@x q[0:2];}")


def test_other_formats_are_refused_by_name(tmp_path):
    with (tmp_path / "packed").open("wb") as file:
        qpy.dump(QuantumCircuit(1), file)
    (tmp_path / "small").write_bytes(gzip.compress(HEAD.encode()))
    for name in "a.stim", "a.txt":
        (tmp_path / name).write_text("H 0\nCX 0 1\nDEPOLARIZE2(0.1) 0 1\n")
    for name, word in ("packed", "QPY"), ("small", "gzip"), ("a.stim", "Stim"), ("a.txt", "Stim"):
        with pytest.raises(InputError, match=word):
            estimate(tmp_path / name, "Z0")


def test_observable_files_with_subscripts_and_in_json(tmp_path):
    circuit, path = QuantumCircuit(2), tmp_path / "terms"
    circuit.x(0)
    for text in "0.5 Z₀Z₁\n2 Z₁", "Z₀Z₁,0.5\nZ₁,2", "Z₀ Z₁ 0.5\nZ₁ 2":
        path.write_text(text, encoding="utf-8")
        assert estimate(circuit, path).value == 1.5
    for text in "{}", '{"ZZ": 1}', '[["ZZ", 1]]':
        path.write_text(text)
        with pytest.raises(InputError, match="is JSON"):
            estimate(circuit, path)
