from dataclasses import replace

import pytest

from supervisor.cli.planning.gantt import TextAxis, draw
from supervisor.model.plans.plan import orders_in
from supervisor.model.plans.problem import Dates, SlotSpan
from supervisor.net.timed.timing import schedule
from tests.lines import enim, problem_of, random_problem, real_problem
from tests.model import test_transport as transport


def chart(problem, width=80, order=None, start=0):
    parts = problem.parts if order is None else [problem.parts[k] for k in order]
    axis = TextAxis(start, [k * 10**power for power in range(6) for k in (1, 2, 5)], str)
    plan = schedule(problem, parts)
    dated = [order for order in orders_in(plan, problem.dates) if order.due is not None]
    return draw(problem.line, plan, problem.windows, axis, width, dated)


def rows(*arguments, **options):
    return [row.plain for row in chart(*arguments, **options)]


def test_the_enim_optimum_at_three_columns_a_second():
    assert rows(enim(), 66, order=(1, 2, 0)) == [
        "m1 [blue]###############[green-1   ][red-1  ].....................",
        "m2 ##################[blue-1 ]......[green-1   ][red ]............",
        "m3 ..............................#########[blue-1 ][G   ][red-1  ]",
        "   |0    |2    |4    |6    |8    |10   |12   |14   |16   |18   |20",
        "",
        "B blue   G green   R red   # window   . idle",
    ]


def test_500_parts_show_each_product_by_a_letter_and_even_a_short_window():
    problem = problem_of(
        {"bolt": (2,), "bracket": (2,)}, [[(500, 501)]], quantities={"bolt": 250, "bracket": 250}
    )
    strip, _, _, key = rows(problem)
    assert strip == "m1 " + "A" * 38 + "#" + "B" * 38
    assert key == "A bolt   B bracket   # window   . idle"


def test_many_short_windows_do_not_hide_the_work():
    windows = [[(start + 9, start + 10) for start in range(0, 5000, 10)]]
    assert rows(problem_of({"bolt": (9,)}, windows, quantities={"bolt": 500}))[0] == "m1 " + "B" * 77


def test_more_products_than_letters_share_one_mark():
    strip, _, _, key = rows(problem_of({f"p{k}": (3,) for k in range(500)}))
    assert (strip, key) == ("m1 " + "=" * 77, "= working   . idle")


def test_a_chart_from_mid_shift_leaves_out_what_is_past():
    assert rows(problem_of({"a": (4,)}, [[(0, 14)]]), 19, start=10)[0] == "m1 ########[a-1   ]"


def test_names_stay_text_and_wide_characters_keep_the_columns():
    bars, *_ = chart(problem_of({"[red]\x1b": (1,), "歯車": (1,)}), 43)
    assert bars.plain == "m1 [[red]\\x1b-1       ][歯車-1            ]"
    assert bars.cell_len == 43


@pytest.mark.parametrize("width", [12, 40, 80, 200])
def test_every_machine_fills_the_width_and_nothing_passes_it(width):
    for seed in range(120):
        problem = (real_problem if seed % 2 else random_problem)(seed, max_parts=30)
        widths = [row.cell_len for row in chart(problem, width)]
        assert set(widths[: len(problem.line.machines)]) == {width}, seed
        assert max(widths) == width, seed


def test_an_operation_is_drawn_on_both_sides_of_a_pause_and_a_slot_has_its_own_sign():
    problem = replace(problem_of({"a": (12,)}, [[(9, 12, True)]]), slots=(SlotSpan(0, 0, 0, 3),))
    bars, *_, key = rows(problem, 39)
    assert bars == "m1 %%%%%%[a-1       ]~~~~~~[a-1       ]"
    assert key == "A a   % slot   ~ pause   . idle"


@pytest.mark.parametrize(
    ("due", "row"),
    [(-20, "!!!!!     "), (20, "--|!!     "), (49, "---|!     "), (70, "-----  |  "), (500, "-----    >")],
)
def test_an_order_is_drawn_against_its_due_time(due, row):
    problem = replace(problem_of({"a": (50,), "b": (50,)}), dates={("a", 0): Dates(due)})
    assert rows(problem, 13)[1] == f"a  {row}"


def test_a_store_shows_how_many_parts_it_holds():
    problem = transport.cell()
    axis = TextAxis(0, [100], str)
    rows = draw(problem.line, transport.written(problem, transport.PARKED), problem.windows, axis, 20)
    assert [row.plain for row in rows[3:5]] == ["rack  ...11111111...", "crane ...PP_QQ_PP..."]
