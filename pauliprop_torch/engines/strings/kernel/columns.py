"""Moves strings into a shard's columns, within them, and out again."""

from pauliprop_torch.engines.strings.kernel.shard import Shard
from pauliprop_torch.runtime.jit.compiler import helper
from pauliprop_torch.runtime.jit.lanes import EIGHT, append, eight_from, eight_of
from pauliprop_torch.runtime.jit.pointers import Pointer
from pauliprop_torch.runtime.jit.scalars import items_from, prefetch
from pauliprop_torch.runtime.jit.vectors import store

_BATCH = 32  # rows


@helper
def column(shard: Shard, field: int) -> Pointer[int]:
    return items_from(shard.columns, field * shard.pitch)


@helper
def read_rows(shard: Shard, rows: Pointer[int], first: int, count: int) -> None:
    """A few at a time, so that they stay in cache while each field is picked out of them."""
    stride = shard.stride
    for place in range(0, count, _BATCH):
        batch, size = items_from(rows, (first + place) * stride), min(_BATCH, count - place)
        for field in range(stride):
            own = items_from(column(shard, field), place)
            _look_ahead(batch, stride, field)
            for number in range(size):
                own[number] = batch[number * stride + field]


@helper
def write_rows(shard: Shard, rows: Pointer[int], first: int, count: int) -> None:
    stride = shard.stride
    for place in range(0, count, _BATCH):
        batch, size = items_from(rows, (first + place) * stride), min(_BATCH, count - place)
        for field in range(stride):
            own = items_from(column(shard, field), place)
            _look_ahead(batch, stride, field)
            for number in range(size):
                batch[number * stride + field] = own[number]


@helper
def _look_ahead(batch: Pointer[int], stride: int, field: int) -> None:
    """With each field, a share of the batch after the next is fetched."""
    for word in range(0, _BATCH, EIGHT):
        prefetch(batch, _BATCH * (2 * stride + field) + word)


@helper
def end_at(shard: Shard, count: int) -> None:
    """The strings past the end, which the last eight places may include, are dead."""
    store(shard.values, count, eight_of(0.0))


@helper
def without_zeros(shard: Shard, first: int, stop: int) -> int:
    """Close the gaps that dead strings leave. Returns the end of the others."""
    end_at(shard, stop)
    kept = first
    for place in range(first, stop, EIGHT):
        is_live, end = eight_from(shard.values, place) != 0.0, kept
        for field in range(shard.fields):
            own = column(shard, field)
            kept = append(own, end, eight_from(own, place), is_live)
    return kept


@helper
def pad(places: Pointer[int], count: int) -> None:
    """Fill a list up with its last place. What is done to that twice in one go is done once."""
    store(places, count, eight_of(places[max(0, count - 1)]))
