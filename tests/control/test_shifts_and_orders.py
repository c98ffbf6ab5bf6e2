"""Which parts are made, and when: shifts, batches, reloads and the maintenance book."""

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.maintenance.stated import FromNow
from supervisor.control.refusals import NotNowError
from supervisor.journal.queries.report import report
from supervisor.model.errors import InputError
from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.ticks import HOUR, SECOND
from tests.control.bench import TWO_MACHINES, instant, minute_shifts

SHIFTS = """
shifts = [
    { name = "day", start = "06:00", end = "14:00", days = ["mon", "tue", "wed", "thu", "fri"] },
    { name = "late", start = "14:00", end = "22:00", days = ["mon"] },
    { name = "night", start = "22:00", end = "06:00", days = ["sat"] },
]
"""


def orders(*rows):
    tables = (
        f'{{ product = "{p}", quantity = {n}' + (f', id = "{i[0]}" }}' if i else " }") for p, n, *i in rows
    )
    return f"orders = [{', '.join(tables)}]\n"


def test_work_runs_on_into_a_shift_that_adjoins_and_standing_parts_lapse(bench):
    line = bench(TWO_MACHINES + SHIFTS + orders(("long", 3)), at="2027-01-04 13:59:56+01:00")
    assert line.status.parts_past_shift_end == 2
    status = line.until(lambda status: status.shift == "late")
    assert status.zero == instant("2027-01-04 14:00+01:00")
    assert line.ids() == ["long-1", "long-2", "long-4", "long-5", "long-6"]
    assert line.finish().parts_done == 5
    assert {part["job"]: part["outcome"] for part in report(line.folder, 1)["not_made"]} == {
        "long-1": "carried over",
        "long-2": "carried over",
        "long-3": "lapsed",
    }


def test_an_order_with_an_id_waits_out_the_weekend_and_is_made_once_ever(bench):
    text = TWO_MACHINES + SHIFTS.replace('["sat"]', '["tue"]') + orders(("long", 2, "WO-1"))
    line = bench(text, at="2027-01-08 13:59:55+01:00")
    status = line.until(lambda status: status.state == "idle")
    assert (status.zero, line.ids()) == (instant("2027-01-11 06:00+01:00"), ["long-2"])
    assert status.machines[0].waiting_for == "shift day starts at Mon 06:00:00 (time 0)"
    line.skip_to("2027-01-11 05:59:58+01:00")
    line.finish()
    assert line.spans(0)[-1] == (2, 0, 3)
    line.skip_to("2027-01-11 14:00+01:00")
    line.reload(text.replace("orders = [", 'orders = [{ product = "short", quantity = 0 }, '))
    line.restart()
    assert (line.run(5).state, len(line.floor.operations)) == ("idle", 4)


@pytest.mark.parametrize(
    ("start", "hours"),
    [("2027-03-27 22:00+01:00", 7), ("2027-10-30 22:00+02:00", 9)],
    ids=["spring", "autumn"],
)
def test_a_night_shift_follows_summer_time(bench, start, hours):
    status = bench(TWO_MACHINES + SHIFTS + orders(("long", 1)), at=start).finish()
    assert (status.shift, status.shift_end) == ("night", hours * HOUR)


def test_a_clock_that_steps_back_does_not_serve_a_shift_twice(bench):
    line = bench(TWO_MACHINES + SHIFTS + orders(("short", 1)), at="2027-01-04 13:59:55+01:00")
    line.until(lambda status: status.shift == "late" and status.state == "finished")
    line.skew = -20 * SECOND
    assert (line.run(30).shift, len(line.spans(0))) == ("late", 2)


def test_a_longer_shift_in_the_file_is_still_the_same_shift(bench):
    text = TWO_MACHINES + SHIFTS + orders(("short", 1))
    line = bench(text, at="2027-01-05 08:00+01:00")
    line.finish()
    line.reload(text.replace('"14:00"', '"15:00"'))
    assert (line.run(2).shift_end, len(line.spans(0))) == (9 * HOUR, 1)


def test_a_batch_makes_the_standing_orders_again_with_new_ids(bench):
    line = bench(TWO_MACHINES + orders(("short", 1), ("long", 1, "WO-1")))
    line.run(1)
    with pytest.raises(NotNowError, match="still to be made"):
        line.do(line_commands.batch)
    zero = line.finish().zero
    line.do(line_commands.batch)
    status = line.finish()
    assert (line.ids(), status.makespan, line.spans(0)[-1]) == (["short-2"], 3 * SECOND, (3, 0, 1))
    assert status.zero > zero


