"""P1 is held on for the network on 1 April: four intervals of 2 MWh in band 1 and 3 MWh in band 2.

Its default is $150 and $100, with a $300 start, and the price pays it $1,176.
"""

from datetime import date
from decimal import Decimal

import pytest

import ntem_offer_intake.service as offers
import ntem_settlement.service as settlement
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_client import Client
from ntem_common.events.settlement import DaySettled
from ntem_common.market.costs import Costs
from ntem_common.market.reference_costs import within_reference
from ntem_common.parameters.pricing import PricingParameters
from ntem_common.runtime.views import book_on
from ntem_offer_intake.commands.cost_submissions import submit_costs
from tests.compatibility.cases import at, copied, desk, run
from tests.support import MONDAY, ROOT, TUESDAY, assert_replays, client, darwin, edit

D = Decimal
DAY = date(2025, 4, 1)
IN_FULL = 4 * 5 * 15_000 + 300 - 1176
CAPPED = 4 * (2 * 245 + 3 * 170) + 300 - 1176
REVIEWS = "/v1/offers/cost-reviews"


def costs(*bands, **more):
    return Costs(bands=[{"mw": mw, "cost": cost} for mw, cost in bands], **more)


def played(market, folder, amendments):
    copied(ROOT / "tests" / "scenarios" / "ancillary-services", folder)
    edit(folder / "market.toml", "name =", f"amendments = {amendments}\nname =")
    asked = costs((4, 15_000), (8, 15_000), start_cost=300)
    fields = {"unit": "P1", "trading_day": DAY, "costs": asked, "cause": "x"}
    peak = desk("PEAK", "generator")
    run(market, folder, at("2025-04-01 03:00", offers, submit_costs, peak, **fields))


def kept_whole(market):
    market.drain()
    charges = market.history(settlement.SERVICE).latest(DaySettled, DAY).charges
    return sum(e.amount for e in charges if (e.participant, e.line) == ("PEAK", "network_support"))


@pytest.mark.slow
def test_without_it_any_cost_is_paid(tmp_path):
    with Market(Scratch()) as market:
        played(market, tmp_path, [])
        assert kept_whole(market) == IN_FULL


@pytest.mark.slow
def test_more_than_the_reference_allows_counts_only_while_it_is_approved(tmp_path):
    with Market(Scratch()) as market:
        played(market, tmp_path, ["reference-costs"])
        regulator, peak = client(market, "regulator"), client(market, "generator", "PEAK")
        assert client(market, "generator", "GEN").get(REVIEWS, params={"day": DAY}).json() == []
        decision = {"unit": "P1", "trading_day": str(DAY), "version": 1, "reason": "Invoices seen"}
        for approved, standing, paid in [
            (None, "waiting", CAPPED),
            (True, "approved", IN_FULL),
            (False, "declined", CAPPED),
        ]:
            if approved is not None:
                assert regulator.post(REVIEWS, json=decision | {"approved": approved}).is_success
            assert kept_whole(market) == paid
            (own,) = peak.get(REVIEWS, params={"day": DAY}).json()
            (effect,) = regulator.get("/v1/disputes/cost-effects", params={"day": DAY}).json()
            assert (own["standing"], own["cause"], effect["review"]) == (standing, "x", own)
            assert D(own["excess_per_hour"]) == 4 * (15_000 - 245) + 8 * (15_000 - 170)
            gains = {name: D(gain) for name, gain in effect["gains"].items()}
            assert gains == {"PEAK": IN_FULL - CAPPED, "NET": CAPPED - IN_FULL}
        assert_replays(market)


@pytest.mark.slow
def test_the_rows_of_a_folder_that_release_0_1_ran_count_as_approved(stored):
    with Market(stored("reference-costs")) as market:
        adoption = {"names": ["reference-costs"], "first_day": "2025-03-31", "restate": True}
        operator = client(market, "market_operator")
        assert operator.post("/v1/standing/amendments", json=adoption | {"reason": "R"}).is_success
        assert kept_whole(market) == IN_FULL


