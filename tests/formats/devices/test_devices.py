"""A device's noise from files and backends, against Aer's model of the same backend."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.noise import NoiseModel, depolarizing_error

from pauliprop_torch import Circuit, InputError, estimate
from pauliprop_torch.cli.main import main
from pauliprop_torch.formats.qiskit import aer_errors
from pauliprop_torch.runtime.input_cache import Recent
from tests.campaign.helpers import planned, run
from tests.formats.aer import aer_value, backend
from tests.formats.saved import saved_files

OBSERVABLE = SparsePauliOp(["ZIIX", "IYZI", "IIIZ"], [1, 0.7, 0.4])


@pytest.fixture(scope="module")
def scheduled():
    circuit = QuantumCircuit(4, 1).compose(
        efficient_su2(4, reps=2).assign_parameters(np.linspace(0, 3, 24))
    )
    circuit.delay(160_000, 1)
    circuit.measure(1, 0)
    circuit.h(1)
    options = {"scheduling_method": "alap", "seed_transpiler": 0, "initial_layout": range(4)}
    circuit = transpile(circuit, backend(), optimization_level=0, **options)
    return circuit, aer_value(circuit, OBSERVABLE, NoiseModel.from_backend(backend()))


def figures():
    target = backend().target
    qubits = [
        (each.t1, each.t2, target["measure"][q,].error)
        for q, each in enumerate(target.qubit_properties)
    ]
    names = "cx", "id", "rz", "sx", "x"
    return qubits, [(n, on, p.error, p.duration) for n in names for on, p in target[n].items()]


def as_json():
    def entry(name, value, unit=""):
        return {"date": "2026-01-01T00:00:00Z", "name": name, "unit": unit, "value": value}

    qubits, gates = figures()
    properties = {
        "dt": backend().dt,
        "qubits": [
            [
                entry("T1", a * 1e6, "us"),
                entry("T2", b * 1e6, "us"),
                entry("frequency", 5, "GHz"),
                entry("readout_error", r),
            ]
            for a, b, r in qubits
        ],
        "gates": [
            {
                "gate": n,
                "qubits": on,
                "parameters": [entry("gate_error", e), entry("gate_length", t * 1e9, "ns")],
            }
            for n, on, e, t in gates
        ],
    }
    return json.dumps(properties)


def as_table():
    qubits, gates = figures()
    rows = ["Gate,Qubits,Error,Duration (ns),T1,T2,Readout,dt", f",,,,,,,{backend().dt} s"]
    rows += [f",{q},,,{a * 1e6} us,{b * 1e6} us,{r}" for q, (a, b, r) in enumerate(qubits)]
    return "\n".join(
        rows + [f"{n},{' '.join(map(str, on))},{e},{t * 1e9}" for n, on, e, t in gates]
    )


def test_a_backend_and_its_json_agree_with_aer(scheduled, tmp_path):
    (tmp_path / "device.json").write_text(as_json())
    for noise in backend(), tmp_path / "device.json", {"file": str(tmp_path / "device.json")}:
        result = estimate(scheduled[0], OBSERVABLE, noise=noise)
        assert result.value == pytest.approx(scheduled[1], abs=1e-7)
        assert [notice[:14] for notice in result.notices] == ["readout errors", "a gate's error"]


def test_a_table_as_it_is_saved_agrees_with_aer(scheduled, tmp_path):
    for path in saved_files(tmp_path, "device.csv", as_table()):
        assert estimate(scheduled[0], OBSERVABLE, noise=path).value == pytest.approx(
            scheduled[1], abs=1e-7
        ), path


def test_generators_reach_beyond_their_gate_in_commands_and_campaigns(tmp_path):
    device, file = tmp_path / "device.csv", tmp_path / "c.qasm"
    device.write_text("gate;qubits;pauli;rate\ncz;1 0;X2 Z0 Y9;0,1\ncz;1 0;Y2;0,05\n")
    circuit = QuantumCircuit(3)
    circuit.cz(0, 1)
    file.write_text(qasm3.dumps(circuit))
    expected = math.exp(-0.3)
    for each in circuit, Circuit(3).gate("cz", 0, 1):
        assert estimate(each, "Z2", noise=device).value == pytest.approx(expected)
    arguments = ["estimate", str(file), "--observable", "Z2", "--noise-file", str(device)]
    assert CliRunner().invoke(main, arguments).stdout.startswith(f"{expected:.12g}")
    experiment = {"name": "a", "problem": "circuit", "files": str(file), "observables": "Z2"}
    experiment |= {"methods": "exact", "noise": {"file": str(device)}}
    assert run(planned(experiment), tmp_path)["estimate"][0] == pytest.approx(expected)
    device.write_text("gate,qubits,pauli,rate\ncz,,X2,0.5\n")
    assert run(planned(experiment), tmp_path)["estimate"][0] == pytest.approx(math.exp(-1))


def test_the_generators_of_a_delay_reach_beyond_it_too(tmp_path):
    device = tmp_path / "device.csv"
    device.write_text("gate,qubits,pauli,rate\ndelay,0,X2,0.1\n")
    circuit = QuantumCircuit(3)
    circuit.delay(10, 0)
    assert estimate(circuit, "Z2", noise=device).value == pytest.approx(math.exp(-0.2))


def test_uniform_noise_does_not_follow_a_readout_error():
    model = NoiseModel()
    model.add_all_qubit_readout_error([[0.9, 0.1], [0.2, 0.8]])
    circuit = QuantumCircuit(2, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    noise = {"file": model, "depolarizing_2q": 0.5}
    found = estimate(circuit, ["Z0", "Z1"], noise=noise)
    assert [each.value for each in found] == pytest.approx([1, 0.8])


@pytest.mark.parametrize(
    "name, text, message",
    [
        ("d.csv", "qubits,T1\n0,120", "line 2: t1: the time '120' needs a unit"),
        ("d.csv", "qubits,eror\n0,1", "Did you mean 'error'"),
        ("d.csv", "gate,qubits,error\nx,0,1.5", "between 0 and 1"),
        ("d.csv", "gate,qubits,error\nx,0,0.1\nx,0,0.2", "line 3: x on .0. is given twice"),
        ("d.csv", "gate,qubits,error\n,0,0.1", "needs a gate"),
        ("d.csv", "gate,qubits,rate\nx,0,0.1", "one Pauli string"),
        ("d.csv", "qubits,T1\n0,1 us", "how long dt is"),
        ("d.json", '{"qubits": []}', "lacks 'gates'"),
        ("d.pkl", "", "pickle"),
    ],
)
def test_bad_files(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    circuit = QuantumCircuit(1)
    circuit.delay(16, 0)
    with pytest.raises(InputError, match=message):
        estimate(circuit, "Z0", noise=tmp_path / name)


def test_an_error_is_converted_once_and_only_inside_the_light_cone(monkeypatch):
    converted, convert = [], aer_errors.KrausMixture._multiplied_out
    monkeypatch.setattr(aer_errors, "RECENT", Recent(10**6))
    monkeypatch.setattr(
        aer_errors.KrausMixture,
        "_multiplied_out",
        lambda error: converted.append(error) or convert(error),
    )
    model, circuit = NoiseModel(), QuantumCircuit(40)
    for qubit in range(0, 40, 2):
        model.add_quantum_error(depolarizing_error(0.01 * (qubit + 1), 2), "cx", [qubit, qubit + 1])
        circuit.cx(qubit, qubit + 1)
    for _ in range(2):
        found = estimate(circuit, ["Z0", "Z1", "Z5"], noise=model)
        assert [each.value for each in found] == pytest.approx([0.99, 0.99, 0.95])
    assert len(converted) == 2
