"""The page in a real browser."""

import io
import json
import shutil

import numpy as np
import pytest
from harness import BOWL, bowl, wait_for
from outside import need_package, need_program
from reports import spend

import asktell

pytestmark = [pytest.mark.outside, pytest.mark.slow, pytest.mark.xdist_group("browser")]

LAPTOP, PHONE = 1366, 375
TRAP = "</script><img src=x onerror=alert(1)>=1+1 $\\frac$"


class Browser:
    def __init__(self, driver):
        self.driver = driver

    def open(self, address, width=LAPTOP):
        size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        self.driver.get("about:blank")
        self.driver.get_log("performance"), self.driver.get_log("browser")
        self.driver.get(address)

    def __call__(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def text(self, selector):
        return self(f"document.querySelector('{selector}').textContent")

    def type(self, selector, *keys):
        self.driver.find_element("css selector", selector).send_keys(*keys)

    def listed(self):
        rows = "[...document.querySelectorAll('#designs tbody tr:not([hidden])')]"
        return self(f"{rows}.map(row => parseInt(row.cells[0].textContent))")

    def mouse(self, x, y, click=False):
        for kind in ("mouseMoved", *("mousePressed", "mouseReleased") * click):
            event = {"type": kind, "x": x, "y": y, "button": "left" if click else "none"}
            self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", event)

    def tap(self, x, y):
        for kind, points in (("touchStart", [{"x": x, "y": y}]), ("touchEnd", [])):
            event = {"type": kind, "touchPoints": points}
            self.driver.execute_cdp_cmd("Input.dispatchTouchEvent", event)

    def ends_of(self, colour):
        """The leftmost and rightmost pixels of that colour in the first plot, as it is seen."""
        from matplotlib.image import imread

        box = self("document.querySelector('canvas').getBoundingClientRect()")
        screen = imread(io.BytesIO(self.driver.get_screenshot_as_png()))[..., :3] * 255
        y, x = np.nonzero(np.abs(screen - list(bytes.fromhex(colour))).max(axis=2) < 8)
        below_legend = (y > box["top"] + 0.12 * box["height"]) & (y < box["bottom"])
        x, y = x[below_legend], y[below_legend]
        return [(int(x[at]), int(y[at])) for at in (x.argmin(), x.argmax())]

    def requests(self):
        events = (
            json.loads(each["message"])["message"] for each in self.driver.get_log("performance")
        )
        sent = (each for each in events if each["method"] == "Network.requestWillBeSent")
        addresses = {each["params"]["request"]["url"] for each in sent}
        return {each for each in addresses if not each.startswith(("data:", "about:"))}

    def report(self, project, study):
        """The page's text, after checking that it is whole and asks for nothing."""
        address = (project.path / project.cli("report", study).stdout.strip()).as_uri()
        for width in (PHONE, LAPTOP):
            self.open(address, width)
            assert self.driver.get_log("browser") == []
            assert self.requests() == {address}
            assert self("[...document.images].every(image => image.naturalWidth > 0)")
            assert self("document.documentElement.scrollWidth") <= width
        return self("document.body.textContent")


@pytest.fixture(scope="module")
def browser():
    need_program("chromium", "chromedriver")
    need_package("selenium")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (
        "--headless",
        "--no-sandbox",  # which root cannot have
        "--disable-dev-shm-usage",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as driver:
        yield Browser(driver)


def test_an_empty_study(project, browser):
    asktell.Study.open(project.write("s.toml", BOWL)).close()
    assert "No trial has finished yet." in browser.report(project, "s.toml")


def test_a_study_with_only_failures(project, browser):
    with asktell.Study.open(project.write("s.toml", BOWL)) as study:
        for trial in study.ask(6):
            study.fail(trial.id, "no licence")
    text = browser.report(project, "s.toml")
    assert "Every trial has failed." in text
    assert "no licence" in text


def test_the_ngspice_example(project, browser):
    need_program("ngspice")
    project.cli("init", "--example", "ngspice", ".")
    project.cli("run", "--budget", 100)
    assert "lower than the start" in browser.report(project, "study.toml")
    assert browser("document.images.length") > 8


def test_a_hundred_thousand_trials_stay_under_ten_megabytes(project, browser):
    study = BOWL.replace("= 24", "= 100_000").replace("= 6", "= 5000")
    project.write("s.toml", study.replace("[objectives]", "z = [0, 1]\n[objectives]"))
    wire, results = project.wire(project.serve("s.toml")[1]), []
    while trials := wire("tell", results=results, ask=5000, wait=20)["trials"]:
        results = [
            {"id": each["id"]}
            | ({"error": "hot"} if each["params"]["z"] > 0.9 else {"outputs": bowl(each["params"])})
            for each in trials
        ]
    assert "100,000 of 100,000 evaluations" in browser.report(project, "s.toml")
    assert (project.path / "s.html").stat().st_size < 10e6


def test_users_text_stays_text(project, browser):
    keys = {
        "budget": 30,
        "seed": 1,
        "variables": {f"name{TRAP}": {"choices": [f"choice{TRAP}", "b"]}, "x": [0, 1]},
        "objectives": {f"cost{TRAP}": "minimize"},
    }
    with asktell.Study(project.path / "s.asktell", **keys) as study:
        while not study.done:
            for trial in study.ask():
                choice, x = trial.params.values()
                if trial.id % 5:
                    study.tell(trial.id, {f"cost{TRAP}": x + (choice == "b")})
                else:
                    study.fail(trial.id, f"error{TRAP}")
    text = browser.report(project, "s.asktell")
    assert [kind for kind in ("name", "choice", "cost", "error") if kind + TRAP not in text] == []
    assert browser("document.querySelectorAll('script, [onerror]').length") == 0


def test_the_live_page_follows_a_run_and_says_when_it_no_longer_can(project, browser):
    project.write("s.toml", BOWL)
    server = project.start("report", "s.toml", "--live")
    address = server.stdout.readline().strip()
    assert address.startswith("http://127.0.0.1:")
    browser.open(address)
    with asktell.Study.open(project.path / "s.toml") as study:
        for count in (6, 12):
            for trial in study.ask(6):
                study.tell(trial.id, {"f": bowl(trial.params)})
            wait_for(lambda n=count: f"{n} of 24" in browser("document.body.textContent"))
    assert browser.driver.get_log("browser") == []
    assert browser.requests() == {address, f"{address}live.js"}
    server.kill()
    wait_for(lambda: not browser("document.getElementById('stale').hidden"))


BLUE, ORANGE = "1f6fb2", "e8890c"
END, LEFT, BACKSPACE, TAB = "\ue010", "\ue012", "\ue003", "\ue004"
NINE = {
    "algorithm": "grid",
    "budget": 9,
    "seed": 1,
    "variables": {"x": [0, 8]},
    "objectives": {"cost": "minimize", "gain": "maximize"},
}


def nine_designs(project, **more):
    """All are on the front. Gives the trial for each x."""
    keys = NINE | {"objectives": NINE["objectives"] | more}
    spend(project.path / "s.asktell", keys, lambda x: {"cost": x, "gain": x, "heat": (x - 3) ** 2})
    with asktell.Study(project.path / "s.asktell", **keys) as study:
        return [each.id for each in study.front]


def wait_until_shown(browser, trial):
    wait_for(lambda: browser.text("#design h3").split(",")[0] == f"Trial {trial}", 10)


def test_a_design_is_chosen_by_mouse_keyboard_and_touch(project, browser):
    trials = nine_designs(project)
    browser.report(project, "s.asktell")
    assert browser.text("#design h3") == f"Trial {trials[4]}, the compromise"

    first, last = browser.ends_of(BLUE)
    browser.mouse(*last)
    wait_until_shown(browser, trials[8])
    assert browser.text("#design dl:nth-of-type(2)") == "x8"
    browser.mouse(1, 1)
    wait_until_shown(browser, trials[4])
    browser.mouse(*first, click=True)
    browser.mouse(1, 1)
    wait_until_shown(browser, trials[0])

    browser.open(browser.driver.current_url)
    browser.type("body", TAB)
    browser.driver.switch_to.active_element.send_keys(END, LEFT)
    wait_until_shown(browser, trials[7])
    assert browser.text("tr[aria-current] td") == str(trials[7])

    browser.open(browser.driver.current_url, PHONE)
    for (x, y), trial in zip(browser.ends_of(BLUE), (trials[0], trials[8]), strict=True):
        browser.tap(x + 2, y + 6)
        wait_until_shown(browser, trial)
    assert browser.driver.get_log("browser") == []


def test_limits_filter_the_table_and_lines_can_be_chosen(project, browser):
    trials = nine_designs(project, heat="minimize")
    browser.report(project, "s.asktell")
    browser.type("#plot-1", END)
    wait_until_shown(browser, trials[8])
    compromise = browser.ends_of(ORANGE)[0]
    browser.mouse(compromise[0] + 3, compromise[1], click=True)
    wait_until_shown(browser, trials[4])

    browser.type("#limit-1", "7")
    browser.type("#limit-2", "5")
    assert browser.listed() == trials[5:8]
    assert browser.text("#count") == "3 of 9 within the limits."
    wait_until_shown(browser, trials[5])
    browser.type("#designs", END)
    wait_until_shown(browser, trials[7])
    browser.type("#limit-3", "1")
    assert (browser.listed(), browser.text("#design")) == ([], "")
    browser.type("#limit-3", ",5")
    assert "“1,5” is not a number" in browser.text("#count")
    assert browser.driver.get_log("browser") == []


def test_users_text_stays_text_in_a_chosen_design(project, browser):
    keys = NINE | {
        "algorithm": "sobol",
        "variables": {f"name{TRAP}": {"choices": [f"choice{TRAP}", f"<!--{TRAP}"]}, "x": [0, 1]},
        "objectives": {f"{name}'\"{TRAP}": "minimize" for name in "abc"},
    }

    def simulate(x, **_):
        values = dict(zip(keys["objectives"], (x, -x, x * x), strict=True))
        return values | {"__proto__": f"said{TRAP}"}

    browser.report(project, spend(project.path / "s.asktell", keys, simulate))
    text = browser.text("#design")
    assert [x for x in ("name", "a'\"", "__proto__said") if x + TRAP not in text] == []
    assert browser("document.querySelectorAll('script, [onerror]').length") == 2


def test_a_large_front_is_sampled_with_its_ends(project, browser):
    keys = NINE | {"budget": 5000, "objectives": dict.fromkeys("abcdef", "minimize")}
    store = project.path / "s.asktell"
    spend(store, keys, lambda x: {name: (x - 1.6 * at) ** 2 for at, name in enumerate("abcdef")})
    assert "5,000 trials are on the front." in browser.report(project, store)
    assert len(browser.listed()) == 2000
    browser.type("#limit-6", "0")
    assert browser.text("#design dl:nth-of-type(2)") == "x8"
    assert (project.path / "s.html").stat().st_size < 5e6


def test_the_live_page_keeps_what_the_reader_chose_and_typed(project, browser):
    address = project.start("report", "s.asktell", "--live").stdout.readline().strip()
    browser.open(address)
    with asktell.Study(project.path / "s.asktell", **NINE) as study:
        trials = sorted(study.ask(9), key=lambda each: each.params["x"])

        def tell(some, words):
            for trial in some:
                study.tell(trial.id, dict.fromkeys(("cost", "gain"), trial.params["x"]))
            wait_for(lambda: words in browser.text("main"))

        tell(trials[:4], "4 trials are on the front")
        browser.type("#plot-1", END)
        browser.type("#limit-1", "6")
        tell(trials[4:], "9 trials are on the front")
    wait_until_shown(browser, trials[3].id)
    assert len(browser.listed()) == 7
    browser.driver.switch_to.active_element.send_keys(BACKSPACE, "5")
    assert len(browser.listed()) == 6
    assert browser.driver.get_log("browser") == []
