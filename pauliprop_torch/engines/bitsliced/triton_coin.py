# mypy: disable-error-code="no-untyped-def, no-redef"
"""The coin as one Triton kernel, with the bits of `plain_coin`.

Triton reads annotations as its own types, so the kernel's arguments carry no others.
"""

import torch
import triton
import triton.language as tl

from pauliprop_torch.compiler.program import COIN_BITS
from pauliprop_torch.engines import words

BLOCK = 256

_GAMMA = tl.constexpr(words.GAMMA)
_FIRST, _SECOND = map(tl.constexpr, words.MULTIPLIERS)
_SHIFT_1, _SHIFT_2, _SHIFT_3 = map(tl.constexpr, words.SHIFTS)
_DRAWS_PER_COIN = tl.constexpr(words.DRAWS_PER_COIN)
_SPARE_BITS = tl.constexpr(64 - COIN_BITS)


@triton.jit(do_not_specialize=["coin", "threshold", "size"])
def coin_kernel(heads_at, where_at, seeds_at, coin, threshold, size, BLOCK: tl.constexpr):  # noqa: N803
    offsets = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
    inside = offsets < size
    undecided = tl.load(where_at + offsets, mask=inside, other=0).to(tl.uint64, bitcast=True)
    state = tl.load(seeds_at + offsets, mask=inside, other=0).to(tl.uint64, bitcast=True)
    state += (coin.to(tl.uint64) + 1) * _DRAWS_PER_COIN * _GAMMA
    heads = undecided ^ undecided
    rest = threshold.to(tl.uint64) << _SPARE_BITS
    while (rest != 0) & (tl.max((undecided != 0).to(tl.int32)) != 0):
        drawn = (state ^ (state >> _SHIFT_1)) * _FIRST
        drawn = (drawn ^ (drawn >> _SHIFT_2)) * _SECOND
        decided = undecided & (drawn ^ (drawn >> _SHIFT_3))
        heads |= decided * (rest >> 63)
        undecided ^= decided
        state += _GAMMA
        rest = rest << 1
    tl.store(heads_at + offsets, heads.to(tl.int64, bitcast=True), mask=inside)


def fused_coin(where: torch.Tensor, seeds: torch.Tensor, coin: int, threshold: int) -> torch.Tensor:
    heads, size = torch.empty_like(where), len(where)
    with torch.cuda.device(where.device if where.is_cuda else -1):
        coin_kernel[(triton.cdiv(size, BLOCK),)](heads, where, seeds, coin, threshold, size, BLOCK)
    return heads