def test_a_restart_on_a_finished_line_makes_nothing(bench):
    line = bench(TWO_MACHINES + orders(("short", 2)))
    zero = line.finish().zero
    line.restart()
    status = line.run(5)
    assert (status.state, status.zero, status.parts_done, len(line.floor.operations)) == (
        "finished",
        zero,
        2,
        4,
    )


def test_removing_an_order_cancels_only_its_unstarted_parts(bench):
    line = bench(TWO_MACHINES + orders(("long", 3, "A")))
    line.until(lambda status: status.machines[0].job)
    line.reload(TWO_MACHINES + orders(("short", 1, "B")))
    assert line.ids() == ["long-1", "short-1"]
    line.reload(TWO_MACHINES + orders(("long", 2, "A"), ("short", 1, "B")))
    line.finish()
    assert sorted(line.ids()) == ["long-1", "long-4", "short-1"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"drill"', '"mill"', "the machines cannot change while parts are on the line"),
        ('"saw" }', '"saw", buffer = 1 }', "the machines cannot change while parts are on the line"),
        ('"long"', '"longer"', "product 'long' is gone"),
    ],
)
def test_a_reload_that_would_strand_a_part_is_refused(bench, old, new, words):
    text = TWO_MACHINES + orders(("long", 1))
    line = bench(text)
    line.until(lambda status: status.machines[0].job)
    with pytest.raises(InputError, match=words) as refusal:
        line.reload(text.replace(old, new))
    assert "long-1 (number 1, standing order)" in str(refusal.value)
    assert line.finish().parts_done == 1


def test_changes_by_command_outlast_reloads_and_restarts(bench):
    text = TWO_MACHINES + 'maintenance = [{ machine = "saw", start = 5, end = 6 }, '
    line = bench(text + '{ machine = "drill", start = "14:30", end = "15:00" }]')
    line.run(1)
    line.remove_window(1)
    daily = (Moment(Basis.DAILY, 23 * HOUR), Moment(Basis.DAILY, HOUR))
    line.move_window(2, daily)
    line.add_window("saw", (FromNow(0), Moment(Basis.DAILY, 7 * HOUR)))
    line.reload(text + '{ machine = "drill", start = 1, end = 2 }]')
    line.serve()
    line.restart()
    assert line.windows() == [
        (2, "23:00", "01:00"),
        (3, "2027-01-04T08:00:01+01:00", "2027-01-05T07:00:00+01:00"),
        (4, "1", "2"),
    ]


def test_a_window_that_leaves_an_operation_no_room_is_refused(bench):
    line = bench(TWO_MACHINES + orders(("long", 1)))
    nearly_all_day = (Moment(Basis.DAILY, 2 * SECOND), Moment(Basis.DAILY, 0))
    with pytest.raises(InputError, match="longest gap"):
        line.add_window("saw", nearly_all_day)
    assert line.finish().parts_done == 1


def test_the_report_sets_real_figures_beside_the_planned(bench):
    line = bench(
        TWO_MACHINES + orders(("long", 2)) + 'maintenance = [{ machine = "saw", start = 0, end = 2 }]'
    )
    line.floor.plcs[0].slowness = 1.5
    line.finish()
    figures = report(line.folder)
    assert figures["planned"] == {"parts": 2, "makespan": 9, "lower_bound": 9}
    assert figures["real"] == {"parts": 2, "pieces": 2, "makespan": 12}
    assert [(w["machine"], w["cause"], w["time"]) for w in figures["waits"]] == [
        ("saw", "maintenance", 2),
        ("drill", "part", 10),
    ]
    saw = figures["cycle_times"][0]
    assert (saw["machine"], saw["count"], saw["file"], saw["mean"]) == ("saw", 2, 3, 4.5)


def test_a_start_that_comes_before_its_shifts_plan_does_not_report_the_plan_before(bench):
    line = bench(TWO_MACHINES + orders(("long", 90)) + minute_shifts(2))
    line.run(57)
    serve, line.serve = line.serve, lambda: line.core.committed(line.core.outbox.serial)
    line.run(8)
    line.serve = serve
    line.run(4)
    assert 15 < report(line.folder)["planned"]["parts"] < 25


