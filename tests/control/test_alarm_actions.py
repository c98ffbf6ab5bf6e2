"""An alarm says whether it stops work, and offers only what the daemon would do."""

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import orders
from supervisor.model.alarms import URGENCY, AlarmKind
from supervisor.model.shop.orders import Order
from tests.control.bench import TWO_MACHINES, from_now
from tests.control.test_doubt import TWO_PARTS
from tests.control.test_far_dates import FURTHER_NOTICE, dated


def offers(line):
    return [(alarm.kind, alarm.order, alarm.stops_work, alarm.actions) for alarm in line.status.alarms]


def test_every_kind_has_its_rank():
    assert sorted(URGENCY) == sorted(AlarmKind.__args__)


def test_late_orders_come_after_a_stop_and_a_refused_export_and_a_files_cannot_be_changed(bench):
    rows = "id,product,quantity,due\nA,long,2,2027-01-04 07:00\n"
    line = bench(TWO_MACHINES + 'orders_file = "orders.csv"', orders=rows)
    line.do(orders.place, Order("short", 1, "B", due=dated("2027-01-04 07:30+01:00")))
    line.cut = {0, 1}
    line.export(rows + "C,long,many,\n")
    kinds = [(kind, stops_work) for kind, _, stops_work, _ in offers(line)]
    assert kinds == [*[("link_down", True)] * 2, ("reload", False), *[("late", False)] * 2]
    assert {order: actions for kind, order, _, actions in offers(line) if kind == "late"} == {
        "A": ("first",),
        "B": ("first", "order"),
    }


def test_a_doubt_can_only_be_scrapped_until_its_machine_stops(bench):
    line = bench(TWO_PARTS)
    line.do(line_commands.hold)
    line.run(1)
    line.floor.plcs[0].write({"job": 2, "recipe": 2, "command": 1})
    line.floor.scan(line.now)
    line.until(lambda status: status.in_doubt)
    assert offers(line) == [("in_doubt", "WO-7", True, ("scrap",))]
    line.run(3)
    assert offers(line) == [("in_doubt", "WO-7", True, ("done", "repeat", "scrap"))]


def test_an_alarm_names_the_window_to_move(bench):
    line = bench(TWO_MACHINES + 'orders = [{ id = "A", product = "long", quantity = 1 }]')
    line.do(line_commands.hold)
    line.add_window("drill", from_now(100, 200))
    line.add_window("saw", from_now(100, 200))
    line.add_window("drill", FURTHER_NOTICE)
    (alarm,) = line.status.alarms
    assert (alarm.kind, alarm.window, alarm.actions) == ("unplanned", 3, ("maintenance",))


def test_an_overrun_names_its_window_and_an_overdue_machine_offers_no_second_hold(bench):
    windows = (
        'maintenance = [{ machine = "drill", start = 4, end = 90 }, { machine = "saw", start = 4, end = 90 }]'
    )
    line = bench(TWO_PARTS + "\n" + windows)
    line.floor.plcs[0].slowness = 10
    line.until(lambda status: len(status.alarms) == 2)
    assert [(a.kind, a.window, a.actions) for a in line.status.alarms] == [
        ("overdue", None, ("hold",)),
        ("overrun", 2, ("maintenance",)),
    ]
    line.do(line_commands.hold)
    assert (line.status.alarms[0].actions, line.status.held_by) == ((), ("test",))
