"""Runs that lose all their strings, drop none, or work at the ends of the floats."""

import math

import pytest

from benchmarks.field import kicked, on_each, on_edges, square
from pauliprop_torch import Circuit, Observable, estimate


def echo():
    """A circuit, noise too faint to matter, and the inverse. Every ⟨Z⟩ is 1."""
    circuit, turns = Circuit(36), 8 * (on_each(0.7, "X", 36) + on_edges(0.7, "ZZ", square(6)))
    for angle, letters, qubits in turns:
        circuit.rotate(letters, qubits, angle)
    for qubit in range(36):
        circuit.phase_damp(1e-9, qubit)
    for angle, letters, qubits in reversed(turns):
        circuit.rotate(letters, qubits, -angle)
    return circuit


def even():
    """Its first five qubits keep their parity, so no string of X0 ever reaches the end."""
    circuit = Circuit(10)
    for k in range(20):
        circuit.rotate("XX", [k % 5, (k + 1) % 5], 0.6).rotate("Z", k % 5, 0.5)
    return ring(circuit, 5)


def ring(circuit, first=0):
    for layer in range(4):
        for k in range(5):
            circuit.rotate("X", first + k, 0.2 + 0.05 * (k + layer))
            circuit.rotate("ZZ", [first + k, first + (k + 1) % 5], 0.5)
    return circuit


@pytest.mark.parametrize(
    "circuit, observable, strings",
    [(echo, "Z14", 2), (even, "X0", 12), (even, "0.5 - 0.5 X0", 12), (even, "X0 + 0.01 Z5", 12)],
)
def test_a_population_that_dies_out_has_no_standard_error(circuit, observable, strings):
    """Other terms may live on, and scatter a little, which says nothing of the dead one."""
    options = {"strings": strings, "epsilon": 0.002, "stop_on": "stderr", "samples": 9}
    result = estimate(circuit(), observable, method="population", **options)
    assert (result.stderr, result.stopped) == (math.inf, "budget")
    assert "lost all the strings" in result.notices[-1]
    assert "standard error unknown" in str(result)


def test_a_dead_term_of_no_weight_leaves_the_standard_error():
    result = estimate(even(), "1e-9 X0 + Z5", method="population", strings=12)
    assert 0 < result.stderr < 0.1
    assert not any("lost" in notice for notice in result.notices)


@pytest.mark.parametrize("observable, size", [("Z12", 1), ("2 - 0.5 Z12", 0.5)])
def test_a_truncation_to_nothing_says_so(observable, size):
    result = estimate(echo(), observable, method="truncated", strings=2)
    assert result.spread >= size
    assert "lost all the strings" in result.notices[-1]


def test_a_value_that_is_zero_by_symmetry_is_not_lost_if_nothing_is_rounded():
    for method in "population", "truncated":
        result = estimate(even(), "X0", method=method)
        assert (result.value, result.bound, result.stderr, result.notices) == (0, 0, 0, ())


def test_truncation_keeps_the_strings_that_matter_past_a_quarter_turn():
    """Begušić, Gray and Chan give 0.2889."""
    circuit = kicked(9 * math.pi / 32, 9, "Z62", "truncated").circuit()
    result = estimate(circuit, "Z62", method="truncated", strings=2**17)
    assert result.value == pytest.approx(0.2889, abs=0.04)


@pytest.mark.parametrize("scale", [2.0**-600, 2.0**300])
@pytest.mark.parametrize(
    "options",
    [
        {"method": "population", "strings": 10},
        {"method": "truncated", "strings": 10},
        {"method": "heisenberg", "samples": 2**12, "optimize": False},
    ],
    ids=lambda options: options["method"],
)
def test_an_observables_scale_scales_the_value_and_its_errors(scale, options):
    plain, scaled = (
        estimate(ring(Circuit(5)), Observable.paulis([(size, "Z", [0])]), **options)
        for size in (1, scale)
    )
    assert plain.bound > 0
    for name in "value", "bound", "stderr":
        assert getattr(scaled, name) / scale == pytest.approx(getattr(plain, name), rel=1e-9), name


def test_a_tiny_block_keeps_its_bound():
    tiny = Observable.product([([[1e-170, 0], [0, -1e-170]], 0)])
    true = estimate(ring(Circuit(5)), "Z0", method="exact").value
    result = estimate(ring(Circuit(5)), tiny, method="population", strings=10)
    assert 0 < abs(result.value / 1e-170 - true) < result.bound / 1e-170 < 10
