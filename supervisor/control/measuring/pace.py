"""From measured operations to the times that a machine is planned and guarded with. All of it is pure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil
from statistics import fmean, median, median_low
from typing import NamedTuple, TypeAlias

from supervisor.model.names import fold
from supervisor.model.plans.work import Work
from supervisor.model.ticks import Ticks

Series: TypeAlias = tuple[tuple[int, float], ...]
"""A rising number for each operation, and its real length over the file's."""

CHANGEOVERS = ""
"""In place of a product."""
FEW = 3
KEPT = 24
_AGREE = 0.25
"""Measurements agree when they are within this share of their median."""
_RECENT, _LATEST = 40, 8
_SIGMAS = 4
_SIGMAS_A_DEVIATION = 1.4826
"""Of a normal distribution, for a median deviation."""
_WIDEST = 1.6
_STEP = 0.12
"""The last few operations show a new level when all are this far from the old one, and beyond its scatter."""
_NOTICED = 0.015


class Lengths(NamedTuple):
    typical: Ticks
    guarded: Ticks


@dataclass(frozen=True)
class Pace:
    """One machine's measured lengths over the file's. The default has learnt nothing."""

    usual: float = 1.0
    """For a product that has no figure of its own."""
    own: Mapping[str, float] = field(default_factory=dict)
    """By `key_of`."""
    lately: float = 1.0
    """What a few of its very last operations took at least, whatever their product."""
    scatter: float = 1.0
    """A high quantile over the typical length."""

    def typical(self, product: str) -> float:
        return self.own.get(product, self.usual)

    def guarded(self, product: str) -> float:
        return max(1.0, max(self.typical(product), self.lately) * self.scatter)

    def lengths(self, product: str, time: Ticks, changeover: Ticks) -> Lengths:
        return Lengths(
            round(time * self.typical(product) + changeover * self.typical(CHANGEOVERS)),
            round(time * self.guarded(product) + changeover * self.guarded(CHANGEOVERS)),
        )


def key_of(work: Work) -> str:
    """What it is measured under: its product, and in a route its step. No folded name has a space."""
    name = fold(work.part.product)
    return name if work.step.recipe is None else f"{name} {work.step_number}"


def agreed(ratios: Sequence[float]) -> float | None:
    """Their mean without the outliers, once a few agree."""
    middle = median(ratios) if ratios else 0
    close = [ratio for ratio in ratios if abs(ratio - middle) <= _AGREE * middle]
    return fmean(close) if len(close) >= FEW else None


def extended(series: Series, number: int, ratio: float, scatter: float) -> Series:
    """With one more operation. If the last few have stepped to another level, the older ones go."""
    series = (*series[1 - KEPT :], (number, ratio))
    old, new = (agreed([ratio for _, ratio in part]) for part in (series[:-FEW], series[-FEW:]))
    if old and new:
        step = max(_STEP, (scatter - 1) * 0.6)
        if min(abs(ratio / old - 1) for _, ratio in series[-FEW:]) > step:
            return series[-FEW:]
    return series


def pace_of(
    series: Mapping[str, Series],
    before: Pace,
    changed: Sequence[str],
    afresh: Sequence[str],
    leeway: float = 0.0,
) -> Pace:
    """Figures that have hardly moved stay as they were, so that scatter alone does not replan the line.

    `changed` names the series that are new since `before`. The file's time has just changed for `afresh`.
    A guard may be short by the share `leeway`, which grace covers.
    """
    own = dict(before.own) | {product: 1.0 for product in afresh if product not in before.own}
    for product in changed:
        if typical := agreed([ratio for _, ratio in series[product]]):
            own[product] = _steady(own.get(product, 1.0), typical)
    newest = sorted((product for product in series if product), key=lambda product: -series[product][-1][0])
    recent = sorted(
        (number, ratio, product) for product in newest[:_RECENT] for number, ratio in series[product]
    )
    recent = recent[-_RECENT:]
    ratios = [ratio for _, ratio, _ in recent]
    usual = agreed(ratios[-KEPT:])
    if usual is None:
        return Pace(before.usual, own, before.lately, before.scatter)
    levels = {
        name: median(ratio for _, ratio in series[name]) for *_, name in recent if len(series[name]) >= FEW
    }
    deviations = sorted(abs(ratio / levels.get(name, median(ratios)) - 1) for _, ratio, name in recent)
    # The middle one of a product's measurements is never off, and says nothing about scatter.
    deviation = median_low(deviations[min(len(levels), len(recent) // FEW) :])
    scatter = min(1 + _SIGMAS * _SIGMAS_A_DEVIATION * deviation, _WIDEST)
    lately = sorted(ratios[-_LATEST:])[-FEW]
    return Pace(
        _steady(before.usual, usual),
        own,
        _rising(before.lately, lately, leeway),
        _rising(before.scatter, scatter, leeway),
    )


def _steady(old: float, new: float) -> float:
    return old if abs(new / old - 1) < _NOTICED else round(new, 3)


def _rising(old: float, new: float, leeway: float) -> float:
    """A guard rises at once, and falls only when that is worth a new plan."""
    return old if old * (1 - 4 * _NOTICED) < new <= old + min(leeway, _NOTICED) else ceil(new * 1000) / 1000
