import pytest

import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_common.errors import Refused
from ntem_common.events.offers import DefaultOfferApplied, GateClosed, OfferVersionReceived
from ntem_common.events.standing import ClockAdvanced, MarketOpened
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.rules.cost_submissions import CostSubmission
from ntem_standing_data.commands.register import advance_clock, open_market
from tests.support import MONDAY, TUESDAY, assert_replays, client, darwin


def submission(cost=70, **fields):
    costs = {"bands": [{"mw": 16, "cost": cost}]}
    return {"unit": "C8", "trading_day": "2025-03-04", "costs": costs} | fields


def submit(market, at, **fields):
    market.advance_to(darwin(at))
    generator = client(market, "generator", "GENA")
    return generator.post("/v1/offers/submissions", json=submission(**fields))


def test_at_half_past_twelve_exactly_a_change_needs_a_cause(market):
    assert submit(market, "2025-03-03 12:29:59.999999").status_code == 200
    late = submit(market, "2025-03-03 12:30", cost=71)
    assert late.json()["faults"][0]["clause"] == "Functional Specification 2.3 and 3.4"
    assert submit(market, "2025-03-03 12:30", cost=71, cause="gas supply").status_code == 200
    history = market.history(offers.SERVICE)
    assert [each.version for each in history.all(OfferVersionReceived, TUESDAY, "C8")] == [1, 2]
    applied = history.by_key(DefaultOfferApplied, TUESDAY)
    assert ("C8" in applied, "C9" in applied) == (False, True)
    assert_replays(market)


def test_a_repeat_is_acknowledged_and_not_recorded(market):
    assert len(submit(market, "2025-03-03 09:00").json()["events"]) == 1
    assert submit(market, "2025-03-03 09:01").json()["events"] == []


def test_a_default_lodged_after_the_gate_does_not_reach_that_day(market):
    submit(market, "2025-03-01 09:00", trading_day=None, cost=55)
    market.advance_to(darwin("2025-03-03 13:00"))
    market.drain()
    history = market.history(offers.SERVICE)
    applied = [history.latest(DefaultOfferApplied, day, "C8") for day in (MONDAY, TUESDAY)]
    assert [each.default.costs.bands[0].cost for each in applied] == [63, 55]


def test_a_service_that_was_down_closes_the_gate_at_its_true_time(market):
    market.execute(standing.SERVICE, advance_clock, ClockAdvanced(to=darwin("2025-03-03 17:00")))
    market.drain()
    closed = market.history(offers.SERVICE).latest(GateClosed, TUESDAY)
    assert closed.closed_at == darwin("2025-03-03 12:30")


def test_a_generator_offers_and_sees_only_its_own_units(market):
    rival = client(market, "generator", "GENB")
    assert rival.post("/v1/offers/submissions", json=submission()).status_code == 403
    seen = rival.get("/v1/offers/days/2025-03-04").json()
    assert ({each["unit"] for each in seen["defaults"]}, seen["submissions"]) == ({"P1", "H1"}, [])


def test_a_live_market_refuses_a_backdated_receipt():
    backdated = CostSubmission(**submission(received_at="2025-03-01T09:00"))
    with Market(Scratch()) as market:
        live = MarketOpened(name="Live", first_day=MONDAY)
        market.execute(standing.SERVICE, open_market, live)
        with pytest.raises(Refused, match="stamps the time of receipt itself"):
            market.execute(offers.SERVICE, submit_costs, backdated)
