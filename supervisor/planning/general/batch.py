"""Lays the tables out in 32 bits, for timing sixteen drafts at once."""

from dataclasses import replace

import numpy as np

from supervisor.planning.compiled.compiling import Array
from supervisor.planning.compiled.lanes import WIDTH, aligned
from supervisor.planning.general.arrays import GeneralArrays
from supervisor.planning.general.kernels import batch_timing as row
from supervisor.planning.general.kernels import tables as at
from supervisor.planning.general.kernels.batch_timing import END, FAR, LaneBatch
from supervisor.planning.general.kernels.tables import INFINITE, NONE, Candidate, DraftTimes, Tables
from supervisor.planning.general.kernels.timing import time_draft

_PIN_BITS = 31
_LEAST_STEPS_A_PART = 64


class Batching:
    """What does not fit the unit is rounded to the safe side: work up, and the start of a window down."""

    def __init__(self, arrays: GeneralArrays, makespan: int) -> None:
        self._tables = tables = arrays.tables
        self._origin = arrays.problem.under_way.now
        self._unit = _unit(tables, makespan - self._origin)
        machines, stages, parts = len(tables.bypass), arrays.stages, len(tables.products)
        samples = np.zeros(tables.kinds.max() + 1, np.int64)
        samples[tables.kinds] = np.arange(parts)
        sizes = np.maximum(tables.places, 0) + 1
        buffer_rows = row.FIELDS * machines + stages + np.cumsum(sizes) - sizes
        rows = int(buffer_rows[-1] + sizes[-1])
        repeats = tables.changeovers[np.diagonal(tables.pairs)].any(axis=0)
        changing = tables.changeovers.any(axis=0).astype(np.int64) + repeats
        codes, fields = _pin_codes(tables)
        lanes = np.arange(WIDTH, dtype=np.int32)
        self.batch = LaneBatch(
            times=np.where(tables.times < 0, NONE, self._lengths(tables.times)).astype(np.int32),
            changeovers=self._lengths(tables.changeovers.T).ravel(),
            changing=changing,
            opens=self._moments(tables.opens, up=False),
            closes=self._moments(tables.closes),
            earliest=self._moments(tables.earliest),
            durations=self._lengths(tables.durations),
            transfers=self._lengths(tables.transfers),
            plain_until=_plain_until(tables, changing),
            buffer_rows=buffer_rows,
            pin_codes=codes,
            pin_fields=fields,
            products=tables.products[samples],
            orders=tables.orders[samples],
            releases=self._moments(tables.arrivals[samples]),
            dues=self._moments(tables.dues, up=False),
            ended=np.zeros(len(tables.dues), np.int32),
            opening=np.zeros(rows, np.int32),
            first_windows=np.zeros(machines, np.int64),
            kinds=aligned(parts * WIDTH),
            pins=aligned(parts * WIDTH),
            wishes=aligned(len(tables.earliest) * WIDTH),
            state=aligned(rows * WIDTH),
            cursors=np.zeros(machines + stages, np.int64),
            order_ends=aligned(len(tables.dues) * WIDTH),
            tardiness=np.zeros(WIDTH),
            makespans=aligned(WIDTH),
            changes=aligned(WIDTH),
            lane_numbers=np.concatenate([lanes, 1 << lanes]),
            unit=self._unit,
            origin=self._origin,
        )

    def load(self, draft: Candidate, sheet: DraftTimes, kinds: Array, pins: Array, floors: Array) -> None:
        """Times the parts on the line, whose choices then stay. Sets the walk's three arrays."""
        tables, batch, machines = self._tables, self.batch, len(self._tables.bypass)
        pinned = batch.pin_fields > 0
        draft.pins[np.ix_(draft.sequence[tables.entered :], ~pinned)] = NONE
        kinds[:] = tables.kinds[draft.sequence]
        pins[:] = np.append(batch.pin_codes, 0)[draft.pins[:, pinned]].sum(axis=1)[draft.sequence]
        time_draft(tables, replace(draft, sequence=draft.sequence[: tables.entered]), sheet, False, False)
        state = sheet.state[: machines * at.FIELDS].reshape(machines, at.FIELDS).T
        opening = batch.opening[: row.FIELDS * machines].reshape(row.FIELDS, machines)
        opening[row.FREE], opening[row.HELD] = self._moments(state[at.FREE]), self._moments(state[at.HELD])
        opening[row.SETUP], opening[row.SLOT] = state[at.SETUP], state[at.SLOT]
        opening[row.BEGIN] = self._moments(state[at.CLEAR])
        opening[row.WISH] = END
        opening[row.DURATION] = END
        batch.first_windows[:] = state[at.WINDOW]
        batch.ended[:] = np.where(sheet.order_ends > tables.dues, self._moments(sheet.order_ends), batch.dues)
        for stage, (here, first) in enumerate(zip(tables.stage_at[:-1], batch.buffer_rows, strict=True)):
            machine, places = tables.first_machines[stage], max(0, tables.places[stage])
            floor, *leaving = self._moments(
                sheet.state[[here + at.FLOOR, *(here + at.PLACES + np.arange(places))]]
            )
            batch.opening[row.FIELDS * machines + stage] = floor
            if tables.first_machines[stage + 1] == machine + 1:
                opening[row.FREE, machine] = max(opening[row.FREE, machine], floor)
                batch.opening[first : first + places + 1] = sorted([*leaving, opening[row.HELD, machine]])
            else:
                batch.opening[first : first + places + 1] = [*leaving, END]
        made = np.arange(len(floors)) < state[at.SLOT][tables.slot_machines]
        floors[:] = np.where(
            made, INFINITE, np.maximum(tables.earliest, state[at.CLEAR][tables.slot_machines])
        )

    def _lengths(self, ticks: Array) -> Array:
        return np.where(ticks == INFINITE, END, -(-ticks // self._unit)).astype(np.int32)

    def _moments(self, ticks: Array, *, up: bool = True) -> Array:
        since = np.clip(ticks, -INFINITE // 2, INFINITE // 2 * 3 // 2) - self._origin
        near = np.clip(-(-since // self._unit) if up else since // self._unit, -FAR, FAR)
        return np.where(ticks == INFINITE, END, near).astype(np.int32)


def _unit(tables: Tables, span: int) -> int:
    """The least power of ten in which all work fits, so that round times stay exact."""
    longest = np.maximum.reduceat(
        tables.times + tables.changeovers.max(axis=0), tables.first_machines[:-1], 1
    )
    work = float(longest[tables.products].sum(dtype=float) + len(tables.products) * tables.transfers.sum())
    work += tables.durations[tables.durations < INFINITE].sum(dtype=float)
    least = max(2 * work / FAR, min(2 * span / FAR, tables.typical / _LEAST_STEPS_A_PART), 1)
    return int(10 ** int(np.ceil(np.log10(least))))


def _pin_codes(tables: Tables) -> tuple[Array, Array]:
    """A stage that finds no bits left goes without pins."""
    codes, fields = np.zeros(len(tables.bypass), np.int64), np.zeros(len(tables.places), np.int64)
    shift = 0
    for stage, width in enumerate(np.diff(tables.first_machines).tolist()):
        if width > 1 and shift + width.bit_length() <= _PIN_BITS:
            codes[tables.first_machines[stage] :][:width] = np.arange(1, width + 1) << shift
            fields[stage] = (1 << width.bit_length()) - 1 << shift
            shift += width.bit_length()
    return codes, fields


def _plain_until(tables: Tables, changing: Array) -> Array:
    state = tables.opening[: len(changing) * at.FIELDS].reshape(-1, at.FIELDS).T
    unhindered = (tables.opens[state[at.WINDOW]] == INFINITE) & (tables.earliest[state[at.SLOT]] == INFINITE)
    plain = (unhindered & (changing == 0) & (tables.times > 0).all(axis=0))[tables.first_machines[:-1]]
    plain &= (np.diff(tables.first_machines) == 1) & (tables.places < 0) & (np.roll(tables.places, 1) < 0)
    stages = np.arange(len(plain))
    return np.minimum.accumulate(np.where(plain, len(plain), stages)[::-1])[::-1].copy()
