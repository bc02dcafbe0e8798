"""The meter data provider's guide, on Friday 4 April; and what waits for its data."""

import re
from datetime import timedelta

from playwright.sync_api import expect

from tests.e2e.guides.clock import at
from tests.e2e.guides.desks import enter
from tests.e2e.guides.opening import MOVED, moved
from tests.e2e.looking import look
from tests.support import TWO_DAYS

LATE_NMI = "2500000205"


def readings(name):
    """The worked case's again, for 2 and 3 April."""
    return moved((TWO_DAYS / "meter_data" / name).read_text(), MOVED + timedelta(2))


def upload(visitor, path, text):
    path.write_text(text)
    card = visitor.card("Upload a meter file")
    card.locator("[type=file]").set_input_files(path)
    visitor.press("Upload", card)
    expect(visitor.card("Recent files").get_by_role("row", name=path.name)).to_be_visible()


def test_a_day_waits_for_a_meter_is_closed_off_and_is_made_whole(market, visitor, tmp_path):
    market.pass_time(at("2025-04-04 09:00"))
    lacking = visitor.card("Days that lack data")
    thursday = lacking.get_by_role("row", name="Thu 3 Apr")
    customers = readings("customers.csv")
    late = re.search(rf"200,{LATE_NMI}.*?(?=^900)", customers, re.DOTALL | re.MULTILINE)[0]

    market.sign_in(visitor, "meter_data_provider", "METERS")
    upload(visitor, tmp_path / "units-april.csv", readings("generators.csv"))
    upload(visitor, tmp_path / "loads-april.csv", customers.replace(late, ""))
    expect(thursday).to_contain_text("Waiting for data")
    thursday.get_by_role("link").click()
    expect(visitor.card("Gaps and findings")).to_contain_text(re.compile(f"3 Apr.*{LATE_NMI}"))

    enter(market, visitor, "Meter data")
    look(visitor, "meter data with days waiting")
    visitor.press("Close off", thursday)
    visitor.answer("Close off", {"first_day": "2025-04-02"})
    expect(thursday).to_contain_text("Totalled, with")

    market.sign_in(visitor, "meter_data_provider", "METERS")
    upload(visitor, tmp_path / "late-april.csv", f"{customers.splitlines()[0]}\n{late}900\n")
    expect(lacking).to_contain_text("Every day has all its data.")


def test_the_reliability_manager_sees_the_year_trued_up(market, visitor):
    """3 April is the year's last day under the NTEM, and has just been metered."""
    enter(market, visitor, "Capacity years", "reliability_manager")
    due = visitor.card("What is due")
    due.get_by_role("row", name="Peak forecast").get_by_role("button").click()
    visitor.answer("Record", {"peak_mw": "205", "fcas_mw": "20"})
    expect(due.get_by_role("row", name="True-up")).to_contain_text(
        re.compile("Done.*Thu 3 Apr 2025")
    )
    expect(visitor.card("True-up, 2024-25").get_by_role("row", name="RETA")).to_contain_text(
        "\N{MINUS SIGN}$"
    )
    look(visitor, "capacity year trued up")
