"""E3LIN2 instances: equations x_a ⊕ x_b ⊕ x_c = d."""

import math
import random
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError

Equation = tuple[int, int, int, int]

_RESTARTS = 200
_TRIES = 200


@dataclass(frozen=True)
class Instance:
    qubits: int
    equations: tuple[Equation, ...]

    @cached_property
    def degree(self) -> int:
        """The most equations that one qubit is in."""
        return max(Counter(qubit for equation in self.equations for qubit in equation[:3]).values())

    @cached_property
    def _containing(self) -> dict[int, set[int]]:
        found: dict[int, set[int]] = {}
        for index, equation in enumerate(self.equations):
            for qubit in equation[:3]:
                found.setdefault(qubit, set()).add(index)
        return found

    def changed_by(self, flipped: list[int]) -> list[Equation]:
        """The equations that hold an odd number of these qubits."""
        odd: set[int] = set()
        for qubit in flipped:
            odd ^= self._containing[qubit]
        return [self.equations[index] for index in sorted(odd)]


def default_degree(equations: int) -> int:
    return equations // 10


def instance_name(qubits: int, equations: int, degree: int, copy: int) -> str:
    return f"n{qubits}-m{equations}-d{degree}-{copy}"


def random_instance(qubits: int, equations: int, degree: int, seed: str) -> Instance:
    """Distinct triples with each qubit in at most `degree`, and uniform right-hand sides."""
    limits.check(qubits, limits.QUBITS, "qubits")
    limits.check(equations, limits.EQUATIONS, "equations")
    if equations > math.comb(qubits, 3):
        raise InputError(
            f"equations: {qubits} qubits have only {math.comb(qubits, 3)} triples, not {equations}"
        )
    if 3 * equations > qubits * degree:
        raise InputError(
            f"equations: {equations} equations need {3 * equations} places, but {qubits} qubits "
            f"with max_degree {degree} have {qubits * degree}; set max_degree to "
            f"{math.ceil(3 * equations / qubits)} or more"
        )
    generator = random.Random(seed)  # only random() is used: Python keeps its stream unchanged
    degree = min(degree, equations, math.comb(qubits - 1, 2))
    for _ in range(max(3, min(_RESTARTS, 10**5 // equations))):
        if triples := _fill(generator, qubits, equations, degree):
            sides = [int(2 * generator.random()) for _ in triples]
            return Instance(qubits, tuple((*t, d) for t, d in zip(triples, sides, strict=True)))
    raise InputError(
        f"equations: found no {equations} distinct triples on {qubits} qubits with max_degree "
        f"{degree}; raise max_degree or qubits"
    )


def _fill(
    generator: random.Random, qubits: int, equations: int, degree: int
) -> list[tuple[int, int, int]] | None:
    """Draw qubits in proportion to their remaining room; plain rejection stalls when it is full."""
    # A Fisher-Yates pool of qubit·degree places, of which only the moved ones are stored.
    size, moved = qubits * degree, dict[int, int]()
    triples: dict[tuple[int, int, int], None] = {}
    while len(triples) < equations:
        for _ in range(_TRIES):
            places = [int(size * generator.random()) for _ in range(3)]
            a, b, c = sorted(moved.get(place, place // degree) for place in places)
            if a < b < c and (a, b, c) not in triples:
                break
        else:
            return None
        triples[a, b, c] = None
        for place in sorted(places, reverse=True):
            size -= 1
            moved[place] = moved.get(size, size // degree)
    return list(triples)
