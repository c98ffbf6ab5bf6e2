"""Requests that schemathesis makes up from the OpenAPI file, against a real daemon."""

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.daemon.plants import two_machines
from tests.monitoring.served import served

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
TIMES = ["now", "+2h", "13:00", "2099-01-05", "9999-12-31 23:59", "0001-01-01", "+99999999h", 0, 600, 1e18]
PLAUSIBLE = {
    "product": ["pane"],
    "quantity": [1, 2],
    "machine": ["cut", "*"],
    "weight": [1, 1000],
    **dict.fromkeys(("due", "release", "start", "end"), TIMES),
}
"""Made-up text never names a product, so without these no request would get past the first check."""


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    folder = tmp_path_factory.mktemp("openapi")
    with served(folder, two_machines(time=600), "--simulate", "--time-limit", 0.1) as api:
        yield api


def test_no_request_gets_a_server_error_or_a_reply_that_the_file_does_not_describe(api):
    schema = schemathesis.openapi.from_url(f"{api.url}/openapi.json")
    login = {"Authorization": f"Bearer {api.token}"}
    order = schema["/api/v1/orders/{id}"]["PUT"].Case(
        path_parameters={"id": "0"}, body={"product": "pane", "quantity": 1}, media_type="application/json"
    )
    assert order.call_and_validate(headers=login, checks=CHECKS).status_code == 201
    for operation in (found.ok() for found in schema.get_all_operations()):
        cases = st.one_of(
            [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]
        )

        @settings(max_examples=10, suppress_health_check=list(HealthCheck))
        @given(cases, st.randoms(use_true_random=False))
        def ask(case, random):
            if isinstance(case.body, dict) and random.random() < 0.7:
                case.body = {k: random.choice(PLAUSIBLE.get(k, [v])) for k, v in case.body.items()}
            case.call_and_validate(headers=login, checks=CHECKS)

        ask()
    assert "Traceback" not in api.daemon.output
