"""Every figure of a device is used as it was meant, or gets a notice, or is refused."""

import json
import math

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.quantum_info import PauliLindbladMap, SparsePauliOp
from qiskit.transpiler import InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, PauliLindbladError, depolarizing_error

from pauliprop_torch import Estimator, InputError, estimate
from tests.formats.aer import aer_value, backend
from tests.formats.saved import saved_files

# An error r on k qubits is depolarizing noise of r·2^k / (2^k − 1).
FLIPPED = -(1 - 2 * 0.0003) * (1 - 4 / 3 * 0.005)


def flip():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.cx(0, 1)
    return circuit


@pytest.fixture
def under(tmp_path):
    def result(table, circuit=None, observable="Z1"):
        (tmp_path / "device.csv").write_text(table, encoding="utf-8")
        return estimate(circuit or flip(), observable, noise=tmp_path / "device.csv")

    return result


@pytest.mark.parametrize(
    "heading, first, second",
    [
        ("error", "0.0003", "0.005"),
        ("error (%)", "0.03", "0.5"),
        ("ERROR [%]", "0.03", "0.5 %"),
        ("Error %", "0.03", "0.5"),
        ("error", "0.03%", "5000 ppm"),
        ("error (ppm)", "300", "5000"),
    ],
)
def test_an_error_has_its_unit(under, heading, first, second):
    result = under(f"gate,qubits,{heading}\nx,,{first}\ncx,,{second}\n")
    assert (result.value, result.notices) == (pytest.approx(FLIPPED), ())


@pytest.mark.parametrize("unit", ["us", "US", "µs", "µs".upper(), "Us"])
def test_a_time_has_its_unit_in_any_letter_case(under, unit):
    for t1, cell in (f"T1 ({unit})", "10"), ("t1", f"10 {unit}"):
        result = under(f"GATE,QUBITS,DURATION (NS),{t1}\n,,,{cell}\nx,,1000\n", observable="Z0")
        assert result.value == pytest.approx(1 - 2 * math.exp(-0.1))


@pytest.mark.parametrize("heading", ["remarks", "Notes (free text)", "who?", "date"])
def test_a_column_of_remarks_gets_one_notice(under, heading):
    result = under(f'gate,{heading},qubits,error\nx,"fine, really",,0.0003\ncx,2026-03-01,,0.005\n')
    assert result.value == pytest.approx(FLIPPED)
    assert [notice.endswith(f"{heading!r} is ignored") for notice in result.notices] == [True]


@pytest.mark.parametrize(
    "table, message",
    [
        ("gate,qubits,error (dB)\nx,,3", "the unit 'db' is not known"),
        ("gate,qubits,pauli,rate (kHz)\nx,,X0,3", "the unit 'khz' is not known"),
        ("gate,qubits,duration (dt)\nx,,160", "the unit 'dt' is not known"),
        ("gate,qubits,error\nx,,3 ns", "the unit 'ns' is not known"),
        ("gate,qubits,fidelity\nx,,0.99", "unknown column 'fidelity'"),
        ("gates,qubits\nx,0", "Did you mean 'gate'"),
        ("qubits,dt\n0,1 ns\n1,2 ns", "dt is given twice"),
        *((text, "is empty") for text in ("", " \n", "{}", "{ }\n", "[]", "null")),
    ],
)
def test_what_may_be_noise_is_never_passed_over(under, table, message):
    with pytest.raises(InputError, match=message):
        under(table)


@pytest.mark.parametrize(
    "rows, notice",
    [
        (",,,,10 us,10 us\nx,,0.0003,30 ns\ncx,,0.001,300 ns", "below what T1 and T2 alone give"),
        (",,,,10 us,10 us\nx,,0.0003\ncx,,0.008", "T1 and T2 act only during delays"),
        ("x,,0.0003,30 ns\ncx,,0.008,300 ns", "the durations add no noise"),
        (",,,,100 us,300 us\nx,,0.003,30 ns\ncx,,0.08,300 ns", "above twice its T1"),
        ("x,,0.0003\ncx,,1", "above the most that noise can give"),
        (",,,,1 s\nx,,0.01\ncx,,,300 ns\ncx,0 1,0.01", "takes no error or duration from the row"),
        ("", "taken to be noiseless"),
    ],
)
def test_a_figure_that_is_not_used_as_given_gets_a_notice(under, rows, notice):
    assert notice in under(f"gate,qubits,error,duration,T1,T2\n{rows}").notices[0]


OLDER = """\
Qubit,T1 (us),T2 (us),Frequency (GHz),Readout assignment error ,Prob meas0 prep1 ,Prob meas1 prep0 ,Readout length (ns),ID error ,Z-axis rotation (rz) error ,√x (sx) error ,Pauli-X error ,CNOT error ,Gate time (ns),Operational
Q0,120,90,5.1,0.02,0.03,0.01,800,0.0003,0,0.0004,0.0005,0_1:0.011,0_1:400,true
Q1,80,70,4.9,0.04,0.05,0.03,800,0.0006,0,0.0007,0.0008,1_0:0.012; 1_2:0.02,1_0:430; 1_2:500,true
Q2,60,50,5.0,0.04,0.05,0.03,800,0.0006,0,0.0007,0.0008,,,true
"""
NEWER = """\
"Qubit","T1 (us)","T2 (us)","Readout assignment error","Prob meas0 prep1","Prob meas1 prep0","Single-qubit gate length (ns)","Z-axis rotation (rz) error","√x (sx) error","Pauli-X error","CX error","Gate length (ns)","MEASURE error","MEASURE_2 error","Operational"
"0","120","90","0.02","0.03","0.01","32","0","0.0004","0.0005","1:0.011","1:400","0.02","0.07","Yes"
"1","80","70","0.04","0.05","0.03","32","0","0.0007","0.0008","0:0.012;2:0.02","0:430;2:500","0.04","0.09","Yes"
"2","60","50","0.04","0.05","0.03","32","0","0.0007","0.0008","","","0.04","0.09","Yes"
"""
AS_A_TABLE = """\
gate,qubits,error,duration (ns),T1 (us),T2 (us),readout_0,readout_1
,0,,,120,90,0.01,0.03
,1,,,80,70,0.03,0.05
,2,,,60,50,0.03,0.05
sx,0,0.0004,{0}
x,2,0.0008,{0}
cx,0 1,0.011,400
cx,1 0,0.012,430
cx,1 2,0.02,500
"""


