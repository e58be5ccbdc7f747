"""What PyTorch lacks for words of 64 bits."""

import numpy as np
from torch import Tensor

from pauliprop_torch.runtime import splitmix

BITS_OF_BYTES = np.arange(256)[:, None] >> np.arange(8) & 1


def shift_right(value: Tensor, bits: int) -> Tensor:
    """PyTorch shifts int64 arithmetically; this fills with zeros."""
    return (value >> bits).bitwise_and_((1 << (64 - bits)) - 1)


def mix(state: Tensor) -> Tensor:
    for shift, multiplier in zip(splitmix.SHIFTS, splitmix.MULTIPLIERS, strict=False):
        state = shift_right(state, shift).bitwise_xor_(state).mul_(splitmix.signed(multiplier))
    return shift_right(state, splitmix.SHIFTS[2]).bitwise_xor_(state)


def count_bits(words: Tensor) -> Tensor:
    """Of words below 2³². Neighbouring counts are added, in fields of 2, 4 and 8 bits."""
    words = words - (words >> 1 & 0x55555555)
    words = (words & 0x33333333) + (words >> 2 & 0x33333333)
    return ((words + (words >> 4)) & 0x0F0F0F0F) % 255
