import pytest

from supervisor.cli.main import execute
from supervisor.model.wiring.tags import STANDARD_TAGS, Tags
from tests.links.runs import MACHINES, enim_file, modbus, opcua
from tests.plcs import ENIM, simulated_plant

PATIENT = {"timeout": "20s"}


@pytest.fixture
def check(capsys, monkeypatch):
    # In this process the command must leave pytest's own log handlers alone.
    monkeypatch.setattr("supervisor.logs.configure_logging", lambda: None)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            execute(["check", *map(str, arguments)])
        return ended.value.code, "".join(capsys.readouterr())

    return run


def test_a_summary_needs_no_plc(check):
    code, output = check(ENIM)
    assert code == 0
    assert "is valid: 3 machines, 3 products, 3 parts, 3 maintenance windows." in output
    assert "assembly   Modbus TCP 127.0.0.1:15021 unit 1" in output


def test_connecting_needs_a_link_for_each_machine(check, tmp_path):
    file = enim_file(tmp_path, modbus(1), {}, modbus(2))
    assert check(file)[0] == 0
    code, output = check(file, "--connect")
    assert (code, "machine 'assembly' has no link" in output) == (2, True)


def test_sound_plcs_get_a_table_each_and_no_write(check, tmp_path):
    links = opcua(1, **PATIENT), modbus(2, **PATIENT), {"modbus": {"serial": "bus", **PATIENT}}
    with simulated_plant(enim_file(tmp_path, *links), tmp_path, faults=["assembly:slow-alive"]) as plant:
        code, output = check(plant.file, "--connect")
        assert [plant.tags(name)._replace(alive=0) for name in MACHINES] == [Tags()] * 3
    assert code == 0, output
    assert output.count("reachable, alive changes, round trip") == 3
    rows = [" ".join(line.split()) for line in output.splitlines()]
    assert 'command nsu=urn:plc;s="DB_Line"."command" Int16 read, write 0' in rows
    assert "accepted_job holding 15 32 bits read 0" in rows


def test_each_failure_has_its_likely_cause(check, tmp_path):
    links = opcua(1, **PATIENT), modbus(2, unit=7), modbus(3, **PATIENT)
    with simulated_plant(enim_file(tmp_path, *links), tmp_path, faults=["packaging:frozen"]) as plant:
        nodes = ", ".join(
            f"{tag} = '{n.replace('fault_code', 'fault')}'"
            for tag, n in zip(STANDARD_TAGS, plant.links[0].nodes, strict=True)
        )
        text = plant.file.read_text().replace('"unit" = 7', '"unit" = 8')
        plant.file.write_text(text.replace('"security"', f"tags = {{ {nodes} }}, security"))
        code, output = check(plant.file, "--connect")
    assert code == 1
    assert 'FAULT: tag fault_code (nsu=urn:plc;s="DB_Line"."fault") is not found' in output
    assert "that its unit id is 8" in output
    assert "FAULT: `alive` does not change; check that the PLC is in RUN" in output
    assert output.endswith("Not ready: engraving, assembly, packaging.\n")


def test_an_untrusted_server_gets_the_line_to_add(check, tmp_path):
    links = opcua(1, security="Basic256Sha256", **PATIENT), modbus(2), modbus(3)
    with simulated_plant(enim_file(tmp_path, *links), tmp_path) as plant:
        pin = plant.links[0].access.server_fingerprint
        plant.file.write_text(plant.file.read_text().replace(f', "server_fingerprint" = "{pin}"', ""))
        code, output = check(plant.file, "--connect", "--state-dir", tmp_path / "state")
    assert (code, f'write server_fingerprint = "{pin}"' in output) == (1, True)
    assert (tmp_path / "state/plc-certificate/fms-supervisor.der").exists()


@pytest.fixture
def guarded(tmp_path, monkeypatch):
    """A line `plant` whose first PLC wants a password, seen from a shell, which has no credentials."""
    login = {"user": "line", "password_credential": "plc-password", **PATIENT}
    (tmp_path / "plc-password").write_text("sesame")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    with simulated_plant(enim_file(tmp_path, opcua(1, **login), modbus(2), modbus(3)), tmp_path) as plant:
        monkeypatch.delenv("CREDENTIALS_DIRECTORY")
        monkeypatch.setattr("supervisor.links.secrets.CREDENTIAL_STORE", tmp_path / "credstore")
        (tmp_path / "credstore").mkdir()
        yield plant.file


@pytest.mark.parametrize("name", ["fms-supervisor.plant.plc-password", "plc-password"])
def test_a_credential_is_found_where_the_manual_puts_it(check, guarded, tmp_path, name):
    (tmp_path / "credstore" / name).write_text("sesame\n")
    code, output = check(guarded, "--connect")
    assert code == 0, output


def test_another_lines_credential_is_not_tried(check, guarded, tmp_path):
    (tmp_path / "credstore/fms-supervisor.oven.plc-password").write_text("sesame\n")
    code, output = check(guarded, "--connect")
    assert (code, f"put it in {tmp_path}/credstore/fms-supervisor.plant.plc-password" in output) == (1, True)


@pytest.mark.parametrize("handed_over", [None, "last year's"])
def test_under_systemd_a_new_or_changed_credential_needs_a_restart(
    check, guarded, tmp_path, monkeypatch, handed_over
):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path / "credstore"))
    if handed_over:
        (tmp_path / "credstore/plc-password").write_text(handed_over)
    assert "restart the service" in check(guarded, "--connect")[1]
