"""What a sampler is, and runs in chunks that report progress."""

import math
from collections.abc import Callable, Iterator
from typing import Protocol

from pauliprop_torch.statistics.sums import Sums

Progress = Callable[[str, float], None]  # is told what runs and its share that is done; may raise


def no_progress(_what: str, _share: float) -> None:
    pass


class Sampler(Protocol):
    empty: Sums
    least_chunk: int  # fewer samples at once would be mostly overhead

    def sample(self, start: int, stop: int) -> Sums: ...


class Chunks:
    """Cuts ranges into powers of two that take up to about `seconds`, learning as it goes."""

    def __init__(self, sampler: Sampler, seconds: float) -> None:
        self._sampler, self._seconds, self.empty = sampler, seconds, sampler.empty
        self._least = self._size = 1 << (sampler.least_chunk - 1).bit_length()

    def of(self, start: int, stop: int) -> Iterator[Sums]:
        while start < stop:
            end = min(stop, start - start % self._size + self._size)
            sums = self._sampler.sample(start, end)
            yield sums
            fitting = sums.count * self._seconds / max(sums.seconds, 1e-9)
            if fitting > self._size or sums.seconds > self._seconds:
                size = min(64 * self._size, 2 ** int(math.log2(fitting + 1)))
                self._size = max(self._least, size)
            start = end
