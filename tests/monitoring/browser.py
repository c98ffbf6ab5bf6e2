"""Headless Chromium, which fetches nothing but the page."""

import os
from contextlib import contextmanager, suppress

from selenium.common import ElementClickInterceptedException, StaleElementReferenceException
from selenium.webdriver import Chrome, ChromeOptions, ChromeService
from selenium.webdriver.support.select import Select

from tests.daemons import eventually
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
_CONTROL = """
const [label, within] = arguments;
const scope = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.querySelector(within);
return [...(scope?.querySelectorAll("button, a") ?? [])].find(
  (control) => control.textContent.endsWith(label) && !control.disabled && control.checkVisibility());
"""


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

    def control(self, label, within="body"):
        """The button or link with this label that a person could press now, if there is one."""
        return self.driver.execute_script(_CONTROL, label, within)

    def press(self, label, within="body"):
        """Waits until it can be pressed."""

        def pressed():
            with suppress(StaleElementReferenceException, ElementClickInterceptedException):
                control = self.control(label, within)
                return control and (control.click() or True)

        eventually(pressed, lambda: f"{label!r} cannot be pressed\n{self.words}")

    def fill(self, **values):
        """The fields of the dialog on top."""
        for name, value in values.items():
            fields = eventually(lambda: self.driver.find_elements("css selector", "dialog[open] fieldset"))[
                -1
            ]
            field = fields.find_element("name", name)
            if field.tag_name == "select":
                Select(field).select_by_value(value)
            else:
                field.clear()
                field.send_keys(str(value))

    def sees(self, selector, words):
        eventually(lambda: self.says(selector, words), lambda: f"no {words!r} in {selector}\n{self.words}")

    @property
    def words(self):
        return self.driver.execute_script("return document.body.innerText")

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
