import pytest

from supervisor.files.benchmarks.load import instance_names, is_benchmark, load_benchmark
from supervisor.model.ticks import SECOND
from tests.files.samples import LINE, faults_of, write

TIMES = [[1, 2], [3, 0], [5, 6]]
CAPTION = "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
TAILLARD = f"{CAPTION}  3  2  12345  13  12\nprocessing times :\n 1 3 5\n 2 0 6\n"
PAIRS = "3 2\n0 1 1 2\n0 3 1 0\n0 5 1 6\n"
RULE = " +++++++++++++++++++++++++++++\n"
NAMED = (
    f"Two instances, made in\n2027.\n\n{RULE}\n instance small1\n\n{RULE} A 1x1 instance\n 1 1\n 0 9\n"
    f"{RULE}\n instance smalL02\n\n{RULE} A 3x2 instance (example 2)\n{PAIRS}\n +++ END OF DATA +++\n"
).replace("in\n2027", "in 2027")


def times_of(folder, content, **options):
    plant = load_benchmark(write(folder, "shop.txt", content), **options)
    assert [order.quantity for order in plant.orders] == [1] * len(plant.line.products)
    return [[time / SECOND for time in product.times] for product in plant.line.products]


FORMS = {
    "Taillard": TAILLARD,
    "Taillard without captions": "3 2 12345 13 12\n1 3 5\n2 0 6\n",
    "Taillard wrapped": "3 2 12345 13 12\n1 3\n5\n2 0\n6\n",
    "pairs": PAIRS,
    "pairs from 1": "3\t2\n1\t1\t2\t2\n1\t3\t2\t0\n1\t5\t2\t6\n",
    "a row a job": "3 2\n1 2\n3 0\n5 6",
    "a row a machine": "3 2\n\n1 3 5\n2 0 6\n",
    "size on two lines": "3\n2\n1 3 5\n2 0 6\n",
    "comments": "# mine\n3 2 # jobs, machines\n1 2\n3 0\n5 6\n",
    "saved by a spreadsheet": "3,2,\n1,3,5\n2,0,6\n",
    **{
        code: ("Größe\n" + TAILLARD).replace("\n", "\r\n").encode(code)
        for code in ("utf-8-sig", "utf-16", "cp1252")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_formats(tmp_path, form):
    assert times_of(tmp_path, FORMS[form]) == TIMES
    assert is_benchmark(tmp_path / "shop.txt")


def routes_of(folder, name, content):
    line = load_benchmark(write(folder, name, content)).line
    return [
        [{way.machine: way.time / SECOND for way in step.ways} for step in p.route] for p in line.products
    ]


@pytest.mark.parametrize("content", ["4 2\n" + "0 3 1 4\n1 5 0 6\n" * 2, "4 2\n" + "1 3 2 4\n2 5 1 6\n" * 2])
def test_a_job_shop_whose_rows_are_as_long_as_a_machines_would_be(tmp_path, content):
    assert routes_of(tmp_path, "shop.txt", content) == [[{0: 3}, {1: 4}], [{1: 5}, {0: 6}]] * 2


def test_jobs_may_come_back_and_differ_in_length(tmp_path):
    routes = routes_of(tmp_path, "shop.txt", "2 3\n2 7 0 1 2 8 1 2\n1 5\n")
    assert routes == [[{2: 7}, {0: 1}, {2: 8}, {1: 2}], [{1: 5}]]


@pytest.mark.parametrize("name", ["shop.fjs", "shop.txt"])
def test_a_flexible_job_shop(tmp_path, name):
    routes = routes_of(tmp_path, name, "2\t3\t1.33\n 2  2 3 4 1 5  1 2 6\n 1  1 1 7\n")
    assert routes == [[{0: 5, 2: 4}, {1: 6}], [{0: 7}]]


@pytest.mark.parametrize(
    ("row", "words"),
    [("2 1 1 5", "ends inside a step"), ("1 1 1 5 9", "goes on after"), ("1 0", "step 1: a step needs")],
)
def test_a_flexible_row_with_a_wrong_count(tmp_path, row, words):
    (fault,) = faults_of(routes_of, tmp_path, "shop.fjs", f"1 2\n{row}\n")
    assert words in fault


def test_a_plant_file_is_no_benchmark_whatever_its_name(tmp_path):
    assert not is_benchmark(write(tmp_path, "line.txt", LINE.replace("[2, 3]", "[\n2, 3\n]")))
    assert not is_benchmark(tmp_path / "missing.txt")


@pytest.mark.parametrize("instance", ["2", "smalL02", "SMALL2"])
def test_an_instance_by_position_or_name(tmp_path, instance):
    assert times_of(tmp_path, NAMED, instance=instance) == TIMES
    assert times_of(tmp_path, NAMED) == [[9]]
    assert instance_names(tmp_path / "shop.txt") == ["small1", "smalL02"]


def test_only_taillards_own_files_get_his_names(tmp_path):
    def names(seed):
        instances = (f"20 10 {seed + k} 0 0\n" + f"{f'{k} ' * 20}\n" * 10 for k in range(10))
        return instance_names(write(tmp_path, "shop.txt", "".join(instances)))

    assert names(1)[:2] == ["shop-1", "shop-2"]
    assert names(587595453)[:2] == ["ta011", "ta012"]
    assert load_benchmark(tmp_path / "shop.txt", instance="ta012").line.products[0].times[0] == SECOND


def test_a_square_matrix_needs_the_flag_unless_it_is_taillards(tmp_path):
    assert "give --rows jobs or --rows machines" in faults_of(times_of, tmp_path, "2 2\n1 2\n3 4\n")[0]
    assert times_of(tmp_path, "2 2\n1 2\n3 4\n", rows="jobs") == [[1, 2], [3, 4]]
    assert times_of(tmp_path, "2 2\n1 2\n3 4\n", rows="machines") == [[1, 3], [2, 4]]
    assert times_of(tmp_path, "2 2 7 9 9\n1 2\n3 4\n") == [[1, 3], [2, 4]]


def test_rows_of_machines_as_wide_as_pairs(tmp_path):
    assert times_of(tmp_path, "4 2\n5 6 7 8\n1 2 3 4\n") == [[5, 1], [6, 2], [7, 3], [8, 4]]
    assert times_of(tmp_path, "4 2\n1 6 2 8\n1 2 3 4\n") == [[1, 1], [6, 2], [2, 3], [8, 4]]


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (TAILLARD[:-7], {}, "line 4: the instance ends after 3 of the 6 numbers"),
        ("3 2\n1 3\n5 2 0 6\n", {}, "line 3: has 4 numbers"),
        ("3 2\n1 3 5\n2 0 6\n7 8 9\n", {}, "line 4"),
        ("3 2\n1 3 5\n2 -1 6\n", {}, "line 3: '-1' is negative"),
        ("4 1\n1 3 5 x\n", {}, "line 2: 'x' is not a duration"),
        (PAIRS.replace("0 3 1 0", "0 3"), {}, "line 4: the instance ends after 10 of the 12 numbers"),
        (PAIRS.replace("0 3 1 0", "1 3 7 0"), {}, "line 3, step 2: there is no machine 7; use 0 to 1"),
        ("3 3\n2 1 0 2\n1 4\n", {}, "line 3: the instance ends after 2 of its 3 jobs"),
        ("3 2\n1 2\n3 x\n5 6\n", {}, "after line 2: '3 x' is not a row of numbers"),
        (PAIRS, {"rows": "machines"}, "are jobs, not machines"),
        ("10001 2\n", {}, "limit of 10,000 products"),
        ("2 101\n", {}, "limit of 100 machines"),
        ("0 0\n", {}, "needs a job and a machine"),
        ("hello\n", {}, "holds no flow-shop instance"),
        (NAMED, {"instance": "3"}, "a position from 1 to 2"),
        (NAMED, {"instance": "smal1"}, "did you mean 'small1'?"),
    ],
)
def test_refusals(tmp_path, content, options, words):
    (fault,) = faults_of(times_of, tmp_path, content, **options)
    assert fault.startswith("shop.txt: ")
    assert words in fault
