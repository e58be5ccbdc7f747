import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import PTM, Kraus, random_density_matrix, random_quantum_channel
from scipy import sparse
from scipy.optimize import linprog

from pauliprop_torch import InputError, magic
from pauliprop_torch.magic import ensembles
from pauliprop_torch.magic.classification import CHANNEL_CLASSES, channel_classes
from pauliprop_torch.magic.facets import facet_orbits
from pauliprop_torch.magic.stabilizer_states import stabilizer_states
from pauliprop_torch.model import channels
from pauliprop_torch.model.paulis import from_traces, traces
from tests.oracle import pauli, reset_kraus

H_STATE = np.array([math.cos(math.pi / 8), math.sin(math.pi / 8)])
seeds = st.integers(0, 2**31)


def state(qubits, seed, rank=None):
    return random_density_matrix(2**qubits, rank=rank, seed=seed).data


def ptm_of(operators):
    return PTM(Kraus(operators)).data.real


@pytest.mark.slow
def test_the_stabilizer_states_are_all_there_and_pure():
    assert [len(np.unique(stabilizer_states(n), axis=0)) for n in (1, 2, 3, 4)] == [
        6,
        60,
        1080,
        36720,
    ]
    matrices = from_traces(stabilizer_states(3).astype(float))
    assert np.allclose(matrices @ matrices, matrices)


@pytest.mark.parametrize(
    "copies, expected",
    [(1, 2**0.5), (2, (1 + 3 * 2**0.5) / 3), (3, (1 + 4 * 2**0.5) / 3), (4, (3 + 8 * 2**0.5) / 5)],
)
@pytest.mark.slow
def test_robustness_of_hadamard_states(copies, expected):
    vector = H_STATE
    for _ in range(copies - 1):
        vector = np.kron(vector, H_STATE)
    weights, states = magic.stabilizer_decomposition(vector)
    assert np.abs(weights).sum() == pytest.approx(expected, abs=1e-7)
    assert np.tensordot(weights, states, 1) == pytest.approx(np.outer(vector, vector), abs=1e-12)


@given(seed=seeds, qubits=st.integers(1, 3), rank=st.integers(1, 2))
def test_the_norm_is_at_most_the_robustness(seed, qubits, rank):
    rho = state(qubits, seed, rank)
    assert magic.stabilizer_norm(rho) <= magic.robustness(rho) + 1e-9


@given(seed=seeds)
def test_the_norm_follows_its_definition_and_is_multiplicative(seed):
    a, b = state(2, seed) - np.eye(4), state(3, seed)
    defined = sum(abs(np.trace(pauli(p + q) @ a)) for p in "IXYZ" for q in "IXYZ") / 4
    assert magic.stabilizer_norm(a) == pytest.approx(defined)
    assert magic.stabilizer_norm(np.kron(a, b)) == pytest.approx(defined * magic.stabilizer_norm(b))


@given(seed=seeds, qubits=st.integers(1, 2))
def test_the_adjoint_of_a_reset_has_norm_one(seed, qubits):
    rho = state(qubits, seed)
    ptm = ptm_of(reset_kraus(rho))
    assert channels.reset(rho).ptm == pytest.approx(ptm, abs=1e-12)
    assert magic.channel_stabilizer_norm(magic.adjoint(ptm)) == pytest.approx(1)
    assert magic.channel_stabilizer_norm(ptm) == pytest.approx(
        2**qubits * magic.stabilizer_norm(rho)
    )


def test_adaptive_norms_use_columns_and_the_adjoints_rows():
    tilted = (np.eye(2) + sum(map(pauli, "XYZ")) / math.sqrt(3)) / 2
    ptm = channels.adaptive(channels.reset(tilted), 1).ptm
    assert magic.channel_stabilizer_norm(ptm) == pytest.approx(1 + math.sqrt(3))
    assert magic.channel_stabilizer_norm(magic.adjoint(ptm)) == pytest.approx(1 + 1 / math.sqrt(3))


@given(seed=seeds)
def test_adaptive_norms_in_general(seed):
    body = PTM(random_quantum_channel(2, seed=seed)).data.real
    off = np.abs(body - np.diag(body.diagonal()))
    ptm = channels.adaptive(channels.channel(body), 1).ptm
    assert magic.channel_stabilizer_norm(ptm) == pytest.approx(1 + off.sum(axis=0).max())
    assert magic.channel_stabilizer_norm(magic.adjoint(ptm)) == pytest.approx(
        1 + off.sum(axis=1).max()
    )


@pytest.mark.parametrize(
    "threshold, below, above", [(1 / (2 * 2**0.5 - 1), "CSH", "SH"), (2**-0.5, "SH", "M")]
)
def test_thresholds_of_the_depolarized_t_gate(threshold, below, above):
    ptms = [
        ensembles.depolarized_rotation(threshold + step, math.pi / 4) for step in (-1e-5, 0, 1e-5)
    ]
    assert magic.classify_channel(ptms).tolist() == [below, below, above]


@pytest.mark.slow
def test_all_eight_categories_have_a_member():
    assert tuple(map(magic.classify_channel, ensembles.venn_examples().values())) == CHANNEL_CLASSES


def test_state_classes():
    diluted = np.kron(np.outer(H_STATE, H_STATE), np.eye(2) / 2)
    examples = [np.eye(2) / 2, [2**-0.5, 0, 0, 2**-0.5], diluted, H_STATE]
    assert list(map(magic.classify_state, examples)) == [
        "stabilizer",
        "stabilizer",
        "hyper-octahedral",
        "magic",
    ]


