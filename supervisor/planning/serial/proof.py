"""Raises the bound of a line with changeovers or short buffers, target by target, until it meets the plan."""

from supervisor.planning.serial.arrays import SerialArrays
from supervisor.planning.serial.best import BestOrder
from supervisor.planning.serial.layered import Layered
from supervisor.planning.serial.mixes import Ending, Narrowing
from supervisor.planning.serial.stalls import Stalls
from supervisor.planning.turns import Steps

_FIRST_STATES, _MOST_STATES, _GROWTH = 60_000, 20_000_000, 4
_FORWARD_SHARE = 8
"""A state of the layered search costs about this many of the pass back."""


class Proof:
    """`states` is the most that a pass back can have."""

    def __init__(self, arrays: SerialArrays, best: BestOrder, states: int) -> None:
        self._arrays, self._best, self._states = arrays, best, states
        self._layered = Layered(arrays, best)

    def search(self) -> Steps:
        """Low targets leave few states. Each round allows more, and finds the highest target that fits."""
        arrays, best, stalls = self._arrays, self._best, Stalls(self._arrays.reduced)
        yield from stalls.search(best.prove)
        yield from self._layered.first_bound()
        narrowing, allowed = Narrowing(arrays, stalls.progress), _FIRST_STATES
        finest = max(1, arrays.typical // 4)
        while allowed <= _MOST_STATES:
            # Where every mix fits, a low target saves little.
            stride, undecided = best.makespan if self._states <= allowed else finest, None
            while not best.proven and (undecided is None or undecided - best.bound >= finest):
                target = min(best.bound + stride, best.makespan) - 1
                if undecided is not None:
                    target = min(target, (best.bound + undecided) // 2)
                yield from self.decide(narrowing, target, allowed)
                if best.bound > target:
                    stride *= 2
                elif best.makespan > target:
                    undecided = target
            allowed *= _GROWTH

    def decide(self, narrowing: Narrowing, target: int, allowed: int) -> Steps:
        """Refutes the target or finds a plan that meets it, unless that takes more states."""
        layered, limits = self._layered, (yield from narrowing.run(target, allowed))
        if limits is Ending.OUT_OF_REACH:
            self._best.prove(target + 1)
        elif limits is not Ending.TOO_MANY:
            width = min(allowed // _FORWARD_SHARE // self._arrays.parts + 1, layered.widest // 4)
            yield from layered.run(*layered.ends(target), width, False, limits)
        yield
