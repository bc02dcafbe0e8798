"""What the register, the forecast and outage requests do to a day's offers."""

from decimal import Decimal

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_standing_data.service as standing
from ntem_common.changes import Changes
from ntem_common.errors import Refused
from ntem_common.events.dispatch import (
    ConstraintSetDefined,
    ConstraintSetInvoked,
    ForecastIssued,
    LineOutageLogged,
    PreDispatchPublished,
)
from ntem_dispatch_engine.commands.control_room import (
    define_constraint_set,
    invoke_constraint_set,
    issue_forecast,
    log_line_outage,
)
from ntem_standing_data.commands import outages
from ntem_standing_data.commands.register import record
from tests.intem import IN_TIME, WEDNESDAY, forecast, instructed, offer, open_intem, row
from tests.support import darwin


def with_solar(rules, band2_mw=20):
    """A1 meets 30 MW with a southern solar farm, which has sun only in intervals 2 to 4."""
    market = open_intem(rules)
    farm = {"unit": "S1", "participant": "GENA", "zone": "katherine", "technology": "solar"}
    register = Changes(units=[farm | {"min_stable_mw": 0, "base_max_mw": 20}])
    market.execute(standing.SERVICE, record, register)
    sun = ForecastIssued(day=WEDNESDAY, series="S1", mw=[0, 12, 12, 12, *[0] * 44])
    market.execute(dispatch.SERVICE, issue_forecast, sun)
    forecast(market, 30)
    solar = {"unit": "S1", "self_commitment": {"band2_mw": band2_mw, "band2_price": 75}}
    offer(market, IN_TIME, {"A1": 0}, units=[row("A1", 70), row("A2", 80), solar])
    return market


def planned(market):
    market.advance_to(market.now().replace(hour=13))
    market.drain()
    return market.history(dispatch.SERVICE).latest(PreDispatchPublished, WEDNESDAY)


@pytest.mark.parametrize(("rules", "kept_mw"), [("intem-2020", Decimal("0.1")), ("intem-2016", 0)])
def test_from_2020_solar_is_kept_above_zero_while_it_can_generate(rules, kept_mw):
    with with_solar(rules) as market:
        assert planned(market).units["S1"].mw[:5] == (0, kept_mw, kept_mw, kept_mw, 0)


def test_from_2020_only_a_synchronous_unit_owes_its_base_maximum_capacity():
    with_solar("intem-2020", band2_mw=15).close()
    with pytest.raises(Refused, match="no outage or test request"):
        with_solar("intem-2016", band2_mw=15)


def test_pre_dispatch_follows_an_outage_once_it_is_approved_and_a_line_outage():
    with with_solar("intem-2016") as market:
        times = {"start": "2025-03-05 04:30", "end": "2025-03-05 05:30"}
        request = outages.OutageRequest(reference="OTR1", unit="A1", available_mw=20, **times)
        market.execute(standing.SERVICE, outages.request_outage, request)
        assert planned(market).units["A1"].mw[:4] == (30, 30, 30, 30)
        step = outages.OutageStep(reference="OTR1")
        market.execute(standing.SERVICE, outages.approve_outage, step)
        assert planned(market).units["S1"].mw[:4] == (0, 10, 10, 0)
        islanded = LineOutageLogged(start="2025-03-05 05:00")
        market.execute(dispatch.SERVICE, log_line_outage, islanded)
        plan = planned(market)
        assert (plan.version, plan.units["S1"].mw[:4]) == (3, (0, 10, 0, 0))
        assert plan.units["A2"].on[:4] == (False, False, True, False)


def test_an_invoked_set_holds_a_unit_down_and_the_next_sets_the_price():
    with open_intem("intem-2016") as market:
        forecast(market, 38)
        offer(market, IN_TIME, {"A1": 70, "A2": 80})
        limit = {"name": "LIMIT", "terms": [{"unit": "A1"}], "limit": 25}
        feeder = ConstraintSetDefined(name="FEEDER", equations=[limit])
        market.execute(dispatch.SERVICE, define_constraint_set, feeder)
        hour = ConstraintSetInvoked(name="FEEDER", start="2025-03-05 04:30", end="2025-03-05 05:30")
        market.execute(dispatch.SERVICE, invoke_constraint_set, hour)
        plan = planned(market)
        assert plan.units["A1"].mw[:4] == (38, 25, 25, 38)
        assert plan.units["A1"].reasons[:4] == ("energy", "security", "security", "energy")
        assert plan.prices[:4] == (70, 180, 180, 70)  # A2 has a short run.
        assert [each.name for each in plan.system[1].equations] == ["FEEDER/LIMIT"]
        market.advance_to(darwin("2025-03-05 05:00"))
        market.drain()
        assert instructed(market, 2) == {"A1": 25, "A2": 13}
