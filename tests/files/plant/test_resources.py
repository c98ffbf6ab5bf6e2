import pytest

from supervisor.cli.plant.description import sections
from supervisor.model.misfits import misfits
from supervisor.model.shop.resources import Resource
from tests.files.samples import faults_of, plant_of, write

SHOP = """
timezone = "UTC"
time_unit = "1min"
shifts = [
  { name = "early", start = "06:00", end = "14:00" },
  { name = "late", start = "14:00", end = "22:00" },
]
resources = [
  { name = "setter", count = { Early = 1 } },
  { name = "operator", count = { early = 1, late = 2 } },
  { name = "pallet", count = 8 },
  { name = "fixture A" },
]
machines = [{ name = "load" }, { name = "mill", setup_by = "Setter", needs = "operator" }]
[[products]]
name = "housing"
holds = "pallet"
route = [
  { at = "load", time = 4, needs = ["operator", "operator"], holds = ["fixture A"] },
  { at = "mill", time = 35, setup = 60, holds = "fixture a" },
]
[[maintenance]]
machine = "*"
start = "08:00"
end = "13:00"
duration = "20min"
needs = "operator"
last_day = 2027-06-30
[[maintenance]]
machine = "pallet"
count = 3
start = "2027-03-01 06:00"
end = "2027-03-05 06:00"
"""
LONG_HOLD = """route = [
  { at = "load", time = 1, holds = "setter", transfer = "1d" },
  { at = "load", time = 0, holds = "setter" },"""
SHEETS = 'routes_file = "routes.csv"\nmaintenance_file = "stops.csv"'


def test_people_tools_and_pallets(tmp_path):
    plant = plant_of(tmp_path, SHOP)
    line, (service, repair) = plant.line, plant.maintenance
    assert line.resources == (
        Resource("setter", 1, (("early", 1),)),
        Resource("operator", 2, (("early", 1), ("late", 2))),
        Resource("pallet", 8),
        Resource("fixture A", 1),
    )
    assert (line.machines[1].setup_by, line.machines[1].needs) == ("setter", ("operator",))
    assert [(step.needs, step.holds) for step in line.route_of("housing")] == [
        (("operator", "operator"), ("pallet", "fixture A")),
        ((), ("pallet", "fixture A")),
    ]
    assert (service.needs, repair.machines, repair.count, plant.doubts) == (("operator",), ("pallet",), 3, ())
    assert dict(sections(plant))["Resources:"][:2] == [
        ("setter", "1 in early", "sets up mill"),
        ("operator", "1 in early, 2 in late", "needed at mill"),
    ]


@pytest.mark.parametrize("headings", ["needs,count", "Who,How many"])
def test_the_sheets_name_them_too(tmp_path, headings):
    write(
        tmp_path,
        "routes.csv",
        'product,step,machine,time,needs,holds\npin,1,load,1,operator,"pallet;pallet"\n',
    )
    rows = "PALLET,2027-04-01 06:00,2027-04-02 06:00,,2\nmill,12:00,12:30,setter,\n"
    write(tmp_path, "stops.csv", f"machine,start,end,{headings}\n{rows}")
    mapping = '[maintenance_columns]\nneeds = "Who"\ncount = "How many"\n' * ("Who" in headings)
    plant = plant_of(tmp_path, SHEETS + SHOP + mapping)
    (step,) = plant.line.route_of("pin")
    assert (step.needs, step.holds) == (("operator",), ("pallet", "pallet"))
    assert [(w.machines, w.needs, w.count) for w in plant.maintenance[2:]] == [
        (("pallet",), (), 2),
        (("mill",), ("setter",), None),
    ]


def test_a_sheets_count_that_cannot_be_read_does_not_send_all_away(tmp_path):
    write(tmp_path, "stops.csv", "machine,start,end,count\npallet,12:00,13:00,two\nmill,12:00,13:00,1\n")
    first, second = faults_of(plant_of, tmp_path, 'maintenance_file = "stops.csv"' + SHOP)
    assert ("row 2, column D (count)" in first, "row 3, column D (count): goes with" in second) == (
        True,
        True,
    )


REFUSED = {
    "unknown": (
        'holds = "pallet"',
        'holds = "palet"',
        "holds: unknown resource 'palet'; did you mean 'pallet'?",
    ),
    "unknown shift": ("Early = 1", "erly = 1", "resources[1].count: unknown shift 'erly'"),
    "negative": ("count = 8", "count = -1", "resources[3].count"),
    "twice": ('"fixture A" }', '"fixture A" }, { name = "Pallet" }', "is already the name of resources[3]"),
    "a machine's name": ('"fixture A" }', '"fixture A" }, { name = "Mill" }', "also names a machine"),
    "too many": (
        '["fixture A"]',
        '["fixture A", "fixture A"]',
        "step 1 of 'housing' needs 2 x 'fixture A', but",
    ),
    "with the machine's": ("setup = 60", 'needs = ["operator", "operator"]', "step 2 of 'housing' needs 3 x"),
    "in no shift": (
        '["operator", "operator"]',
        '["operator", "operator", "setter"]',
        "no shift of 'load' has all",
    ),
    "no setter": (
        '"Setter"',
        '"Setter", shifts = "late"',
        "a set-up on 'mill' needs 1 x 'setter', and no shift",
    ),
    "more away": ("count = 3", "count = 9", "maintenance[2].count: takes away 9 x 'pallet'"),
    "none away": ("count = 3", "count = 0", "maintenance[2].count"),
    "a machine's count": ('machine = "pallet"', 'machine = "mill"', "count: goes with a resource"),
    "a slip": ('machine = "pallet"', 'machine = "palet"', "did you mean 'pallet'?"),
    "a movable absence": ("count = 3", "duration = 5", "cannot move an absence"),
    "a crew too large": (
        'needs = "operator"\n',
        'needs = ["setter", "setter"]\n',
        "the work needs 2 x 'setter'",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused_by_name(tmp_path, case):
    old, new, words = REFUSED[case]
    (fault,) = faults_of(plant_of, tmp_path, SHOP.replace(old, new))
    assert words in fault


def test_a_crew_in_two_places_gets_a_warning(tmp_path):
    text = SHOP.replace('duration = "20min"\nneeds = "operator"', 'needs = "setter"')
    (doubt,) = plant_of(tmp_path, text).doubts
    assert "takes 2 x 'setter' at once, on 2 machines" in doubt


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("time = 35, setup = 60", "time = 900, setup = 480", None),
        (
            "setup = 60",
            "setup = 481",
            "is set up in up to 481 on mill, but the longest time for which it has",
        ),
        ("time = 4,", "time = 481,", "takes up to 481 on load, but the longest time for which it has"),
        ("time = 35", "time = 961", "but the longest gap between that machine's windows is 960"),
        ("time = 4,", 'time = 4, transfer = "1d",', None),
        (
            'holds = "pallet"\nroute = [',
            LONG_HOLD,
            "holds 'setter' for at least 1441, but that is never there",
        ),
    ],
)
def test_work_must_fit_while_its_resources_are_there(tmp_path, old, new, words):
    plant = plant_of(tmp_path, SHOP.replace(old, new))
    found = misfits(plant, plant.maintenance, ["housing"])
    assert [words in sentence for sentence in found] == ([True] if words else [])
