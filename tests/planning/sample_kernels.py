"""Kernels that take and give one of each kind of value."""

import math
from dataclasses import dataclass

import numpy as np

from supervisor.planning.compiled.bundle import WrappingBundle
from supervisor.planning.compiled.compiling import Array, inner, kernel

LOT = np.dtype([("pieces", np.int64), ("machine", np.uint32)], align=True)


@dataclass(frozen=True)
class Bench(WrappingBundle):
    lots: Array
    times: Array
    pace: float


@inner
def _sum(row):
    total = 0
    for time in row:
        total += time
    return total


@kernel
def survey(bench, logarithms, lot, is_negated):
    bench.lots[0] = bench.lots[lot]
    logarithms[1, 2] = math.log(bench.pace)
    total = _sum(bench.times[bench.lots[lot].machine]) + bench.times[-1, lot]
    return -total if is_negated else total, total > 10


@kernel
def faulty(number):
    return number.pieces
