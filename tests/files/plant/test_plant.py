import pickle
import unicodedata

import pytest

from supervisor.files.plant.load import load_plant
from supervisor.model.shop.calendar import Basis, Maintenance, Shift
from supervisor.model.shop.changeovers import between
from supervisor.model.shop.line import Machine
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.ticks import HOUR, MINUTE, SECOND
from tests.files.samples import LINE, faults_of, instant, line_text, plant_of, write


def table(kind, **keys):
    return f"\n[[{kind}]]\n" + "".join(f"{key.rstrip('_')} = {value}\n" for key, value in keys.items())


def window(start, end):
    return table("maintenance", machine='"press"', start=start, end=end)


def shift(name, start, end, **days):
    return table("shifts", name=f'"{name}"', start=f'"{start}"', end=f'"{end}"', **days)


def order(product='"blue"', quantity=1, **more):
    return table("orders", product=product, quantity=quantity, **more)


CHANGEOVER = table("changeovers", machine='"fräse2"', from_='"BLUE"', to=42, time=4)


def test_a_plant_without_orders_takes_the_defaults(tmp_path):
    plant = plant_of(tmp_path, LINE)
    assert (plant.name, plant.time_unit, plant.grace, plant.line.overhead) == ("line", SECOND, SECOND // 2, 0)
    assert plant.line.machines == (Machine("press"), Machine("Fräse 2"))
    assert [product.recipe for product in plant.line.products] == [1, 2, 3]
    assert (plant.orders, plant.links) == ((), (None, None))
    assert pickle.loads(pickle.dumps(plant)) == plant


def test_bare_numbers_count_in_the_time_unit(tmp_path):
    text = line_text(top='time_unit = "1min"\ngrace = 0.05\noverhead = "100ms"')
    text = text.replace('"press"', '"press"\nbuffer = 0\ntransfer = 0.5').replace("[2, 3]", '[0.1, "20s"]')
    plant = plant_of(tmp_path, text + CHANGEOVER)
    assert (plant.grace, plant.line.overhead) == (3 * SECOND, SECOND // 10)
    assert plant.line.machines[0] == Machine("press", 0, 30 * SECOND)
    assert plant.line.products[0].times == (6 * SECOND, 20 * SECOND)
    assert plant.line.changeovers == (between(1, "blue", "0042", 4 * MINUTE),)


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        (2, '"1min"', (Basis.ZERO, 2 * SECOND, MINUTE)),
        ("14:00:00", '"15:00"', (Basis.DAILY, 14 * HOUR, 15 * HOUR)),
        ('"23:00"', '"01:00"', (Basis.DAILY, 23 * HOUR, HOUR)),
        ("2027-07-01T06:00:00", "2027-07-01T06:00:00Z", ("2027-07-01T04:00Z", "2027-07-01T06:00Z")),
        ("2027-03-28", "2027-03-28", ("2027-03-28T00:00+01:00", "2027-03-29T00:00+02:00")),
        ('"03/04/2027 06:00"', '"13/04/2027 06:00"', ("2027-04-03T04:00Z", "2027-04-13T04:00Z")),
    ],
)
def test_windows(tmp_path, start, end, expected):
    if len(expected) == 2:
        expected = (Basis.DATED, *map(instant, expected))
    assert plant_of(tmp_path, LINE + window(start, end)).maintenance == (Maintenance(("press",), *expected),)


@pytest.mark.parametrize(
    ("days", "numbers"),
    [
        ('"mon-fri"', {0, 1, 2, 3, 4}),
        ('["Saturday", "SUN"]', {5, 6}),
        ('"fri - mon, wed"', {4, 5, 6, 0, 2}),
        ('["weekend", "tue to wed"]', {5, 6, 1, 2}),
    ],
)
def test_days_of_a_night_shift(tmp_path, days, numbers):
    plant = plant_of(tmp_path, LINE + shift("night", "22:00", "06:00", days=days))
    assert plant.calendar.shifts == (Shift("night", 22 * HOUR, 6 * HOUR, frozenset(numbers)),)


def test_shifts_may_adjoin_round_the_clock(tmp_path):
    plant = plant_of(tmp_path, LINE + shift("day", "06:00", "24:00") + shift("night", "00:00", "06:00"))
    assert [(s.start, s.end) for s in plant.calendar.shifts] == [(6 * HOUR, 0), (0, 6 * HOUR)]


def test_part_ids_stay_distinct_when_a_product_is_named_like_a_part(tmp_path):
    plant = plant_of(tmp_path, line_text(["a", "a-1"]) + order('"a"', 11) + order('"a-1"', 11))
    assert len({part.id for part in parts_for(plant.orders)}) == 22


