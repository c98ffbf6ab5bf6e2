import pytest

from supervisor import load_plant
from tests.cli.commands import ENIM, fms


def test_init_writes_the_commented_enim_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "fms run plant.toml --simulate --once" in fms("init").stdout
    assert (tmp_path / "plant.toml").read_bytes() == ENIM.read_bytes()


@pytest.mark.parametrize("example", sorted(ENIM.parent.rglob("*.toml")), ids=lambda path: path.stem)
def test_every_example_loads_away_from_its_folder(tmp_path, example):
    assert fms("init", tmp_path, "--example", example.stem).returncode == 0
    assert load_plant(tmp_path / "plant.toml").orders == load_plant(example).orders


def test_an_example_with_dates_is_offered_on_its_own_week(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert '  fms plan plant.toml --at "2027-05-03 06:00"\n' in fms("init", "--example", "week").stdout


def test_init_never_overwrites(tmp_path):
    (tmp_path / "line.toml").write_text("mine")
    result = fms("init", tmp_path / "line.toml")
    assert (result.returncode, "already exists" in result.stderr) == (2, True)
    assert (tmp_path / "line.toml").read_text() == "mine"


def test_an_example_whose_orders_file_is_in_the_way_writes_nothing(tmp_path):
    (tmp_path / "orders.csv").write_text("mine")
    assert "orders.csv: already exists" in fms("init", tmp_path, "--example", "week").stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["nowhere/line.toml"], "the folder nowhere does not exist"), (["--example", "enin"], "enim")],
)
def test_bad_arguments_exit_2(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    result = fms("init", *arguments)
    assert (result.returncode, cause in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())
