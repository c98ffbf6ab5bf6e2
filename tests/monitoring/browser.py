"""Headless Chromium, which fetches nothing but the page."""

import os
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from selenium.common import ElementClickInterceptedException, StaleElementReferenceException
from selenium.webdriver import ActionChains, Chrome, ChromeOptions, ChromeService, Keys
from selenium.webdriver.support.select import Select

from tests import daemons
from tests.monitoring.clients import PASSWORD
from tests.peers import require

PHONE, PANEL, TABLET, WALL = (390, 720), (800, 480), (1024, 768), (1920, 1080)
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
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
)
_CONTROL = """
const [label, within] = arguments;
const scope = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.querySelector(within);
return [...(scope?.querySelectorAll("button, a") ?? [])].find(
  (control) => control.textContent.endsWith(label) && !control.disabled && control.checkVisibility());
"""
_MISFITS = """
const seen = (selector) => [...document.querySelectorAll(selector)].filter((node) => node.checkVisibility());
const isCut = (node, down) => {
  const { left, right, top, bottom } = node.getBoundingClientRect();
  return left < -1 || right > innerWidth + 1 || (down && (top < -1 || bottom > innerHeight + 1));
};
const isSqueezed = (node) => node.scrollWidth > node.clientWidth + 1;
const always = "#controls button, #alarms button, #station-buttons button, form > .buttons button";
return [
  ...seen("html, main, main .card, .table, dialog[open] .body").filter(isSqueezed),
  ...seen("html").filter((node) => node.scrollHeight > innerHeight),
  ...seen("main").filter((node) => node.clientHeight < 0.45 * innerHeight),
  ...seen("main button, main input").filter((node) => isCut(node, false)),
  ...seen(always).filter((node) => isCut(node, true) || isSqueezed(node)),
].map((node) => `${node.tagName} ${node.id} ${node.className}: ${node.innerText.slice(0, 60)}`);
"""
_CHART_IS_DRAWN = """
const [chart, type] = [document.querySelector("#chart"), getComputedStyle(document.body).fontSize];
const drawn = chart.firstChild?.getAttribute("width") * parseFloat(type) / 16;
return !chart.checkVisibility() || Math.abs(drawn - chart.clientWidth) < 30;
"""
_MIDDLE = """
const node = document.querySelector(arguments[0]);
node.scrollIntoView({ block: "center" });
const { x, y, width, height } = node.getBoundingClientRect();
return [x + width / 2, y + height / 2];
"""
_LOSE_A_REPLY = """
const hear = fetch;
fetch = async (url, options) => {
  const response = await hear(url, options);
  if (!options?.headers?.["Idempotency-Key"]) return response;
  fetch = hear;
  throw new TypeError("the reply is lost");
};
"""
_STOP_LOOKING = """
window.hear = fetch;
return hear("page/live?chart=no").then((response) => response.json()).then((last) => {
  const answer = () => Response.json({ ...last, ...arguments[0] });
  fetch = async (url, options) => (url.startsWith("page/live") ? answer() : hear(url, options));
});
"""


def eventually(condition, describe=lambda: ""):
    """Each look costs the browser some milliseconds, so it is asked less often than a daemon."""
    return daemons.eventually(lambda: condition() or time.sleep(0.08), describe, daemons.DEADLINE_S)


