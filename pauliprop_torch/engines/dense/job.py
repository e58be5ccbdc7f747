"""What the dense engines have in common."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from pauliprop_torch.runtime.arrays import Complex, Real


@dataclass(frozen=True)
class Binding:
    """Values for the free angles. So many observables use it, and can share a state vector."""

    angles: Real | None = None
    users: int = 1
    states: dict[object, Complex] = field(default_factory=dict)


class DenseJob(Protocol):
    """It is cheap to make and to ask, and plans its work when it is first run."""

    @property
    def bytes(self) -> float:
        """Infinite where the engine does not apply."""

    @property
    def gradient_bytes(self) -> float: ...

    def gradient(self, angles: Real, threads: int) -> tuple[float, Real]:
        """The value, and its derivative by the value in each slot."""

    def seconds(self, users: int) -> float: ...

    def value(self, binding: Binding, threads: int, progress: Callable[[float], None]) -> float: ...
