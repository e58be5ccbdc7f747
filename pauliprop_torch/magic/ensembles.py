"""The families of states and channels in the paper's figures."""

import math

import numpy as np

from pauliprop_torch.magic.postselective import postselective_ptm
from pauliprop_torch.model import channels
from pauliprop_torch.model.paulis import Z, index_of, parse_letters, traces
from pauliprop_torch.model.representations import kraus_to_ptm
from pauliprop_torch.runtime.arrays import Real

FAMILIES = ("general", "unital", "trace preserving", "both")


def hilbert_schmidt_states(generator: np.random.RandomState, count: int) -> Real:
    """Rows of Tr(σρ) for two-qubit states GG†/Tr(GG†), G complex Gaussian."""
    ginibre = generator.normal(size=(count, 4, 8)).view(complex)
    values = traces(ginibre @ ginibre.conj().swapaxes(1, 2))
    return values / values[:, :1]


def projected_channels(states: Real, family: str) -> Real:
    """The states' qubit channels, with the first column or row of the PTM set to (1, 0, 0, 0)."""
    ptms = postselective_ptm(states, 1)
    if family in ("unital", "both"):
        ptms[:, :, 0] = np.eye(4)[0]
    if family in ("trace preserving", "both"):
        ptms[:, 0, :] = np.eye(4)[0]
    return ptms


def cross_section(x: Real, y: Real) -> Real:
    """Rows of Tr(σρ) for ρ = II/4 + x(XX + ZZ − YY) + y(ZI + IZ)."""
    values = np.zeros((len(x), 16))
    values[:, 0] = 1
    for letters, size in {"XX": x, "ZZ": x, "YY": -x, "ZI": y, "IZ": y}.items():
        values[:, index_of(parse_letters(letters, 2))] = 4 * size
    return values


def depolarized_rotation(fidelity: float, theta: float) -> Real:
    turn = channels.rotation_ptm(Z, 1, math.cos(theta), math.sin(theta))
    return np.diag([1, fidelity, fidelity, fidelity]) @ turn


def venn_examples() -> dict[str, Real]:
    """A channel from each region, as the paper suggests them."""
    hadamard_state = np.array([math.cos(math.pi / 8), math.sin(math.pi / 8)], dtype=complex)
    to_magic = kraus_to_ptm([np.outer(hadamard_state, old) for old in np.eye(2)])
    to_zero = channels.RESET_TO_ZERO.ptm
    return {
        "T gate": channels.GATES["t"].ptm,
        "measure, then H if 1": channels.adaptive(channels.GATES["h"], 1).ptm,
        "adjoint of reset to |H⟩": to_magic.T,
        "adjoint of reset to |0⟩": to_zero.T,
        "reset to |H⟩": to_magic,
        "reset to |0⟩": to_zero,
        "T at fidelity 0.65": depolarized_rotation(0.65, math.pi / 4),
        "H gate": channels.GATES["h"].ptm,
    }
