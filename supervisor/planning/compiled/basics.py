"""What every kernel needs: random numbers, a copy, and the size of a step."""

import random

import numpy as np

from supervisor.planning.compiled.compiling import Array, inline, inner, whole

STEP_WORK = 600_000
"""A kernel returns after timing about this many operations, or sets of lanes."""


def dice(seed: int, stream: int = 0) -> Array:
    return np.array([random.Random(f"{seed}/{stream}").getrandbits(63)], np.uint64)


@inline
def below(dice: Array, count: int) -> int:
    """A number from 0 to count - 1, from Knuth's linear congruential generator."""
    # Unsigned, because the compiler takes it that signed numbers never overflow.
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return whole(dice[0] >> np.uint64(33)) * count >> 31


@inline
def chance(dice: Array) -> float:
    return (below(dice, 1 << 30) + 1) / (1 << 30)


@inline
def some(dice: Array, most: int) -> int:
    """From 1 to `most`. Each doubling is as likely as the next."""
    # The bits of a real rise with its logarithm, nearly.
    one, top = np.float32(1.0).view(np.int32), np.float32(most + 1).view(np.int32)
    return min(most, int(np.int32(one + below(dice, int(top - one))).view(np.float32)))


@inner
def shuffle(dice: Array, items: Array) -> None:
    for k in range(1, len(items)):
        other = below(dice, k + 1)
        items[k], items[other] = items[other], items[k]


@inline
def copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]
