"""Putting a run's tables into docs/performance.md."""

import shutil
from pathlib import Path

from experiments.benchmarks.networks import OUTPUT

DOCS = Path(__file__).parents[2] / "docs"
PLOT = "quality_against_time.png"


def update(section: str, text: str) -> None:
    """Replace what stands between the section's two marks."""
    page, start, end = DOCS / "performance.md", f"<!-- {section} -->", f"<!-- end {section} -->"
    before, rest = page.read_text().split(start)
    page.write_text(f"{before}{start}\n{text}\n{end}{rest.split(end)[1]}")
    if section == "subsim" and (OUTPUT / PLOT).exists():
        shutil.copyfile(OUTPUT / PLOT, DOCS / "images" / PLOT)
