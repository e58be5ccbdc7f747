"""T and Qiskit's standard gates with angles, as rotations about Paulis, up to a phase."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pauliprop_torch.model.operations import Free, scaled


class Part(NamedTuple):
    """It turns by `factor` times the gate's angle of that number, or by `factor` if it has none."""

    letters: str  # for the gate's qubits, in the order in which Qiskit lists them
    angle: int | None
    factor: float = 1.0

    def size(self, angles: Sequence[float | Free]) -> float | Free:
        return self.factor if self.angle is None else scaled(angles[self.angle], self.factor)


def _controlled(letter: str, angle: int) -> list[Part]:
    return [Part(f"I{letter}", angle, 0.5), Part(f"Z{letter}", angle, -0.5)]


def _controlled_phase(angle: int) -> list[Part]:
    return [Part("ZI", angle, 0.5), *_controlled("Z", angle)]


_CONTROLLED_U = [*_controlled_phase(2), *_controlled("Y", 0), *_controlled_phase(1)]

RECIPES: dict[str, list[Part]] = {
    **{f"r{axis.lower()}": [Part(axis, 0)] for axis in ("X", "Y", "Z", "XX", "YY", "ZZ", "ZX")},
    **{name: [Part("Z", 0)] for name in ("p", "u1")},
    **{name: [Part("Z", 2), Part("Y", 0), Part("Z", 1)] for name in ("u", "u3")},
    "t": [Part("Z", None, math.pi / 4)],
    "tdg": [Part("Z", None, -math.pi / 4)],
    "u2": [Part("Z", 1), Part("Y", None, math.pi / 2), Part("Z", 0)],
    "r": [Part("Z", 1, -1), Part("X", 0), Part("Z", 1)],
    **{f"cr{axis.lower()}": _controlled(axis, 0) for axis in "XYZ"},
    **{name: _controlled_phase(0) for name in ("cp", "cu1")},
    "cu3": _CONTROLLED_U,
    "cu": [*_CONTROLLED_U, Part("ZI", 3)],
    "xx_plus_yy": [Part("ZI", 1), Part("XX", 0, 0.5), Part("YY", 0, 0.5), Part("ZI", 1, -1)],
    "xx_minus_yy": [Part("IZ", 1, -1), Part("XX", 0, 0.5), Part("YY", 0, -0.5), Part("IZ", 1)],
}
