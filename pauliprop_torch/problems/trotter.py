"""Evolution under a sum of Paulis, by a product formula."""

from itertools import groupby

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, brief
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.paulis import LETTERS, Terms


def qubits_of(terms: Terms, start: str) -> int:
    if not isinstance(start, str) or set(start) - set("01"):
        raise InputError(f'start: needs zeros and ones in quotes, as in "0101", not {brief(start)}')
    used = max((qubit + 1 for _, string in terms for qubit, _ in string), default=0)
    if not used:
        raise InputError("hamiltonian: has no Paulis")
    if 0 < len(start) < used:
        raise InputError(f"start: has {len(start)} bits, but the Hamiltonian has {used} qubits")
    return max(used, len(start))


def trotter_circuit(terms: Terms, dt: float, depth: int, order: int, start: str) -> Circuit:
    """A step of second order is half a step forward through the terms, and half a step back."""
    if order not in (1, 2):
        raise InputError(f"order: is 1 or 2, not {brief(order)}")
    limits.check(order * depth * len(terms), limits.GATES, "gates")
    circuit = Circuit(qubits_of(terms, start))
    for qubit in (qubit for qubit, bit in enumerate(start) if bit == "1"):
        circuit.prepare("1", qubit)
    turns = [term for term in terms if term[1]]  # a constant is a global phase
    step = turns if order == 1 else turns + turns[::-1]
    for string, same in groupby(step * depth, lambda term: term[1]):
        angle = 2 * dt / order * sum(size for size, _ in same)
        qubits, digits = zip(*string, strict=True)
        circuit.rotate("".join(LETTERS[digit] for digit in digits), qubits, angle)
    return circuit
