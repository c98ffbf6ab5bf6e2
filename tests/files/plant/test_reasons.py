import pytest

from supervisor.model.reasons import Reason
from supervisor.model.ticks import DAY
from tests.files.samples import faults_of, plant_of

LINE = 'machines = [{ name = "saw" }]\nproducts = [{ name = "lid", times = [1] }]\n'
JAM = 'reasons = [{ name = "jam", fault_codes = [17, 18] }, { name = "tea", planned = true }]\n'
WINDOW = 'maintenance = [{ machine = "saw", start = 1, end = 2, reason = "%s" }]\n'


def test_reasons_and_keep(tmp_path):
    plant = plant_of(tmp_path, LINE + JAM + WINDOW % "TEA" + 'keep = "3650d"')
    assert plant.reasons == (Reason("jam", (17, 18)), Reason("tea", (), planned=True))
    assert (plant.maintenance[0].reason, plant.keep) == ("tea", 3650 * DAY)
    assert plant_of(tmp_path, LINE).keep == plant_of(tmp_path, LINE + 'keep = "400d"').keep == 400 * DAY


def test_a_maintenance_sheet_gives_reasons_only_from_a_mapped_column(tmp_path):
    sheet = tmp_path / "stops.csv"
    sheet.write_text("Machine,From,To,Reason\nsaw,06:00,07:00,Jam\nsaw,08:00,09:00,\n")
    unmapped = f'{LINE}{JAM}maintenance_file = "stops.csv"\n'
    mapped = f'{unmapped}maintenance_columns = {{ reason = "Reason" }}'
    for text, reasons in ((unmapped, [None, None]), (mapped, ["jam", None])):
        plant = plant_of(tmp_path, text)
        assert ([window.reason for window in plant.maintenance], plant.doubts) == (reasons, ())

    sheet.write_text("Machine,From,To,Reason\nsaw,06:00,07:00,jan\n")
    assert "row 2, column D (Reason): unknown reason 'jan'" in str(faults_of(plant_of, tmp_path, mapped))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            JAM.replace("planned = true", "fault_codes = 18"),
            "reasons[2].fault_codes has 18, and so has reasons[1]",
        ),
        (JAM.replace("17", "0"), "has 0, which a PLC reports when it has no code"),
        (JAM.replace("tea", "Jam"), "already the name of reasons[1]"),
        (JAM + WINDOW % "jan", "unknown reason 'jan'; did you mean 'jam'?"),
        (WINDOW % "jam", "add it to the plant file's [[reasons]]"),
        ("keep = 400", 'write a time with its unit, such as "400d"'),
    ],
)
def test_faults(tmp_path, text, words):
    assert words in str(faults_of(plant_of, tmp_path, LINE + text))
