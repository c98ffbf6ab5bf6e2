import os
import select
import stat
import subprocess
import sys
import termios

import pytest
from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.cert_gen import generate_private_key

from supervisor.monitoring.access.certificates import REJECTED_KEPT, ClientCertificates, thumbprint
from supervisor.monitoring.access.operators import Operators
from supervisor.monitoring.opcua.door import Door
from supervisor.monitoring.opcua.identity import server_identity
from tests.monitoring.clients import PASSWORD, credentials


def fms_operator(state_dir, *arguments, password=""):
    command = [sys.executable, "-m", "supervisor", "operator", *arguments, "--state-dir", state_dir]
    return subprocess.run(command, input=password, capture_output=True, encoding="utf-8", check=False)


def echoes(terminal):
    return termios.tcgetattr(terminal)[3] & termios.ECHO


def test_an_operator_is_added_listed_and_removed(tmp_path):
    state_dir = tmp_path / "new"
    assert fms_operator(state_dir, "add", "maría", password=f"{PASSWORD}\r\n").returncode == 0
    assert fms_operator(state_dir, "list").stdout == "maría\n"
    assert b"night" not in Operators(state_dir).log_in("maría", PASSWORD)
    assert fms_operator(state_dir, "remove", "maría").returncode == 0
    assert Operators(state_dir).log_in("maría", PASSWORD) is None


def test_on_a_terminal_the_password_is_asked_for_twice_and_never_shown(tmp_path):
    command = [sys.executable, "-m", "supervisor", "operator", "add", "maria", "--state-dir", tmp_path]
    keyboard, terminal = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    shown = b""
    with subprocess.Popen(command, start_new_session=True, **streams) as process:
        os.close(terminal)
        try:
            for asked, typed in enumerate([PASSWORD, "a slip of the finger", PASSWORD, PASSWORD], 1):
                while shown.count(b"Password") + shown.count(b"Repeat") < asked or echoes(keyboard):
                    if select.select([keyboard], [], [], 0.05)[0]:
                        shown += os.read(keyboard, 4096)
                os.write(keyboard, f"{typed}\n".encode())
            while b"maria is an operator" not in shown:
                shown += os.read(keyboard, 4096)
            assert process.wait() == 0
        finally:
            process.kill()
            os.close(keyboard)
    assert b"do not match" in shown
    assert PASSWORD.encode() not in shown
    assert Operators(tmp_path).log_in("maria", PASSWORD)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["add", "maria"], "at least 8 characters"),
        (["add", "../maria"], "cannot be an operator's name"),
        (["remove", "nobody"], "there is no operator 'nobody'"),
        (["trust", "0123abcd"], "names no single certificate"),
        (["trust", __file__], "give a DER or PEM file"),
    ],
)
def test_bad_input_gets_a_remedy_and_changes_nothing(tmp_path, arguments, words):
    done = fms_operator(tmp_path, *arguments, password="short\n")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert words in done.stderr


def test_a_rejected_certificate_is_listed_trusted_and_distrusted(tmp_path):
    certificate, store = credentials(tmp_path, "panel\x1b[2J").certificate, ClientCertificates(tmp_path)
    store.reject(certificate)
    listed = fms_operator(tmp_path, "certificates").stdout
    assert listed.startswith(f"rejected  {thumbprint(certificate)}")
    assert "\x1b" not in listed
    fms_operator(tmp_path, "trust", thumbprint(certificate)[:8].upper())
    assert (store.trusted(), store.rejected()) == ([certificate], [])
    fms_operator(tmp_path, "distrust", thumbprint(certificate))
    assert store.trusted() == []


def test_a_damaged_record_lets_nobody_in(tmp_path):
    Operators(tmp_path).add("maria", PASSWORD)
    (tmp_path / "monitoring/operators/maria.json").write_text("[]")
    assert Operators(tmp_path).log_in("maria", PASSWORD) is None


def test_strangers_cannot_fill_the_disk(tmp_path):
    store, key = ClientCertificates(tmp_path), generate_private_key()
    for _ in range(REJECTED_KEPT + 3):
        store.reject(last := credentials(tmp_path, "stranger", key=key).certificate)
    assert len(store.rejected()) == REJECTED_KEPT
    assert last in store.rejected()


def test_the_door_refuses_an_open_channel_beyond_loopback_and_an_expired_certificate(tmp_path):
    expired, door = credentials(tmp_path, "old", days=0), Door(tmp_path, unencrypted=False)
    ClientCertificates(tmp_path).trust(str(expired.certificate_file))
    for certificate, code in (
        (None, ua.StatusCodes.BadSecurityModeInsufficient),
        (expired.certificate, ua.StatusCodes.BadCertificateTimeInvalid),
    ):
        with pytest.raises(ServiceError) as refusal:
            door.admit(certificate)
        assert refusal.value.code == code


def test_the_servers_identity_lasts_and_its_key_is_private(tmp_path):
    first, key = server_identity(tmp_path, "127.0.0.1"), tmp_path / "monitoring/server/key.pem"
    assert server_identity(tmp_path, "127.0.0.1").certificate == first.certificate
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    key.write_bytes(credentials(tmp_path, "other").key_file.read_bytes())
    with pytest.raises(ValueError, match="is not the RSA key of"):
        server_identity(tmp_path, "127.0.0.1")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_what_root_writes_belongs_to_the_service(tmp_path):
    os.chown(tmp_path, 990, 991)
    tmp_path.chmod(0o750)
    Operators(tmp_path).add("maria", PASSWORD)
    made = [path.stat() for path in sorted(tmp_path.rglob("*"))]
    assert [(s.st_uid, s.st_gid, stat.S_IMODE(s.st_mode)) for s in made] == [
        (990, 991, mode) for mode in (0o750, 0o750, 0o640)
    ]


def test_no_link_leads_a_write_out_of_the_state_directory(tmp_path):
    for name in ("state", "elsewhere"):
        (tmp_path / name).mkdir()
    (tmp_path / "state/monitoring").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(NotADirectoryError):
        Operators(tmp_path / "state").add("maria", PASSWORD)
    assert list((tmp_path / "elsewhere").iterdir()) == []
