"""Revised Offers through the services. Demand is 60 MW: A1 runs full, and A2 sets $80."""

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_pricing.service as pricing
from ntem_common.errors import Refused
from ntem_common.events.dispatch import InstructionOverridden, PreDispatchPublished, UnitTripped
from ntem_common.events.merit_order import RevisedOfferTested
from ntem_common.events.pricing import PriceDetermined
from ntem_dispatch_engine.commands.control_room import log_trip, override
from ntem_offer_intake.commands.generator_offers import give_notice
from ntem_offer_intake.rules.generator_offers import Notice
from tests.intem import IN_TIME, WEDNESDAY, forecast, instructed, offer, open_intem
from tests.support import assert_replays, client, darwin

PRICES = {"A1": 70, "A2": 80, "A3": 90, "K1": 200}
NOON, DAY_ENDS = "2025-03-05 12:00", "2025-03-06 04:00"


def offered(rules="intem-2016", prices=PRICES, **options):
    market = open_intem(rules, **options)
    forecast(market, 60)
    offer(market, IN_TIME, prices)
    return market


def revise(market, prices, at="2025-03-04 14:00", version=2):
    """The clauses that a Revised Offer fails."""
    offer(market, at, prices, version=version, cause="A2 needs maintenance")
    tested = market.history(dispatch.SERVICE).latest(RevisedOfferTested, WEDNESDAY)
    return [fault.clause.split()[-1] for fault in tested.faults]


def trip(market, unit, start):
    market.advance_to(darwin(start))
    market.execute(dispatch.SERVICE, log_trip, UnitTripped(unit=unit, start=start))


def pre_dispatch(market):
    market.drain()
    return market.history(dispatch.SERVICE).latest(PreDispatchPublished, WEDNESDAY)


def prices(market, at=DAY_ENDS):
    market.advance_to(darwin(at))
    market.drain()
    determined = market.history(pricing.SERVICE).latest(PriceDetermined, WEDNESDAY)
    return [each.price for each in determined.prices]


def test_the_general_scenario_prices_a_replacement_as_the_unit_it_replaces():
    with offered() as market:
        assert revise(market, {"A1": 70, "A3": 90}, NOON) == ["5.5.2"]
        assert revise(market, {"A1": 70, "A3": 80}, "2025-03-05 12:10", version=3) == []
        assert prices(market) == [80] * 48
        assert instructed(market, 17) == {"A1": 40, "A2": 20}
        assert instructed(market, 18) == {"A1": 40, "A3": 20}
        assert_replays(market)


def test_a_forced_outages_own_price_rise_is_not_held_against_the_offer():
    with offered() as market:
        trip(market, "A2", NOON)
        assert revise(market, {"A1": 70, "A3": 85}, NOON) == []
        assert revise(market, {"A1": 70, "A3": 86}, NOON, version=3) == ["5.5.2"]


def test_the_one_generator_scenario_moves_a_low_capacity_unit_back_up_the_stack():
    with offered(prices=PRICES | {"K1": 85}, generators=["GENA"]) as market:
        forecast(market, 45)
        trip(market, "A2", NOON)
        assert revise(market, {"A1": 70, "A3": 80, "K1": 85}, "2025-03-05 13:10") == []
        market.advance_to(darwin("2025-03-05 13:31"))
        assert instructed(market, 19) == {"A1": 40, "K1": 5}
        assert instructed(market, 20) == {"A1": 35, "A3": 10}


@pytest.mark.parametrize(
    ("generators", "small", "fails"),
    [(["GENA"], {"K1": 200}, []), (["GENA"], {}, ["5.5.3"]), (["GENA", "GENB"], {}, [])],
)
def test_a_lone_generator_needs_a_low_capacity_unit_at_least_next_in_line(generators, small, fails):
    with offered(prices={"A1": 70, "A2": 80, "A3": 90} | small, generators=generators) as market:
        trip(market, "A2", NOON)
        assert revise(market, {"A1": 70, "A3": 80} | small, NOON) == fails


