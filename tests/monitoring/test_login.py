"""Who may change the line over HTTP."""

import json
import ssl

import pytest

from supervisor.monitoring.access.logins import LIFETIME_S, Logins
from supervisor.monitoring.access.operators import Operators
from supervisor.monitoring.access.rights import ALL
from supervisor.monitoring.access.throttle import Throttle
from supervisor.monitoring.exposure import Address, HttpService
from tests.daemons import fms
from tests.monitoring.clients import credentials
from tests.monitoring.rig import connected, control_socket, fetch, serving

LOGIN, HOLD, PASSWORD = "/api/v1/login", "/api/v1/hold", "night shift"
MARIA = {"operator": "maria", "may": ["line", "orders", "maintenance"]}


@pytest.fixture
def token(tmp_path):
    return Operators(tmp_path).add_token("maria")


@pytest.fixture
async def commands(tmp_path):
    async with control_socket(
        tmp_path, {"message": "the line is held", "answered_at": 0, "foretold": 0}
    ) as commands:
        yield commands


@pytest.fixture
async def port(tmp_path):
    async with serving(tmp_path) as port:
        yield port


async def cookie_for(port, **given):
    answer = await fetch(port, LOGIN, "POST", given)
    assert answer.json == MARIA
    cookie, *attributes = answer.headers["Set-Cookie"].split("; ")
    assert {"HttpOnly", "SameSite=strict"} <= set(attributes)
    return cookie


def test_the_command_prints_only_the_token_and_stores_only_its_hash(tmp_path):
    made = [fms("operator", "token", "erp", "--state-dir", tmp_path).stdout for _ in range(2)]
    operators, tokens = Operators(tmp_path), [text.removesuffix("\n") for text in made]
    assert [operators.holder_of(token) for token in tokens] == [("erp", ALL)] * 2
    stored = "".join(f"{path}{path.read_text()}" for path in tmp_path.rglob("*") if path.is_file())
    assert not any(token in stored for token in tokens)
    assert operators.log_in("erp", "") is None

    newest = operators.add_token("erp", replace=True)
    assert [operators.holder_of(token) for token in (*tokens, newest)] == [None, None, ("erp", ALL)]
    operators.remove("erp")
    operators.add("erp", PASSWORD)
    assert operators.holder_of(newest) is None


async def test_no_route_changes_anything_without_a_login(port, commands, token):
    paths = (await fetch(port, "/api/v1/openapi.json")).json["paths"]
    changes = [(m.upper(), path) for path in paths for m in paths[path] if "security" in paths[path][m]]
    assert {path for path in paths if set(paths[path]) != {"get"}} - {path for _, path in changes} == {
        LOGIN,
        "/api/v1/logout",
    }
    for method, path in changes:
        for headers in ({}, {"Authorization": f"Bearer {token}x"}, {"Cookie": f"fms_login_0={token}"}):
            answer = await fetch(port, path.format(id=1, job=1, name="cut"), method, {}, **headers)
            assert (answer.code, answer.headers["Www-Authenticate"]) == (401, "Bearer")
    assert commands == []


async def test_a_token_works_until_its_operator_is_removed(tmp_path, port, commands, token):
    cookie = await cookie_for(port, token=token)
    ways = ({"Authorization": f"Bearer {token}"}, {"Cookie": cookie})
    assert [(await fetch(port, HOLD, "POST", {}, **way)).code for way in ways] == [200, 200]
    Operators(tmp_path).remove("maria")
    assert [(await fetch(port, HOLD, "POST", {}, **way)).code for way in ways] == [401, 401]
    assert commands == [{"command": "hold", "by": "maria"}] * 2


async def test_a_login_outlasts_a_restart_but_not_a_logout(tmp_path, port):
    Operators(tmp_path).add("maria", PASSWORD)
    assert (await fetch(port, LOGIN)).json == {"operator": None, "may": []}
    assert (await fetch(port, LOGIN, "POST", {"name": "maria", "password": "day shift"})).code == 401
    cookie = await cookie_for(port, name="maria", password=PASSWORD)
    async with serving(tmp_path) as restarted:
        assert (await fetch(restarted, LOGIN, Cookie=cookie)).json == MARIA
        await fetch(restarted, "/api/v1/logout", "POST", {}, Cookie=cookie)
        assert (await fetch(restarted, LOGIN, Cookie=cookie)).json == {"operator": None, "may": []}
    assert list((tmp_path / "monitoring/logins").iterdir()) == []


