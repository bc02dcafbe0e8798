"""Band 1 is 10 MW at $50, and band 2 is 10 MW more at $90."""

from decimal import Decimal

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_pricing.service as pricing
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_common.events.dispatch import DispatchInstructed
from ntem_common.events.offers import DefaultOfferReceived
from ntem_common.events.pricing import PriceDetermined
from ntem_common.market.costs import Costs
from ntem_common.market.market_price import Offered, UnitOutput, market_prices
from ntem_common.market.unit_offers import FastStart
from ntem_common.parameters.amendments import UNAMENDED, Amendment
from ntem_common.parameters.pricing import PricingParameters
from ntem_dispatch_engine.commands.control_room import override
from ntem_disputes.analysis.explain import working
from ntem_pricing.rules.balancing_price import UnitDay, balancing_prices
from tests.compatibility.cases import at, run_metered, scheduled
from tests.dispatch_engine.scheduled import FLAT_RESERVE
from tests.support import MONDAY, assert_replays, darwin

D = Decimal
AMENDED = frozenset({Amendment.INSTRUCTED_OUTPUT})


def balancing(metered_mw, told, amendments):
    costs = Costs(bands=[{"mw": 10, "cost": 50}, {"mw": 10, "cost": 90}])
    offer = DefaultOfferReceived(
        unit="A", participant="G", version=1, received_at=darwin("2025-03-01"), costs=costs
    )
    unit = UnitDay("A", D(1), {1: D(metered_mw) / 2}, {1: offer}, instructed_mw=told)
    return balancing_prices([unit], PricingParameters(), amendments)


def market(metered_mw, told, amendments):
    terms = FastStart(
        band1_mw=5, band2_mw=5, band3_mw=10, band3_price=90, long_run_price=50, short_run_price=50
    )
    unit = UnitOutput("A", "G", {1: D(metered_mw)}, {1: Offered(terms)}, instructed_mw=told)
    return market_prices([unit], PricingParameters(), amendments)


@pytest.mark.parametrize("prices", [balancing, market])
@pytest.mark.parametrize(
    ("metered_mw", "instructed_mw", "old", "new"),
    [(11, 10, 90, 50), (8, 20, 50, 50), (11, 11, 90, 90), (11, 0, 90, 0), (11, None, 90, 90)],
)
def test_the_band_is_that_of_the_lesser_output(prices, metered_mw, instructed_mw, old, new):
    told = {} if instructed_mw is None else {1: D(instructed_mw)}
    before, after = (prices(metered_mw, told, each) for each in (UNAMENDED, AMENDED))
    assert (before.prices[0].price, after.prices[0].price) == (old, new)
    assert (before == after) == (old == new), "a restatement would make a needless version"
    assert [each.why for each in after.passed_over.get("A", ())] == ["not_instructed"] * (not new)


def test_the_working_says_which_output_chose_the_band():
    assert working(balancing(11, {1: D(10)}, AMENDED).prices[0]).startswith(
        "11 MW was metered, but the instructed 10 MW is in band 1"
    )


def test_a_unit_that_is_stopped_within_an_interval_had_been_told_to_produce(tmp_path):
    """An override at 12:40 brings K1 on, and withdrawing it at 12:50 takes it off again."""
    order = {"unit": "K1", "mw": 8, "reason": "energy", "explanation": "Storm"}
    order |= {"start": "2025-03-03 12:40", "end": "2025-03-03 13:00"}
    on = at("2025-03-03 12:40", dispatch, override, **order)
    off = at("2025-03-03 12:50", dispatch, override, withdrawn=True, **order)
    settings = scheduled(tmp_path) / "market.toml"
    settings.write_text(FLAT_RESERVE + settings.read_text())  # Otherwise K1 runs for reserve.
    with Market(Scratch()) as played:
        run_metered(played, tmp_path, on, off, stray_kwh={("K1", 18): 1300, ("K1", 30): 1})
        versions = played.history(dispatch.SERVICE).all(DispatchInstructed, MONDAY, "18")
        assert [sum(e.mw for e in v.instructions if e.unit == "K1") for v in versions] == [0, 8, 0]
        prices = played.history(pricing.SERVICE).latest(PriceDetermined, MONDAY)
        assert (prices.prices[17].set_by, prices.why_not(30)["K1"].why) == ("K1", "not_instructed")
        assert_replays(played)
