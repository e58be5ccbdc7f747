"""Stabilizer propagation. Each sample draws its own path; those in one state share a tableau."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.engines.tableau.moves import SPARE_QUBITS, Move, Simulator
from pauliprop_torch.engines.tableau.plan import Fork, StabilizerPlan
from pauliprop_torch.runtime import splitmix
from pauliprop_torch.runtime.arrays import Real
from pauliprop_torch.statistics.sums import Sums

Indices = NDArray[np.intp]

_BATCH_BYTES = 2**28
_FEW_STATES_QUBITS = 4  # here paths often meet again, so equal states are merged


class StabilizerSampler:
    def __init__(self, plan: StabilizerPlan, task: str) -> None:
        self.plan = plan
        self.empty = Sums(task=task, log_range=plan.log_range)
        self.least_chunk = 64
        tableau_bytes = (plan.qubits + 256) ** 2 // 2
        self._batch = 2**19 if plan.qubits <= _FEW_STATES_QUBITS else _BATCH_BYTES // tableau_bytes

    def sample(self, start: int, stop: int) -> Sums:
        sums = self.empty
        for first in range(start, stop, self._batch + 1):
            began = time.perf_counter()
            values = self.values(first, min(stop, first + self._batch + 1))
            sums += replace(
                self.empty,
                count=len(values),
                nonzero=int(np.count_nonzero(values)),
                total=float(values.sum()),
                squares=float(np.square(values / sums.unit).sum()),
                seconds=time.perf_counter() - began,
            )
        return sums

    def values(self, start: int, stop: int) -> Real:
        population = _Population(self.plan.qubits, start, stop)
        population.run(self.plan.moves, np.arange(stop - start), splitmix.key_of(self.empty.task))
        alive = np.flatnonzero(population.weights)
        used, which = np.unique(population.state_of[alive], return_inverse=True)
        states = (population.states[name] for name in used.tolist())
        terms = self.plan.terms
        means = [sum(c * each.peek_observable_expectation(p) for c, p in terms) for each in states]
        population.weights[alive] *= np.array(means)[which]
        return population.weights


class _Population:
    def __init__(self, qubits: int, start: int, stop: int) -> None:
        zeros = Simulator(seed=0)  # its own generator is never drawn from
        zeros.set_num_qubits(qubits + SPARE_QUBITS)
        self.states = {0: zeros}
        self.state_of = np.zeros(stop - start, dtype=np.intp)
        self.weights = np.ones(stop - start)
        self._start, self._named = start, 1
        self._merges = qubits <= _FEW_STATES_QUBITS
        self._bits: defaultdict[int, Indices] = defaultdict(lambda: np.zeros_like(self.state_of))

    def run(self, body: Sequence[Move | Fork], members: Indices, key: int) -> None:
        for place, move in enumerate(body):
            members = members[self.weights[members] != 0]
            if not len(members):
                return
            if isinstance(move, Fork):
                self._fork(move, members, splitmix.key_of(key, place))
            else:
                self._move(move, members, splitmix.key_of(key, place))

    def _fork(self, fork: Fork, members: Indices, key: int) -> None:
        columns = ([self._bits[bit][members] for bit in bits] for bits in fork.parities)
        held = np.column_stack([np.bitwise_xor.reduce(bits) for bits in columns])
        waiting = np.ones(len(members), dtype=bool)
        for number, (patterns, body) in enumerate(fork.arms):
            takes = waiting.copy()
            if patterns is not None:
                takes &= np.any([(held == pattern).all(axis=1) for pattern in patterns], axis=0)
            waiting &= ~takes
            self.run(body, members[takes], splitmix.key_of(key, number))

    def _move(self, move: Move, members: Indices, key: int) -> None:
        size = len(move.factors)
        outcomes = self._draw(move, members, splitmix.uniforms(key, self._start + members))
        with np.errstate(over="ignore", invalid="ignore"):
            self.weights[members] *= np.append(move.factors, 0)[outcomes]
        if move.bit is not None:
            self._bits[move.bit][members] = outcomes
        kept = self.weights[members] != 0
        members, outcomes = members[kept], outcomes[kept]

        pairs, which = np.unique(self.state_of[members] * size + outcomes, return_inverse=True)
        others = self.weights != 0
        others[members] = False
        shared = set(np.unique(self.state_of[others]).tolist())
        old, self.states = self.states, {name: self.states[name] for name in shared}
        sources, chosen = (part.tolist() for part in divmod(pairs, size))
        merging, names, renamed = self._merges and size > 1, dict[object, int](), []
        for place, (source, outcome) in enumerate(zip(sources, chosen, strict=True)):
            needed_again = source in shared or sources[place + 1 : place + 2] == [source]
            state = old[source].copy(copy_rng=True) if needed_again else old[source]
            move.act(state, outcome)
            identity = str(state.canonical_stabilizers()) if merging else place
            renamed.append(names.setdefault(identity, self._named + place))
            self.states.setdefault(renamed[-1], state)
        self._named += len(pairs)
        self.state_of[members] = np.array(renamed, dtype=np.intp)[which]

    def _draw(self, move: Move, members: Indices, uniforms: Real) -> Indices:
        if not callable(move.chances):
            return np.searchsorted(np.cumsum(move.chances), uniforms, side="right")
        used, which = np.unique(self.state_of[members], return_inverse=True)
        edges = np.cumsum([move.chances(self.states[name]) for name in used.tolist()], axis=1)
        outcomes = np.zeros(len(members), dtype=np.intp)
        for column in edges.T:
            outcomes += column[which] <= uniforms
        return outcomes
