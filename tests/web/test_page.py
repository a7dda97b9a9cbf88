"""The four tasks in a real Chromium. THROWDOWN_SCREENSHOTS=DIR saves a picture of each, at two widths."""

import os
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
import tomlkit
from serving import launch_chromium

playwright = pytest.importorskip("playwright.sync_api", reason="the browser tests need Playwright")
expect = playwright.expect
expect.set_options(timeout=120_000)  # an engine may have to be compiled

MARKUP = "<img src=x onerror=alert(1)><b>x</b>"
UNLABELLED = """() => [...document.querySelectorAll("input, select, textarea")]
    .filter((field) => !field.labels.length && !field.ariaLabel).map((field) => field.outerHTML)"""


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        try:
            chromium = launch_chromium(driver)
        except playwright.Error:
            if os.environ.get("THROWDOWN_BROWSER"):
                raise
            pytest.skip("the browser tests need Chromium: install it, or run `playwright install chromium`")
        yield chromium


@pytest.fixture
def opened(browser, server):
    """Opens a task. The page may then make no error, and ask nothing of any other host."""
    context = browser.new_context(viewport={"width": 1400, "height": 900}, permissions=["clipboard-write"])
    page, faults = context.new_page(), []
    page.set_default_timeout(120_000)
    own = (f"http://127.0.0.1:{server.port}/", "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))

    def task(name):
        page.goto(f"{server.address}#{name}")
        return page

    yield task
    context.close()
    assert not faults


def field(page, label):
    return page.get_by_label(label, exact=True).filter(visible=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def finding(page, answer):
    return page.locator(f"#{answer}-answer:not([aria-busy]) .view:not(.stale):not([hidden]) .finding")


def error_beside(control):
    return control.locator("xpath=ancestor::*[contains(@class, 'field')][1]").locator(".error")


def saved(page, answer, label):
    with page.expect_download() as download:
        page.locator(f"#{answer}-answer").get_by_role("button", name=label, exact=True).click()
    return Path(download.value.path())


def command(page, answer):
    return shlex.join(shlex.split(page.locator(f"#{answer}-answer code").inner_text())[1:])


def drop(page, files):
    script = """(files) => {
        const dataTransfer = new DataTransfer();
        for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    }"""
    page.evaluate(script, files)


def paste(control, text):
    """At the end of what it holds."""
    control.page.evaluate("(text) => navigator.clipboard.writeText(text)", text)
    control.press("ControlOrMeta+End")
    control.press("ControlOrMeta+V")


def look(page, name):
    """Every field has a label, and nothing is wider than the window."""
    assert page.evaluate(UNLABELLED) == []
    for width in (400, 1400):
        page.set_viewport_size({"width": width, "height": 900})
        fits = """() => document.documentElement.scrollWidth <= innerWidth && [...document.querySelectorAll(".chart")]
            .every((box) => !box.offsetWidth || box.querySelector("svg")?.clientWidth === box.offsetWidth)"""
        for _ in range(200):  # the charts follow in their own time
            if page.evaluate(fits):
                break
            page.wait_for_timeout(50)
        assert page.evaluate(fits)
        if folder := os.environ.get("THROWDOWN_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True)


def test_calculate_by_keyboard(opened, cli):
    page = opened("calculate")
    expect(finding(page, "calculate")).to_contain_text("For 10 erlangs, Erlang B asks for 18 trunks.")
    assert "token" not in page.url
    for _ in range(6):  # past the four tasks and the kind
        page.keyboard.press("Tab")
    page.keyboard.type("1,200")
    load = field(page, "Load")
    expect(error_beside(load)).to_contain_text("no thousands separator")
    expect(load).to_have_value("1,200")
    expect(page.locator("#calculate-answer .finding")).to_be_hidden()

    page.keyboard.press("ControlOrMeta+A")
    page.keyboard.type("400")
    expect(finding(page, "calculate")).to_contain_text("For 20 erlangs, Erlang B asks for 30 trunks.")
    expect(error_beside(load)).to_have_count(0)
    assert '"trunks": 30' in cli(command(page, "calculate") + " --json").out
    assert "asks for 30 trunks" in saved(page, "calculate", "Report").read_text()

    field(page, "Share who try again").press("Enter")
    expect(finding(page, "check")).to_contain_text("With 30 trunks, the target is missed")
    expect(finding(page, "check-size")).to_contain_text("it takes 31 trunks")
    look(page, "calculate")

    field(page, "Find").select_option("agents")
    expect(finding(page, "calculate")).to_contain_text("Erlang C asks for 24 agents")
    expect(finding(page, "check")).to_have_count(0)
    field(page, "Calls answered").fill("180")
    expect(error_beside(field(page, "Calls answered"))).to_contain_text("below 100")


def test_measure_asks_what_a_file_leaves_open(opened):
    page = opened("measure")
    expect(finding(page, "measure")).to_contain_text("The busy hour carries 4.95 erlangs")
    page.get_by_label("PJSIP/carrier-*").check()
    expect(page.locator("#measure-answer .view:not(.stale) td", has_text="1,812")).to_be_visible()
    look(page, "measure")

    files = field(page, "Drop call records here, or choose them")
    files.set_input_files({"name": "photo.csv", "mimeType": "text/csv", "buffer": bytes(range(256)) * 9})
    expect(error_beside(files)).to_contain_text("photo.csv")

    rows = "".join(f"01/02/2026 09:{minute:02}:07,100,{MARKUP}\n" for minute in range(0, 60, 2))
    drop(page, {"<b>calls.csv": f"when,how long,site\n{rows}"})
    expect(error_beside(files)).to_contain_text("<b>calls.csv: name the columns with “Column of start times”")
    field(page, "Column of start times").fill("when")
    field(page, "Column of call lengths").fill("how long")
    field(page, "Order of dates").select_option("dmy")
    expect(page.locator("#measure-answer .view:not(.stale)")).to_contain_text("2026-02-01")
    page.get_by_text("Change how the file is read").click()
    field(page, "Measure each value of this column").fill("site")
    expect(page.get_by_role("cell", name=MARKUP)).to_be_visible()
    assert "<img src=x" not in saved(page, "measure", "Report").read_text()

    drop(page, {"next.csv": f"start,duration,site\n{rows}"})
    expect(error_beside(files)).to_contain_text("“Order of dates”")
    expect(field(page, "Order of dates")).to_have_value("")
    look(page, "measure-question")


def test_staff_from_pasted_cells_and_change_an_interval(opened):
    page = opened("staff")
    expect(finding(page, "staff")).to_contain_text("in every interval")
    agents = field(page, "Agents at 11:00")
    planned = agents.input_value()
    agents.fill("many")
    expect(error_beside(agents)).to_contain_text("whole number")
    agents.fill("22")
    expect(finding(page, "staff")).to_contain_text("lowest at 11:00")
    expect(agents).to_be_focused()
    expect(page.locator("tr.misses").first).to_contain_text("11:00")
    assert pd.read_csv(saved(page, "staff", "Table")).set_index("start").agents["11:00"] == 22
    look(page, "staff")
    field(page, "Calls answered").fill("20")
    expect(finding(page, "staff")).to_contain_text("meets the target in every interval")
    expect(agents).to_have_value("22")
    field(page, "Calls answered").fill("80")
    press(page, "Undo my changes")
    expect(agents).to_have_value(planned)
    assert pd.read_excel(saved(page, "staff", "Table for Excel")).set_index("start").agents["11:00"] == int(planned)

    cells = field(page, "Or paste cells from a spreadsheet")
    cells.fill("Time\tOffered\n08:00\t10\n08:30\t12\n")
    expect(error_beside(cells)).to_contain_text("has no column of handle times")
    field(page, "Handle time").fill("2:00")
    expect(field(page, "Handle time in seconds at 08:30")).to_have_value("120")
    paste(field(page, "Calls at 08:00"), "7\t90\r\n8\t95\r\n")
    expect(field(page, "Handle time in seconds at 08:30")).to_have_value("95")
    paste(cells, "09:00\t14\n")  # the same table, so what was said of it still holds
    expect(field(page, "Handle time in seconds at 09:00")).to_have_value("120")

    drop(page, {"forecast.csv": "Start,Calls,AHT\n08:00,10,100\n08:30,lots,100\n"})
    expect(error_beside(field(page, "Drop a forecast here, or choose one"))).to_contain_text("line 3")
    expect(page.locator("#plan-form")).to_be_hidden()


def test_explore_a_network_cancel_size_and_watch(opened, cli):
    page = opened("explore")
    expect(page.locator("#explore-answer .finding")).to_contain_text("of all calls are lost")
    page.get_by_text("The run", exact=True).click()
    field(page, "Calls to simulate").fill("1e11")
    expect(page.locator("#explore-answer .view:not(.stale) code")).to_contain_text("--calls 900000")
    press(page, "Cancel")
    expect(finding(page, "explore")).to_contain_text("early estimate")

    field(page, "Calls to simulate").fill("1e6")
    trunks = field(page, "Trunks of pittsburgh")
    trunks.fill("-3")
    expect(error_beside(trunks)).to_contain_text("negative")
    trunks.fill("60")
    expect(finding(page, "explore")).to_contain_text("The final route")
    assert finding(page, "explore").locator("p").first.inner_text() in cli(command(page, "explore")).out
    expect(page.locator("#explore-answer .legendtext", has_text="Erlang B")).to_have_count(2)
    expect(page.locator("#explore-routes:not(.stale) img")).to_be_visible()
    field(page, "Most calls lost").fill("5")
    press(page, "Size it")
    sized = re.search(r"pittsburgh has (\d+) trunks", finding(page, "size").inner_text())[1]
    look(page, "explore")
    press(page, "Use these trunks")
    expect(trunks).to_have_value(sized)
    expect(finding(page, "explore")).to_be_visible()
    assert tomlkit.loads(saved(page, "explore", "Scenario").read_text())["groups"]["pittsburgh"]["trunks"] == int(sized)

    field(page, "Open a scenario").select_option("simple-grading")
    expect(field(page, "Trunks of multiple")).to_be_visible()
    press(page, "Watch")
    press(page, "Pause")
    press(page, "Start again")
    press(page, "Pause")
    words = page.locator("#film-words")
    while "is lost" not in words.inner_text():
        page.evaluate("document.getElementById('film-step').click()")
    reached = ["1", "2", "3", "7", "8"] if "left" in words.inner_text() else ["4", "5", "6", "7", "8"]
    expect(page.locator("#film-board .busy.tried")).to_have_text(reached)
    look(page, "watch")


def test_names_in_a_scenario_stay_text(opened):
    page = opened("explore")
    files = field(page, "Or drop your own here")
    expect(field(page, "Trunks of dallas")).to_be_visible()
    drop(page, {"broken.toml": "title = oops"})
    expect(error_beside(files)).to_contain_text("broken.toml: not valid TOML")

    groups, traffic = (
        {"__proto__": {"trunks": 3}, MARKUP: {"trunks": 2}},
        {"load": "180 calls/h", "route": ["__proto__", MARKUP]},
    )
    keys = {"title": MARKUP, "holding": 60, "run": {"calls": 20_000}, "groups": groups, "traffic": {"=1+1": traffic}}
    drop(page, {"odd.toml": tomlkit.dumps(keys)})
    expect(finding(page, "explore")).to_contain_text(f"The final route, {MARKUP},")
    expect(page.get_by_role("heading", name=MARKUP)).to_be_visible()
    field(page, f"Trunks of {MARKUP}").fill("x")
    expect(error_beside(field(page, f"Trunks of {MARKUP}"))).to_be_visible()
    field(page, f"Trunks of {MARKUP}").fill("1")
    field(page, "Load of =1+1").fill("120")
    expect(page.locator("#explore-answer .view:not(.stale) code")).to_contain_text("load=120 calls/h")
    assert "'=1+1" in saved(page, "explore", "Table").read_text()
    press(page, "Watch")
    expect(page.locator("#film-board h4").last).to_have_text(MARKUP)
    assert page.locator("main b, main img[onerror]").count() == 0

    chart = {"x": [0, 1], "labels": [MARKUP] * 2, "ticks": {0: MARKUP}, "x_title": "", "y_title": MARKUP, "log": ""}
    chart["series"] = [{"name": MARKUP, "style": "steps", "y": [1, 2]}, {"name": "%{x}", "style": "target", "y": 1}]
    script = """async (chart) => {
        const box = document.body.appendChild(document.createElement("div"));
        box.className = "chart";
        await (await import("./page/charts.js")).draw(box, chart);
        return [...box.querySelectorAll(".xtick, .ytitle, .legendtext")].map((text) => text.textContent);
    }"""
    assert sorted(page.evaluate(script, chart)) == ["%{x}", MARKUP, MARKUP, MARKUP]
