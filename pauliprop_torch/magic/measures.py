"""The stabilizer norm D and the robustness of magic R."""

import numpy as np
from numpy.typing import ArrayLike

from pauliprop_torch.errors import InputError, located
from pauliprop_torch.magic.decomposition import least_sum
from pauliprop_torch.magic.stabilizer_states import MOST_QUBITS
from pauliprop_torch.model import validation
from pauliprop_torch.model.channels import channel_norm
from pauliprop_torch.model.paulis import basis, from_traces, traces, width_of
from pauliprop_torch.runtime.arrays import Complex, Real

NORM_QUBITS = 12
CHANNEL_QUBITS = 3


def stabilizer_norm(operator: ArrayLike) -> float | Real:
    """D(A) = 2^−n Σ|Tr(σA)| of a Hermitian matrix or a state vector; an array for a stack."""
    array = validation.finite_array(operator, "the operator")
    if array.ndim > 2:
        return np.array([stabilizer_norm(matrix) for matrix in array])
    if array.ndim == 1:
        array = validation.state(array, NORM_QUBITS)
    matrix = validation.hermitian(array, "the operator", NORM_QUBITS)
    # One qubit at a time, since all the Pauli matrices at once would take 16^n entries.
    tensor = matrix[None]
    while (half := tensor.shape[-1] // 2) > 0:
        blocks = tensor.reshape(-1, 2, half, 2, half)
        tensor = np.einsum("pji,aikjl->apkl", basis(1), blocks).reshape(-1, half, half)
    return float(np.abs(tensor).sum() / len(matrix))


def channel_stabilizer_norm(ptm: ArrayLike) -> float:
    """D(Λ), the cost in Schrödinger propagation. That of `adjoint(ptm)` is Heisenberg's."""
    return float(channel_norm(validation.completely_positive(ptm, CHANNEL_QUBITS)))


def adjoint(ptm: ArrayLike) -> Real:
    """The PTM of Λ†: 2^(m − n) Rᵀ for a map from n to m qubits."""
    return adjoint_ptm(validation.completely_positive(ptm, CHANNEL_QUBITS))


def adjoint_ptm(ptm: Real) -> Real:
    outputs, inputs = (width_of(size, 4) for size in ptm.shape[-2:])
    return np.swapaxes(ptm, -1, -2) * 2.0 ** (outputs - inputs)


def robustness(state: ArrayLike) -> float | Real:
    """R(ρ) of a state of up to four qubits; an array for a stack."""
    array = validation.finite_array(state, "the state")
    if array.ndim > 2:
        return np.array([robustness(matrix) for matrix in array])
    return float(np.abs(stabilizer_decomposition(array)[0]).sum())


def stabilizer_decomposition(state: ArrayLike) -> tuple[Real, Complex]:
    """Weights q and pure stabilizer density matrices with ρ = Σ q_i φ_i and Σ|q_i| = R(ρ)."""
    weights, states = least_sum(traces(validation.state(state, MOST_QUBITS)))
    return weights, from_traces(states.astype(float))


def checked_states(stack: Complex) -> Complex:
    """A stack of density matrices, checked together; the first that fails is named."""
    if not len(stack):
        raise InputError("the stack has no states")
    validation.hermitian(stack[0], "the state", MOST_QUBITS)
    skew = np.abs(stack - stack.conj().swapaxes(1, 2)).max(axis=(1, 2))
    excess = np.abs(np.trace(stack, axis1=1, axis2=2) - 1)
    faults = np.maximum.reduce([skew, excess, -np.linalg.eigvalsh(stack)[:, 0]])
    for index in np.flatnonzero(faults > validation.TOLERANCE):
        with located(f"state {index}"):
            validation.state(stack[index], MOST_QUBITS)
    return stack
