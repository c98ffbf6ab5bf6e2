"""Routing sheets, as ERPs export them."""

import pytest

from supervisor.model.shop.orders import parts_for
from supervisor.model.ticks import HOUR, MINUTE
from tests.files.samples import faults_of, plant_of, workbook, write

SHOP = """
timezone = "UTC"
time_unit = "1min"
routes_file = "routes.csv"
machines = [{ name = "saw" }, { name = "M1", stage = "mill" }, { name = "M2", stage = "mill" }]
"""
HEAD = "product,step,machine,time"
PLAIN = f"{HEAD}\nhousing,20,M1,30\nhousing,10,saw,4.5\nhousing,20,M2,30\npin,10,saw,20\n"
ROUTES = {"housing": [{"saw": 4.5}, {"M1": 30, "M2": 30}], "pin": [{"saw": 20}]}


def read(folder, content, more="", shop=SHOP):
    write(folder, "routes.csv", content)
    return plant_of(folder, shop + more)


def minutes(plant):
    names = list(plant.line.position_of)
    return {
        product.name: [{names[way.machine]: way.time / MINUTE for way in step.ways} for step in product.route]
        for product in plant.line.products
    }


EXPORTS = {
    "plain": (PLAIN, ""),
    "with a total": (PLAIN + "Total,,,84.5\n", ""),
    "workbook": (workbook([row.split(",") for row in PLAIN.split()]), ""),
    "SAP": (
        "Material;Sequence;Operation;Work Center;Operation short text;Base Quantity;Machine;Unit\n"
        "housing;0;0010;SAW;Sägen;10;45,000;MIN\nhousing;0;0020;mill;Fräsen;1;0,500;H\n"
        "pin;0;0010;SAW;Sägen;3;1,000;H\n",
        'routes_columns = { time = "Machine", decimal_mark = "," }',
    ),
    "Odoo": (
        "Product,Operations/Sequence,Operations/Operation,Operations/Work Center,"
        "Operations/Alternative Workcenters,Operations/Duration\n"
        "housing,100,Cut,saw,,04:30\n,100,Mill,M1,M2,30:00\npin,100,Cut,saw,,20:00\nscrew,,,,,\n",
        'routes_columns = { step = "", times_in = "1min" }',
    ),
    "ERPNext": (
        "ID,Item,Item Code (Items),Sequence ID (Operations),Operation (Operations),"
        "Workstation (Operations),Operation Time (Operations)\n"
        "BOM-1,housing,bar,1,Cut,saw,4.5\n,,seal,2,Mill,mill,30\n,,screw,,,,\nBOM-2,pin,bar,1,Cut,saw,20\n",
        "",
    ),
    "Business Central": (
        "Routing No.,Operation No.,Type,No.,Description,Setup Time,Run Time,Run Time Unit of Meas. Code\n"
        "housing,10,Machine Center,SAW,Cut,0,4.5,MINUTES\nhousing,20,Work Center,MILL,Mill,0,0.5,HOURS\n"
        "pin,10,Machine Center,SAW,Cut,0,0.333333333333,HOURS\n",
        "",
    ),
}


@pytest.mark.parametrize("system", EXPORTS)
def test_an_export_is_read_as_it_is(tmp_path, system):
    plant = read(tmp_path, *EXPORTS[system])
    assert (minutes(plant), plant.doubts) == (ROUTES, ())


def test_each_key_reads_a_column_whose_heading_says_nothing(tmp_path):
    row = {"product": "pin", "step": "OP10", "machine": "M1", "alternatives": "M2", "name": "Mill"}
    row |= {"time": 1, "time_unit": "h", "per": 4, "recipe": 7, "transfer": 2, "transfer_unit": "d"}
    row |= {"per_cycle": 8, "setup": 90, "setup_unit": "s", "split": "no"}
    content = f"{','.join(f'K{k}' for k in range(len(row)))}\n{','.join(map(str, row.values()))}\n"
    mapping = "[routes_columns]\n" + "".join(f'{key} = "K{k}"\n' for k, key in enumerate(row))
    plant = read(tmp_path, content, mapping)
    (step,) = plant.line.route_of("pin")
    assert minutes(plant) == {"pin": [{"M1": 15, "M2": 15}]}
    assert (step.number, step.name, step.recipe, step.transfer) == ("10", "Mill", 7, 48 * HOUR)
    assert (step.ways[0].per_cycle, step.ways[0].setup, step.split) == (8, 1.5 * MINUTE, False)