class Page:
    """One window. The browser keeps a login for each host name, so two names make two operators."""

    def __init__(self, driver):
        self._driver, self._window = driver, driver.current_window_handle

    @property
    def driver(self):
        if getattr(self._driver, "window_in_use", None) != self._window:
            self._driver.switch_to.window(self._window)
            self._driver.window_in_use = self._window
        return self._driver

    def another(self):
        self.driver.switch_to.new_window("window")
        self._driver.window_in_use = None
        return Page(self._driver)

    def open(self, port, width=1440, height=900, origin="http://127.0.0.1"):
        self.resize(width, height)
        self.driver.get(f"{origin}:{port}/")

    def go(self, address):
        self.driver.execute_script("location.hash = arguments[0]", address)

    def log_in(self, name):
        self.press("Log in")
        self.fill(operator=name, secret=PASSWORD)
        self.press("Log in")
        self.sees("#log-out", name)

    def loses_the_next_reply(self):
        """The change reaches the supervisor."""
        self.driver.execute_script(_LOSE_A_REPLY)

    @contextmanager
    def before_it_hears(self, **instead):
        """The moment between a change and the page's next look at the line, made to last."""
        self.driver.execute_script(_STOP_LOOKING, instead)
        yield
        self.driver.execute_script("fetch = hear")

    def fits(self, name):
        """At each size. With SCREENSHOTS=FOLDER, the pictures are kept."""
        for size in (PHONE, PANEL, WALL, TABLET):
            self.resize(*size)
            eventually(lambda: self.driver.execute_script(_CHART_IS_DRAWN))
            if folder := os.environ.get("SCREENSHOTS"):
                self.driver.save_screenshot(Path(folder, f"{name}-{size[0]}.png"))
            assert (name, size, self.misfits) == (name, size, [])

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
            field = eventually(lambda name=name: self._field(name))
            if field.tag_name == "select":
                Select(field).select_by_value(value)
            elif value is True:
                field.click()
            else:
                field.clear()
                field.send_keys(str(value))

    def _field(self, name):
        """None until its dialog is on top, which may first take an answer from the server."""
        for fields in self.driver.find_elements("css selector", "dialog[open] fieldset")[-1:]:
            return next(iter(fields.find_elements("name", name)), None)
        return None

    def choose(self, selector, value):
        Select(self.driver.find_element("css selector", selector)).select_by_value(value)

    def scan(self, code):
        """As a scanner does: it types wherever the focus is."""
        ActionChains(self.driver).send_keys(code + Keys.ENTER).perform()

    def drag(self, selector, pixels):
        """By no pixels, it is a tap."""
        eventually(lambda: self.texts(selector))
        x, y = self.driver.execute_script(_MIDDLE, selector)
        for kind, by in (("mousePressed", 0), ("mouseMoved", pixels), ("mouseReleased", pixels)):
            event = {
                "type": kind,
                "x": x + by,
                "y": y,
                "button": "left",
                "buttons": int(kind != "mouseReleased"),
            }
            self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", event)

    def lacks(self, selector, words=""):
        eventually(lambda: not self.says(selector, words), lambda: f"{words!r} in {selector}\n{self.words}")

    def confirm(self, look, verb):
        """Both presses of a form. Gives the words of its preview. A question needs no `look`."""
        if look:
            self.press(look)
        eventually(lambda: self.says("#dialog[open]", verb) and self.control(verb), lambda: self.words)
        (shown,) = self.texts("#dialog .outcome")
        self.press(verb)
        self.lacks("#dialog[open]")
        return shown

    def sees(self, selector, words):
        eventually(lambda: self.says(selector, words), lambda: f"no {words!r} in {selector}\n{self.words}")

    @property
    def words(self):
        return self.driver.execute_script("return document.body.innerText")

    @property
    def is_stale(self):
        return self.driver.find_element("id", "stale").is_displayed()

    @property
    def misfits(self):
        """What is cut off, or has to be scrolled to sideways."""
        return self.driver.execute_script(_MISFITS)

    @property
    def overflows(self):
        return bool(self.misfits)

    def errors(self):
        """Script faults and breaches of the security policy. A server that is away is no error."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["source"] != "network"]


@contextmanager
def chromium():
    options = ChromeOptions()
    options.accept_insecure_certs = True  # A test's own.
    options.binary_location = require("chromium")
    # Chromium refuses to run as root with its sandbox.
    for flag in (*_QUIET, *["--no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(flag)
    with Chrome(options, ChromeService(require("chromedriver"))) as driver:
        yield Page(driver)
