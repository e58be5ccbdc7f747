"""What a run of merged strings may use. Only the GPU can change a bit of the result."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Protocol

from pauliprop_torch.runtime.arrays import Integers
from pauliprop_torch.runtime.gpu import Gpu
from pauliprop_torch.runtime.ranks import ALONE, Ranks


class Shelf(Protocol):
    """Keeps the checkpoints of long runs. One has a part from each rank, and is whole once sealed.

    A `run` is named by all that decides its result, and a checkpoint within it by `name`.
    """

    seconds: float  # between checkpoints

    def expect(self, runs: Iterable[str]) -> None:
        """Told on the leader, of runs on any rank."""

    def check_room(self, run: str, size: int) -> None:
        """Raises InputError unless so many bytes fit, counting those that the run has there."""

    def write_part(self, run: str, name: str, part: int, pieces: Iterable[Integers]) -> None: ...

    def read_part(self, run: str, name: str, part: int, first: int, rows: Integers) -> None:
        """Fills the rows with those from `first` on."""

    def seal(self, run: str, name: str, record: dict[str, Any]) -> None: ...

    def sealed(self, run: str) -> dict[str, dict[str, Any]]:
        """The record of each whole checkpoint."""

    def keep_only(self, run: str, name: str | None) -> None: ...


@dataclass(frozen=True)
class Resources:
    threads: int = 1
    ranks: Ranks = ALONE
    shelf: Shelf | None = None
    gpu: Gpu | None = None

    @property
    def on_cpu(self) -> "Resources":
        return replace(self, gpu=None)


ONE_CORE = Resources()
