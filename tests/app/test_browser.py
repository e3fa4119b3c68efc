"""The whole path in Chromium, against a server that the test starts on the loopback address."""

import io
import shutil
import threading
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from experiments.typed_surveys import generate
from fairim_torch.app.server import listen
from fairim_torch.report import inert
from tests.app.planner import HOSTILE, HOSTILE_COLUMN, HOSTILE_GROUPS, hostile_ring, stars

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")

PHONE, LAPTOP = {"width": 360, "height": 700}, {"width": 1280, "height": 800}
# A first run compiles the engine.
PATIENCE_MILLISECONDS = 300_000
DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
NAMELESS = """[...document.querySelectorAll("input:not([type=hidden]), select, button")]
  .filter((each) => !each.labels.length && !each.ariaLabel && each.tagName != "BUTTON")
  .map((each) => each.outerHTML)"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser, work):
    """Fails the test if the page logs an error, or asks for anything from elsewhere."""
    server, address = listen(work)
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    page = browser.new_page(viewport=LAPTOP, permissions=["clipboard-read", "clipboard-write"])
    page.set_default_timeout(PATIENCE_MILLISECONDS)
    faults, requests = [], []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    yield page
    page.close()
    server.shutdown()
    assert faults == []
    assert requests and all(url.startswith(address) for url in requests)


def arrive(page, heading):
    page.get_by_role("heading", name=heading, level=1).wait_for()
    page.wait_for_load_state()


def press(page, target, key="Enter"):
    """Reach `target` with the Tab key alone, and press a key on it."""
    target.evaluate("each => { window.wanted = each }")
    for _ in range(60):
        if page.evaluate("document.activeElement === wanted"):
            return page.keyboard.press(key)
        page.keyboard.press("Tab")
    pytest.fail(f"Tab never reaches {target}.")


def check_screen(page):
    for size in (PHONE, LAPTOP):
        page.set_viewport_size(size)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
    assert page.evaluate(NAMELESS) == []
    assert page.locator("main").locator("img, script, i, u").count() == 0
    assert page.evaluate("window.hacked") is None


def test_the_whole_path_by_keyboard(page):
    with page.expect_file_chooser() as chooser:
        press(page, page.get_by_label("Choose files"), "Space")
    chooser.value.set_files(
        [{"name": name, "mimeType": "text/csv", "buffer": data} for name, data in stars().items()]
    )
    arrive(page, "Is this your network?")
    press(page, page.get_by_role("link", name="Yes, go on"))
    arrive(page, "What do you want?")
    # From the first goal, up goes round to the last.
    press(page, page.get_by_label("Give every group its fair share"), "ArrowUp")
    page.keyboard.press("Enter")
    arrive(page, "Invite these 2 people")
    whom = page.locator(".list th[scope=row] > bdi")
    expect(whom).to_have_text(["a", "b"])

    press(page, page.get_by_role("slider"), "End")
    expect(whom).to_have_text(["a", "c"], timeout=PATIENCE_MILLISECONDS)
    expect(page.get_by_role("slider")).to_be_focused()
    press(page, page.get_by_label("Leave out a", exact=True), "Space")
    press(page, page.get_by_label("Keep c", exact=True), "Space")
    press(page, page.get_by_role("button", name="Update the list"))
    page.get_by_text("a is left out").wait_for()
    expect(whom).to_have_text(["b", "c"])

    press(page, page.get_by_text("Or tick them here"))
    press(page, page.locator("#round").get_by_label("c", exact=True), "Space")
    press(page, page.get_by_role("button", name="Get round 2"))
    arrive(page, "Round 2")
    press(page, page.get_by_text("For an analyst"))
    with page.expect_download() as download:
        press(page, page.get_by_role("link", name="the list as CSV"))
    assert download.value.suggested_filename == "list_round_2.csv"
    assert b"\nb,1,no," in Path(download.value.path()).read_bytes()
    press(page, page.get_by_role("button", name="Copy"))
    page.get_by_role("button", name="Copied").wait_for()
    assert "'attended=[c]' 'absent=[b]'" in page.evaluate("navigator.clipboard.readText()")


def bring(page, label, files):
    page.get_by_label(label).set_input_files(
        [{"name": name, "mimeType": "text/csv", "buffer": data} for name, data in files.items()]
    )


def saved(page, link):
    with page.expect_download() as download:
        page.get_by_role("link", name=link).click()
    return Path(download.value.path()).read_bytes()


def test_from_a_raw_export_with_typed_names_to_the_workbook_and_back(page):
    made = generate(56, own_names=True, answering=1)
    names = dict(zip(made.roster.id, made.roster.name, strict=True))
    files = {
        "Form responses.csv": made.survey.to_csv(index=False).encode(),
        "roster.csv": made.roster.to_csv(index=False).encode(),
    }
    bring(page, "Choose files", files)
    page.get_by_role("button", name="Match the names").click()
    arrive(page, "Who was meant?")
    check_screen(page)
    page.locator(".doubt button").first.click()
    page.get_by_role("button", name="Undo").wait_for()
    page.get_by_role("link", name="Use these names").click()
    expect(page.locator(".counts dd").first).to_have_text("56")
    page.get_by_role("link", name="Yes, go on").click()
    arrive(page, "What do you want?")
    page.get_by_label("I have an estimate").check()
    page.locator("[name=k]").fill("4")
    page.keyboard.press("Enter")
    arrive(page, "Invite these 4 people")

    funder = saved(page, "One page for a funder").decode()
    assert not [name for name in names.values() if name in funder]
    plan = saved(page, "Plan file")
    book = openpyxl.load_workbook(io.BytesIO(saved(page, "Download the workbook")))
    rows = [row for site in ("7A", "8A") for row in book[site].iter_rows(min_row=2)]
    first = [row[0].value for row in rows]
    assert len(first) == 4 and [row[1].value for row in rows] == [names[who] for who in first]
    came = [cell.value for cell in book["7A"][1]].index("came")
    for row, answer in zip(rows, ("yes", "yes", "yes", "no"), strict=True):
        row[came].value = answer
    book.save(filled := io.BytesIO())

    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Forget my data now").click()
    arrive(page, "Whom should you invite")
    bring(page, "Choose files", {"plan.json": plan, **files})
    arrive(page, "What do you want?")
    bring(page, "Bring the workbook back", {"list_round_1.xlsx": filled.getvalue()})
    arrive(page, "What do you want in round 2?")
    expect(page.get_by_role("status").first).to_contain_text("3 came, and 1 did not")
    page.get_by_role("button", name="Find the list").first.click()
    arrive(page, "Round 2: invite these 4 people")
    book = openpyxl.load_workbook(io.BytesIO(saved(page, "Download the workbook")))
    headings, *rows = book["Earlier rounds"].iter_rows(values_only=True)
    earlier = {row[0]: row[headings.index("came")] for row in rows}
    assert earlier == dict(zip(first, ("yes", "yes", "yes", "no"), strict=True))
    for step, heading in (("Interview", "Who was interviewed?"), ("Pilot", "Learn from a pilot")):
        page.get_by_role("navigation").get_by_role("link", name=step).click()
        arrive(page, heading)
        check_screen(page)


def test_hostile_names_stay_text_and_fit_every_screen(page):
    check_screen(page)
    page.evaluate(DROP, [[name, content.decode()] for name, content in hostile_ring().items()])
    arrive(page, "Is this your network?")
    check_screen(page)
    expect(page.locator("main")).to_contain_text("<u>my ties, (1).csv")
    page.get_by_role("link", name="Yes, go on").click()
    arrive(page, "What do you want?")
    expect(page.get_by_role("checkbox", name=HOSTILE_COLUMN)).to_be_checked()

    page.locator("[name=k]").fill(HOSTILE[1])
    page.keyboard.press("Enter")
    page.get_by_role("alert").wait_for()
    expect(page.get_by_role("alert")).to_contain_text(HOSTILE[1])
    expect(page.get_by_role("alert")).to_be_focused()
    check_screen(page)

    page.get_by_label("I have an estimate").check()
    page.locator("[name=k]").fill(str(len(HOSTILE)))
    page.keyboard.press("Enter")
    arrive(page, "Invite these 8 people")
    check_screen(page)
    assert set(page.locator(".list th > bdi").all_text_contents()) == set(map(inert, HOSTILE))
    assert set(page.locator(".bars .name").all_text_contents()) == set(HOSTILE_GROUPS)


def test_a_file_past_the_limit_is_refused_before_it_is_sent(page, work):
    before = work.version
    page.evaluate(f"({DROP})([['large.csv', new Uint8Array(50_000_001)]])")
    expect(page.get_by_role("alert")).to_contain_text("limit of 50 MB")
    assert work.version == before
