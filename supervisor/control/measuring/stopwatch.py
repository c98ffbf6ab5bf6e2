"""Keeps the measured operations, and each machine's pace."""

from collections.abc import Iterable

from supervisor.control.measuring.pace import (
    CHANGEOVERS,
    Lengths,
    Pace,
    Series,
    agreed,
    extended,
    key_of,
    pace_of,
)
from supervisor.control.records import Learnt, Samples
from supervisor.control.site import Site
from supervisor.model.names import fold
from supervisor.model.plans.work import Work
from supervisor.model.shop.orders import Part
from supervisor.model.ticks import Ticks


class Stopwatch:
    def __init__(self, site: Site, stored: Iterable[Samples]) -> None:
        self._site = site
        self._samples = {(samples.machine, samples.product): samples for samples in stored}
        self._count = max((samples.ratios[-1][0] for samples in self._samples.values()), default=0)
        self._series: list[dict[str, Series]] = []
        self.paces: tuple[Pace, ...] = ()
        self.follow_plant()

    def follow_plant(self) -> None:
        """Samples count only under the time that they were taken with. They return if that time does."""
        line, known = self._site.line, self._samples if self._site.plant.learn else {}
        position_of = {fold(name): position for name, position in line.position_of.items()}
        before = self._series
        self._series = [{} for _ in line.machines]
        afresh: list[list[str]] = [[] for _ in line.machines]
        for name, product, basis, ratios in known.values():
            if (machine := position_of.get(name)) is not None:
                if basis == self._basis(machine, product):
                    self._series[machine][product] = ratios
                else:
                    afresh[machine].append(product)
        self.paces = tuple(
            self.paces[machine]
            if before and before[machine] == series
            else pace_of(series, Pace(), list(series), afresh[machine])
            for machine, series in enumerate(self._series)
        )
        for machine in range(len(line.machines)):
            self._report(machine)

    def lengths(self, machine: int, work: Work, length: Ticks, cycles: int = 1) -> Lengths:
        """`length` is the file's for this many cycles, with any changeover and set-up."""
        time = min(length, self._plain(machine, work, cycles))
        return self.paces[machine].lengths(key_of(work), time, length - time)

    def learn(self, machine: int, work: Work, length: Ticks, real: Ticks, cycles: int = 1) -> bool:
        """True if the machine's pace has changed."""
        if not self._site.plant.learn or real <= 0 or length <= 0:
            return False
        pace, series, key = self.paces[machine], self._series[machine], key_of(work)
        if self._basis(machine, key) != self._plain(machine, work):
            return False  # The part keeps a route that the file no longer has.
        time, ratio = min(length, self._plain(machine, work, cycles)), real / length
        # A short changeover would be lost in the scatter of its operation.
        if 2 * (length - time) >= time and (typical := agreed([r for _, r in series.get(key, ())])):
            key, ratio = CHANGEOVERS, max(0.05, (real - typical * time) / (length - time))
        self._count += 1
        series[key] = extended(series.get(key, ()), self._count, round(max(ratio, 0.001), 4), pace.scatter)
        samples = Samples(
            fold(self._site.line.machines[machine].name), key, self._basis(machine, key), series[key]
        )
        self._samples[samples.machine, key] = samples
        self._site.outbox.save(samples)
        new = pace_of(series, pace, [key], [], self._site.grace / 4 / length)
        if new != pace:
            self.paces = (*self.paces[:machine], new, *self.paces[machine + 1 :])
            self._report(machine)
        return new != pace

    def _basis(self, machine: int, product: str) -> Ticks:
        line = self._site.line
        if product == CHANGEOVERS:
            return line.changeover_sums[machine]
        work = self._work(machine, product)
        return 0 if work is None else self._plain(machine, work)

    def _plain(self, machine: int, work: Work, cycles: int = 1) -> Ticks:
        return self._site.line.work(machine, (work.step.time_on(machine) or 0) * cycles, work.part.product)

    def _work(self, machine: int, key: str) -> Work | None:
        """What `key_of` gives this key for, by the file."""
        line, (name, _, number) = self._site.line, key.partition(" ")
        product = line.product_folded.get(name)
        if product is None or bool(number) != bool(product.route):
            return None
        nth, steps = int(number) - 1 if number else line.stage_of[machine], line.route_of(product.name)
        return Work(Part("", 0, product.name), nth, steps[nth]) if nth < len(steps) else None

    def _report(self, machine: int) -> None:
        line, times = self._site.line, {}
        for key in self._series[machine].keys() & self.paces[machine].own.keys() - {CHANGEOVERS}:
            if work := self._work(machine, key):
                step = (str(work.step_number), work.step_name) if work.step_name else ()
                name = "\n".join((work.part.product, *step))
                lengths = self.lengths(machine, work, self._plain(machine, work))
                times[name] = (work.step.time_on(machine) or 0, *lengths)
        self._site.outbox.save(Learnt(line.machines[machine].name, times))
