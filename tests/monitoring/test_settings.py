"""These build settings only: nothing here listens."""

from pathlib import Path

import pytest
from pydantic import ValidationError

from supervisor.monitoring.exposure import Address, HttpService
from supervisor.monitoring.settings import MonitoringSettings


def services(**settings):
    return MonitoringSettings(**settings).services(Path("state"))


def test_both_servers_are_on_loopback_by_default(monkeypatch):
    monkeypatch.delenv("FMS_OPCUA_ENDPOINT")
    monkeypatch.delenv("FMS_HTTP_ADDRESS")
    assert (services().opcua.address, services().http.address) == (("127.0.0.1", 4840), ("127.0.0.1", 8484))


def test_off_is_read_from_the_environment_in_any_case(monkeypatch):
    monkeypatch.setenv("FMS_OPCUA_ENDPOINT", " OFF ")
    assert services().opcua is services().http is None


@pytest.mark.parametrize(
    "text", ["8484", ":8484", "localhost", "localhost:0", "localhost:99999", "http://localhost:80", "a..b:80"]
)
def test_a_bad_http_address_is_refused_with_an_example(text):
    with pytest.raises(ValidationError, match=r"write it like 127\.0\.0\.1:8484"):
        services(http_address=text)


@pytest.mark.parametrize("text", ["127.0.0.1:4840", "opc.tcp://localhost", "opc.tcp://me:pw@localhost:4840"])
def test_a_bad_endpoint_is_refused_with_an_example(text):
    with pytest.raises(ValidationError, match=r"write it like opc\.tcp://"):
        services(opcua_endpoint=text)


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "192.0.2.7", "line-pc.example", "localhost.example"])
def test_beyond_loopback_needs_encryption_or_an_opt_out(host, tmp_path):
    address, endpoint = f"{host}:8484", f"opc.tcp://{host}:4840"
    with pytest.raises(ValidationError, match="FMS_HTTP_ALLOW_UNENCRYPTED"):
        services(http_address=address)
    (tmp_path / "page.pem").touch()
    assert services(http_address=address, http_certificate=tmp_path / "page.pem").http.certificate
    assert services(http_address=address, http_allow_unencrypted=True).http.certificate is None
    assert not services(opcua_endpoint=endpoint).opcua.unencrypted
    assert services(opcua_endpoint=endpoint, opcua_allow_unencrypted=True).opcua.unencrypted


@pytest.mark.parametrize("host", ["127.0.0.1", "127.0.0.2", "[::1]", "LOCALHOST"])
def test_loopback_needs_no_encryption(host):
    assert services(http_address=f"{host}:1", opcua_endpoint=f"opc.tcp://{host}:2/line").opcua.unencrypted


def test_a_missing_certificate_and_a_shared_port_are_refused(tmp_path):
    with pytest.raises(ValidationError, match=r"gone\.pem: No such file"):
        services(http_certificate=tmp_path / "gone.pem")
    with pytest.raises(ValidationError, match="change one port"):
        services(http_address="127.0.0.1:4840", opcua_endpoint="opc.tcp://127.0.0.1:4840")


@pytest.mark.parametrize(
    ("listening", "hosts", "asked", "answers"),
    [
        ("127.0.0.1", [], "localhost:8484", True),
        ("127.0.0.1", [], "[::1]:9000", True),
        ("127.0.0.1", [], "[::1]", True),
        ("127.0.0.1", [], "site.example:8484", False),
        ("127.0.0.1", [], "127.0.0.1.site.example", False),
        ("127.0.0.1", ["line.example"], "LINE.example:443", True),
        ("0.0.0.0", [], "line.example", True),
        ("0.0.0.0", ["line.example"], "site.example", False),
    ],
)
def test_which_host_names_are_answered(listening, hosts, asked, answers):
    assert HttpService(Address(listening, 8484), 1, frozenset(hosts)).answers_to(asked) == answers
