"""`Estimator` beside Qiskit's own, and the forms that a PUB takes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, efficient_su2, real_amplitudes
from qiskit.primitives import BaseEstimatorV2, StatevectorEstimator
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp, Statevector
from qiskit_aer import noise
from qiskit_aer.primitives import EstimatorV2
from scipy.optimize import minimize

from pauliprop_torch import Estimator, InputError, estimate

SHAPES = [((), ()), ((3,), ()), ((), (4,)), ((3,), (3,)), ((2, 1), (3,)), ((1, 2, 1), (2, 1, 2))]


def random_pub(seed, shapes):
    rng, circuit = np.random.default_rng(seed), efficient_su2(3, reps=1)
    extra = Parameter("a")
    circuit.rzz(2 * extra + circuit.parameters[0], 0, 2)
    circuit.u(extra, 0.3, -extra, 1)
    observables = np.empty(shapes[0], dtype=object)
    for index in np.ndindex(shapes[0]):
        labels = ["".join(rng.choice(list("IXYZ"), 3)) for _ in range(3)]
        observables[index] = SparsePauliOp(labels, rng.normal(size=3))
    return circuit, observables.tolist(), rng.uniform(-3, 3, (*shapes[1], circuit.num_parameters))


@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), shapes=st.sampled_from(SHAPES), is_noisy=st.booleans())
def test_random_pubs_agree_with_qiskit_and_aer(seed, shapes, is_noisy):
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.thermal_relaxation_error(50, 30, 4), ["ry", "u"])
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.1, 2), ["cx", "rzz"])
    aer = EstimatorV2(
        options={"backend_options": {"noise_model": model, "method": "density_matrix"}}
    )
    theirs, pubs = (
        aer if is_noisy else StatevectorEstimator(),
        [random_pub(seed + k, shapes) for k in (0, 1)],
    )
    ours = Estimator(noise=model if is_noisy else None).run(pubs).result()
    for own, expected in zip(ours, theirs.run(pubs).result(), strict=True):
        assert own.data.shape == own.data.bounds.shape == expected.data.shape
        assert own.data.evs == pytest.approx(expected.data.evs, abs=1e-7)
        assert not own.data.stds.any() and not own.metadata["biased"].any()
        assert (own.metadata["method"] == "exact").all()


def test_parameters_inside_other_instructions():
    angle, circuit = Parameter("t"), QuantumCircuit(2)
    circuit.append(PauliEvolutionGate(SparsePauliOp("XY"), angle), [0, 1])
    circuit.cry(angle, 0, 1, ctrl_state=0)
    pub = circuit, "IZ", [[0.1], [0.7], [1.9]]
    expected = StatevectorEstimator().run([pub]).result()[0].data.evs
    assert Estimator().run([pub]).result()[0].data.evs == pytest.approx(expected)


def test_precision_is_the_standard_error_and_a_seed_repeats_it():
    circuit = efficient_su2(8, reps=3)
    pub = circuit, "IIIZZIII", [np.random.default_rng(0).uniform(-1, 1, 64)] * 6
    exact = StatevectorEstimator().run([pub]).result()[0].data.evs
    estimator = Estimator(method="population", strings=40, seed=1, default_precision=0.02)
    first, second = (estimator.run([pub]).result()[0] for _ in range(2))
    assert isinstance(estimator, BaseEstimatorV2)
    assert first.data.evs.tolist() == second.data.evs.tolist()
    assert len(set(first.data.evs)) == 6
    assert ((first.data.stds > 0) & (first.data.stds <= 0.02)).all()
    assert (np.abs(first.data.evs - exact) < np.minimum(first.data.bounds, 0.1)).all()
    assert first.metadata["target_precision"] == 0.02
    truncated = Estimator(method="truncated", strings=40).run([pub]).result()[0].metadata
    assert truncated["biased"].all() and "biased" in truncated["notices"][0]


def test_scipys_optimizer_runs_on_it():
    ansatz, hamiltonian = (
        real_amplitudes(2, reps=1),
        SparsePauliOp(["ZZ", "XI", "IX"], [1, 0.5, 0.5]),
    )

    def energy(values, estimator):
        return estimator.run([(ansatz, [hamiltonian], [values])]).result()[0].data.evs[0]

    found = minimize(energy, np.full(4, 0.3), args=(Estimator(),), method="BFGS")
    assert found.fun == pytest.approx(np.linalg.eigvalsh(hamiltonian.to_matrix())[0], abs=1e-7)


def test_estimate_takes_what_a_pub_takes():
    ansatz, values = real_amplitudes(3, reps=1), np.linspace(0.1, 1.2, 6)
    state, h = (
        Statevector(ansatz.assign_parameters(values)),
        SparsePauliOp(["XYZ", "ZZI", "YIX"], [0.3, 0.7, 0.11]),
    )
    forms = [
        ["ZIX", Pauli("-ZIX"), {"ZIX": 2, Pauli("IIZ"): 1}],
        PauliList(["ZIX"]),
        h @ h @ h,
        "011",
        SparseObservable("+r1"),
    ]
    (label, pauli, mapping), (listed,), cube, bits, projector = estimate(
        ansatz, forms, parameters=values
    )
    zix, iiz = (state.expectation_value(Pauli(each)).real for each in ("ZIX", "IIZ"))
    assert [each.value for each in (label, pauli, mapping, listed)] == pytest.approx(
        [zix, -zix, 2 * zix + iiz, zix]
    )
    assert cube.value == pytest.approx(state.expectation_value(h @ h @ h).real)
    assert bits.value == pytest.approx(state.probabilities()[3])
    assert projector.value == pytest.approx(
        state.expectation_value(SparsePauliOp.from_sparse_observable(SparseObservable("+r1"))).real
    )
    assert estimate(ansatz, "(0.5+1e-17j) Z0", parameters=list(values)).value == pytest.approx(
        iiz / 2
    )
    for bad, message in (values[1:], r"6 parameter.*\(5,\)"), ([values] * 2, "Estimator takes"):
        with pytest.raises(InputError, match=message):
            estimate(ansatz, "Z0", parameters=bad)
    with pytest.raises(InputError, match="Hermitian"):
        estimate(ansatz, {"ZZZ": 1j}, parameters=values)


@pytest.mark.parametrize("method", ["auto", "heisenberg", "stabilizer"])
def test_wide_projectors_are_not_written_out(method):
    ghz = QuantumCircuit(60)
    ghz.h(0)
    ghz.cx(range(59), range(1, 60))
    terms = [("0" * 60, 1), ("Z" + "1" * 59, 3), ("ZZ" + "I" * 58, 0.25)]
    result = estimate(ghz, SparseObservable.from_list(terms), method=method, samples=2**9)
    assert abs(result.value - (0.5 - 1.5 + 0.25)) <= min(result.bound, 5 * result.stderr) + 1e-12
