"""Counter-based random words: SplitMix64 (Steele, Lea and Flood, 2014).

Word w of a stream with key k has the seed mix(k + w·GAMMA), and its draw number d is
mix(seed + d·GAMMA). Draws 0 to 63 pick the lanes' start strings; round r of coin c is draw
64·(c + 1) + r. No draw depends on how the words are batched.
"""

import hashlib

import numpy as np
from numpy.typing import NDArray

GAMMA = 0x9E3779B97F4A7C15
MULTIPLIERS = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
SHIFTS = (30, 27, 31)
DRAWS_PER_COIN = 64


def signed(word: int) -> int:
    """The int64 with the same low 64 bits."""
    return (word + 2**63) % 2**64 - 2**63


def key_of(*parts: object) -> int:
    digest = hashlib.blake2b(repr(parts).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def mix(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for shift, multiplier in zip(SHIFTS, MULTIPLIERS, strict=False):
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(multiplier)
    return words ^ (words >> np.uint64(SHIFTS[2]))


def mixed(word: int) -> int:
    """`mix` for one of Python's integers, by its low 64 bits."""
    return int(mix(np.array([word % 2**64], dtype=np.uint64))[0])


def draws(key: int, counters: NDArray[np.integer]) -> NDArray[np.uint64]:
    return mix(np.uint64(key) + counters.astype(np.uint64) * np.uint64(GAMMA))


def uniforms(key: int, counters: NDArray[np.integer]) -> NDArray[np.floating]:
    return (draws(key, counters) >> np.uint64(11)) * 2.0**-53


def frozen_generator(key: int) -> np.random.RandomState:
    """NumPy promises that RandomState's streams never change, unlike Generator's."""
    return np.random.RandomState(np.random.Philox(key=key))