@pytest.mark.parametrize(
    ("asked", "counted"),
    [
        ([(10, 110), (20, 140)], [110, 140]),
        ([(10, 111), (20, 141)], [110, 140]),
        ([(11, 900), (19, 900)], [110, 140]),
        ([(0, 0), (0, 0), (10, 900), (20, 900), (5, 900)], [0, 0, 110, 140, 770]),
    ],
)
def test_a_band_is_compared_with_the_reference_at_its_own_mw(asked, counted):
    reference = costs((10, 60), (20, 80), (2, 500))
    found = within_reference(costs(*asked), reference, PricingParameters())
    assert [band.cost for band in found.bands] == counted


def test_a_negative_reference_allows_itself():
    assert within_reference(costs((5, -80)), costs((5, -100)), PricingParameters()) == costs(
        (5, -80)
    )


def test_the_generator_is_told_and_the_regulator_records_a_new_reference(market):
    def counted(day):
        book = book_on(market.history(offers.SERVICE), day)
        noon = darwin(f"{day} 12:00")
        return [each(noon)["C8"].costs.bands[0].cost for each in (book.counted_at, book.active_at)]

    gena = Client(client(market, "generator", "GENA"))
    regulator = Client(client(market, "regulator"))
    dear = costs((16, 400), (19, 70))
    first, second = gena.offers.submit_default_costs("C8", dear).warnings
    assert "where it was $63" in first.cause
    assert "counts as $114.50" in second.cause
    assert (counted(MONDAY), counted(TUESDAY)) == ([D("114.5"), 400], [D("114.5"), 400])
    regulator.offers.record_reference("C8", costs((35, 300)), "Diesel", TUESDAY)
    assert (counted(MONDAY), counted(TUESDAY)) == ([D("114.5"), 400], [400, 400])
    (review,) = gena.offers.cost_reviews(MONDAY, TUESDAY)
    assert (review.days, review.trading_day, review.version) == ((MONDAY,), None, 2)
    regulator.offers.review_costs(review, True, "Diesel")
    assert counted(MONDAY) == [400, 400]
    assert {e.unit for e in gena.offers.references(TUESDAY) if e.recorded} == {"C8"}


@pytest.mark.parametrize("trading_day", [str(MONDAY), None])
def test_a_first_default_is_the_reference_on_days_that_it_does_not_stand_for(market, trading_day):
    """A new unit shows $90 from Tuesday, and then asks $9,000 for Monday: $155 of it counts."""
    unit = {"unit": "NEW", "participant": "GENA", "zone": "darwin", "technology": "gas"}
    changes = {"units": [unit | {"min_stable_mw": 10, "base_max_mw": 30}]}
    client(market, "market_operator").post("/v1/standing/changes", json=changes)
    gena = client(market, "generator", "GENA")
    for cost, days in ((90, {"first_day": str(TUESDAY)}), (9000, {"trading_day": trading_day})):
        body = {"unit": "NEW", "costs": costs((10, cost)).model_dump(mode="json"), **days}
        receipt = gena.post("/v1/offers/submissions", json=body).json()
    assert "counts as $155" in receipt["warnings"][-1]["cause"]
    (review,) = Client(client(market, "regulator")).offers.cost_reviews(MONDAY, MONDAY)
    assert (review.unit, review.unapproved.bands[0].cost) == ("NEW", 155)


def test_nobody_else_can_put_costs_on_record_nor_date_a_reference_back(market):
    body = {"unit": "C8", "costs": costs((16, 400)).model_dump(mode="json")}
    gena, regulator = client(market, "generator", "GENA"), client(market, "regulator")
    assert gena.post("/v1/offers/submissions", json=body | {"on_record": True}).status_code == 403
    past = body | {"first_day": "2025-01-01", "reason": "R"}
    assert "has begun" in regulator.post("/v1/offers/references", json=past).json()["detail"]
    unknown = {"unit": "C8", "version": 9, "approved": True, "reason": "R"}
    assert regulator.post(REVIEWS, json=unknown).status_code == 404
