"""One shard of strings in scratch memory that stays in cache, and what is counted of it."""

from typing import Annotated, NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.engines.strings.kernel.pointer_tuples import as_pointers
from pauliprop_torch.engines.strings.plan.mean_field import LETTERS
from pauliprop_torch.engines.strings.plan.value_limit import limit_of_levels
from pauliprop_torch.engines.strings.rows import KEY
from pauliprop_torch.runtime.arrays import IntegerRows, Integers, Real, RealRows
from pauliprop_torch.runtime.jit.compiler import inlined

GUIDES = 64  # one for each number of X and Y letters


class Rule(NamedTuple):
    """What happens to small strings. Their guide g is their limit h, times `shrinking` for each X
    or Y letter, but never less than `least` times h."""

    key: int  # seeds the rounding
    is_random: bool  # if not, they are dropped
    shrinking: float
    least: float
    applies: bool = True
    rescues: bool = False  # a string is rounded at random, not dropped, if its parent is large
    corrects: bool = False  # what truncation takes away is valued in the mean field


KEEP_ALL = Rule(0, False, 1.0, 1.0, applies=False)


class Tally(Protocol):
    """A record of the type TALLY, for one shard in one pass."""

    threshold: float  # τ
    scale: float  # the norm of the observable's blocks that are still to come
    variance: float  # V of the error bound
    quantum: float  # b
    dropped: float  # Σ |c|·h, over what truncation took away or added
    dropped_squares: float  # Σ (c·h)²
    correction: float  # the value of that in the mean field
    work: float  # in units of one string in one rotation
    overhead: float  # in the same units, what does not grow with the strings
    count: int  # of the strings at the end, or why there is none
    line: int  # that it reached


TALLY = np.dtype(list(Tally.__annotations__.items()))
Tallies = Annotated[NDArray[np.void], TALLY]
NO_ROOM, TOO_MANY = -1, -2  # in place of a count: for the scratch memory, and for the shard's share


class Shard(NamedTuple):
    """A string's `place` counts rows. Its `row` counts words, and so is `place` times `stride`."""

    rows: IntegerRows
    values: RealRows  # the same memory, to reach the coefficients
    columns: Integers  # for each bit of the syndromes, a bit for each place
    listed: NDArray[np.int32]  # the rows that the current line acts on
    earlier: NDArray[np.int32]  # for each of those, the one before it in its bucket
    meetings: NDArray[np.int32]  # those that have such a one
    buckets: NDArray[np.int32]  # a hash table, made anew for each line
    pairs: NDArray[np.int32]  # the same memory, for the rows that a rotation mixes, two by two
    limits: Real  # h of each place, while rounding
    guides: Real  # g
    slot_levels: Integers  # as value_limit.py packs them
    pattern_levels: Integers  # the same for each pattern of X and Y letters on eight slots
    limit_of_level: Real
    guide_of_letters: Real
    slot_means: Real  # of each letter on each slot, in the mean field
    stride: int
    column_words: int
    room: int
    tally: Tally = cast(Tally, None)  # these two are given by `shard_in`
    rule: Rule = cast(Rule, None)


def scratch_for(room: int, stride: int) -> Shard:
    """The memory for so many strings, which one shard after another can use."""
    rows = np.empty((room + 1, stride), np.int64)
    buckets = np.empty(4 << room.bit_length(), np.int32)
    column_words = (room // 64 + 1) | 1  # odd, to spread over the cache
    return Shard(
        rows=rows,
        values=rows.view(float),
        columns=np.empty(64 * column_words, np.int64),
        listed=np.empty(room + 1, np.int32),
        earlier=np.empty(room + 1, np.int32),
        meetings=np.empty(room + 1, np.int32),
        buckets=buckets,
        pairs=buckets,
        limits=np.empty(room),
        guides=np.empty(room),
        slot_levels=np.empty(32 * (stride - KEY), np.int64),
        pattern_levels=np.empty(1024 * (stride - KEY), np.int64),
        limit_of_level=limit_of_levels(),
        guide_of_letters=np.empty(GUIDES),
        slot_means=np.empty(32 * LETTERS * (stride - KEY)),
        stride=stride,
        column_words=column_words,
        room=room,
    )


@inlined
def shard_in(scratch: Shard, tally: Tally, rule: Rule) -> Shard:
    """As helpers take it: with pointers in place of the arrays."""
    return Shard(*as_pointers(scratch)[:-2], tally, rule)  # type: ignore[call-arg]
