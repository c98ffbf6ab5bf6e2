import pytest

from supervisor.model.routings import Routings
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.routes import Way
from supervisor.model.ticks import SECOND
from supervisor.model.wiring.links import ManualLink
from tests.files.samples import faults_of, plant_of, windows_of, write

ROUTE = 'route = [{ at = "load", time = 0 }, { at = "mc", time = 9 }, { at = "load", time = 0 }]'
CELL = f"""timezone = "UTC"
[[machines]]
name = "load"
[[machines]]
name = "rack"
store = 4
position = 10
[[machines]]
name = "mc 1"
stage = "mc"
buffer = 1
[[machines]]
name = "mc 2"
stage = "mc"
[[machines]]
name = "wash"
[[carriers]]
name = "crane"
serves = ["load", "mc", "rack"]
move = 2
[[products]]
name = "hub"
{ROUTE}
"""
TRAVEL = "travel = [[0, 1, 2, 3], [4, 0, 5, 6], [7, 8, 0, 9], [1, 2, 3, 0]]"
SHEET = CELL.replace(ROUTE, "recipe = 7").replace('"UTC"', '"UTC"\nroutes_file = "routes.csv"')
ROBOT = '[[carriers]]\nname = "robot"\nserves = ["wash", "mc 1"]\nmove = 1\n'


def seconds(*rows):
    return tuple(tuple(time * SECOND for time in row) for row in rows)


def test_a_cell_is_read(tmp_path):
    plant = plant_of(tmp_path, CELL.replace("move = 2", f"move = 2\n{TRAVEL}\n[carriers.manual]"))
    line = plant.line
    travel = seconds([0, 1, 2, 3], [4, 0, 5, 6], [7, 8, 0, 9], [1, 2, 3, 0])
    assert line.handling.carriers == {5: Carrier((0, 2, 3, 1), 2 * SECOND, travel)}
    assert line.handling.places == {0: None, 1: 4, 2: 2, 3: 2}
    assert [line.position_for_plc(machine) for machine in range(4)] == [1, 10, 3, 4]
    assert (len(plant.links), plant.links[5], plant.doubts) == (6, ManualLink(), ())


def test_served_partners_may_differ_in_room(tmp_path):
    text = CELL.replace('name = "mc 2"', 'name = "mc 2"\nbuffer = 0')
    assert plant_of(tmp_path, text).line.handling.places == {0: None, 1: 4, 2: 2, 3: 1}


def test_times_become_a_route(tmp_path):
    stated = (
        'times = [0, "-", 5, 3]\nsetup = [0, 0, 2, 0]\nholds = ["pallet"]\n[[resources]]\nname = "pallet"'
    )
    route = plant_of(tmp_path, CELL.replace(ROUTE, stated)).line.route_of("hub")
    assert [(step.name, step.ways, step.holds) for step in route] == [
        ("load", (Way(0, 0),), ("pallet",)),
        ("mc", (Way(3, 5 * SECOND, 1, 2 * SECOND),), ("pallet",)),
        ("wash", (Way(4, 3 * SECOND),), ("pallet",)),
    ]


def test_a_star_gives_no_work_to_stores_and_carriers(tmp_path):
    rule = '[[changeovers]]\nmachine = "*"\nfrom = "*"\nto = "*"\ntime = 1\n'
    line = plant_of(tmp_path, CELL.replace('at = "mc"', 'at = "*"') + rule).line
    assert line.route_of("hub")[1].machines == line.changeovers[0].machines == (0, 2, 3, 4)


def test_carriers_and_stores_have_windows_and_shifts(tmp_path):
    windows = windows_of(tmp_path, "machine,start,end\nCrane,1,2\nrack,3,4\n", CELL)
    assert [window[0] for window in windows] == ["crane", "rack"]
    more = """
[[maintenance]]
machine = ["crane", "rack"]
start = 0
end = 90
duration = 5
[[shifts]]
name = "day"
start = "06:00"
end = "18:00"
[[shifts]]
name = "night"
start = "18:00"
end = "06:00"
"""
    plant = plant_of(tmp_path, CELL.replace("move = 2", 'move = 2\nshifts = ["day"]') + more)
    assert plant.line.machines_named(plant.maintenance[0].machines) == [1, 5]
    assert [shift.without for shift in plant.calendar.shifts] == [set(), {"crane"}]


def test_routes_come_from_the_sheet(tmp_path):
    write(tmp_path, "routes.csv", "product,step,machine,time,setup\nhub,10,load,1s,\nhub,20,mc,9s,2s\n")
    plant = plant_of(tmp_path, SHEET)
    assert [step.machines for step in plant.line.route_of("hub")] == [(0,), (2, 3)]
    moved: Routings = plant.routings.on(["new", *plant.line.position_of])
    assert moved.products[0].route[1].ways[0] == Way(3, 9 * SECOND, 1, 2 * SECOND)


