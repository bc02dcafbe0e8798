"""The Reliability Manager's guide, for a year to come. Chapter 70 has a year's true-up."""

import re

from playwright.sync_api import expect

from tests.e2e.guides.desks import enter
from tests.e2e.looking import look


def test_a_year_is_forecast_studied_and_shared_out(market, visitor, tmp_path):
    page, due = visitor.page, visitor.card("What is due")
    market.sign_in(visitor)
    market.open(visitor, "register?section=rules")
    visitor.press("Add", visitor.card("Rule sets"))
    visitor.answer("Record", {"rule_set": "ntem", "first_day": "2025-07-01"})

    enter(market, visitor, "Capacity", "retailer", "RETB")
    own = visitor.card("Your forecasts").get_by_role("row", name="2025-26")
    visitor.press("Lodge", own)
    visitor.answer("Lodge", {"peak_day_mw": "50\n" * 47}, refused=True)
    expect(page.get_by_role("dialog")).to_contain_text("has 47 figures, and needs 48")
    visitor.answer("Lodge", {"peak_day_mw": "50,5\n" * 48}, refused=True)
    expect(page.get_by_role("dialog")).to_contain_text("figure 1 is “50,5”")
    visitor.answer("Lodge", {"peak_day_mw": "50\t" * 48})
    expect(own).to_contain_text("Mon 30 Jun 2025Lodged50.0")
    look(visitor, "capacity of a retailer")

    enter(market, visitor, "Capacity years", "reliability_manager")
    page.get_by_role("link", name="2025-26").click()
    expect(page.locator("h1")).to_have_text("Capacity year 2025-26")
    expect(due.get_by_role("row", name="Hourly forecast")).to_contain_text("To do")
    look(visitor, "capacity year empty")
    visitor.press("Forecast", due)
    visitor.answer("Record", {"peak_mw": "200", "fcas_mw": "20"})
    requirement = visitor.card("Requirement, long term")
    expect(requirement).to_contain_text("Requirement324.0 MW")  # With 35, 35 and 34 MW units.

    visitor.press("Assess", visitor.card("Units").get_by_role("row", name="C8"))
    visitor.answer("Record", {"capacity_mw": "36"}, refused=True)
    expect(page.get_by_role("dialog")).to_contain_text("Can deliver, MWis above the 35 MW")
    visitor.was_refused()
    visitor.answer("Record", {"capacity_mw": "30", "forced_outage_rate": "0.08"})
    expect(visitor.card("Assessments")).to_contain_text("C8Tue 1 Jul 202530.00.08")
    expect(requirement).to_contain_text("Requirement323.0 MW")

    rows = "".join(f"{hour},{200 if hour % 24 == 17 else 150}\n" for hour in range(1, 8761))
    (hours := tmp_path / "hours.csv").write_text(f"Hour,Demand MW\n{rows}")
    visitor.press("Upload", due)
    page.get_by_label("CSV file").set_input_files(hours)
    visitor.answer("Upload")
    expect(due).to_contain_text("a peak of 200.0 MW, 1,332,250 MWh")
    expect(visitor.card("Loss-of-load study")).to_contain_text(re.compile(r"\d hours a year"))
    expect(requirement).not_to_contain_text("323.0")

    expect(due.get_by_role("row", name="Retailers' forecasts")).to_contain_text("None from RETA")
    retailers = visitor.card("Retailers' forecasts and obligations")
    visitor.press("Lodge", retailers.get_by_role("row", name="RETA"))
    visitor.answer("Lodge", {"peak_day_mw": "150\n" * 48})
    obligations = retailers.locator("tbody td:nth-child(4)")
    expect(obligations).to_have_text([re.compile(r"\d")] * 2)
    of_reta, of_retb = map(float, obligations.all_inner_texts())
    assert round(of_reta / of_retb, 3) == 3
    look(visitor, "capacity year")
