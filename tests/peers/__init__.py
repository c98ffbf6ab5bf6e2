"""Programs from other stacks that the tests talk to."""

import os
import shutil
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent

_DEBIAN_PACKAGE = {
    "node": "nodejs",
    "mbpoll": "mbpoll",
    "chromium": "chromium",
    "chromedriver": "chromium-driver",
    "systemd-analyze": "systemd",
}


def require(peer):
    """The path of the program to run: for "node-opcua", that of node.

    A missing peer skips the test, or fails it when REQUIRE_PEERS=1.
    """
    __tracebackhide__ = True
    program = "node" if peer == "node-opcua" else peer
    remedy = f"install the package {_DEBIAN_PACKAGE[program]}"
    if path := shutil.which(program):
        if peer != "node-opcua" or (FOLDER / "node_modules" / peer).is_dir():
            return path
        remedy = "run `make peers`"
    refuse = pytest.fail if os.environ.get("REQUIRE_PEERS") == "1" else pytest.skip
    return refuse(f"{peer} is not installed; {remedy}")
