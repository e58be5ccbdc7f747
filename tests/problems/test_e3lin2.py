import csv
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy import stats

from pauliprop_torch import InputError, estimate
from pauliprop_torch.engines.bitsliced.nest import nest_plan
from pauliprop_torch.engines.bitsliced.planner import plain_plan
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.formats.instances import read_instance
from pauliprop_torch.methods.table import METHODS
from pauliprop_torch.problems.depth_one import depth_one_value
from pauliprop_torch.problems.e3lin2 import Instance, random_instance
from pauliprop_torch.problems.qaoa import objective, qaoa_circuit
from pauliprop_torch.statistics.estimate import summarize
from tests.samplers import directed_walk


def state_vector_value(instance, gammas, betas):
    circuit = QuantumCircuit(instance.qubits)
    circuit.h(range(instance.qubits))
    for gamma, beta in zip(gammas, betas, strict=True):
        for a, b, c, d in instance.equations:
            circuit.cx([a, b], c)
            circuit.rz((-1) ** d * gamma, c)
            circuit.cx([a, b], c)
        circuit.rx(2 * beta, range(instance.qubits))
    terms = [("ZZZ", triple, (-1) ** d / 2) for *triple, d in instance.equations]
    operator = SparsePauliOp.from_sparse_list(terms, instance.qubits)
    return Statevector(circuit).expectation_value(operator).real


def plans(instance, gamma, beta, signed=True):
    circuit, observable = (
        qaoa_circuit(instance, [gamma], [beta]),
        objective(instance, signed=signed),
    )
    return {
        "heisenberg": plain_plan(directed_walk(circuit, observable, "heisenberg")),
        "nest": nest_plan(instance, gamma, beta, signed=signed),
    }


def sampled(plan, count, task="test"):
    return summarize(BitSlicedSampler(plan, task).sample(0, count), "heisenberg", 0.01)


@given(seed=st.integers(0, 10**6), equations=st.sampled_from([40, 50, 60, 70, 80]))
def test_instances_have_distinct_triples_within_the_cap(seed, equations):
    instance = random_instance(32, equations, equations // 10, str(seed))
    assert len({equation[:3] for equation in instance.equations}) == equations
    assert all(0 <= a < b < c < 32 and d in (0, 1) for a, b, c, d in instance.equations)
    assert max(Counter(q for e in instance.equations for q in e[:3]).values()) <= equations // 10
    assert instance == random_instance(32, equations, equations // 10, str(seed))


def test_qubits_and_sides_are_uniform():
    equations = [e for seed in range(200) for e in random_instance(12, 10, 5, str(seed)).equations]
    assert stats.chisquare(np.bincount([q for e in equations for q in e[:3]])).pvalue > 0.001
    assert stats.binomtest(sum(e[3] for e in equations), len(equations)).pvalue > 0.001


@pytest.mark.parametrize(
    "sizes, message", [((32, 45, 4), "max_degree to 5"), ((4, 5, 9), "4 triples")]
)
def test_impossible_instances_are_refused(sizes, message):
    with pytest.raises(InputError, match=message):
        random_instance(*sizes, "0")


@pytest.mark.parametrize("gamma", [0.3, -0.7, math.pi / 4, 2.5, -math.pi / 2])
@pytest.mark.parametrize("beta", [math.pi / 4, -0.4, 1.1])
def test_sampler_verifier_and_closed_form_agree_with_a_state_vector(gamma, beta):
    instance = random_instance(8, 11, 5, f"{gamma} {beta}")
    value = state_vector_value(instance, [gamma], [beta])
    assert depth_one_value(instance, gamma, beta) == pytest.approx(value, abs=1e-12)
    for plan in plans(instance, gamma, beta).values():
        result = sampled(plan, 2**23)
        assert abs(result.value - value) <= 5 * result.stderr + 1e-12
        assert result.stderr < 0.02


def test_depth_two_agrees_with_a_state_vector():
    instance, gammas, betas = random_instance(9, 9, 3, "0"), [0.3, -0.5], [-0.4, 0.2]
    circuit, value = (
        qaoa_circuit(instance, gammas, betas),
        state_vector_value(instance, gammas, betas),
    )
    assert estimate(circuit, objective(instance)).value == pytest.approx(value, abs=1e-12)
    result = estimate(circuit, objective(instance), method="heisenberg", optimize=False)
    assert abs(result.value - value) < 5 * result.stderr < 0.1


@pytest.mark.slow
def test_the_verifier_counts_past_a_byte():
    triples = [(0, a, b) for a in range(1, 29) for b in range(1, a)]
    instance = Instance(29, tuple((*triple, k % 3 // 2) for k, triple in enumerate(triples)))
    plan = nest_plan(instance, 0.02, math.pi / 4)
    assert max(len(stratum.program.tables[0].planes) for stratum in plan.strata) == 9
    result = sampled(plan, 2**20)
    other = estimate(
        qaoa_circuit(instance, [0.02], [math.pi / 4]), objective(instance), method="heisenberg"
    )
    assert (
        abs(result.value - other.value)
        < 5 * math.hypot(result.stderr, other.stderr)
        < abs(other.value) / 2
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["heisenberg", "nest"])
def test_errors_over_200_seeds_are_normal_and_covered(method):
    instance = random_instance(32, 40, 4, "0")
    plan, value = (
        plans(instance, 0.4, math.pi / 4)[method],
        depth_one_value(instance, 0.4, math.pi / 4),
    )
    results = [sampled(plan, 200_000, str(seed)) for seed in range(200)]
    scores = np.array([(result.value - value) / result.stderr for result in results])
    assert abs(scores.mean()) < 0.25
    assert 0.85 < scores.std() < 1.15
    assert stats.kstest(scores, "norm").pvalue > 0.001
    assert all(abs(r.value - value) < min(r.hoeffding, r.bernstein) for r in results)


@pytest.mark.slow
def test_the_authors_instances(reference):
    with (reference / "e3lin2/values.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 31
    for row in rows:
        instance = read_instance(reference / "e3lin2" / row.pop("file"), 32)
        row = {key: float(value) for key, value in row.items()}
        sizes, gamma = (len(instance.equations), instance.degree), row["gamma"]
        for method, column in (
            ("heisenberg", "published_hoeffding"),
            ("nest", "published_nest_bound"),
        ):
            assert METHODS[method].paper_bound(*sizes, gamma, 2**30, 0.01) == pytest.approx(
                row[column], rel=1e-9
            )
        for signed, column in (True, "exact"), (False, "exact_unsigned"):
            value = depth_one_value(instance, gamma, math.pi / 4, signed=signed)
            assert value == pytest.approx(row[column], abs=1e-10)

        plain = sampled(plans(instance, gamma, math.pi / 4)["heisenberg"], 2**25)
        assert plain.hoeffding <= METHODS["heisenberg"].paper_bound(*sizes, gamma, 2**25, 0.01) * (
            1 + 1e-12
        )
        if plain.nonzero > 100:  # the deviation is known to about 1/(2√nonzero)
            deviation = plain.stderr * 2**12.5
            assert deviation == pytest.approx(row["sample_sd"], rel=3 / math.sqrt(plain.nonzero))
        else:
            assert row["sample_sd"] < 0.02
        for method, plan in plans(instance, gamma, math.pi / 4, signed=False).items():
            result = sampled(plan, 2**25)
            spread = row["sample_sd"] / 2**12.5 if method == "heisenberg" else result.stderr
            # Theirs has 2^30 samples, and is printed to six decimals.
            assert (
                abs(result.value - row[f"published_{method}"])
                <= 5 * spread * math.sqrt(33 / 32) + 2e-6
            )
