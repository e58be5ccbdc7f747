"""What the public functions take. Only type checkers import this, since Qiskit is slow."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from numpy.typing import ArrayLike
from qiskit.circuit import Parameter, ParameterExpression, ParameterVector, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp
from qiskit.transpiler import Target

from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel

Item = TypeVar("Item")
Nested: TypeAlias = Item | list["Nested[Item]"]  # as the observables are
File: TypeAlias = str | PathLike[str]
Angle: TypeAlias = float | str | ParameterExpression
CircuitLike: TypeAlias = Circuit | QuantumCircuit | File
OfQiskit: TypeAlias = SparsePauliOp | Pauli | SparseObservable | Mapping[str, float]
Observables: TypeAlias = Observable | File | OfQiskit | Sequence["Observables"]  # text too
NoiseLike: TypeAlias = "Mapping[str, object] | File | NoiseModel | BackendV2 | Target"
Values: TypeAlias = Mapping[str | Parameter | ParameterVector, ArrayLike] | ArrayLike
