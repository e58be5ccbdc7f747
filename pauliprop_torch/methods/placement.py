"""Where a task is sampled. No sum depends on that, so it moves to a GPU once it is long enough."""

from collections.abc import Callable
from dataclasses import replace

from pauliprop_torch.engines.sampler import Chunks, Sampler
from pauliprop_torch.errors import collected_notices
from pauliprop_torch.methods.base import Prepared
from pauliprop_torch.runtime.devices import usable_device, wanted_device


class Placement:
    """`claim` is given a GPU's name, and returns the one that may be used."""

    sampler: Sampler
    chunks: Chunks

    def __init__(
        self,
        prepared: Prepared,
        task: str,
        asked: str,
        threads: int,
        chunk_seconds: float,
        claim: Callable[[str], str] = str,
    ) -> None:
        self._prepared, self._task, self._threads = prepared, task, threads
        self._asked = asked if prepared.method.uses_gpu else "cpu"
        self._chunk_seconds, self._claim = chunk_seconds, claim
        self.device, self.notices = "", list[str]()

    def get_ready(self, samples: int) -> None:
        if self.device not in ("", "cpu") or self.notices:
            return
        with collected_notices() as self.notices:
            seconds = self._prepared.cpu_seconds(samples) / self._threads
            device = wanted_device(self._asked, seconds)
            device = device if device == "cpu" else usable_device(self._asked, self._claim(device))
            if device != self.device:
                self.sampler = self._prepared.sampler(self._task, device, self._threads)
                self.sampler.empty = replace(self.sampler.empty, **self._prepared.marks)
                self.chunks, self.device = Chunks(self.sampler, self._chunk_seconds), device
