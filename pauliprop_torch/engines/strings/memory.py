"""What a budget of strings takes, and whether this machine has it."""

from collections.abc import Sequence

import numpy as np

from pauliprop_torch.engines.strings import OWN_BYTES, bytes_each
from pauliprop_torch.engines.strings.plan.layout import Layout
from pauliprop_torch.errors import InputError
from pauliprop_torch.runtime.gpu import Gpu
from pauliprop_torch.runtime.resources import Resources


def _bytes_each(layouts: Sequence[Layout]) -> int:
    return bytes_each(max((len(layout.limits.at_start) for layout in layouts), default=1))


def tensor_bytes_each(layouts: Sequence[Layout]) -> int:
    """At the most: the strings may grow by half, and a line then add as many for each factor."""
    sizes = (
        (1 + int(np.diff(each.lines.first_factors).max(initial=1)), each.starts.shape[1])
        for each in layouts
    )
    return max((growth * (50 * fields + 75) for growth, fields in sizes), default=1)


def most_strings(layouts: Sequence[Layout], gpu: Gpu | None = None) -> int:
    return max(OWN_BYTES // _bytes_each(layouts), most_on_gpu(layouts, gpu))


def most_on_gpu(layouts: Sequence[Layout], gpu: Gpu | None) -> int:
    """A power of two, so that a resumed run is likely to be the same one."""
    fitting = gpu.free_bytes // tensor_bytes_each(layouts) if gpu else 0
    return 1 << fitting.bit_length() >> 1


def check_fit(layouts: Sequence[Layout], strings: int, resources: Resources) -> None:
    if strings < 2**16:  # asking the system takes longer than such a run
        return
    if resources.gpu and strings * tensor_bytes_each(layouts) <= resources.gpu.free_bytes:
        return
    ranks = resources.ranks
    each, usable = _bytes_each(layouts), ranks.usable_bytes()
    if strings * each > usable:
        where = "here" if ranks.size == 1 else f"on {ranks.size} ranks"
        raise InputError(
            f"strings: {strings:,} need {strings * each / 1e9:.3g} GB, but {usable / 1e9:.3g} GB "
            f"can be had {where}; ask for at most {usable // each:,}"
        )
