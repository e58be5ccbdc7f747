import math
import random

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from benchmarks.cases import clifford_circuit, clifford_gates
from pauliprop_torch import Circuit, EstimateWarning, InputError, Observable, cost, estimate

WAYS = [("exact", True)] + [
    (m, o) for m in ("heisenberg", "schrodinger", "stabilizer") for o in (False, True)
]


@pytest.fixture(params=WAYS, ids=str)
def check(request):
    def run(circuit, observable, expected, **options):
        method, optimize = request.param
        result = estimate(
            circuit, observable, method=method, optimize=optimize, samples=2**17, **options
        )
        assert result.method == method
        assert abs(result.value - expected) <= 5 * result.stderr + 1e-12 < 0.1

    return run


def test_qiskit_labels_have_qubit_zero_last(check):
    circuit = QuantumCircuit(3)
    circuit.x(0)
    check(circuit, SparsePauliOp(["IIZ", "ZII"], [1, 0.25]), -0.75)


def test_angles_are_theta_not_half(check):
    circuit = QuantumCircuit(1)
    circuit.rx(0.6, 0)
    check(circuit, "Z0 + 2 Y0", math.cos(0.6) - 2 * math.sin(0.6))


@pytest.mark.parametrize(
    "gate, axis, sign", [("s", "Y0", 1), ("sdg", "Y0", -1), ("sx", "Y0", -1), ("sxdg", "Y0", 1)]
)
def test_daggers(check, gate, axis, sign):
    circuit = QuantumCircuit(1)
    if "x" not in gate:
        circuit.h(0)
    getattr(circuit, gate)(0)
    check(circuit, axis, sign)


@pytest.mark.parametrize(
    "letters, partner, sign",
    [("XXX", "Y0 X1 X2", -1), ("XYYY", "Y0 Y1 Y2 Y3", -1), ("YYY", "X0 Y1 Y2", 1)],
)
def test_rotations_on_three_or_more_qubits(check, letters, partner, sign):
    check(
        Circuit(len(letters)).rotate(letters, range(len(letters)), 0.8),
        partner,
        sign * math.sin(0.8),
    )


def test_the_adjoint_of_amplitude_damping(check):
    check(Circuit(1).prepare("1", 0).amplitude_damp(0.3, 0), "Z0", -0.4)
    check(Circuit(1).amplitude_damp(0.3, 0), "Z0", 1)


def test_the_order_of_noise_and_gate(check):
    check(Circuit(1).gate("x", 0).amplitude_damp(0.3, 0), "Z0", -0.4)
    check(Circuit(1).amplitude_damp(0.3, 0).gate("x", 0), "Z0", -1)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "heisenberg", "stabilizer"])
@pytest.mark.parametrize("optimize", [False, True])
def test_qubits_at_the_ends_of_words(method, optimize):
    edges, circuit = [31, 32, 63, 64, 65], Circuit(66)
    for qubit in range(66):
        circuit.rotate("X", qubit, qubit / 100 if qubit in edges else math.pi)
    for qubit in range(65):
        circuit.gate("cz", qubit, qubit + 1)
    observable = Observable.paulis([(1, "Z" * 66, range(66)), *((q / 50, "Z", [q]) for q in edges)])
    expected = -math.prod(math.cos(q / 100) for q in edges) + sum(
        q / 50 * math.cos(q / 100) for q in edges
    )
    result = estimate(circuit, observable, method=method, optimize=optimize, samples=2**16)
    assert abs(result.value - expected) <= 5 * result.stderr + 1e-12 < 0.4


@pytest.mark.slow
def test_a_5000_qubit_clifford_circuit_matches_stim():
    gates, generator = clifford_gates(5000, 4), random.Random(1)
    theirs = stim.Circuit("\n".join(f"{name} {' '.join(map(str, on))}" for name, on in gates))
    circuit, seen = clifford_circuit(5000, gates), set()
    for _ in range(4):
        stabilizer = stim.PauliString([generator.choice("IZ") for _ in range(5000)]).after(theirs)
        letters = str(stabilizer)[1:].replace("_", "I")
        observable = Observable.paulis([(1, letters, range(5000))])
        result = estimate(
            circuit, observable, method="heisenberg", samples=1000, optimize=len(seen) == 1
        )
        assert (result.value, result.stderr) == (stabilizer.sign.real, 0)
        seen.add(result.value)
    assert seen == {1, -1}