def test_a_login_ends_with_its_time_or_a_new_password(tmp_path):
    operators, now = Operators(tmp_path), [0]
    operators.add("maria", PASSWORD)
    logins = Logins(operators, tmp_path, lambda: now[0])
    secret = logins.by_password("maria", PASSWORD)
    operators.add_token("maria")
    assert logins.operator(secret).name == "maria"
    now[0] = LIFETIME_S + 1
    assert logins.operator(secret) is None
    now[0] = 0
    operators.add("maria", "another one")
    assert logins.operator(secret) is None


async def test_a_page_from_another_origin_can_change_nothing(port, commands, token):
    cookie = await cookie_for(port, token=token)
    for headers in (
        {"Origin": "http://site.example"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "same-site"},
        {"Content_Type": "text/plain"},
    ):
        assert (await fetch(port, HOLD, "POST", {}, Cookie=cookie, **headers)).code == 403
    assert (await fetch(port, LOGIN, "POST", {"token": token}, Origin="http://site.example")).code == 403
    asked = await fetch(port, HOLD, "OPTIONS", Origin="http://site.example")
    assert not any(name.startswith("Access-Control") for name in asked.headers)
    assert commands == []
    assert (await fetch(port, HOLD, "POST", {}, Cookie=cookie, Origin=f"http://127.0.0.1:{port}")).code == 200


async def test_logins_are_rate_limited(port, token):
    answers = [await fetch(port, LOGIN, "POST", {"token": given}) for given in ("wrong",) * 5 + (token,)]
    assert [answer.code for answer in answers] == [401] * 5 + [429]
    assert 0 < int(answers[-1].headers["Retry-After"]) <= 60


def test_a_client_that_guesses_waits_a_minute_and_others_do_not():
    throttle = Throttle()
    for now in range(20):
        assert throttle.begin("tablet", now) == 0
        throttle.forgive("tablet")
    assert [throttle.begin("tablet", now) for now in range(20, 26)] == [0, 0, 0, 0, 0, 55]
    assert (throttle.begin("desk", 26), throttle.begin("tablet", 80)) == (0, 0)
    assert [throttle.begin(f"client {k}", 200) for k in range(61)] == [0] * 60 + [60]


@pytest.mark.parametrize(
    ("host", "client", "encrypted", "allowed"),
    [
        ("127.0.0.1", "127.0.0.1", False, True),
        ("127.0.0.1", "192.0.2.7", False, False),
        ("0.0.0.0", "192.0.2.7", False, False),
        ("0.0.0.0", "192.0.2.7", True, True),
    ],
)
def test_beyond_loopback_changes_need_https(host, client, encrypted, allowed):
    assert HttpService(Address(host, 8484), 1).takes_changes(client, encrypted=encrypted) == allowed


async def test_a_proxy_on_this_pc_says_whether_its_client_uses_https(port, commands, token):
    headers = {"Authorization": f"Bearer {token}", "X_Forwarded_For": "192.0.2.7"}
    plain, secure = [
        await fetch(port, HOLD, "POST", X_Forwarded_Proto=p, **headers) for p in ("http", "https")
    ]
    assert (plain.code, secure.code, len(commands)) == (403, 200, 1)
    assert "FMS_HTTP_CERTIFICATE" in plain.json["detail"]


async def test_over_https_the_cookie_is_never_sent_in_the_clear(tmp_path, token):
    made, body = credentials(tmp_path, "page"), json.dumps({"token": token})
    head = f"POST {LOGIN} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    sent = f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode()
    trusting = ssl.create_default_context(cafile=made.certificate_file)
    async with (
        serving(tmp_path, certificate=made.certificate_file, key=made.key_file) as port,
        connected(port, sent, ssl=trusting) as (reader, _),
    ):
        assert b"; Secure\r\n" in await reader.readuntil(b"\r\n\r\n")
