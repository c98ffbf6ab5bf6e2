"""Sixteen 32-bit numbers as one value, so that compiled code times sixteen candidates at once.

LLVM maps these onto whatever vector instructions the processor has. Its own vectoriser cannot find them,
since each machine's time depends on the one before. Arithmetic and comparisons work lane by lane;
a comparison gives -1 or 0, which `&` and `|` combine.

The functions without a body exist only in compiled code: `compiler/lanes.py` has their instructions.
"""

from typing import Any, TypeAlias

import numpy as np

from supervisor.planning.compiled.compiling import Array

WIDTH = 16
Lanes: TypeAlias = Any


def aligned(count: int) -> Array:
    """32-bit numbers that start on a cache line, as lanes load fastest."""
    raw = np.zeros(count + WIDTH, np.int32)
    first = -raw.ctypes.data % 64 // 4
    return raw[first : first + count]


def load(array: Array, index: int) -> Lanes:
    """The sixteen numbers from a flat index on."""


def store(array: Array, index: int, lanes: Lanes) -> None:
    """Writes sixteen numbers from a flat index on."""


def gather(array: Array, indexes: Lanes) -> Lanes:
    """Each lane's number from its own flat index."""


def add_to(totals: Array, lanes: Lanes, weight: float) -> None:
    """Adds the weighted lanes to sixteen 64-bit reals."""


def spread(number: int) -> Lanes:
    """One number in every lane."""


def larger(left: Lanes, right: Lanes) -> Lanes:
    """Lane by lane."""


def smaller(left: Lanes, right: Lanes) -> Lanes:
    """Lane by lane."""


def where(mask: Lanes, chosen: Lanes, other: Lanes) -> Lanes:
    """`chosen` in the lanes in which a comparison held, and `other` in the rest."""


def bits(mask: Lanes) -> Any:
    """A number with one bit set for each lane in which a comparison held."""


def first_lane(flags: int) -> Any:
    """The lowest bit that `bits` has set."""