MAGIC = [math.cos(math.pi / 8), math.sin(math.pi / 8)]
NOISY_MAGIC = np.kron(np.outer(MAGIC, MAGIC), np.eye(2) / 2)
MIXTURE = [(0.4, ["+XX", "+ZZ"]), (0.6, ["-ZI", "+IY"])]
ALL = Observable.projector({0: 0, 1: 0})


def adaptive():
    circuit = Circuit(2).prepare("+", [0, 1]).measure(0)
    with circuit.when({0: 1}):
        circuit.gate("h", 1)
    return circuit


def depolarized_t(fidelity):
    return Circuit(2).prepare("+", 0).rotate("Z", 0, math.pi / 4, fidelity=fidelity).gate("h", 0)


@pytest.mark.parametrize(
    "factor, circuit, observable, efficient",
    [
        ("state", Circuit(2).prepare_stabilizer_mixture(MIXTURE, [0, 1]), ALL, "CHS"),
        ("state", Circuit(2).prepare(MAGIC, 0).prepare(MAGIC, 1), ALL, "H"),
        ("state", Circuit(2).prepare(NOISY_MAGIC, [0, 1]), ALL, "HS"),
        ("channels", depolarized_t(0.546), ALL, "CHS"),
        ("channels", depolarized_t(0.551), ALL, "HS"),
        ("channels", depolarized_t(2**-0.5), ALL, "HS"),
        ("channels", depolarized_t(0.71), ALL, ""),
        ("channels", Circuit(2).gate("h", 0).reset(0), ALL, "CH"),
        ("channels", Circuit(2).gate("h", 0).reset(0, MAGIC), ALL, "H"),
        ("channels", adaptive(), ALL, "C"),
        ("observable", Circuit(2), ALL, "CHS"),
        ("observable", Circuit(2), Observable.projector({0: 0}), "CH"),
        ("observable", Circuit(2), "Z0 Z1", "CH"),
    ],
)
def test_the_papers_table_of_efficient_components(factor, circuit, observable, efficient):
    methods = cost(circuit, observable, optimize=False).methods
    names = {"C": "stabilizer", "H": "heisenberg", "S": "schrodinger"}
    assert (
        "".join(k for k, name in names.items() if getattr(methods[name], factor) <= 1 + 1e-9)
        == efficient
    )


def test_noisy_inputs_make_schrodinger_propagation_cheaper():
    circuit = Circuit(6)
    for qubit in range(6):
        circuit.prepare(np.diag([0.6, 0.4]), qubit)
    found = cost(circuit, Observable.projector(dict.fromkeys(range(6), 0)), optimize=False).methods[
        "schrodinger"
    ]
    assert (found.state, found.observable) == pytest.approx((0.6**6, 1))


def test_cost_gives_the_samples_that_hoeffding_needs():
    circuit = (
        Circuit(2).prepare("+", [0, 1]).rotate("ZZ", [0, 1], 0.7).gate("t", 0).rotate("X", 1, 0.1)
    )
    found = cost(circuit, "2 X0", epsilon=0.05, optimize=False).methods["heisenberg"]
    assert [name for name, _ in found.costliest] == ["t(0)", "rzz(0,1)"]
    assert found.state * found.channels * found.observable == pytest.approx(10**found.log10_range)
    result = estimate(circuit, "2 X0", method="heisenberg", optimize=False, samples=found.samples)
    assert result.hoeffding == pytest.approx(0.05, rel=1e-4)


def rotations(count, angle):
    circuit = Circuit(1)
    for _ in range(count):
        circuit.rotate("X", 0, angle)
    return circuit


def test_stopping_at_epsilon_covers_over_200_seeds():
    circuit, options = rotations(4, 0.3), {"method": "heisenberg", "optimize": False, "threads": 1}
    results = [
        estimate(circuit, "Z0", epsilon=0.02, delta=0.05, seed=s, **options) for s in range(200)
    ]
    errors = np.array([result.value - math.cos(1.2) for result in results])
    assert all(r.stopped == "bound" and min(r.bernstein, r.hoeffding) <= 0.02 for r in results)
    assert np.abs(errors).max() <= 0.02
    assert abs(errors.mean()) < 4 * errors.std() / math.sqrt(200)
    assert results[0].samples <= 2**19


