"""One shard of strings in scratch memory that stays in cache, and what is counted of it."""

from typing import Annotated, NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from pauliprop_torch.engines.strings.kernel.pointer_tuples import as_pointers
from pauliprop_torch.engines.strings.plan.mean_field import LETTERS
from pauliprop_torch.engines.strings.plan.value_limit import limit_of_levels
from pauliprop_torch.engines.strings.rows import HASH, KEY, SYNDROME
from pauliprop_torch.runtime.arrays import IntegerRows, Integers, Real
from pauliprop_torch.runtime.jit.compiler import inlined
from pauliprop_torch.runtime.jit.lanes import EIGHT, GROUP
from pauliprop_torch.runtime.jit.vectors import aligned

GUIDES = 32  # one for each number of X and Y letters, past which none falls further
SAMPLED = 1024  # strings that are enough to choose τ
PATTERNS = 16  # of four bits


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
    """A column for each field of rows.py. Loops take eight places at once, so all have spares.

    A string without a coefficient is dead: no line acts on it, and none is added to it.
    """

    columns: IntegerRows  # field f of a place is at f · pitch + place
    values: Real  # these three are columns too
    hashes: Integers
    syndromes: Integers
    listed: Integers  # the places that the current line acts on
    buckets: NDArray[np.int32]  # a hash table, made anew for each line
    chains: Integers  # partners.py explains these three
    waiting: Integers
    rivals: Integers
    paired: Integers  # both numbers in the list of each pair of partners
    earlier: Integers  # and their places
    later: Integers
    limits: Real  # h of each place, while rounding
    guides: Real  # g
    sample: Real  # |c|·g of some places, while τ is chosen
    slot_levels: Integers  # as value_limit.py packs them
    pattern_levels: Integers  # the same for each pattern of X and Y letters on a group of slots
    limit_of_level: Real
    guide_of_letters: Real
    slot_means: Real  # of each letter on each slot, in the mean field
    pattern_means: Real  # and of each pair of letters on two slots
    pattern_syndromes: Integers  # of each pattern of a group of bits of a key
    identity: Integers  # as a row
    stride: int  # the fields of a string, which may be followed by others' notes on it
    fields: int
    pitch: int
    room: int
    tally: Tally = cast(Tally, None)  # these two are given by `shard_in`
    rule: Rule = cast(Rule, None)


def scratch_for(room: int, stride: int, notes: int = 0) -> Shard:
    """The memory for so many strings, which one shard after another can use."""
    pitch = EIGHT * ((room // EIGHT + 3) | 1)  # odd, to spread the columns over the cache
    fields, width = stride + notes, stride - KEY
    memory = aligned((fields + 7) * pitch).reshape(-1, pitch)
    columns, lists = memory[:fields].view(np.int64), memory[fields:].view(np.int64)
    return Shard(
        columns=columns,
        values=memory[0],
        hashes=columns[HASH],
        syndromes=columns[SYNDROME],
        listed=lists[0],
        buckets=np.empty(16 + 4 * room, np.int32),
        chains=lists[1],
        waiting=lists[2],
        rivals=lists[3],
        paired=lists[4],
        earlier=lists[5],
        later=lists[6],
        limits=memory[-2],  # no pairs are needed while rounding
        guides=memory[-1],
        sample=aligned(SAMPLED + EIGHT),
        slot_levels=np.empty(32 * width, np.int64),
        pattern_levels=aligned(32 // GROUP * width << GROUP).view(np.int64),
        limit_of_level=limit_of_levels(),
        guide_of_letters=aligned(GUIDES),
        slot_means=np.empty(32 * LETTERS * width),
        pattern_means=aligned(16 * PATTERNS * width),
        pattern_syndromes=aligned(64 // GROUP * width << GROUP).view(np.int64),
        identity=np.zeros(stride, np.int64),
        stride=stride,
        fields=fields,
        pitch=pitch,
        room=room,
    )


@inlined
def shard_in(scratch: Shard, tally: Tally, rule: Rule) -> Shard:
    """As helpers take it: with pointers in place of the arrays."""
    return Shard(*as_pointers(scratch)[:-2], tally, rule)  # type: ignore[call-arg]
