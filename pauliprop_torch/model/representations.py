"""Kraus, Pauli transfer matrix (PTM) and Choi forms of a map, between any numbers of qubits.

A Choi state lives on output ⊗ input, and has trace 1 when the map preserves the trace.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from pauliprop_torch.model.paulis import ROUNDING, basis, from_traces, traces, width_of
from pauliprop_torch.runtime.arrays import Complex, Real


@cache
def _transpose_signs(width: int) -> Real:
    return np.einsum("aij,aij->a", basis(width), basis(width)).real / 2**width


def kraus_to_ptm(operators: Sequence[Complex]) -> Real:
    outputs, inputs = operators[0].shape
    images = sum(kraus @ basis(width_of(inputs)) @ kraus.conj().T for kraus in operators)
    return traces(np.asarray(images)).T / outputs


def ptm_to_choi_traces(ptm: Real) -> Real:
    """Tr(σ φ) of the Choi state φ for every Pauli σ, over any leading batch axes."""
    outputs, inputs = (width_of(size, 4) for size in ptm.shape[-2:])
    scaled = ptm * _transpose_signs(inputs) * 2.0 ** (outputs - inputs)
    return scaled.reshape(*ptm.shape[:-2], 4 ** (outputs + inputs))


def choi_traces_to_ptm(values: Real, inputs: int) -> Real:
    outputs = width_of(values.shape[-1], 4) - inputs
    square = values.reshape(*values.shape[:-1], 4**outputs, 4**inputs)
    return square * _transpose_signs(inputs) * 2.0 ** (inputs - outputs)


def ptm_to_choi(ptm: Real) -> Complex:
    return from_traces(ptm_to_choi_traces(ptm))


def ptm_to_kraus(ptm: Real) -> list[Complex]:
    outputs, inputs = (2 ** width_of(size, 4) for size in ptm.shape)
    weights, vectors = np.linalg.eigh(ptm_to_choi(ptm))
    return [
        np.sqrt(weight * inputs) * vector.reshape(outputs, inputs)
        for weight, vector in zip(weights, vectors.T, strict=True)
        if weight > ROUNDING * weights[-1]
    ]


def largest_trace(ptm: Real) -> Real:
    """The largest Tr Λ(ρ) over states ρ, over any leading batch axes."""
    outputs = width_of(ptm.shape[-2], 4)
    return np.linalg.eigvalsh(from_traces(ptm[..., 0, :]))[..., -1] * 2.0**outputs
