"""What the Reliability Manager's page reads of a year, and its hourly forecast as a file."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntem_capacity.formats.forecasts import read_hourly_forecast
from ntem_common.errors import Refused
from tests.support import client

YEAR = "/v1/capacity/years/2025-26"
HOURS = "hour,demand_mw\n" + "".join(f"{n},{250 if n <= 10 else 100}\n" for n in range(1, 8761))


def test_a_year_is_planned_from_its_rules_to_its_study(market):
    manager = client(market, "reliability_manager")
    nothing = {"peak": None, "hourly": None, "study": "none"}
    transition = {"last_days": {"transitional": "2026-06-30"}}
    assert manager.get(f"{YEAR}/plan").json() == nothing | transition

    rules = {"rules": [{"rule_set": "ntem", "first_day": "2026-01-01"}]}
    client(market, "market_operator").post("/v1/standing/changes", json=rules)
    manager.post("/v1/capacity/peak-forecasts", json={"year": "2025-26", "peak_mw": 260})
    sent = manager.post(f"{YEAR}/hourly-forecast", files={"file": ("hours.csv", HOURS)})
    assert [each["type"] for each in sent.json()["events"]] == ["HourlyForecastIssued"]
    plan = manager.get(f"{YEAR}/plan").json()
    assert plan["last_days"] == {"transitional": "2025-12-31", "long_term": "2026-06-30"}
    figures = plan["peak"]["peak_mw"], plan["hourly"]["peak_mw"], plan["hourly"]["energy_mwh"]
    assert [*map(Decimal, figures), plan["study"]] == [260, 250, 877_500, "under_way"]
    market.drain()
    assert manager.get(f"{YEAR}/plan").json()["study"] == "done"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (HOURS.replace("\n7,250", ""), "has no hour 7"),
        (HOURS.replace("\n7,250", "\n6,250"), "line 8, hour: 6 is given twice"),
        (HOURS.replace("\n7,250", "\n7,-250"), "line 8, demand_mw"),
        (HOURS.replace("8760,100\n", ""), "has 8,759 hours; 2025-26 has 8,760"),
        ("year,hour,demand_mw\n2024/25,1,100\n", "line 2, year: is 2024/25, and not 2025-26"),
        ("hour,demand_mw\n", "has 0 hours"),
    ],
    ids=["gap", "twice", "negative", "short", "another year", "empty"],
)
def test_a_faulty_hourly_forecast_is_refused_by_its_line(text, said):
    with pytest.raises(Refused) as refusal:
        read_hourly_forecast("hours.csv", text.encode(), "2025-26")
    assert said in str(refusal.value)


@given(st.binary(max_size=200) | st.text("0123456789,;.-e\n", max_size=200).map(str.encode))
def test_no_scrap_is_taken_for_a_year(scrap):
    with pytest.raises(Refused):
        read_hourly_forecast("hours.csv", b"hour,demand_mw,sunshine\n" + scrap, "2025-26")
