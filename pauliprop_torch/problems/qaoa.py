"""QAOA on E3LIN2: C = ½ Σ (−1)^d ZZZ, and layers e^(−iβB) e^(−iγC) on |+⟩^n."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.operations import snap_rotation
from pauliprop_torch.problems.e3lin2 import Instance


def qaoa_circuit(instance: Instance, gammas: Sequence[float], betas: Sequence[float]) -> Circuit:
    circuit = Circuit(instance.qubits).prepare("+", range(instance.qubits))
    for gamma, beta in zip(gammas, betas, strict=True):
        for *triple, side in instance.equations:
            circuit.rotate("ZZZ", triple, -gamma if side else gamma)
        for qubit in range(instance.qubits):
            circuit.rotate("X", qubit, 2 * beta)
    return circuit


def objective(instance: Instance, *, signed: bool = True) -> Observable:
    """C, or without its signs, which is what the paper's plots estimate."""
    return Observable.paulis(
        (-0.5 if side and signed else 0.5, "ZZZ", triple) for *triple, side in instance.equations
    )


def mixed_terms(
    instance: Instance, beta: float, signed: bool
) -> Iterator[tuple[float, list[int], list[int]]]:
    """e^(iβB) C e^(−iβB) as (coefficient, triple, those of its qubits with Y in place of Z)."""
    cos, sin = snap_rotation(math.cos(2 * beta), math.sin(2 * beta))
    for *triple, side in instance.equations:
        for turned in product((False, True), repeat=3):
            size = math.prod(sin if is_y else cos for is_y in turned) / 2
            if size:
                with_y = [qubit for qubit, is_y in zip(triple, turned, strict=True) if is_y]
                yield -size if side and signed else size, triple, with_y