def test_a_revised_offer_sets_prices_whether_or_not_pre_dispatch_is_published_again():
    with offered() as market:
        controller = client(market, "system_controller")
        order = {"url": "/v1/dispatch/republishing", "json": {"day": "2025-03-05"}}
        assert controller.post(**order).status_code == 422
        revise(market, PRICES | {"A2": 75})
        assert (pre_dispatch(market).version, pre_dispatch(market).prices[0]) == (1, 80)
        assert controller.post(**order).status_code == 200
        assert (pre_dispatch(market).version, pre_dispatch(market).prices[0]) == (2, 75)
        revise(market, PRICES | {"A2": 72}, "2025-03-05 12:01", version=3)
        assert prices(market) == [75] * 17 + [72] * 31
        assert pre_dispatch(market).version == 2


def test_a_parameter_publishes_every_accepted_revised_offer():
    with offered(republish_revised_offers=True) as market:
        revise(market, PRICES | {"A2": 75})
        assert pre_dispatch(market).prices[0] == 75


@pytest.mark.parametrize(("accepted", "status"), [(True, "accepted"), (False, "declined")])
def test_under_the_draft_system_control_decides(accepted, status):
    with offered("intem-2016-draft", republish_revised_offers=True) as market:
        revise(market, PRICES | {"A2": 75})
        assert pre_dispatch(market).prices[0] == 80
        decision = {"day": "2025-03-05", "participant": "GENA", "version": 2, "accepted": accepted}
        generator, url = client(market, "generator", "GENA"), "/v1/dispatch/revised-offer-decisions"
        assert generator.post(url, json=decision).status_code == 403
        controller = client(market, "system_controller")
        assert controller.post(url, json=decision).status_code == 200
        assert controller.post(url, json=decision | {"accepted": not accepted}).status_code == 422
        assert pre_dispatch(market).prices[0] == (75 if accepted else 80)
        seen = generator.get("/v1/offers/days/2025-03-05/generator-offers").json()
        assert seen["offers"][1]["status"] == status


def test_an_offer_that_formalises_a_notice_counts_from_the_notice():
    with offered() as market:
        market.advance_to(darwin("2025-03-05 22:10"))
        notice = Notice(trading_day=WEDNESDAY, participant="GENA", details="A2 derated")
        market.execute(offers.SERVICE, give_notice, notice)
        assert prices(market) == [80] * 48
        assert revise(market, PRICES | {"A2": 75}, "2025-03-06 09:00") == []
        assert prices(market) == [80] * 37 + [75] * 11
        assert_replays(market)


def test_2020_refuses_a_revised_offer():
    with offered("intem-2020") as market, pytest.raises(Refused, match="cannot be revised"):
        revise(market, PRICES | {"A2": 75}, "2025-03-04 12:30")


def test_dispatch_follows_a_trip_and_an_override_and_the_override_sets_no_price():
    with offered("intem-2020") as market:
        trip(market, "A1", "2025-03-05 04:40")
        market.advance_to(darwin("2025-03-05 05:10"))
        assert instructed(market, 3) == {"A2": 40, "A3": 20}
        held = InstructionOverridden(
            unit="K1", start="2025-03-05 05:10", mw=5, reason="security", explanation="A storm"
        )
        market.execute(dispatch.SERVICE, override, held)
        market.drain()
        assert instructed(market, 3) == {"A2": 40, "A3": 15, "K1": 5}
        assert prices(market) == [80] + [90] * 47  # A3 is called at 04:40.
        assert_replays(market)


def test_the_tie_break_timetable_is_known_ahead_and_follows_the_draw():
    drawn = {"tie_break_anchor": "2025-03-04", "random_day_first": "GENA"}
    with open_intem("intem-2020", **drawn) as market:
        found = client(market, "generator", "GENA").get("/v1/dispatch/days/2025-03-05/tie-break")
        assert found.json()["random_day"] == ["GENB", "GENA"]
        assert found.json()["random_period"] == ["GENA", "GENB"]
