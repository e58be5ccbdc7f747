"""Where Qiskit's `ctrl @` and `pow @` differ from those of OpenQASM 3 by a phase."""

from qiskit.circuit import AnnotatedOperation, Operation, PowerModifier
from qiskit.circuit.library import U2Gate, U3Gate, UGate
from qiskit.quantum_info import Operator

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, notify


def power(gate: Operation, exponent: float) -> Operation:
    """The principal power. Qiskit's scales an angle, which is another root once that passes π."""
    if float(exponent).is_integer():
        return gate.power(exponent)
    if gate.num_qubits > limits.MATRIX_QUBITS:
        raise InputError(f"a fractional power may act on {limits.MATRIX_QUBITS} qubits at the most")
    if isinstance(gate, AnnotatedOperation) or gate.is_parameterized():
        return AnnotatedOperation(gate, PowerModifier(exponent))  # worked out once it has values
    scaled, principal = gate.power(exponent), Operator(gate).power(exponent)
    # Qiskit's own keeps the gate's name, by which a noise model knows it.
    return scaled if Operator(scaled) == principal else principal.to_instruction()


def report_phase(gate: Operation, line: int) -> None:
    """For a gate whose global phase is about to matter. Writers of files disagree on that of U."""
    if _has_general_rotation(gate, set()):
        notify(
            f"line {line}: a control or a fractional power shows the global phase of U, u2 or u3. "
            "It is taken as Qiskit and Braket write it, which differs from the OpenQASM 3 "
            "specification; write the gate with rotations and gphase to be sure"
        )


def _has_general_rotation(gate: Operation, seen: set[str]) -> bool:
    gate = getattr(gate, "base_op", gate)
    if isinstance(gate, UGate | U2Gate | U3Gate):
        return True
    if gate.name in seen or gate.base_class.__module__.startswith("qiskit.circuit.library"):
        return False
    seen.add(gate.name)
    if hasattr(gate, "base_gate"):
        return _has_general_rotation(gate.base_gate, seen)
    return any(_has_general_rotation(each.operation, seen) for each in gate.definition or ())
