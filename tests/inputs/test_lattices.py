"""Every engine on layered lattices, where each term has a light cone of its own."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pauliprop_torch import estimate
from pauliprop_torch.engines.dense.job import Binding
from pauliprop_torch.runtime.budget import Budget
from tests.lattices import Lattice, bonds_of, lattice
from tests.samplers import problem_of

seeds = st.integers(0, 2**32)
few = settings(max_examples=settings().max_examples // 4)
ALL_STRINGS = {"method": "population", "strings": 2**18, "samples": 1}
ENGINES = {
    "auto": {},
    "exact": {"method": "exact"},
    "all strings": ALL_STRINGS,
    "rounded": {"method": "population", "strings": 2**5, "samples": 2},
    "truncated": {"method": "truncated", "strings": 2**7},
    "heisenberg": {"method": "heisenberg", "samples": 2**14},
    "plain heisenberg": {"method": "heisenberg", "samples": 2**18, "optimize": False},
    "schrodinger": {"method": "schrodinger", "samples": 2**14},
}


def found(case, observable=None, **options):
    observable = case.observable if observable is None else observable
    return estimate(case.circuit, observable, noise=case.noise, delta=1e-9, threads=1, **options)


def assert_agree(*sides):
    values = [sum(each.value for each in side) for side in sides]
    bound = sum(each.bound for side in sides for each in side)
    assert np.ptp(values) <= bound + 1e-9 < 1e-3


@pytest.mark.parametrize("engine", ENGINES)
def test_the_noisy_energy_of_a_square(engine):
    bonds, sites = bonds_of(3, 3), range(9)
    layer = [("rx", [0.7], [q]) for q in sites] + [("cz", [], on) for on in bonds]
    terms = [("ZZ", on, 1) for on in bonds] + [("X", [q], 1) for q in sites]
    case = Lattice(9, 2 * layer, terms, "depolarizing")
    result = found(case, **ENGINES[engine])
    assert abs(result.value - case.value) <= result.bound + 1e-9


@pytest.mark.parametrize("engine", ENGINES)
@few
@given(seed=seeds, layers=st.integers(1, 3))
def test_each_engine_is_within_its_bound(engine, seed, layers):
    case = lattice(seed, 2, 4, layers)
    result = found(case, **ENGINES[engine])
    assert abs(result.value - case.value) <= result.bound + 1e-9


@pytest.mark.parametrize("errors", ["any", None])
@pytest.mark.parametrize("is_whole", [True, False], ids=["as written", "cone by cone"])
@few
@given(seed=seeds)
def test_dense_arrays_alone(errors, is_whole, seed):
    case = lattice(seed, 2, 4, 2, errors)
    plan = problem_of(case.circuit, case.observable, case.noise).plan()
    pieces = [plan._as_written] if is_whole else [plan._dense_of(c, Budget()) for c in plan.cones]
    values = [[job.value(Binding(), 1, float) for job in own if job.bytes < 1e9] for own in pieces]
    assert sum(map(min, values)) == pytest.approx(case.value, abs=1e-9)
    assert sum(map(max, values)) == pytest.approx(case.value, abs=1e-9)


def wide(seed):
    """On 54 qubits, with Cliffords and Pauli noise on the bonds, and terms whose cones overlap."""
    errors = ["depolarizing", "skewed", "dephasing"][seed % 3]
    case = lattice(seed, 6, 9, 2, errors, ["rx", "ry"], ["cz", "cz", "cx"])
    near = [term for term in case.terms if all(q < 18 and q % 9 < 3 for q in term[1])]
    return replace(case, terms=near)


@few
@given(seed=seeds)
def test_a_sum_equals_its_terms(seed):
    case = wide(seed)
    whole, *terms = found(case, [case.observable, *case.observable], **ALL_STRINGS)
    assert_agree([whole], terms)


@few
@given(seed=seeds)
def test_renaming_qubits_changes_nothing(seed):
    case = wide(seed)
    other = case.renamed(np.random.default_rng(seed).permutation(case.qubits).tolist())
    assert_agree([found(case, **ALL_STRINGS)], [found(other, **ALL_STRINGS)])


@few
@given(seed=seeds)
def test_gates_outside_the_cone_change_nothing(seed):
    """They come last, on the qubits that no term measures, right up to those that one does."""
    case = wide(seed)
    measured = {qubit for _, on, _ in case.terms for qubit in on}
    later = [gate for gate in lattice(seed + 1, 2, 27, 1).gates if measured.isdisjoint(gate[2])]
    other = replace(case, gates=case.gates + later)
    assert_agree([found(case, **ALL_STRINGS)], [found(other, **ALL_STRINGS)])
