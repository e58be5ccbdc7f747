"""Which methods simulate a state or a channel at no cost."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pauliprop_torch.errors import InputError
from pauliprop_torch.magic.decomposition import least_sum
from pauliprop_torch.magic.facets import robustness_bounds
from pauliprop_torch.magic.measures import CHANNEL_QUBITS, adjoint_ptm, checked_states
from pauliprop_torch.magic.stabilizer_states import MOST_QUBITS
from pauliprop_torch.model import validation
from pauliprop_torch.model.channels import channel_norm
from pauliprop_torch.model.paulis import traces
from pauliprop_torch.model.representations import ptm_to_choi_traces
from pauliprop_torch.runtime.arrays import Real

FREE = 1 + 1e-6  # the paper's tolerance
STATE_CLASSES = ("stabilizer", "hyper-octahedral", "magic")
CHANNEL_CLASSES = ("M", "C", "S", "CS", "H", "CH", "SH", "CSH")  # indexed by C + 2S + 4H
_WORTH_THE_FACETS = 100  # states; deriving the facets costs about as many linear programs


def classify_state(state: ArrayLike) -> str | NDArray[np.str_]:
    """ "stabilizer", "hyper-octahedral" or "magic"; an array of those for a stack of matrices."""
    array = validation.finite_array(state, "the state")
    if array.ndim == 3:
        return np.array(STATE_CLASSES)[state_classes(traces(checked_states(array)))]
    return STATE_CLASSES[state_classes(traces(validation.state(array, MOST_QUBITS)[None]))[0]]


def classify_channel(ptm: ArrayLike) -> str | NDArray[np.str_]:
    """The letters of the methods that the channel is free for, or "M" for none; an array for a
    stack. C is stabilizer, S Schrödinger and H Heisenberg propagation."""
    array = validation.finite_array(ptm, "the PTM")
    stack = array if array.ndim == 3 and len(array) else array[None]
    ptms = np.array([validation.completely_positive(each, CHANNEL_QUBITS) for each in stack])
    if ptms[0].size > 4**MOST_QUBITS:
        raise InputError(f"the Choi state may have at most {MOST_QUBITS} qubits, in and out")
    if (ptms[:, 0, 0] <= 0).any():
        raise InputError("the map is zero, so it has no normalized Choi state")
    classes = np.array(CHANNEL_CLASSES)[channel_classes(ptms)]
    return classes if array.ndim == 3 else str(classes[0])


def channel_report(ptm: Real) -> dict[str, object]:
    """A channel's class, and the three costs behind it."""
    name, choi = classify_channel(ptm), ptm_to_choi_traces(ptm)
    return {
        "class": name,
        "robustness": float(np.abs(least_sum(choi / choi[0])[0]).sum()),
        "norm": float(channel_norm(ptm)),
        "adjoint_norm": float(channel_norm(adjoint_ptm(ptm))),
    }


def state_classes(values: Real) -> NDArray[np.int64]:
    """Indices into STATE_CLASSES, for rows of Tr(σρ)."""
    return np.where(are_stabilizer_mixtures(values), 0, np.where(_norms(values) <= FREE, 1, 2))


def channel_classes(ptms: Real) -> NDArray[np.int64]:
    """Indices into CHANNEL_CLASSES. The maps need not be completely positive."""
    choi = ptm_to_choi_traces(ptms)
    stabilizer = are_stabilizer_mixtures(choi / choi[:, :1])
    schrodinger, heisenberg = (channel_norm(m) <= FREE for m in (ptms, adjoint_ptm(ptms)))
    return np.asarray(stabilizer + 2 * schrodinger + 4 * heisenberg)


def are_stabilizer_mixtures(values: Real) -> NDArray[np.bool_]:
    inside = np.zeros(len(values), dtype=bool)
    unsure = np.flatnonzero(_norms(values) <= FREE)  # D ≤ R
    if values.shape[1] == 4:
        return np.asarray(np.abs(values[:, 1:]).sum(axis=1) <= FREE)
    if values.shape[1] == 16 and len(unsure) >= _WORTH_THE_FACETS:
        lower, upper = robustness_bounds(values[unsure], FREE)
        inside[unsure] = upper <= FREE
        unsure = unsure[(lower <= FREE) & (upper > FREE)]
    inside[unsure] = [np.abs(least_sum(values[row])[0]).sum() <= FREE for row in unsure]
    return inside


def _norms(values: Real) -> Real:
    return np.abs(values).sum(axis=1) / math.isqrt(values.shape[1])
