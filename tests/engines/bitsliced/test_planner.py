import math

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from pauliprop_torch import Circuit, Observable
from pauliprop_torch.engines.bitsliced.compiler.term_groups import traced_groups
from pauliprop_torch.engines.bitsliced.planner import (
    Effort,
    fusions,
    optimized_plan,
    plain_plan,
)
from pauliprop_torch.engines.bitsliced.sampler import BitSlicedSampler
from pauliprop_torch.formats.inputs import as_circuit
from pauliprop_torch.model.contents import circuit_contents
from pauliprop_torch.passes.ladders import gather_rotations
from pauliprop_torch.problems.e3lin2 import random_instance
from pauliprop_torch.problems.qaoa import objective, qaoa_circuit
from tests.samplers import directed_walk, problem_of

NO_EXPANSION = Effort(1, 0)


def backwards(circuit, observable):
    problem = problem_of(circuit, observable)
    return directed_walk(problem.circuit, problem.observable, "heisenberg")


def test_the_light_cone_knows_that_diagonal_gates_commute():
    instance = random_instance(32, 80, 8, "0")
    walk = backwards(qaoa_circuit(instance, [0.3], [math.pi / 4]), objective(instance))
    for ((_, string),), traced in traced_groups(walk):
        changed = instance.changed_by([qubit for qubit, _ in string])
        assert sum(step.name == "rzzz" for step in traced.acting) == len(changed) <= 22


def test_a_cx_ladder_becomes_one_rotation():
    circuit = QuantumCircuit(5)
    circuit.append(PauliEvolutionGate(SparsePauliOp("XYZZX"), 0.2), range(5))
    spread = transpile(circuit, basis_gates=["cx", "h", "rz", "sx", "sxdg"], optimization_level=0)
    assert spread.count_ops()["cx"] == 8
    (rotation,) = gather_rotations(circuit_contents(as_circuit(spread)).operations)
    assert dict(zip(rotation.qubits, rotation.digits, strict=True)) == {
        4: 1,
        3: 2,
        2: 3,
        1: 3,
        0: 1,
    }
    assert (rotation.cos, rotation.sin) == pytest.approx((math.cos(0.4), math.sin(0.4)))


def test_a_block_that_is_clifford_in_the_end_costs_nothing():
    circuit = (
        Circuit(2).prepare("+", [0, 1]).reset(0, "+").gate("t", 0).gate("cz", 0, 1).gate("t", 0)
    )
    walk = backwards(circuit, "Y0 Z1")
    assert plain_plan(walk).log_range == pytest.approx(math.log(2))
    assert not any(step.norm > 1 + 1e-12 for step in fusions(walk.steps)[0])


def test_noise_is_fused_where_the_norm_falls():
    circuit = Circuit(4).prepare("+", range(4))
    for _ in range(10):
        circuit.rotate("XXXX", range(4), math.pi / 2).gate("t", 0).depolarize(0.3, 0).gate("h", 0)
    walk = backwards(circuit, Observable.projector(dict.fromkeys(range(4), 0)))
    assert plain_plan(walk).log_range == pytest.approx(5 * math.log(2))
    assert optimized_plan(walk, NO_EXPANSION).log_range < 1e-12


def test_gates_are_absorbed_into_the_state_and_the_observable():
    circuit = Circuit(6)
    for qubit in range(6):
        circuit.rotate("X", qubit, 0.7)
    circuit.rotate("ZZZZZZ", range(6), math.pi / 2)
    for qubit in range(6):
        circuit.rotate("Y", qubit, 0.5).rotate("Z", qubit, 0.9)
    walk = backwards(circuit, Observable.product(([[1, 0], [0, 0]], q) for q in range(6)))
    assert len(fusions(walk.steps)[0]) == 6 + 1 + 6


def test_a_branch_that_is_sure_to_die_is_not_taken():
    circuit = Circuit(8).prepare("+", range(8))
    for first in range(4):
        circuit.rotate("ZZZZ", [0, *range(1 + first, 4 + first)], 0.6)
    walk = backwards(circuit, "X0")
    plain, forced = (
        BitSlicedSampler(plan, "a").sample(0, 2**12)
        for plan in (plain_plan(walk), optimized_plan(walk, NO_EXPANSION))
    )
    assert plain.nonzero < 2**10
    assert forced.nonzero == 2**12
    assert forced.total / 2**12 == pytest.approx(math.cos(0.6) ** 4)
    assert forced.log_range == pytest.approx(4 * math.log(math.cos(0.6)))


def test_a_constant_term_does_not_widen_the_range():
    circuit = Circuit(4).prepare("+", range(4))
    for k in range(12):
        circuit.rotate("XZYZ" if k % 2 else "ZZXY", [(k + q) % 4 for q in range(4)], 0.3).gate(
            "t", k % 4
        )
    with_constant, without = (
        optimized_plan(backwards(circuit, text), NO_EXPANSION) for text in ("X0 - 75", "X0")
    )
    assert (with_constant.offset, with_constant.log_range) == (-75, without.log_range)
