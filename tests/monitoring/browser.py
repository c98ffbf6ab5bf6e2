"""Headless Chromium, which fetches nothing but the page."""

import os
from contextlib import contextmanager

from selenium.webdriver import Chrome, ChromeOptions, ChromeService

from tests.peers import require

_QUIET = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, port, width=1440, height=900):
        self.resize(width, height)
        self.driver.get(f"http://127.0.0.1:{port}/")

    def resize(self, width, height):
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 700}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)

    def texts(self, selector):
        """Read in one go, because the chart is replaced as the line moves."""
        script = "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent)"
        return self.driver.execute_script(script, selector)

    def says(self, selector, words):
        return any(words in text for text in self.texts(selector))

    def click(self, button):
        self.driver.find_element("id", button).click()

    @property
    def is_stale(self):
        return self.driver.find_element("id", "stale").is_displayed()

    @property
    def overflows(self):
        return self.driver.execute_script(
            "const e = document.documentElement; return e.scrollWidth > e.clientWidth"
        )

    def errors(self):
        """Script faults and breaches of the security policy. A server that is away is no error."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["source"] != "network"]


@contextmanager
def chromium():
    options = ChromeOptions()
    options.binary_location = require("chromium")
    # Chromium refuses to run as root with its sandbox.
    for flag in (*_QUIET, *["--no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(flag)
    with Chrome(options, ChromeService(require("chromedriver"))) as driver:
        yield Page(driver)
