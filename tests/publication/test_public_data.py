from decimal import Decimal

from tests.support import client


def test_anyone_gets_prices_and_demand_but_not_who_set_them(settled):
    public = client(settled)
    day = public.get("/v1/public/days/2025-03-03")
    figures = day.json()
    assert (figures["prices"][47], "K1" in day.text) == ("457.77", False)
    assert Decimal(figures["peak_demand_mw"]) == max(map(Decimal, figures["demand_mw"]))
    rows = public.get("/v1/public/days/2025-03-03/intervals.csv").text.splitlines()
    assert rows[48] == f"2025-03-03,48,{figures['demand_mw'][47]},457.77"
    assert public.get("/v1/pricing/days/2025-03-03").status_code == 401


def test_an_incident_stays_text_in_a_spreadsheet(market):
    report = {"day": "2025-03-03", "reference": "I1", "title": "=1+1", "text": "Line trip"}
    client(market, "system_controller").post("/v1/public/incidents", json=report)
    assert "I1,'=1+1,Line trip" in client(market).get("/v1/public/incidents.csv").text
