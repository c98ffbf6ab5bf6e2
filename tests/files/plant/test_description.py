"""What `fms check` says that a plant file means."""

from tests.cli.commands import ROOT, fms
from tests.files.samples import write
from tests.files.sheets.shop import MACHINES


def described(file):
    result = fms("check", file)
    assert result.returncode == 0, result.stderr
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def test_the_week():
    lines = described(ROOT / "plant_config/week/week.toml")
    assert {
        "Stages, where parts keep their order:",
        "welding welder 1 or welder 2, then 4 places and 5min of travel",
        "steel 3 products",
        "Shifts, on the clock of Europe/Berlin:",
        "night 22:00 to 06:00 mon, tue, wed, thu, fri",
        "Thu 2027-05-06",
        "Fri 2027-12-24 to Fri 2027-12-31",
        "every machine 4h to 4h 30min after each shift's start",
        "coater 14:00 to 22:00, wed: a slot of 1h 30min, which the planner places",
        "welder 2 Tue 2027-05-04 07:30 to 09:30",
    } <= set(lines)


def test_pauses_seasons_and_a_line_without_shifts(tmp_path):
    more = """
    overtaking = true
    holidays = [2027-03-26]
    maintenance = [
        {machine = ["saw", "drill"], start = "23:50", end = "00:10", first_day = 2027-03-01, pause = true},
        {machine = "saw", start = "0.25s", end = 1.5},
        {machine = "paint", start = "2027-03-24 22:00", end = "2027-03-25 01:00"},
    ]
    """
    assert {
        "Stages, where parts may overtake each other:",
        "saw then unlimited room",
        "Holidays, on which the line is closed:",
        "saw, drill 23:50 to 00:10, every day, from 2027-03-01: a pause, which an operation may span",
        "saw 250ms to 1min 30s after time zero",
        "paint Wed 2027-03-24 22:00 to Thu 2027-03-25 01:00",
    } <= set(described(write(tmp_path, "line.toml", MACHINES + more)))


def test_a_long_list_is_cut_and_says_so(tmp_path):
    windows = "".join(f'[[maintenance]]\nmachine = "saw"\nstart = {k}\nend = {k + 1}\n' for k in range(50))
    assert described(write(tmp_path, "line.toml", MACHINES + windows))[-1] == "and 30 more"


def test_a_plain_line_has_only_its_machines(tmp_path):
    assert len(described(write(tmp_path, "line.toml", MACHINES))) == 4


def test_a_machine_without_changeover_rules_is_shown(tmp_path):
    rule = 'changeovers = [{machine = ["saw", "paint"], from = "hinge", to = "bracket", time = 5}]'
    lines = described(write(tmp_path, "line.toml", MACHINES + rule))
    assert lines[-4:] == ["Changeovers:", "saw 1 rule", "drill none", "paint 1 rule"]
