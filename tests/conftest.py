import gc
import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# No test may find the developer's own daemon, or take the default ports.
for name in [name for name in os.environ if name.startswith("FMS_")]:
    del os.environ[name]
os.environ.update(FMS_OPCUA_ENDPOINT="off", FMS_HTTP_ADDRESS="off")

# Plans and states are many small objects without cycles, which the default would go through again and again.
gc.set_threshold(20_000)
_SOAK_TIMEOUT_S = 3600


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("soak"):
            item.add_marker(pytest.mark.timeout(_SOAK_TIMEOUT_S))


@pytest.fixture(autouse=True, scope="module")
def short_collections():
    """A collection that walked all that earlier modules left would stall the servers in this process."""
    gc.collect()
    gc.freeze()
