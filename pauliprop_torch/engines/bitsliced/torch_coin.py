"""Random words and the biased coin in plain PyTorch."""

import torch

from pauliprop_torch.engines.bitsliced.compiler.program import COIN_BITS
from pauliprop_torch.runtime import splitmix

_ROUNDS_BEFORE_A_LOOK = 8


def shift_right(value: torch.Tensor, bits: int) -> torch.Tensor:
    """PyTorch shifts int64 arithmetically; this fills with zeros."""
    return (value >> bits).bitwise_and_((1 << (64 - bits)) - 1)


def mix(state: torch.Tensor) -> torch.Tensor:
    for shift, multiplier in zip(splitmix.SHIFTS, splitmix.MULTIPLIERS, strict=False):
        state = shift_right(state, shift).bitwise_xor_(state).mul_(splitmix.signed(multiplier))
    return shift_right(state, splitmix.SHIFTS[2]).bitwise_xor_(state)


def rounds_of(threshold: int) -> int:
    """After the threshold's last set bit, undecided lanes are tails."""
    return COIN_BITS + 1 - (threshold & -threshold).bit_length()


def plain_coin(where: torch.Tensor, seeds: torch.Tensor, coin: int, threshold: int) -> torch.Tensor:
    """A lane is decided by its first random 1, and takes the threshold's bit of that round."""
    heads, undecided = torch.zeros_like(where), where.clone()
    kept: torch.Tensor | None = None
    for round_ in range(rounds_of(threshold)):
        # Looking at the lanes is free on the CPU, but would stall a GPU.
        if round_ and round_ % _ROUNDS_BEFORE_A_LOOK == 0 and where.device.type == "cpu":
            open_words = undecided.nonzero()[:, 0]
            if not len(open_words):
                break
            undecided, seeds = undecided[open_words], seeds[open_words]
            kept = open_words if kept is None else kept[open_words]
        draw = (coin + 1) * splitmix.DRAWS_PER_COIN + round_
        decided = mix(seeds + splitmix.signed(draw * splitmix.GAMMA)).bitwise_and_(undecided)
        undecided ^= decided
        if threshold >> (COIN_BITS - 1 - round_) & 1:
            heads[slice(None) if kept is None else kept] |= decided
    return heads
