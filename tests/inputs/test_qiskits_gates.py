"""Every entry of Qiskit's own table of gates. A new one is tested as soon as Qiskit has it."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import DensityMatrix, Kraus, Operator

from pauliprop_torch import InputError
from tests.inputs import answers

GATES = library.get_standard_gate_name_mapping()
NOT_UNITARY = {
    "delay": Operator(np.eye(2)),
    "measure": Kraus([np.diag([1, 0]), np.diag([0, 1])]),
    "reset": Kraus([np.diag([1, 0]), np.array([[0, 1], [0, 0]])]),
}
LAST = Parameter("~")  # it sorts after the gates' own


def around(name):
    """The gate on shuffled qubits, between others. Returns it with values for its parameters."""
    gate = GATES[name] if name != "delay" else GATES[name].base_class(10)
    width = max(2, gate.num_qubits)
    circuit = QuantumCircuit(width, 1).compose(answers.tilted(width))
    circuit.append(
        gate, np.roll(range(width), 1)[: gate.num_qubits].tolist(), [0][: gate.num_clbits]
    )
    circuit.rx(LAST, range(width))
    return circuit, np.array([0.7, -1.1, 2.5, 0.9, 0.4][-circuit.num_parameters :])


def state_of(circuit, values):
    state = DensityMatrix.from_int(0, (2,) * circuit.num_qubits)
    for each in circuit.assign_parameters(values).data:
        action = NOT_UNITARY[each.name] if each.name in NOT_UNITARY else Operator(each.operation)
        if each.qubits:
            state = state.evolve(action, [circuit.find_bit(qubit).index for qubit in each.qubits])
    return state


def case(name):
    circuit, values = around(name)
    observable = answers.largest_terms(state := state_of(circuit, values))
    return state.expectation_value(observable).real, circuit, observable, values


@pytest.mark.parametrize("name", GATES)
def test_merged_strings_and_gradients(name):
    true, circuit, observable, values = case(name)
    answers.assert_exact(true, circuit, observable, parameters=values)
    answers.assert_exact(true, circuit.assign_parameters(values), observable)
    slopes = answers.slopes(lambda at: state_of(circuit, at).expectation_value(observable), values)
    answers.assert_gradients(true, slopes.real, circuit, observable, parameters=values)


@pytest.mark.slow
@pytest.mark.parametrize("method", answers.SAMPLERS)
@pytest.mark.parametrize("name", GATES)
def test_samplers(name, method):
    true, circuit, observable, values = case(name)
    try:
        for optimize in False, True:
            answers.assert_sampled(true, circuit, observable, method, optimize, parameters=values)
    except InputError as error:
        assert "general channels on one or two qubits" in str(error)
        assert GATES[name].num_qubits == 3
