"""The comparison's page, in a real browser."""

import shutil
from pathlib import Path

import pytest
from handmade_runs import NASTY, missing, write_evaluation, write_json, write_new_run, write_sweep
from helpers import ecgnet, read_json

pytestmark = pytest.mark.slow

ROWS = [("m", 1, 0.95, 0.7), (NASTY, 1, 0.85, 0.9), ("m", 0.1, 0.7, 0.6), (NASTY, 0.1, 0.6, 0.8)]  # validation, test
BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("page")
    write_sweep(root / "sweep", "model", "data.train_fraction", "seed")
    for number, (model, fraction, val, test) in enumerate(ROWS):
        for seed in (0, 1):
            run = root / f"sweep/{number}-{seed}"
            write_new_run(run, test, val, model=model, fraction=fraction, seed=seed)
            write_json(run / "command.json", overrides=[f"data.train_fraction={fraction}", "a=b c", f"seed={seed}"])
            write_evaluation(root / f"outside/{run.name}", run, 0.7, test=NASTY)
    write_json(root / "failed/status.json", state="failed", reason=NASTY)
    assert ecgnet("compare", root, "--html", root / "page.html").code == 0
    return root


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, BROWSERS)), None) or missing("chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=executable, args=flags)


@pytest.fixture(scope="module")
def page(browser, folder):
    """It is offline, and must neither fail nor ask for anything."""
    context = browser.new_context(offline=True, permissions=["clipboard-read", "clipboard-write"])
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
    page.goto((folder / "page.html").as_uri())
    yield page
    assert not faults


@pytest.fixture
def section(page):
    """The sweep's own, after the table across tests, with all its rows in order of rank."""
    section = page.locator("section").nth(1)
    if section.locator(".reset").is_visible():
        section.locator(".reset").click()
    if ranks(section) != [1, 2, 3, 4]:
        section.get_by_role("button", name="#").click()
    return section


def ranks(section):
    return [int(text) for text in section.locator(".ranking tbody tr:visible td:first-child").all_inner_texts()]


def centre(mark):
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_the_table_sorts_both_ways(section):
    heading = section.get_by_role("button", name="Test")
    heading.click()
    assert ranks(section) == [2, 4, 1, 3]
    heading.click()
    assert ranks(section) == [3, 1, 4, 2]


def test_a_filter_reaches_the_table_the_charts_and_the_matrices(section):
    section.get_by_role("searchbox").fill("FRACTION=0.1 model=m")
    assert ranks(section) == [3]
    assert section.locator(".parallel .scatterlayer .trace").count() == 1
    assert section.locator(".matrices table:visible").count() == 1
    section.get_by_role("searchbox").fill("nothing")
    assert section.locator(".count").inner_text() == "0 of 4 rows"


def test_further_columns_can_be_shown(section):
    assert "Accuracy" not in section.locator("thead").inner_text()
    section.locator("summary").click()
    section.get_by_label("Accuracy").check()
    assert "Accuracy" in section.locator("thead").inner_text()


def test_pointing_at_a_mark_shows_its_run(page, section, folder):
    page.mouse.move(*centre(section.locator(".scores .trace").nth(1).locator(".point").nth(1)))
    said = section.locator(".scores .hovertext").text_content()
    assert f"seed 1: {read_json(folder / 'sweep/0-1/metrics.json')['test']['score']:.3f}" in said
    assert said.endswith(str(Path("sweep/0-1")))
    assert section.locator("tr.pointed td").first.inner_text() == "1"


def test_a_box_in_the_parallel_coordinates_keeps_its_rows(page, section):
    x, y = centre(section.locator(".parallel .trace").last.locator(".point").nth(1))  # the leader's train_fraction
    page.mouse.move(x - 15, y - 10)
    page.mouse.down()
    page.mouse.move(x + 15, y + 15, steps=4)
    page.mouse.up()
    section.get_by_text("2 of 4 rows").wait_for()
    assert ranks(section) == [1, 2]


def test_the_curve_has_a_line_for_each_model(section, folder):
    drawn = section.locator(".shares").evaluate("plot => plot.data.map(trace => [trace.x, trace.y])")
    means = [
        sum(read_json(run)["test"]["score"] for run in folder.glob(f"sweep/{n}-?/metrics.json")) / 2 for n in range(4)
    ]
    assert drawn == [[[0.1, 1], pytest.approx([means[2 + model], means[model]])] for model in (0, 1)]


def test_a_rows_command_is_copied(page, section):
    section.get_by_role("button", name="Copy command").nth(2).click()
    section.get_by_text("Copied.").wait_for()
    assert page.evaluate("navigator.clipboard.readText()") == "ecgnet train -m data.train_fraction=0.1 'a=b c' seed=0,1"


def test_names_stay_text(page, section):
    assert NASTY in section.locator(".ranking tbody tr").nth(1).inner_text()
    assert NASTY in page.locator("details.warning").inner_text()
    assert NASTY in page.locator(".tests .legendtext").all_text_contents()
    assert NASTY[:30] in section.locator(".scores .ytick").nth(1).text_content()
    page.mouse.move(*centre(section.locator(".scores .trace").nth(2).locator(".point")))
    assert NASTY[:30] in section.locator(".scores .hovertext").text_content()
    assert page.evaluate("window.ran") is None


def test_without_scripts_there_are_still_tables_and_a_picture(browser, folder):
    page = browser.new_context(offline=True, java_script_enabled=False).new_page()
    page.goto((folder / "page.html").as_uri())
    section = page.locator("section").nth(1)
    assert ranks(section) == [1, 2, 3, 4]
    assert section.locator("img").bounding_box()["height"] > 300
    assert not section.get_by_role("searchbox").is_visible()
