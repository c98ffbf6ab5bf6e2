"""A line of three machines with one early shift, and the ways to hand it a spreadsheet."""

from supervisor.files.plant.load import load_plant
from supervisor.files.values.days import DAY_NAMES
from supervisor.model.shop.calendar import Basis
from supervisor.model.ticks import HOUR, MINUTE, to_datetime
from tests.files.samples import faults_of, write
from tests.files.sheets.pasting import choices, offered, table

MACHINES = """
time_unit = "1min"
timezone = "Europe/Berlin"
machines = [{name = "saw"}, {name = "drill"}, {name = "paint"}]
products = [
    {name = "bracket", times = [10, 20, 15]},
    {name = "hinge", times = [15, 10, 20]},
    {name = "0042", times = [5, 5, 5]},
]
"""
SHOP = f"""{MACHINES}
orders = [{{product = "bracket", quantity = 6}}]
shifts = [{{name = "early", start = "06:00", end = "14:00", days = "mon-fri"}}]
"""


def with_sheet(folder, kind, content, mapping=None, line=SHOP):
    """`mapping` is the keys of the table for that kind, or text to add to the plant file."""
    added = table(f"{kind}_columns", mapping) if isinstance(mapping, dict) else mapping or ""
    sheet = {f"{kind}_file": write(folder, f"{kind}.csv", content)}
    return load_plant(write(folder, "line.toml", line + added), **sheet)


def export(folder, content, mapping=None, line=SHOP):
    return with_sheet(folder, "orders", content, mapping, line)


def stops(folder, content, mapping=None, line=SHOP):
    return with_sheet(folder, "maintenance", content, mapping, line)


def left(plant):
    return [(order.id, order.product, order.left) for order in plant.orders]


def windows(plant):
    """As people would say them: "saw fri 06:00-08:00"."""
    return [" ".join(_words(entry, plant.calendar.zone)) for entry in plant.maintenance]


def after_pasting(read, folder, content, **options):
    """The plant, once the mapping that its refusal offers is in the plant file."""
    return read(folder, content, offered(faults_of(read, folder, content, **options)), **options)


def each_way_to_settle(read, folder, content):
    """The one doubt about a file, and the plant under each mapping that it offers."""
    (doubt,) = read(folder, content).doubts
    settled = [read(folder, content, keys) for _, keys in choices(doubt)]
    assert settled, doubt
    assert [plant.doubts for plant in settled] == [()] * len(settled)
    return doubt, settled


def _words(entry, zone):
    yield ",".join(entry.machines)
    if len(entry.days) < 7:
        yield ",".join(DAY_NAMES[day][:3] for day in sorted(entry.days))
    if entry.basis is Basis.DAILY:
        yield "-".join(f"{at // HOUR:02}:{at % HOUR // MINUTE:02}" for at in (entry.start, entry.end))
    elif entry.basis is Basis.DATED:
        yield " to ".join(f"{to_datetime(at, zone):%m-%d %H:%M}" for at in (entry.start, entry.end))
    else:
        yield f"{entry.start / MINUTE:.10g} to {entry.end / MINUTE:.10g}"
    if entry.first_day or entry.last_day:
        yield f"{entry.first_day or ''}..{entry.last_day or ''}"
    if entry.duration:
        yield f"for {entry.duration // MINUTE}"
    if entry.pause:
        yield "pause"
