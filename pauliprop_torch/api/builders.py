"""The circuits that campaigns build, for use with `estimate`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError, located
from pauliprop_torch.formats.expressions import parse_count, parse_number, parse_terms
from pauliprop_torch.formats.observables import read_terms
from pauliprop_torch.formats.settings import parse_seed
from pauliprop_torch.model.circuit import Circuit
from pauliprop_torch.model.observable import Observable
from pauliprop_torch.model.validation import is_free
from pauliprop_torch.problems import e3lin2
from pauliprop_torch.problems import qaoa as qaoa_problem
from pauliprop_torch.problems.trotter import trotter_circuit

if TYPE_CHECKING:
    from qiskit.circuit import ParameterExpression

    from pauliprop_torch.api.argument_types import Angle

Equations = Sequence[Sequence[int]]


def random_e3lin2(
    qubits: int, equations: int, *, max_degree: int | None = None, seed: int = 0
) -> list[tuple[int, int, int, int]]:
    """Equations (a, b, c, d) for x_a ⊕ x_b ⊕ x_c = d: a campaign's first instance of this size.

    >>> len(random_e3lin2(32, 40))
    40
    """
    qubits, equations = parse_count(qubits, 3), parse_count(equations)
    degree = e3lin2.default_degree(equations) if max_degree is None else parse_count(max_degree)
    name = e3lin2.instance_name(qubits, equations, degree, 0)
    return list(
        e3lin2.random_instance(qubits, equations, degree, f"{parse_seed(seed)} {name}").equations
    )


def qaoa(
    equations: Equations, gamma: "Angle | Sequence[Angle]", beta: "Angle | Sequence[Angle]"
) -> tuple[Circuit, Observable]:
    """The QAOA circuit for these equations, and their cost C. Lists of angles give more layers.

    An angle may be one of Qiskit's parameters, and a list a ParameterVector.
    """
    gammas, betas = (
        list(map(_angle, [each] if isinstance(each, str | float | int) or is_free(each) else each))
        for each in (gamma, beta)
    )
    if len(gammas) != len(betas):
        raise InputError(f"gamma has {len(gammas)} layer(s), but beta has {len(betas)}")
    if not len(equations) or any(len(each) != 4 or each[3] not in (0, 1) for each in equations):
        raise InputError("each equation is three qubits and a right-hand side of 0 or 1")
    own = tuple((int(a), int(b), int(c), int(d)) for a, b, c, d in equations)
    instance = e3lin2.Instance(max(max(each[:3]) for each in own) + 1, own)
    return qaoa_problem.qaoa_circuit(instance, gammas, betas), qaoa_problem.objective(instance)


def trotter(
    hamiltonian: str | os.PathLike[str], dt: "Angle", depth: int, *, order: int = 1, start: str = ""
) -> Circuit:
    """`depth` steps of exp(−iH·dt) from a bit string, with the terms in the order written.

    `hamiltonian` is text or a Path. `start` has qubit 0 first, and is all zeros by default. `dt`
    may be one of Qiskit's parameters.

    >>> trotter("Z0 Z1 + 0.5 X0 + 0.5 X1", 0.1, 20, order=2, start="10").qubits
    2
    """
    with located("hamiltonian"):
        terms = (
            parse_terms(hamiltonian)
            if isinstance(hamiltonian, str)
            else read_terms(Path(hamiltonian))
        )
    with located("depth"):
        depth = parse_count(depth, 0, limits.GATES)
    return trotter_circuit(terms, _angle(dt), depth, order, start)


def _angle(given: "Angle") -> "float | ParameterExpression":
    return given if is_free(given) else float(parse_number(given))