@pytest.mark.parametrize(
    ("machine", "words"),
    [
        ("rack", "names 'rack', which is a store"),
        ("wash", "from 'load' to 'wash' for step 2, but no carrier"),
    ],
)
def test_a_row_of_the_sheet_is_refused(tmp_path, machine, words):
    write(tmp_path, "routes.csv", f"product,step,machine,time\nhub,10,load,1s\nhub,20,{machine},9s\n")
    (fault,) = faults_of(plant_of, tmp_path, SHEET + ROBOT)
    assert "row 3" in fault
    assert words in fault


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            'at = "load", time = 0 }]',
            f'at = "wash", time = 1 }}]\n{ROBOT}',
            "from 'mc 2' to 'wash' for step 3",
        ),
        (ROUTE, f"times = [0, 1, 1, 1]\n{ROBOT}", "times: 'hub' may go from 'mc 2' to 'wash'"),
        (ROUTE, "times = [0, 0, 1, 1, 1]", "one time for each machine but the stores"),
        (ROUTE, 'times = [0, "-", "-", 1]', "no machine of stage 'mc'"),
        ('at = "mc"', 'at = "rack"', "is at 'rack', which is a store"),
        ('at = "mc"', 'at = "crane"', "is at 'crane', which is a carrier"),
        ('"mc", "rack"]', '"mc"]', "no carrier serves 'rack'"),
        ("store = 4", "store = 0", "store: 0 is too small"),
        ("store = 4", "store = 4\nbuffer = 1", "buffer has no meaning for a store"),
        ("position = 10", "position = 10\n[machines.manual]", "manual has no meaning for a store"),
        ("position = 10", "position = 4", "'mc 2' has position 4 (by its place in the file) and 'rack' has"),
        ("position = 10", "position = 32765", "positions 32765 to 32768, but a PLC's INT ends"),
        ("position = 10", "position = 0", "position: 0 is too small"),
        ("move = 2", "", "move is missing"),
        ("move = 2", "move = -1", "negative"),
        ("move = 2", "move = 2\nbuffer = 1", "only a machine has it"),
        ("move = 2", "move = 2\ntravel = 3", "is not a list of rows"),
        ("move = 2", "move = 2\ntravel = []", "has 0 rows; write 4 rows of 4 times"),
        ("move = 2", "move = 2\ntravel = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]", "one row for a stage"),
        ("move = 2", "move = 2\n" + TRAVEL.replace("5, 6", "5"), "3 times in the row of 'mc 1'"),
        ("move = 2", "move = 2\n" + TRAVEL.replace("8, 0", "8, 1"), "from 'mc 2' to itself"),
        ("move = 2", "move = 2\n" + TRAVEL.replace("9", '"x"'), "from 'mc 2' to 'rack'"),
        ("move = 2", 'move = 2\n[carriers.modbus]\nhost = "127.0.0.1"\nhandshake = "bits"', "counter"),
        ("move = 2", 'move = 2\n[carriers.modbus]\nhost = "127.0.0.1"\nquantity = true', "quantity"),
        ('name = "crane"', 'name = "Wash"', "already the name of machines[5]"),
        ('name = "crane"', 'name = "mc"', "also names a stage"),
        (ROUTE, f'{ROUTE}\n[[resources]]\nname = "crane"', "also names a machine"),
        ('"mc", "rack"]', '"mc", "rakc"]', "did you mean 'rack'"),
        ('"mc", "rack"]', '"mc", "rack", "mc 2"]', "has 'mc 2' twice"),
        ('"mc", "rack"]', '"mc", "rack", "crane"]', "'crane' is a carrier"),
        ('["load", "mc", "rack"]', '["rack"]', "fewer than two"),
        ('["load", "mc", "rack"]', '"*"', "does not say where the carrier starts"),
        ("[[carriers]]", "[carriers]", "double brackets"),
        ('"UTC"', '"UTC"\novertaking = false', "overtaking is false"),
        (
            ROUTE,
            f'{ROUTE}\n[[changeovers]]\nmachine = "crane"\nfrom = "*"\nto = "*"\ntime = 1',
            "no changeover",
        ),
    ],
)
def test_a_slip_is_refused_once(tmp_path, old, new, words):
    assert CELL.count(old) == 1
    (fault,) = faults_of(plant_of, tmp_path, CELL.replace(old, new))
    assert words in fault


def test_a_served_machine_may_not_split_its_unserved_partners(tmp_path):
    text = CELL.replace('name = "wash"', 'name = "mc 3"\nstage = "mc"').replace(
        '"mc", "rack"', '"mc 2", "rack"'
    )
    (fault,) = faults_of(plant_of, tmp_path, text)
    assert "'mc 2', which stands between 'mc 1' and 'mc 3'" in fault
