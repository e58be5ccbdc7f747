"""The GPU that a task's runs of strings may use."""

import math
from collections.abc import Callable
from functools import cached_property

from pauliprop_torch.errors import collected_notices
from pauliprop_torch.runtime.devices import FALLBACKS, NO_FIT, usable_device, wanted_device

_USABLE_SHARE = 0.9  # of the free memory, since PyTorch's blocks leave gaps


class Gpu:
    """It is taken only once a run needs it. `claim` is given its name, and returns the one to use.

    It keeps what became of the runs, for the task's notices and its record.
    """

    def __init__(self, asked: str, claim: Callable[[str], str] = str) -> None:
        self._asked, self._claim = asked, claim
        self.notices: list[str] = []
        self.has_run = False

    @cached_property
    def device(self) -> str | None:
        """None if `auto` finds none that works."""
        with collected_notices() as notices:
            found = wanted_device(self._asked, math.inf)
            found = found if found == "cpu" else usable_device(self._asked, self._claim(found))
        self.notices += notices
        return None if found == "cpu" else found

    @cached_property
    def free_bytes(self) -> int:
        if not self.device:
            return 0
        import torch

        cached = torch.cuda.memory_reserved(self.device) - torch.cuda.memory_allocated(self.device)
        return int(_USABLE_SHARE * (torch.cuda.mem_get_info(self.device)[0] + cached))

    def note_no_fit(self, cause: str) -> None:
        if (notice := f"{FALLBACKS[NO_FIT]}: {cause}") not in self.notices:
            self.notices.append(notice)
