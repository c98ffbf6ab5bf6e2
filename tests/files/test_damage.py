"""Whatever has happened to a file, a reader gives a plant or clear faults."""

import tempfile
import tomllib
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from supervisor.files.benchmarks.load import is_benchmark, load_benchmark
from supervisor.files.values.times import parse_moment
from supervisor.model.errors import InputError
from supervisor.model.ticks import SECOND
from tests.files.samples import orders_of, plant_of, windows_of, with_sheet_xml, workbook, write

EXAMPLE = (Path(__file__).parents[2] / "plant_config/week/week.toml").read_text().replace("orders_file", "#")
ORDERS = 'Week 12\nproduct;quantity;id\nblue;2,00;WO-1\n"Crème brûlée";15;\n42;1;WO-2\n'
STOPS = "machine,date,start,end\npress,24/03/2027,14h30,3:00 PM\npress,daily,22:00,02:00\npress,,2.5,1min\n"
SHEET = workbook([["product", "quantity", "id"], ["blue", 2, "A"], [42, 1.0, 7]])
PIECES = [
    *[
        b'"',
        b",",
        b";",
        b"\t",
        b"\n",
        b"\r",
        b"\0",
        b"\xff\xfe",
        b"\xe9",
        b"\xc3",
        b"\x1b",
        b"-",
        b".",
        b"0",
        b" ",
    ],
    *[b"[", b"]", b"{", b"=", b"#", b"<", b"/", b":", b"9" * 30, b"e999", b"nan", "²٣\u2028".encode()],
]
VALUES = [
    *[
        "true",
        "-1",
        "0",
        "1.5",
        "nan",
        "-inf",
        "1e400",
        "0x" + "f" * 5000,
        '""',
        '"x"',
        '"\\u0000"',
        '"../.."',
    ],
    *["[]", "[[]]", "[1, {}]", "{}", "{a = 1}", "06:00:00", "0001-01-01", "9999-12-31T23:59:59-12:00"],
]
edits = st.lists(
    st.tuples(st.integers(0, 9973), st.integers(0, 6), st.sampled_from(PIECES) | st.binary(max_size=3)),
    min_size=1,
    max_size=4,
)


def damaged(data, changes):
    for where, removed, inserted in changes:
        at = where * 7919 % (len(data) + 1)
        data = data[:at] + inserted + data[at + removed :]
    return data


@contextmanager
def only_clear_faults():
    with tempfile.TemporaryDirectory() as folder:
        try:
            yield Path(folder)
        except InputError as error:
            assert error.faults
            sentences = list(takewhile(lambda fault: not fault.endswith("_columns]"), error.faults))
            assert tomllib.loads("\n".join(error.faults[len(sentences) :])) or sentences == list(error.faults)
            for fault in sentences:
                assert fault.startswith(folder), "it names the file"
                assert ";" in fault or ".opcua" in fault or ".modbus" in fault, "it gives a remedy"
                assert fault.isprintable()
                assert len(fault) < 1000


def benchmark_of(folder, data):
    is_benchmark(path := write(folder, "shop.txt", data))
    return load_benchmark(path)


@pytest.mark.parametrize(
    ("read", "data"),
    [
        (plant_of, EXAMPLE.encode()),
        (orders_of, ORDERS.encode()),
        (orders_of, ORDERS.encode("utf-16")),
        (orders_of, ORDERS.encode("cp1252")),
        (orders_of, SHEET),
        (windows_of, STOPS.encode()),
        (benchmark_of, b"instance a\n3 2\n0 1 1 2\n0 3 1 0\n0 5 1 6\n2 3 7 9 9\n1 2\n3 4\n5 6\n"),
    ],
    ids=["plant", "utf-8", "utf-16", "cp1252", "zip", "maintenance", "benchmark"],
)
@settings(max_examples=150)
@given(changes=edits)
def test_damaged_bytes(read, data, changes):
    with only_clear_faults() as folder:
        read(folder, damaged(data, changes))


@given(changes=edits)
def test_a_damaged_sheet_in_a_sound_archive(changes):
    with only_clear_faults() as folder:
        orders_of(folder, with_sheet_xml(SHEET, lambda xml: damaged(xml, changes)))


@settings(max_examples=300)
@given(
    st.sampled_from([k for k, line in enumerate(EXAMPLE.split("\n")) if " = " in line]),
    st.sampled_from(VALUES),
)
def test_any_value_under_any_key(number, value):
    lines = EXAMPLE.split("\n")
    lines[number] = f"{lines[number].partition(' = ')[0]} = {value}"
    with only_clear_faults() as folder:
        plant_of(folder, "\n".join(lines))


@settings(max_examples=300)
@given(
    st.sampled_from(["2027-03-28T02:30+01:00", "24 Mar 27 2:30 PM", "1h 30,5min", "31/12/2199 24:00"]), edits
)
def test_a_damaged_time_is_in_range_or_refused(text, changes):
    with suppress(ValueError):
        moment = parse_moment(
            damaged(text.encode(), changes).decode("latin-1"), SECOND, ZoneInfo("Europe/Paris")
        )
        assert abs(moment.ticks) < 2**53


def test_a_file_cut_short_never_gives_an_order_that_it_does_not_hold(tmp_path):
    whole = "product,quantity,id,due\nblue,25,WO-10,Monday\n0042,130,WO-11,Friday\n"
    orders = orders_of(tmp_path, whole)
    for length in range(len(whole)):
        with suppress(InputError):
            read = orders_of(tmp_path, whole[:length])
            assert read == orders[: len(read)]