def test_a_named_file_adds_to_the_tables_and_a_given_one_replaces_both(tmp_path):
    top = "orders_file = 'erp\\orders.csv'\nmaintenance_file = 'stops.csv'"
    path = write(tmp_path, "line.toml", line_text(top=top) + order() + window(1, 2))
    (tmp_path / "erp").mkdir()
    named = write(tmp_path, "erp/orders.csv", "product,quantity\n0042,2\n")
    stops = write(tmp_path, "stops.csv", "machine,start,end\npress,3,4\n")
    plant = load_plant(path)
    assert plant.orders == (Order("blue", 1), Order("0042", 2))
    assert [entry.end for entry in plant.maintenance] == [2 * SECOND, 4 * SECOND]
    assert plant.sources == (str(path), str(named), str(stops))

    named.unlink()
    given = write(tmp_path, "rush.csv", "product,quantity\nblue,7\n")
    plant = load_plant(path, orders_file=given, maintenance_file=stops)
    assert plant.orders == (Order("blue", 7),)
    assert [entry.end for entry in plant.maintenance] == [4 * SECOND]
    assert plant.sources == (str(path), str(given), str(stops))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_notepads_encodings(tmp_path, encoding, ending):
    assert plant_of(tmp_path, LINE.replace("\n", ending).encode(encoding)) == plant_of(tmp_path, LINE)


