"""What every page must be like, at the widths of a phone and of a desk."""

import os
import re
from functools import cache
from pathlib import Path

from tests.support import ROOT

WIDTHS = {"phone": {"width": 375, "height": 740}, "desk": {"width": 1280, "height": 800}}
SERIOUS = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
    .filter((each) => ["serious", "critical"].includes(each.impact))
    .map((each) => `${each.id}: ${each.nodes[0].html.slice(0, 200)}`)"""
FITS = "document.documentElement.scrollWidth <= document.documentElement.clientWidth"
CUT_FIGURES = """[...document.querySelectorAll(".scroller")].flatMap((scroller) => {
    const edge = scroller.getBoundingClientRect().left + scroller.clientLeft + scroller.clientWidth;
    const cut = [...scroller.querySelectorAll("td.number")].find((cell) => {
        const text = document.createRange();
        text.selectNodeContents(cell);
        const { left, right } = text.getBoundingClientRect();
        return /\\d/.test(cell.textContent) && left < edge && right > edge + 1;
    });
    return cut ? [cut.textContent] : [];
})"""


@cache
def _axe():
    return (ROOT / "node_modules" / "axe-core" / "axe.min.js").read_text()


def look(visitor, name):
    """axe-core finds no serious fault, the page fits a phone, and no figure is cut on a desk.

    With `SCREENSHOTS` set to a folder, the page is saved there at each width.
    """
    page = visitor.page
    visitor.wait()
    if not visitor.looks:
        return
    if not page.evaluate("'axe' in window"):
        page.evaluate(_axe())
    for device, size in WIDTHS.items():
        page.set_viewport_size(size)
        page.wait_for_function(f"() => {FITS}")
        if folder := os.environ.get("SCREENSHOTS"):
            page.wait_for_timeout(300)
            file = re.sub(r"\W+", "-", f"{name} {device}".lower())
            page.screenshot(path=Path(folder) / f"{file}.png", full_page=True)
    faults = [f"{each} is cut" for each in page.evaluate(CUT_FIGURES)] + page.evaluate(SERIOUS)
    assert not faults, f"{name}: {faults}"