def test_the_plant_file_may_name_the_sheets_products(tmp_path):
    plant = read(
        tmp_path,
        PLAIN,
        """
        products = [{ name = "PIN", recipe = 2, family = "small" }]
        changeovers = [{ machine = "saw", from = "small", to = "housing", time = 5 }]
        orders = [{ product = "housing", quantity = 1, from_step = "0020" }]
        """,
    )
    assert [(product.name, product.recipe) for product in plant.line.products] == [("PIN", 2), ("housing", 3)]
    assert plant.line.changeover(0, "PIN", "housing") == 5 * MINUTE
    assert [part.skipped for part in parts_for(plant.orders, plant.line)] == [1]


REFUSED = {
    "unknown machine": (PLAIN + "pin,20,lathe,1\n", "row 6, column C (machine): unknown machine 'lathe'"),
    "empty step": (PLAIN + "pin,20,,1\n", "row 6, column C (machine) is empty"),
    "no time": (PLAIN + "pin,20,saw,\n", "row 6, column D (time) is empty"),
    "negative": (PLAIN + "pin,20,saw,-1\n", "'-1' is negative"),
    "no product": (PLAIN.replace("pin", "pin,5,M1,1\npin") + ",20,saw,1\n", "column A (product) is empty"),
    "no number": (PLAIN + "pin,last,saw,1\n", "'last' is not a step's number"),
    "twice": (PLAIN + "pin,10,saw,1\n", "step 10 of 'pin' has 'saw' twice, in rows 5, 6"),
    "two recipes": (
        f"{HEAD},recipe\npin,1,M1,1,5\npin,1,M2,1,6\n",
        "and disagree; give them the same recipe",
    ),
    "bad recipe": (f"{HEAD},recipe\npin,1,M1,1,x\n", "row 2, column E (recipe)"),
    "bad unit": (f"{HEAD},unit\npin,1,M1,1,min\npin,2,M1,1,kg\n", "its unit, 'kg', is no unit of time"),
    "no cavity": (f"{HEAD},Cavities\npin,1,M1,1,0\n", "column E (Cavities) is 0, so no cycle"),
    "a clock": (f"{HEAD}\npin,1,M1,04:30\n", "could be minutes or hours"),
    "too long": (HEAD + "".join(f"\npin,{k},saw,1" for k in range(101)), "limit of 100 steps"),
    "too many": (HEAD + "".join(f"\np{k},1,saw,1" for k in range(10_001)), "limit of 10,000 products"),
    "no column": ("product,machine,time\npin,saw,1\n", "has no column 'step'"),
    "no rows": (HEAD + "\n", "has no steps"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_faulty_sheet_is_refused_by_name(tmp_path, case):
    content, words = REFUSED[case]
    (fault,) = faults_of(read, tmp_path, content)
    assert fault.startswith("routes.csv: ")
    assert words in fault


@pytest.mark.parametrize(
    ("product", "words"),
    [
        ('name = "pin", times = [1, 1, 1]', "'pin' has times here, and also steps in routes.csv"),
        ('name = "pen"', "'pen' has neither times nor a route, nor any step in routes.csv"),
    ],
)
def test_a_product_has_its_steps_in_one_place(tmp_path, product, words):
    (fault,) = faults_of(read, tmp_path, PLAIN, f"products = [{{ {product} }}]")
    assert words in fault


DOUBTED = {
    "one number": (f"{HEAD},name\npin,100,saw,1,Cut\npin,100,M1,1,Mill\n", "has 100 for both 'Cut' and"),
    "a wait": (f"{HEAD},Wait Time\npin,1,saw,1,30\n", 'write transfer = "Wait Time"'),
    "versions": (f"{HEAD},Version\npin,1,saw,1,A\npin,1,M1,1,B\n", "all versions of 'pin' are taken as one"),
    "a flag": (f"{HEAD},Active\npin,1,saw,1,yes\npin,2,M1,1,no\n", "takes row 3 as open"),
    "no unit": ("product,step,machine,Run Time\npin,1,saw,5\n", 'write times_in = "1min"'),
}


@pytest.mark.parametrize("case", DOUBTED)
def test_what_may_be_misread_is_doubted(tmp_path, case):
    content, words = DOUBTED[case]
    (doubt,) = read(tmp_path, content, shop=SHOP.replace("1min", "1s")).doubts
    assert words in doubt


def test_a_plc_is_not_told_a_made_up_recipe_in_silence(tmp_path):
    shop = SHOP.replace('"saw" }', '"saw", modbus = { host = "127.0.0.1" } }')
    (doubt,) = read(tmp_path, PLAIN, shop=shop).doubts
    assert "nothing states the recipe of 'housing' and 1 more" in doubt
