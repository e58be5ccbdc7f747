"""What version 0.3 pickled loads, and acts as if it had been made now.

With that version on the path, running this file writes the samples.
"""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from pauliprop_torch import Circuit, Estimator, Expectation, Observable, cost, estimate, gradient

STORED = Path(__file__).parent / "stored"
NOISE, ANGLES = {"depolarizing": 0.01}, [0.3, 0.8]
EXPECTATIONS = {
    "state_vector": (2, 1, {}),
    "operator": (2, 1, {"noise": NOISE}),
    "tapes": (4, 2, {"method": "population", "strings": 4}),
}


def chain(qubits, layers):
    circuit, angles = QuantumCircuit(qubits), ParameterVector("a", 2)
    for _ in range(layers):
        circuit.rx(angles[0], range(qubits))
        circuit.rzz(2 * angles[1], range(qubits - 1), range(1, qubits))
        circuit.ry(angles[0].sin(), 0)
    return circuit


def expectation(name):
    qubits, layers, options = EXPECTATIONS[name]
    return Expectation(chain(qubits, layers), ["Z1", "X0 + Y1"], threads=1, **options)


def records():
    circuit = Circuit(2).prepare("+", 0).rotate("ZX", [0, 1], 0.5).amplitude_damp(0.1, 1).measure(1)
    with circuit.when({1: 1}):
        circuit.gate("t", 0).depolarize(0.1, 0)
    observables = [Observable.paulis([(0.5, "XZ", [0, 1])]), Observable.projector({1: 0})]
    return {
        "circuit": circuit,
        "observables": observables,
        "estimate": estimate(circuit, observables[0]),
        "cost": cost(circuit, observables[0], optimize=False),
        "gradient": gradient(chain(2, 1), "Z1", parameters=ANGLES),
        "estimator": (estimator := Estimator(noise=NOISE, seed=1, threads=1)),
        "job": estimator.run([(chain(2, 1), "ZI", ANGLES)]),
    }


def test_circuits_results_and_estimators():
    old, new = pickle.loads((STORED / "records.pickle").read_bytes()), records()
    assert old["observables"] == new["observables"]
    found, expected = (estimate(each["circuit"], each["observables"]) for each in (old, new))
    assert [each.value for each in found] == pytest.approx([each.value for each in expected])
    assert str(old["estimate"]) == str(new["estimate"])
    assert old["cost"].methods["heisenberg"].samples == new["cost"].methods["heisenberg"].samples
    assert "auto would use: exact" in str(old["cost"])
    assert str(old["gradient"]) == str(new["gradient"])
    for job in old["job"], old["estimator"].run([(chain(2, 1), "ZI", ANGLES)]):
        assert job.done()
        assert job.result()[0].data.evs == pytest.approx(new["job"].result()[0].data.evs)


@pytest.mark.parametrize("state", ["new", "called"])
@pytest.mark.parametrize("name", EXPECTATIONS)
def test_expectations(name, state):
    old = torch.load(STORED / f"{name}_{state}.pt", weights_only=False)
    expected = expectation(name).value_and_gradient(ANGLES)
    for module in old, pickle.loads(pickle.dumps(old)):
        assert type(module) is Expectation
        for found, wanted in zip(module.value_and_gradient(ANGLES), expected, strict=True):
            np.testing.assert_allclose(found, wanted, atol=1e-14)


def test_a_pickle_needs_no_import_before_it():
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).__module__)"
    old_name = b"cpauliprop_torch.gradients\nGradient\n."
    done = subprocess.run([sys.executable, "-c", script], input=old_name, capture_output=True)
    assert done.stdout.strip() == b"pauliprop_torch.api.gradient"


if __name__ == "__main__":
    (STORED / "records.pickle").write_bytes(pickle.dumps(records()))
    for name in EXPECTATIONS:
        torch.save(module := expectation(name), STORED / f"{name}_new.pt")
        module.value_and_gradient(ANGLES)
        torch.save(module, STORED / f"{name}_called.pt")