@pytest.mark.parametrize("text, length", [(OLDER, ""), (NEWER, 32)], ids=["older", "newer"])
def test_ibms_calibration_file_equals_its_table(under, tmp_path, text, length):
    circuit = QuantumCircuit(3, 1)
    circuit.sx(0)
    circuit.rz(0.3, 0)
    circuit.cx([0, 1], [1, 2])
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(2)
    circuit.cx(1, 0)
    expected = under(AS_A_TABLE.format(length), circuit, "Z2 + 2 Z0").value
    assert 2.5 < expected < 2.95
    for path in saved_files(tmp_path, "ibm.csv", text):
        result = estimate(circuit, "Z2 + 2 Z0", noise=path)
        assert result.value == pytest.approx(expected, abs=1e-12), path
        assert sum("'Operational'" in notice for notice in result.notices) == 1


@pytest.mark.parametrize(
    "text, name",
    [
        ("Qubit,Readout assignment error,Init error,iSWAP error\n0,0.01,0.05,1:0.1", "Init error"),
        ("Qubit,Readout assignment error,Leakage error\n0,0.01,0.05", "Leakage error"),
        ("gate,qubits,error\ninit,,0.05\niswap,,0.1", "init"),
        ('{"qubits": [[{"name": "init_error", "value": 0.05}]], "gates": []}', "init_error"),
    ],
)
def test_an_error_that_belongs_to_no_gate_is_named(under, text, name):
    result = under(text)
    assert result.value == pytest.approx(-1)
    assert sum(repr(name) in notice for notice in result.notices) == 1
    assert not any("iswap" in notice.lower().rpartition(": ")[2] for notice in result.notices)


def test_a_gates_heading_may_lack_its_hyphen(under):
    result = under("Qubit,Readout assignment error,Pauli X error\n0,0,0.01", observable="Z0")
    assert result.value == pytest.approx(-0.98)


def test_each_kind_of_measurement_has_its_own_readout_error(under):
    def copying(name):
        circuit = QuantumCircuit(4, 1)
        circuit.append(Instruction(name, 1, 1, []), [0], [0])
        with circuit.if_test((0, 1)):
            circuit.y(1)
        return circuit

    own = {
        "gate": "measure_2",
        "qubits": [0],
        "parameters": [{"name": "gate_error", "value": 0.07}],
    }
    usual = {"name": "readout_error", "unit": "%", "value": 1}
    properties = json.dumps({"qubits": [[usual]], "gates": [own]})
    for text in properties, NEWER:
        found = [under(text, copying(name)).value for name in ("measure", "measure_2", "measure_3")]
        assert found == pytest.approx([0.98, 0.86, 0.98])
    target = type(backend())(4, seed=0).target
    measure_2 = Instruction("measure_2", 1, 1, [])
    target.add_instruction(measure_2, {(0,): InstructionProperties(error=0.07)})
    assert estimate(copying("measure_2"), "Z1", noise=target).value == pytest.approx(0.86)


def test_a_simulator_brings_its_own_noise_model():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.2, 2), "cx")
    for simulator in (
        AerSimulator(noise_model=model),
        AerSimulator.from_backend(backend(), noise_model=model),
    ):
        assert estimate(flip(), "Z1", noise=simulator).value == pytest.approx(-0.8)
        (result,) = Estimator(noise=simulator).run([(flip(), "ZI")]).result()
        assert result.data.evs == pytest.approx(-0.8)
    assert "noiseless" in estimate(flip(), "Z1", noise=AerSimulator()).notices[0]


def test_a_target_is_its_backend():
    circuit, observable = QuantumCircuit(4).compose(flip()), SparsePauliOp("IIZI")
    expected = aer_value(circuit, observable, NoiseModel.from_backend(backend()))
    for noise in backend().target, AerSimulator.from_backend(backend()):
        assert estimate(circuit, observable, noise=noise).value == pytest.approx(expected, abs=1e-8)


def test_a_channel_without_a_place_is_refused_with_a_mend_that_works():
    generators = PauliLindbladMap.from_list([("XI", 0.1)])
    for noise in generators, {"layer": generators}, depolarizing_error(0.1, 1):
        with pytest.raises(InputError, match="does not say where in the circuit it acts"):
            estimate(flip(), "Z1", noise=noise)
    circuit = flip()
    error = PauliLindbladError(generators.generators().to_pauli_list(), generators.rates)
    circuit.append(error, [0, 1])
    assert estimate(circuit, "Z1").value == pytest.approx(-math.exp(-0.2))
