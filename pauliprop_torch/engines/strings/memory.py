"""What a budget of strings takes, and whether this machine has it."""

from collections.abc import Sequence

from pauliprop_torch.engines.strings import OWN_BYTES, bytes_each
from pauliprop_torch.engines.strings.plan.layout import Layout
from pauliprop_torch.errors import InputError
from pauliprop_torch.runtime.ranks import ALONE, Ranks


def _bytes_each(layouts: Sequence[Layout]) -> int:
    return bytes_each(max((len(layout.limits.at_start) for layout in layouts), default=1))


def most_strings(layouts: Sequence[Layout]) -> int:
    return OWN_BYTES // _bytes_each(layouts)


def check_fit(layouts: Sequence[Layout], strings: int, ranks: Ranks = ALONE) -> None:
    if strings < 2**16:  # asking the system takes longer than such a run
        return
    each, usable = _bytes_each(layouts), ranks.usable_bytes()
    if strings * each > usable:
        where = "here" if ranks.size == 1 else f"on {ranks.size} ranks"
        raise InputError(
            f"strings: {strings:,} need {strings * each / 1e9:.3g} GB, but {usable / 1e9:.3g} GB "
            f"can be had {where}; ask for at most {usable // each:,}"
        )