def test_the_appendix_example():
    channel = magic.PostselectiveChannel.from_choi(np.diag([1, 0, 0, 0]), input_qubits=1)
    assert channel.success_probability == pytest.approx(0.5)
    (operator,) = channel.kraus
    assert np.abs(operator) == pytest.approx(np.diag([1, 0]))


@given(seed=seeds, inputs=st.integers(0, 2), outputs=st.integers(1, 2))
def test_choi_states_and_postselective_channels_correspond(seed, inputs, outputs):
    choi, size = state(inputs + outputs, seed), 2**inputs
    channel = magic.PostselectiveChannel.from_choi(choi, input_qubits=inputs)
    assert magic.PostselectiveChannel.from_kraus(channel.kraus).choi == pytest.approx(
        choi, abs=1e-9
    )
    assert np.linalg.eigvalsh(sum(k.conj().T @ k for k in channel.kraus))[-1] == pytest.approx(1)
    on_bell = sum(np.outer(k.ravel(), k.ravel().conj()) for k in channel.kraus) / size
    assert on_bell == pytest.approx(channel.success_probability * choi, abs=1e-9)


def test_the_adjoint_between_different_sizes():
    discard = magic.PostselectiveChannel.from_kraus([np.kron(np.eye(2), row) for row in np.eye(2)])
    expected = np.kron(np.eye(4), np.eye(4)[:, :1])  # σ → σ ⊗ I
    assert magic.adjoint(discard.ptm) == pytest.approx(expected)
    assert magic.classify_channel(discard.ptm) == "CH"


def test_the_polytope_has_all_its_facets():
    orbits = facet_orbits()
    assert (len(orbits), sum(map(len, orbits))) == (8, 22320)
    for orbit in orbits:
        touching = stabilizer_states(2)[np.isclose(stabilizer_states(2)[:, 1:] @ orbit[-1], 1)]
        assert np.linalg.matrix_rank(touching) == 15


def least_sums(values):
    """R of many states, from one block-diagonal linear program."""
    columns = stabilizer_states(2).T.astype(float)
    blocks = sparse.kron(
        sparse.eye_array(len(values)), sparse.csr_array(np.hstack([columns, -columns]))
    )
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    solved = linprog(np.ones(blocks.shape[1]), A_eq=blocks, b_eq=values.ravel(), options=tight)
    return solved.x.reshape(len(values), -1).sum(axis=1)


@pytest.mark.slow
def test_the_fast_classifier_agrees_with_the_linear_program_on_10000_states():
    generator, vertices = np.random.RandomState(0), stabilizer_states(2).T.astype(float)
    values = ensembles.hilbert_schmidt_states(generator, 10_000)
    # Half are moved along their ray to just inside or outside the polytope, found by another LP.
    for first in range(0, 5000, 10):
        ray = np.append(0, values[first, 1:])
        reach = linprog(
            -np.eye(61)[60], A_eq=np.column_stack([vertices, -ray]), b_eq=np.eye(16)[0]
        ).x[60]
        steps = np.outer([-1, 1], [1e-8, 2e-7, 3e-6, 1e-4, 1e-2]).ravel()
        values[first : first + 10] = np.eye(16)[0] + np.outer(reach * (1 + steps), ray)
    states = from_traces(values)
    states[np.linalg.eigvalsh(states)[:, 0] < 0] = np.eye(4) / 4
    inside = (
        np.concatenate([least_sums(batch) for batch in np.split(traces(states), 200)]) <= 1 + 1e-6
    )
    assert 3000 < inside.sum() < 4500
    assert ((magic.classify_state(states) == "stabilizer") == inside).all()


def test_shares_of_states_and_channels():
    values = ensembles.hilbert_schmidt_states(np.random.RandomState(1), 20_000)
    classes = magic.classify_state(from_traces(values))
    assert np.mean(classes != "magic") == pytest.approx(0.569, abs=0.012)
    assert np.mean(classes == "stabilizer") == pytest.approx(0.009, abs=0.003)
    for family, expected in {
        "general": {"M": 0.77, "S": 0.22},
        "unital": {"CS": 0.59, "S": 0.35},
        "trace preserving": {"CH": 0.54, "H": 0.39},
        "both": {"CSH": 0.965, "SH": 0.017},
    }.items():
        found = np.array(CHANNEL_CLASSES)[
            channel_classes(ensembles.projected_channels(values[:5000], family))
        ]
        assert {name: np.mean(found == name) for name in expected} == pytest.approx(
            expected, abs=0.03
        )


@pytest.mark.parametrize(
    "function, argument, message",
    [
        (magic.robustness, [[1, 1], [0, 0]], "not Hermitian"),
        (magic.robustness, np.eye(2), "its trace is 2"),
        (magic.classify_state, np.diag([1.5, -0.5]), "not positive semidefinite"),
        (magic.classify_state, [np.eye(2) / 2, np.eye(2)], "state 1: .*its trace is 2"),
        (magic.classify_state, np.eye(3) / 3, "powers of 2"),
        (magic.robustness, np.eye(32) / 32, "at most 4 qubits"),
        (magic.stabilizer_norm, [[np.nan, 0], [0, 1]], "not finite"),
        (magic.classify_channel, np.diag([1, 1, -1, 1]), "not completely positive"),
        (magic.classify_channel, np.eye(2), "powers of 4"),
        (magic.classify_channel, np.zeros((4, 4)), "is zero"),
        (magic.PostselectiveChannel, 2 * np.eye(4), "increases the trace"),
        (magic.PostselectiveChannel, np.eye(4) / 2, "cannot be satisfied"),
    ],
)
def test_the_property_that_fails_is_named(function, argument, message):
    with pytest.raises(InputError, match=message):
        function(argument)