def test_a_full_expansion_is_not_passed_off_as_sampling():
    circuit = Circuit(4).rotate("XXXX", range(4), 0.3)
    with pytest.warns(EstimateWarning, match="no branch to chance"):
        result = estimate(circuit, "Z0", method="heisenberg", samples=1000)
    assert result.value == pytest.approx(math.cos(0.3))
    assert result.stderr == result.hoeffding == result.bernstein == 0
    stopped = estimate(circuit, "Z0", method="heisenberg", epsilon=1e-12)
    assert (stopped.samples, stopped.stopped) == (4096, "bound")


@pytest.mark.parametrize("method", ["heisenberg", "schrodinger", "stabilizer"])
def test_tiny_coefficients_keep_their_variance(method):
    plain, tiny = (
        estimate(rotations(2, 0.4), f"{size}*Z0", method=method, optimize=False, samples=2**14)
        for size in (1, 1e-170)
    )
    for name in "value", "stderr", "hoeffding", "bernstein":
        assert getattr(tiny, name) / 1e-170 == pytest.approx(getattr(plain, name))


def test_a_tiny_product_of_factors_keeps_its_variance():
    circuit = rotations(2, 0.4)
    for _ in range(600):
        circuit.depolarize(0.5, 0)
    result = estimate(circuit, "Z0", method="heisenberg", optimize=False, samples=2**14)
    error = abs(result.value - math.cos(0.8) / 2**600)
    assert error < 5 * result.stderr < 2 * result.bernstein < 0.2 / 2**600


def test_a_run_says_what_stopped_it():
    options = {"method": "heisenberg", "optimize": False}
    with pytest.warns(EstimateWarning, match="budget"):
        short = estimate(rotations(4, 0.3), "Z0", epsilon=1e-6, samples=10_000, **options)
    assert (short.stopped, short.samples) == ("budget", 10_000)
    with pytest.warns(EstimateWarning, match="no guarantee"):
        loose = estimate(rotations(4, 0.3), "Z0", epsilon=0.01, stop_on="stderr", **options)
    assert loose.stopped == "stderr"
    assert loose.stderr <= 0.01 < loose.bernstein


def test_few_non_zero_samples_never_show_as_zero_plus_or_minus_zero():
    circuit = Circuit(40).prepare("+", range(40))
    with pytest.warns(EstimateWarning, match="only 0 of 1,000 samples were non-zero"):
        result = estimate(
            circuit,
            Observable.projector(dict.fromkeys(range(40), 0)),
            method="heisenberg",
            optimize=False,
            samples=1000,
        )
    assert min(result.hoeffding, result.bernstein) > 0.01
    assert "standard error unknown" in str(result)


@pytest.mark.slow
def test_a_range_beyond_floats_is_hopeless_not_an_error():
    result = estimate(rotations(3000, 0.8), "Z0", method="heisenberg", optimize=False, samples=1000)
    assert result.hoeffding == result.bernstein == math.inf
    assert "hopeless" in result.notices[0]
    assert "hopeless" in str(cost(rotations(3000, 0.8), "Z0", optimize=False))


@pytest.mark.parametrize("method", ["auto", "heisenberg", "schrodinger", "stabilizer"])
def test_constant_observables(method):
    assert estimate(Circuit(1), "Z0 - Z0", method=method, samples=100).value == 0
    assert estimate(Circuit(1), "2.5", method=method, samples=100).value == 2.5
    assert cost(Circuit(1), "Z0 - Z0").auto == "exact"


@pytest.mark.parametrize(
    "options, message",
    [
        ({"method": "heisenburg"}, "Did you mean 'heisenberg'"),
        ({"samples": 0}, "samples: 0 must be"),
        ({"samples": 2.5}, "whole number"),
        ({"epsilon": -1}, "epsilon: must be above 0"),
        ({"delta": 1}, "delta: "),
        ({"seed": -1}, "seed: "),
        ({"device": "gpu"}, "device: 'gpu'"),
        ({"noise": {"depolarising": 0.1}}, "Did you mean 'depolarizing'"),
        ({"observable": "Z2"}, "qubits are counted from 0"),
        ({"observable": SparsePauliOp("ZZZ")}, "has 3 qubits, but the circuit has 2"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        estimate(Circuit(2), **{"observable": "Z0", **options})