@pytest.mark.parametrize(
    ("code_page", "names"),
    [
        ("cp1252", ["Größe", "piñón", "cœur", "Ø 12 µm", "Tür 90°"]),
        ("cp1250", ["wałek główny", "pokrywa łożyska", "śruba", "obudowa żeliwna"]),
        ("cp1251", ["корпус насоса", "крышка", "вал длинный"]),
        ("cp1253", ["κάλυμμα αντλίας", "άξονας", "βάση κινητήρα"]),
        ("cp932", ["ポンプのケース", "ふた", "長いシャフト"]),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_told(tmp_path, caplog, code_page, names):
    plant = plant_of(tmp_path, line_text(names).replace("ä", "a").encode(code_page))
    assert [product.name for product in plant.line.products] == names
    assert f"code page {code_page}; if {names[0]!r} looks wrong" in caplog.text


def test_text_copied_from_a_page_reads_like_typed_text(tmp_path):
    copied = unicodedata.normalize("NFD", LINE).replace(" ", "\u00a0")
    assert plant_of(tmp_path, copied) == plant_of(tmp_path, LINE)


def test_a_buffer_after_the_last_machine_gets_a_warning(tmp_path, caplog):
    plant_of(tmp_path, LINE.replace('"Fräse 2"', '"Fräse 2"\nbuffer = 2'))
    assert "machines[2].buffer has no effect, because no machine follows" in caplog.text


def product(name='"new"', times="[1, 1]", **more):
    return table("products", name=name, times=times, **more)


MODBUS = '"press"\n[machines.modbus]\nhost = "127.0.0.1"\n'
BAD = [
    (line_text(top='time_units = "1s"'), "time_units is an unknown key; did you mean 'time_unit'? (line 2)"),
    (LINE + "grace = 1", "products[3].grace is an unknown key; move it to the top of the file"),
    (
        LINE + table("orders", product='"blue"', qty=1),
        "orders[1].qty is an unknown key; did you mean 'quantity'",
    ),
    (
        LINE.replace('"press"', MODBUS + "prot = 1"),
        "machines[1].modbus.prot is an unknown key; did you mean 'port'",
    ),
    (LINE.replace('"press"', MODBUS + "buffer = 1"), "move it directly below the name of its machine"),
    (LINE.replace('"press"', MODBUS + "port = 0"), "machines[1].modbus.port: 0 is not allowed; it must be"),
    (LINE.replace('"press"', '"press"\nopcua = "x"'), "begin it with [machines.opcua]"),
    (LINE.replace('"press"', '"press"\nbuffer = 1.5'), "machines[1].buffer: 1.5 is not a whole number"),
    (line_text(top="time_unit = 1"), "time_unit: 1 is no time unit"),
    (line_text(top='date_order = "dmy"'), "it must be 'day_first' or 'month_first'"),
    (LINE.replace("Europe/Paris", "Paris"), "unknown time zone 'Paris'; did you mean 'Europe/Paris'?"),
    (LINE.replace("Europe/Paris", "GMT+1"), 'write a name such as "Europe/Paris"'),
    (line_text([]), "has no products; add [[products]]"),
    (LINE + product(times="[1]"), "products[4].times has 1 value, but the line has 2 machines"),
    (LINE + product(times="[1, -2]"), "products[4].times[2]: -2 is negative"),
    (LINE + product(times="[1, true]"), "true is not a duration"),
    (LINE + product(times="[1, nan]"), "NaN is not a finite number"),
    (LINE + product(times="[1, 1e300]"), "longer than 366 days"),
    (LINE + product(times="3"), "write a list"),
    (LINE + table("products", name='"new"'), "products[4].times is missing"),
    (LINE + product('" BLUE "'), "'BLUE' is already the name of products[1]"),
    (LINE + product('"Cre\u0300mebrûlée"'), "already the name of products[2]"),
    (LINE + product('"a\\u001b[0m"'), "'a\\x1b[0m' holds a control character"),
    (LINE + product('" "'), "products[4].name is empty"),
    (LINE + product(recipe=2), "2 is already the recipe of products[2]"),
    (LINE + product(recipe=5) + product('"newer"'), "5, its position in the file, is already the recipe"),
    (LINE + product(recipe=0), "from 1 to 32,767"),
    (LINE + product(recipe=32768), "from 1 to 32,767"),
    (LINE + order('"bleu"'), "orders[1].product: unknown product 'bleu'; did you mean 'blue'?"),
    (LINE + order(quantity="true"), "true is not a number"),
    (LINE + order(id=7) + order(id='"7"'), "orders[2].id: order id '7' is repeated from orders[1]"),
    (LINE + "\n[orders]\nproduct = 1", "begin each entry with [[orders]]"),
    (LINE + window(7, 2), "maintenance[1].end: 2 is before the start"),
    (LINE + window('"06:00"', '"06:00"'), "is the same as the start"),
    (LINE + window(2, '"06:00"'), "is a time of day, but the start is a time after time zero"),
    (LINE + window("2027-03-04", "2027-03-05"), 'write "2027-03-05 24:00" if it is'),
    (LINE + CHANGEOVER * 2, "changeovers[2] has the same machine and products as changeovers[1]"),
    (LINE + shift("a", "06:00", "14:00", days="[1]"), "1 is not the name of a day"),
    (LINE + shift("a", "06:00", "14:30") + shift("b", "14:00", "22:00"), "'b' begins on Monday before 'a'"),
    (
        LINE + shift("a", "22:00", "06:00", days='"sun"') + shift("b", "05:00", "13:00", days='"mon"'),
        "'b' begins on Monday before 'a' has ended",
    ),
    (LINE + window("14:30", 2), "put text, times of day and numbers with a unit in quotes"),
    (LINE + order("“blue”"), "use straight quotes"),
    (LINE + "times = [1, 1]\n", "it is stated twice"),
    (line_text(top='orders_file = "C:\\data\\x.csv"'), "put a path with backslashes in single quotes"),
    (LINE + "x = [1,", "close the last quote or bracket"),
    (LINE + "x = " + "[" * 5000, "endlessly nested lists"),
    (LINE.replace("ä", "@").encode().replace(b"@", b"\xe4"), "line 7 is not UTF-8 like the rest of the file"),
    (LINE + "a." * 500 + "b = 1", "nested lists or keys"),
    ("", "is empty"),
]


@pytest.mark.parametrize(("text", "words"), BAD, ids=[words for _, words in BAD])
def test_a_bad_file_has_one_clear_fault(tmp_path, text, words):
    (fault,) = faults_of(plant_of, tmp_path, text)
    assert fault.startswith("line.toml: ")
    assert words in fault


def test_the_faults_of_all_files_come_at_once(tmp_path):
    write(tmp_path, "stops.csv", "machine,start,end\noven,1,2\n")
    top = 'grace = -1\norders_file = "none.csv"\nmaintenance_file = "stops.csv"'
    text = line_text(top=top) + product(times="[-1]") + order('"pink"', -1) + order('"new"')
    assert [fault.split()[:2] for fault in faults_of(plant_of, tmp_path, text)] == [
        ["line.toml:", "grace:"],
        ["line.toml:", "products[4].times"],
        ["line.toml:", "products[4].times[1]:"],
        ["line.toml:", "orders[1].product:"],
        ["line.toml:", "orders[1].quantity:"],
        ["none.csv:", "there"],
        ["stops.csv:", "row"],
    ]


def test_a_password_never_shows_in_a_fault(tmp_path):
    link = '"press"\n[machines.opcua]\nurl = "opc.tcp://127.0.0.1"\nsecurity = "none"\npassword = '
    for secret in ('"hunter2"', "hunter2"):
        assert "hunter2" not in str(faults_of(plant_of, tmp_path, LINE.replace('"press"', link + secret)))
