"""Postselective channels, which correspond one to one with normalized Choi states."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from pauliprop_torch.errors import InputError
from pauliprop_torch.magic.measures import CHANNEL_QUBITS
from pauliprop_torch.model import representations, validation
from pauliprop_torch.model.paulis import traces, width_of
from pauliprop_torch.runtime.arrays import Complex, Real


class PostselectiveChannel:
    """A completely positive map that increases no trace, and keeps that of some state.

    >>> keep_zero = PostselectiveChannel.from_choi([1, 0, 0, 0], input_qubits=1)
    >>> keep_zero.success_probability
    0.5
    """

    def __init__(self, ptm: ArrayLike) -> None:
        checked = validation.completely_positive(ptm, CHANNEL_QUBITS)
        self.ptm = validation.trace_non_increasing(checked)
        if (best := float(representations.largest_trace(checked))) < 1 - validation.TOLERANCE:
            raise InputError(
                f"the postselection cannot be satisfied: no state passes with probability above "
                f"{best:.10g}"
            )

    @classmethod
    def from_kraus(cls, operators: Sequence[ArrayLike]) -> PostselectiveChannel:
        matrices = [validation.operator(k, "a Kraus operator", CHANNEL_QUBITS) for k in operators]
        if len({matrix.shape for matrix in matrices}) != 1:
            raise InputError("need one or more Kraus operators of the same shape")
        return cls(representations.kraus_to_ptm(matrices))

    @classmethod
    def from_choi(cls, state: ArrayLike, *, input_qubits: int) -> PostselectiveChannel:
        """The channel of a normalized Choi state on output ⊗ input."""
        matrix = validation.state(state, 5)
        if input_qubits not in range(width_of(len(matrix)) + 1):
            raise InputError(f"a state of shape {matrix.shape} has no {input_qubits} input qubits")
        return cls(postselective_ptm(traces(matrix), input_qubits))

    @property
    def kraus(self) -> list[Complex]:
        return representations.ptm_to_kraus(self.ptm)

    @property
    def choi(self) -> Complex:
        """The normalized Choi state, on output ⊗ input."""
        return representations.ptm_to_choi(self.ptm) / self.success_probability

    @property
    def success_probability(self) -> float:
        """p_Λ, the chance of passing on half of a Bell state."""
        return float(representations.ptm_to_choi_traces(self.ptm)[0])


def postselective_ptm(choi_traces: Real, inputs: int) -> Real:
    """Scale by p_Λ, over any leading batch axes."""
    ptm = representations.choi_traces_to_ptm(choi_traces, inputs)
    return ptm / representations.largest_trace(ptm)[..., None, None]
