import pytest

from supervisor.cli.plant.description import sections
from supervisor.model.shop.orders import parts_for
from supervisor.model.shop.routes import Way
from supervisor.model.ticks import MINUTE, SECOND
from tests.files.samples import faults_of, plant_of, write

SHOP = """
timezone = "UTC"
lot = "order"
machines = [
  { name = "press 1", stage = "press", set_up_for = "CAP" },
  { name = "press 2", stage = "press" },
  { name = "oven" },
]
[[products]]
name = "cap"
lot = 2000
route = [
  { at = "press", time = "8s", per_cycle = { press = 8, "press 2" = 4 }, setup = "90min", split = false },
  { at = "oven", time = "20min", per_cycle = 2000 },
]
[[products]]
name = "lid"
times = [5, "-", 60]
per_cycle = [2, "-", 100]
setup = ["1min", 0, 0]
"""


def order(product, quantity):
    return f'[[orders]]\nproduct = "{product}"\nquantity = {quantity}\n'


def test_lots_cycles_and_set_ups(tmp_path):
    plant = plant_of(tmp_path, SHOP + order("cap", 4500) + order("lid", 250_000))
    line = plant.line
    press, oven = line.route_of("cap")
    assert press.ways == (Way(0, 8 * SECOND, 8, 90 * MINUTE), Way(1, 8 * SECOND, 4, 90 * MINUTE))
    assert (press.split, oven.split, oven.ways) == (False, True, (Way(2, 20 * MINUTE, 2000),))
    assert [step.ways for step in line.route_of("lid")] == [
        (Way(0, 5 * SECOND, 2, MINUTE),),
        (Way(2, MINUTE, 100),),
    ]
    assert [part.pieces for part in parts_for(plant.orders, line)] == [2000, 2000, 500, 250_000]
    assert [machine.set_up_for for machine in line.machines] == ["cap", None, None]
    shown = dict(sections(plant))
    assert shown["Lots:"] == [("cap", "2,000 pieces"), ("lid", "the whole order")]
    assert shown["Routes:"][2][3] == "5s for 2 pieces on press 1 after a set-up of 1min, recipe 2"


def test_the_limit_counts_lots(tmp_path):
    assert plant_of(tmp_path, SHOP + order("cap", 20_000_000)).orders[0].left == 20_000_000
    (fault,) = faults_of(plant_of, tmp_path, SHOP + order("cap", 20_000_001))
    assert "leave 10,001 parts to make" in fault


def test_a_sheets_products_and_orders_come_in_the_usual_lots(tmp_path):
    write(tmp_path, "routes.csv", "product,step,machine,time,Cavities,Setup (min)\npeg,10,press,6,16,45\n")
    write(tmp_path, "orders.csv", "id,product,quantity,done\nA,peg,1200000,200000\n")
    plant = plant_of(tmp_path, 'routes_file = "routes.csv"\norders_file = "orders.csv"' + SHOP)
    assert plant.line.route_of("peg")[0].ways[0] == Way(0, 6 * SECOND, 16, 45 * MINUTE)
    assert "  1,000,000 pieces in 1 lot to make, and 200,000 done" in plant.readings


REFUSED = {
    "no lot": ("lot = 2000", "lot = 0", "products[1].lot: 0 is no size for a lot"),
    "no usual lot": ('lot = "order"', 'lot = "all"', "lot: 'all' is no size for a lot"),
    "no cavity": ("per_cycle = 2000", "per_cycle = 0", "route[2].per_cycle is 0"),
    "none in a list": ('[2, "-", 100]', "[0, 1, 1]", "products[2].per_cycle[1] is 0"),
    "half a piece": ("per_cycle = 2000", "per_cycle = 1.5", "route[2].per_cycle"),
    "a short list": ('["1min", 0, 0]', "[1]", "setup has 1 value, but the line has 3 machines"),
    "beside a route": ("lot = 2000", "setup = 5", "belongs in a step"),
    "in a step": ("per_cycle = 2000", "lot = 5", "move it out of the route"),
    "another machine": ('"press 2" = 4', "oven = 4", "has a per_cycle for 'oven', which does not do"),
    "only passing": ('time = "8s"', "time = 0", "has a setup, but with a time of 0"),
    "unknown product": ('"CAP"', '"cup"', "machines[1].set_up_for: unknown product 'cup'"),
    "endless": ("0, 0]\n", "0, 0]\n" + order("lid", 10**9) * 2, "more than 100 years"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused_by_name(tmp_path, case):
    old, new, words = REFUSED[case]
    faults = faults_of(plant_of, tmp_path, SHOP.replace(old, new))
    assert words in faults[0]
