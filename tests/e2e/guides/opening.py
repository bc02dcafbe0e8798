"""The start of the operator's guide: from an empty server to a dispatched day."""

import re
from datetime import date, timedelta

from playwright.sync_api import expect

from tests.support import TWO_DAYS

MOVED = timedelta(28)
"""The worked case's Monday and Tuesday become 31 March and 1 April."""
OTHERS = "NETCO,Network Company,network_provider,2015-05-27\n"
OTHERS += "METERS,Meter Readers,meter_data_provider,2015-05-27\n"
SUPPORT = "participant,instrument,amount\n" + "".join(
    f"{each},GUARANTEE,20000000\n" for each in ("GENA", "GENB", "SUNCO", "RETA", "RETB")
)
WORKBOOK_RULES = '\n[[rules]]\nfrom = 2025-04-04\nset = "intem-2016"\n'


def moved(text, by=MOVED):
    """A file of the worked case with its dates moved on. A meter was read by 05:00 on 2 April."""

    def later(found):
        day = date.fromisoformat(found[0]) + by
        return day.isoformat() if "-" in found[0] else f"{day:%Y%m%d}"

    return re.sub(r"\b(2025-03-0\d|2025030\d)", later, text.replace(",20250306", ",20250305"))


def history(folder):
    """The worked case as a market folder for 31 March and 1 April."""
    files = {
        str(path.relative_to(TWO_DAYS)): moved(path.read_text())
        for path in TWO_DAYS.rglob("*.*")
        if path.parent.name != "expected"
    }
    header, *points = files["connection_points.csv"].splitlines()
    provided = [f"{header},provider\n", *(f"{each},METERS\n" for each in points)]
    files["connection_points.csv"] = "".join(provided)
    files["participants.csv"] += OTHERS
    files["credit_support.csv"] = SUPPORT
    files["market.toml"] = files["market.toml"].replace("Worked case", "Darwin-Katherine")
    files["market.toml"] += WORKBOOK_RULES
    (folder / "meter_data").mkdir(parents=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def forecast(folder):
    """The worked case's again, for 2 and 3 April."""
    text = moved((TWO_DAYS / "forecast.csv").read_text(), MOVED + timedelta(2))
    (path := folder / "forecast.csv").write_text(text)
    return path


def load(visitor, files, label="Or some files"):
    visitor.page.get_by_label(label).set_input_files(files)
    outcome = visitor.page.locator(".outcome")
    expect(outcome).to_contain_text(re.compile("Tried:|refused"))
    assert "Tried:" in outcome.inner_text(), outcome.inner_text()
    visitor.press("Load")
    expect(outcome.locator(".success")).to_contain_text("Loaded.")


def open_market(market, visitor, folder):
    market.sign_in(visitor)
    visitor.go("Register")
    steps = visitor.card("What the market still lacks")
    expect(steps).to_contain_text("0 of 11 done")
    visitor.press("Open", steps)
    visitor.answer("Open", {"first_day": "2025-03-31"})
    expect(visitor.page.locator("#alarms")).to_contain_text("has no rule set")

    visitor.go("Load files")
    load(visitor, history(folder / "history"), "A folder")
    load(visitor, forecast(folder))
    visitor.go("Instructions")
    expect(visitor.card("Dispatch instructions")).to_contain_text("C8")
    visitor.go("Settlement")
    market.until_shown(visitor, "$216,971.82")
    visitor.press("Issue statements")
    visitor.answer("Issue", {"month": "2025-03"})
    market.until_shown(visitor, "RETA, March 2025")
