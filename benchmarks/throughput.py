"""Samples a second: against the baseline, across kinds of circuit, and against Stim."""

import math
import random
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np
import stim
import torch

from benchmarks.cases import M80, clifford_circuit, clifford_gates
from benchmarks.measure import rates, sampling
from pauliprop_torch import Circuit, Observable
from pauliprop_torch.engines.bitsliced.compiler.program import (
    COIN_BITS,
    FAIR,
    FIRST_INPUT,
    ONES,
    Op,
    Plan,
    Stratum,
)
from pauliprop_torch.engines.bitsliced.compiler.term_groups import traced_groups
from pauliprop_torch.engines.bitsliced.nest import nest_plan
from pauliprop_torch.engines.bitsliced.planner import plain_plan
from pauliprop_torch.model.noise import with_noise
from pauliprop_torch.model.operations import Role
from pauliprop_torch.passes.walk import backward_walk
from pauliprop_torch.problems.qaoa import objective, qaoa_circuit
from pauliprop_torch.runtime.jit.vectors import WORDS

BETA = math.pi / 4


def baseline_batch(size: int, gamma: float) -> torch.Tensor:
    """One int64 a sample, all m gates, torch.rand for each. It leaves out signs and weights."""
    masks = [sum(1 << qubit for qubit in equation[:3]) for equation in M80.equations]
    turn = abs(math.sin(gamma)) / (abs(math.sin(gamma)) + abs(math.cos(gamma)))
    term = torch.tensor(masks)[torch.randint(len(masks), (size,))]
    string = term << 32 | term  # x bits, then z bits
    for (a, b, c, _), mask in zip(M80.equations, masks, strict=True):
        anticommutes = (string >> 32 + a ^ string >> 32 + b ^ string >> 32 + c) & 1
        string ^= (anticommutes & (torch.rand(size) < turn)) * mask
    return string


def random_words_alone(plan: Plan) -> Plan:
    """Programs that store the random words of the plan's coins, unmasked, and do nothing else."""
    rounds = sum(1 - (1 - 0.5**done) ** (64 * WORDS) for done in range(COIN_BITS))

    def stripped(stratum: Stratum) -> Stratum:
        count = round(sum(1 if each == FAIR else rounds for each in stratum.program.thresholds))
        code = np.array([(Op.COIN, FIRST_INPUT, ONES, k, 0) for k in range(count)], dtype=np.int32)
        program = replace(stratum.program, code=code, thresholds=np.full(count, FAIR), dead=ONES)
        return replace(stratum, program=program)

    return Plan(tuple(map(stripped, plan.strata)))


def heisenberg(circuit: Circuit, observable: Observable) -> tuple[Plan, float, float]:
    """The paper's estimator, and the mean gates and noise channels that act on a sample."""
    walk = backward_walk(circuit, observable)
    cones = [traced.acting for _, traced in traced_groups(walk)]
    applied = [step for cone in cones for step in cone if step.role in (Role.GATE, Role.CHANNEL)]
    noise = sum("damp" in step.name or step.name == "depolarize" for step in applied)
    return plain_plan(walk), (len(applied) - noise) / len(cones), noise / len(cones)


def against_baseline() -> Iterator[str]:
    for name, gamma in ("π/8", math.pi / 8), ("π/4", math.pi / 4):
        plan, _, _ = heisenberg(qaoa_circuit(M80, [gamma], [BETA]), objective(M80))
        one, two, words, nest, *baselines = rates(
            sampling(plan),
            sampling(plan, threads=2),
            sampling(random_words_alone(plan)),
            sampling(nest_plan(M80, gamma, BETA)),
            *((2**power, partial(baseline_batch, 2**power, gamma)) for power in (18, 16, 15, 14)),
        )
        base, (plain,) = max(baselines), rates(sampling(plan, fused=False), rounds=2)
        yield f"m = 80, γ = {name}: baseline {base / 1e6:.3g} M samples/s"
        yield f"  Heisenberg, one core: {one / 1e6:.0f} M/s, {one / base:.0f} × the baseline"
        yield f"  two cores: {two / one:.2f} × one"
        yield f"  time against that of its random words alone: {words / one:.2f} ×"
        yield f"  plain PyTorch: {plain / 1e6:.0f} M/s, {plain / base:.0f} × the baseline"
        yield f"  van den Nest: {nest / 1e6:.0f} M/s, {nest / one:.2f} × Heisenberg"


def per_gate() -> Iterator[str]:
    qaoa = qaoa_circuit(M80, [math.pi / 8], [BETA])
    generator, different = random.Random(0), Circuit(32).prepare("+", range(32))
    for _ in range(2):
        for *triple, _ in M80.equations:
            different.rotate("ZZZ", triple, generator.uniform(0.01, 0.1))
        for qubit in range(32):
            different.rotate("X", qubit, generator.uniform(0.01, 0.1))
    cases = {
        "QAOA, γ = π/8": (qaoa, objective(M80)),
        "with depolarizing noise": (with_noise(qaoa, {"depolarizing": 0.01}), objective(M80)),
        "with amplitude damping": (with_noise(qaoa, {"amplitude_damping": 0.01}), objective(M80)),
        "depth 2, all angles different": (different, objective(M80)),
        "the same, most samples non-zero": (different, Observable.paulis([(1, "XXX", [0, 1, 2])])),
    }
    compiled = [heisenberg(*case) for case in cases.values()]
    speeds, unit = rates(*(sampling(plan) for plan, _, _ in compiled)), 0.0
    for name, (_, gates, noise), speed in zip(cases, compiled, speeds, strict=True):
        cost = 1e12 / speed / (gates + noise)
        unit = unit or cost
        yield (
            f"{name}: {gates:.0f} gates and {noise:.0f} noise channels a sample, {cost:.0f} ps each, "
            f"{cost / unit:.2f} × QAOA ({cost * (gates + noise) / gates / unit:.2f} × if noise is not counted)"
        )


def against_stim(qubits: int = 100, layers: int = 100, probability: float = 1e-3) -> Iterator[str]:
    gates = clifford_gates(qubits, layers)
    # Stim's DEPOLARIZE2 is the chance of an error, which leaves out the identity.
    circuit = clifford_circuit(qubits, gates, probability * 16 / 15)
    # A projector gives each sample its own string, so no gate can be worked out when compiling.
    plan, applied, _ = heisenberg(circuit, Observable.projector(dict.fromkeys(range(qubits), 0)))
    live = plan.strata[0].program
    theirs = stim.Circuit()
    for _, layer in groupby(gates, lambda gate: gate[0] == "cx"):
        for name, alike in groupby(sorted(layer), lambda gate: gate[0]):
            targets = [qubit for _, on in alike for qubit in on]
            theirs.append(name.upper(), targets)
            if name == "cx":
                theirs.append("DEPOLARIZE2", targets, probability)
    theirs.append("M", range(qubits))
    sampler = theirs.compile_sampler(seed=0)
    shots = ((2**k, partial(sampler.sample, 2**k, bit_packed=True)) for k in range(12, 21, 2))
    own, *stims = rates(sampling(plan), *shots)
    ours, stim_rate = applied * own, len(gates) * max(stims)
    yield f"Clifford, {qubits} qubits, {layers} layers: {applied:.0f} of {len(gates)} gates applied, as {len(live.code)} instructions"
    yield f"  {ours / 1e9:.0f} G gates × shots/s against Stim's {stim_rate / 1e9:.0f}: {ours / stim_rate:.2f} ×"


def run() -> Iterator[str]:
    torch.set_num_threads(1)
    yield from against_baseline()
    yield from per_gate()
    yield from against_stim()
