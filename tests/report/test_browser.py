"""The page as Chromium lays it out. Only local files are opened."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from fairim_torch.report.page.document import report_page
from tests.report import outcomes

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")

PAGES = {
    kind: outcomes.EVERY_KIND[kind]
    for kind in ("unmet", "lottery", "awkward", "comparison", "frontier", "budget", "inspection")
} | {
    "large": lambda: outcomes.large(k=5),
    "two_attributes": outcomes.two_attributes,
    "next_round": outcomes.next_round,
    "campaign": outcomes.campaign,
    "spread": outcomes.with_spread,
    "ex_post_frontier": outcomes.ex_post_frontier,
    "broken_down": outcomes.broken_down,
    "crowded": outcomes.crowded_comparison,
    "long_name": lambda: outcomes.result(groups=[outcomes.group("x" * 200, 60, 12.5, 13.0)]),
}
PHONE, DESKTOP = 360, 1100
MEASURE = """
onload = () => {
  const facts = {};
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, root = page.documentElement;
    const boxes = (what) => [...page.querySelectorAll(what)].map((e) => e.getBoundingClientRect());
    facts[frame.id] = {
      overflow: root.scrollWidth - root.clientWidth,
      hidden: [...page.querySelectorAll(".scroll")].map((e) => e.scrollWidth - e.clientWidth),
      letters: boxes("svg text").map((box) => box.height).filter(Boolean),
      charts: boxes("figure svg:not(.key)").map((box) => box.width),
      labels: [...page.querySelectorAll(".network .label")]
        .filter((e) => e.getBoundingClientRect().height).map((e) => e.textContent),
      scripts: page.scripts.length,
      fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
      names: [...page.querySelectorAll(".bars .name")].map((name) => name.innerText),
    };
  }
  document.body.textContent = JSON.stringify(facts);
};
"""


def chromium(folder, page, *action):
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        f"--user-data-dir={folder / 'profile'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [CHROMIUM, *flags, *action, page.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """Every page at both widths, in one start of the browser."""
    folder = tmp_path_factory.mktemp("browser")
    pages = {kind: html.escape(report_page(make())) for kind, make in PAGES.items()}
    frames = "".join(
        f'<iframe id="{kind}@{width}" width="{width}" srcdoc="{page}"></iframe>'
        for kind, page in pages.items()
        for width in (PHONE, DESKTOP)
    )
    harness = folder / "harness.html"
    harness.write_text(f'<meta charset="utf-8"><script>{MEASURE}</script>{frames}', "utf-8")
    dom = chromium(folder, harness, "--dump-dom")
    return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.S)[1]))


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
@pytest.mark.parametrize("kind", PAGES)
def test_the_page_fits_the_screen_with_charts_that_can_be_read(measured, kind, width):
    facts = measured[f"{kind}@{width}"]
    assert facts["overflow"] == 0
    assert max(facts["hidden"]) == 0
    assert min(facts["letters"]) >= 9
    assert min(facts["charts"]) >= 100
    assert facts["scripts"] == facts["fetched"] == 0


def test_names_are_shown_as_they_were_typed(measured):
    assert measured[f"awkward@{DESKTOP}"]["names"][:5] == outcomes.AWKWARD[:5]


def test_seeds_are_named_in_the_picture_on_a_phone_too(measured):
    for width in (PHONE, DESKTOP):
        assert measured[f"unmet@{width}"]["labels"] == ["p0", "p1", "p2"]
    # Names that would cover the picture are left out, and not replaced by numbers.
    assert measured[f"awkward@{DESKTOP}"]["labels"][1:5] == outcomes.AWKWARD[1:5]
    assert measured[f"awkward@{PHONE}"]["labels"] == []


def test_a_small_result_prints_on_a_few_pages(tmp_path):
    outcomes.unmet().save(tmp_path)
    chromium(tmp_path, tmp_path / "report.html", f"--print-to-pdf={tmp_path / 'report.pdf'}")
    pages = re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())
    assert 1 <= len(pages) <= 3


def test_the_funders_page_is_one_printed_page_however_many_groups(tmp_path):
    groups = [outcomes.group(f"a{n % 3}=Group {n}", 50, 5, 4) for n in range(60)]
    groups = sorted(groups, key=lambda group: group.name[:2])
    replace(outcomes.next_round(), groups=groups).save(tmp_path, handover=True)
    chromium(tmp_path, tmp_path / "funder.html", f"--print-to-pdf={tmp_path / 'funder.pdf'}")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "funder.pdf").read_bytes())) == 1
