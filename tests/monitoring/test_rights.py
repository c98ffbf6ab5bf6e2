"""`--may`: what each operator and token may change."""

import re

from supervisor.monitoring.access.operators import Operators
from supervisor.monitoring.access.rights import ALL
from supervisor.monitoring.opcua import methods
from supervisor.monitoring.opcua.space import node_id
from supervisor.monitoring.web.guard import right_for
from tests.cli.commands import fms
from tests.monitoring.rig import control_socket, fetch, serving

PASSWORD = "night shift"


async def changes_of(port):
    paths = (await fetch(port, "/api/v1/openapi.json")).json["paths"]
    return [
        (method.upper(), re.sub(r"\{\w+\}", "1", path))
        for path, operations in paths.items()
        for method, operation in operations.items()
        if method != "get" and "login" not in operation["tags"]
    ]


async def test_each_change_has_a_right_and_gets_403_without_it(tmp_path):
    tokens = {right: Operators(tmp_path).add_token(right, may=(right,)) for right in ALL}
    refusal = {"error": "bad_state", "message": "not now"}
    async with serving(tmp_path) as port, control_socket(tmp_path, refusal) as commands:
        changes = await changes_of(port)
        assert [path for _, path in changes if right_for(path) is None] == [], "add it to OF_ROUTES"
        assert {right_for(path) for _, path in changes} == set(ALL)
        for method, path in changes:
            for right, token in tokens.items():
                commands.clear()
                answer = await fetch(port, path, method, {"no": "field"}, Authorization=f"Bearer {token}")
                assert (answer.code, commands) == (422 if right == right_for(path) else 403, []), path
        answer = await fetch(port, "/api/v1/hold", "POST", Authorization=f"Bearer {tokens['orders']}")
        assert answer.json["detail"].startswith("this takes the right line, and orders has only orders")
    paths = ("/api/v1/orders/1", "/api/v1/quotes", "/api/v1/maintenance/1", "/api/v1/parts/orders/resolve")
    assert [right_for(path) for path in paths] == ["orders", "orders", "maintenance", "line"]


def test_each_opc_ua_method_has_a_right():
    rights = {method.name: methods.right_for(node_id(f"Line.{method.name}")) for method in methods.METHODS}
    assert [name for name, right in rights.items() if right is None] == [], "add it to OF_COMMANDS"
    assert [rights[name] for name in ("SetUp", "AddOrder", "AddAbsence")] == list(ALL)


async def test_a_login_has_the_rights_of_its_password_or_token_and_says_so(tmp_path):
    operators = Operators(tmp_path)
    operators.add("maria", PASSWORD, ("line",))
    token = operators.add_token("maria", may=("orders",))
    async with serving(tmp_path) as port:
        for given, may in (({"name": "maria", "password": PASSWORD}, "line"), ({"token": token}, "orders")):
            login = await fetch(port, "/api/v1/login", "POST", given)
            cookie = login.headers["Set-Cookie"].partition(";")[0]
            who = await fetch(port, "/api/v1/login", Cookie=cookie)
            assert login.json == who.json == {"operator": "maria", "may": [may]}
            assert (await fetch(port, "/api/v1/maintenance", "POST", {}, Cookie=cookie)).code == 403
            assert (await fetch(port, "/api/v1/logout", "POST", {}, Cookie=cookie)).code == 200


def test_neither_a_new_password_nor_a_new_token_widens_rights_unasked(tmp_path):
    def token(*flags):
        return fms("operator", "token", "erp", *flags, "--state-dir", tmp_path)

    operators = Operators(tmp_path)
    first = token("--may", "maintenance, Orders").stdout.strip()
    operators.add("erp", PASSWORD)
    later = [token().stdout.strip(), token("--may", "line", "--may", "orders").stdout.strip()]
    narrow = ("orders", "maintenance")
    assert [operators.holder_of(one).may for one in (first, *later)] == [narrow, narrow, ("line", "orders")]
    assert fms("operator", "list", "--state-dir", tmp_path).stdout == "erp  (may: orders, maintenance)\n"
    for wrong in ("order", ""):
        assert "give any of line, orders, maintenance" in token("--may", wrong).stderr
    token("--replace")
    assert [operators.holder_of(one) for one in (first, *later)] == [None] * 3