def test_a_clock_step_before_a_shift_moves_its_start(bench):
    line = bench(TWO_MACHINES + SHIFTS + orders(("short", 1)), at="2027-01-05 03:00+01:00")
    assert line.run(1).state == "idle"
    line.skew = 3 * HOUR
    assert line.finish().zero == instant("2027-01-05 06:00+01:00")


def test_overtime_after_a_shift_has_ended_does_not_make_its_orders_again(bench):
    text = TWO_MACHINES + SHIFTS + orders(("short", 2))
    line = bench(text, at="2027-01-05 13:00+01:00")
    line.finish()
    line.skip_to("2027-01-05 14:05+01:00")
    line.reload(text.replace('end = "14:00"', 'end = "16:00"').replace('start = "14:00"', 'start = "16:00"'))
    assert (line.run(5).shift_end, len(line.spans(0))) == (10 * HOUR, 2)
    line.skip_to("2027-01-06 06:00+01:00")
    assert line.finish().parts_done == 2


@pytest.mark.parametrize("days", [-7000, 7])
def test_a_clock_that_is_wrong_for_a_moment_neither_doubles_a_shift_nor_loses_the_next(bench, days):
    line = bench(TWO_MACHINES + SHIFTS + orders(("short", 2)), at="2027-01-05 08:00+01:00")
    line.finish()
    line.do(line_commands.hold)
    for line.skew in (days * 24 * HOUR, 0):
        line.run(1)
        line.restart()
    line.do(line_commands.resume)
    line.run(5)
    assert len(line.spans(0)) == 2
    line.skip_to("2027-01-06 06:00+01:00")
    assert line.finish().parts_done == 2


def test_an_edit_of_the_coming_shift_closes_none(bench):
    text = TWO_MACHINES + SHIFTS + orders(("short", 1))
    line = bench(text, at="2027-01-05 03:00+01:00")
    line.reload(
        text.replace('start = "06:00", end = "14:00"', 'start = "03:00", end = "05:00"').replace(
            '["sat"]', '["fri"]'
        )
    )
    line.finish()
    assert report(line.folder)["number"] == 1


def test_a_renamed_machine_keeps_its_window(bench):
    text = TWO_MACHINES + orders(("short", 1))
    line = bench(text)
    line.add_window("saw", (FromNow(0), FromNow(HOUR)))
    line.run(1)
    line.write("line.toml", text.replace('"saw"', '"saw 1"'))
    line.restart()
    assert (line.run(5).machines[0].state, line.floor.operations) == ("maintenance", [])


def test_a_daily_window_is_not_lost_by_a_move_to_later_today(bench):
    line = bench(TWO_MACHINES + 'maintenance = [{ machine = "saw", start = "10:00", end = "10:15" }]')
    with pytest.raises(InputError, match="comes back each day"):
        line.move_window(1, (FromNow(0), FromNow(HOUR)))


def test_a_refusal_names_the_windows_that_are_in_no_file(bench):
    text = (
        TWO_MACHINES + 'shifts = [{ name = "day", start = "06:00", end = "14:00" }]\n' + orders(("short", 1))
    )
    line = bench(text)
    morning = (Moment(Basis.DAILY, 6 * HOUR), Moment(Basis.DAILY, 12 * HOUR))
    line.add_window("saw", morning)
    with pytest.raises(InputError, match=r"windows from commands, \[1\]"):
        line.reload(text.replace("14:00", "12:00"))


def test_a_part_that_has_only_passed_a_time_of_zero_can_still_be_cancelled(bench):
    text = TWO_MACHINES.replace("[1, 2]", "[0, 2]")
    line = bench(text + orders(("short", 50)))
    line.until(lambda status: status.machines[1].job)
    line.reload(text)
    line.serve()
    line.restart()
    assert line.finish().parts_done == 1


def test_a_late_first_start_counts_against_the_real_makespan_and_not_the_planned(bench):
    line = bench(TWO_MACHINES + orders(("long", 1)))
    line.floor.plcs[0].ready = False
    line.run(5)
    line.floor.plcs[0].ready = True
    line.finish()
    figures = report(line.folder)
    assert figures["planned"]["makespan"] == 4 and figures["real"]["makespan"] > 8
