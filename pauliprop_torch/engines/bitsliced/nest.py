"""Van den Nest's estimator of depth-1 QAOA, the verifier. It uses none of the Pauli algebra.

For ψ = e^(−iγC)|+⟩^n and uniform x, Re[(Pψ)(x)/ψ(x)] has mean ⟨ψ|P|ψ⟩. If P has Y on the qubits
F and Z on the rest of a triple, the ratio is (−i)^|F| (−1)^(x on the triple) e^(iγ(K − 2u)),
where K equations change when F is flipped, and u of those are unsatisfied at x.
"""

import math
from collections import defaultdict

import numpy as np

from pauliprop_torch.engines.bitsliced.compiler.assembly import assemble
from pauliprop_torch.engines.bitsliced.compiler.logic import FALSE, TRUE, Bit, Logic, threshold_of
from pauliprop_torch.engines.bitsliced.compiler.program import ZEROS, Plan, Program, Stratum, Table
from pauliprop_torch.engines.bitsliced.compiler.weights import Counter
from pauliprop_torch.model.channels import snap
from pauliprop_torch.problems.e3lin2 import Instance
from pauliprop_torch.problems.qaoa import mixed_terms


def nest_plan(instance: Instance, gamma: float, beta: float, *, signed: bool = True) -> Plan:
    strata = []
    for size, triple, flipped in mixed_terms(instance, beta, signed):
        program = _program(instance, gamma, triple, flipped, size < 0)
        strata.append(Stratum(program, abs(size), 0.0, np.zeros((1, 0), np.int64), np.ones(1)))
    return Plan(tuple(strata))


def _program(
    instance: Instance, gamma: float, triple: list[int], flipped: list[int], negative: bool
) -> Program:
    logic = Logic()
    x: defaultdict[int, Bit] = defaultdict(lambda: logic.coin(TRUE, threshold_of(0.5)))
    changed, unsatisfied = instance.changed_by(flipped), Counter(logic)
    for a, b, c, side in changed:
        unsatisfied.add(logic.plane(logic.parity([x[a], x[b], x[c], side])) * 2)
    planes = tuple(map(logic.plane, unsatisfied.binary())) or (ZEROS,)
    wave = math.sin if len(flipped) % 2 else math.cos
    values = np.array([wave(gamma * (len(changed) - 2 * u)) for u in range(2 ** len(planes))])
    sign = logic.parity([*(x[qubit] for qubit in triple), int(negative), len(flipped) // 2])
    return assemble(logic, FALSE, sign, [Table(planes, snap(values, len(changed)))], False, 1.0)
