"""Random lawful limits that contradict each other, played through the engine overnight."""

from contextlib import suppress
from datetime import timedelta
from random import Random

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_common.changes import Changes
from ntem_common.errors import Refused
from ntem_common.events import dispatch as events
from ntem_common.events.standing import Technology, UnitRegistered
from ntem_common.market.costs import Costs
from ntem_common.market.time import trading_day
from ntem_dispatch_engine.commands import control_room
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.rules.cost_submissions import CostSubmission
from ntem_standing_data.commands.register import record
from tests.support import MONDAY, TUESDAY


def odd_costs(pick, most_mw):
    max_run = pick([None, None, 1, 30, 90])
    return Costs(
        start_cost=pick([0, 0, 500]),
        start_minutes=pick([0, 0, 45, 44640]),
        min_run_minutes=min(pick([0, 60, 44640]), max_run or 44640),
        min_down_minutes=pick([0, 90, 44640]),
        max_run_minutes=max_run,
        ramp_up_mw_per_minute=pick([None, "0.000001", "0.1", 2]),
        ramp_down_mw_per_minute=pick([None, "0.000001", "0.1", "0.4"]),
        available_mw=pick([None, None, None, 0, 3, 12]),
        bands=[{"mw": most_mw / 2, "cost": pick([-1000, 0, 40, 10_000])} for _ in range(2)],
    )


class Oddities:
    """Each method is one lawful call, with values at the edges of what is allowed."""

    def __init__(self, market, seed):
        self.market, self.pick = market, Random(seed).choice
        self.units = market.history(standing.SERVICE).in_force(UnitRegistered, MONDAY)
        self.by_system_control = self.override, self.trip, self.line, self.equations, self.forecast

    def calls(self, count, *kinds):
        """Returns how many were accepted."""
        accepted = 0
        for _ in range(count):
            with suppress(Refused):
                self.market.execute(*self.pick(kinds)(self.pick(sorted(self.units))))
                accepted += 1
        self.market.drain()
        return accepted

    def costs(self, unit):
        pick, costs = self.pick, odd_costs(self.pick, self.units[unit].base_max_mw)
        day = max(pick([MONDAY, TUESDAY]), trading_day(self.market.now()))
        submission = CostSubmission(unit=unit, trading_day=day, costs=costs, cause="Plant")
        return offers.SERVICE, submit_costs, submission

    def rebuilt(self, unit):
        changed = {
            "first_day": TUESDAY,
            "technology": self.pick(list(Technology)),
            "zone": self.pick(["darwin", "katherine"]),
            "min_stable_mw": self.pick([0, 2, self.units[unit].base_max_mw]),
            "frame": self.pick([False, True]),
        }
        return standing.SERVICE, record, Changes(units=[dict(self.units[unit]) | changed])

    def override(self, unit):
        mw = self.pick([0, 1, -5, *[self.units[unit].base_max_mw] * 3])
        order = events.InstructionOverridden(
            unit=unit, mw=mw, reason="security", explanation="Drill", **self._period()
        )
        return dispatch.SERVICE, control_room.override, order

    def trip(self, unit):
        trip = events.UnitTripped(unit=unit, available_mw=self.pick([0, 1, 11]), **self._period())
        return dispatch.SERVICE, control_room.log_trip, trip

    def line(self, _):
        return (
            dispatch.SERVICE,
            control_room.log_line_outage,
            events.LineOutageLogged(**self._period()),
        )

    def equations(self, unit):
        def equation(name):
            quantity = self.pick(list(events.Quantity))
            own = None if quantity is events.Quantity.LINE_FLOW else unit
            terms = [
                {"unit": own, "quantity": quantity, "coefficient": self.pick([1, -1, 1000])},
                {
                    "unit": self.pick(sorted(self.units)),
                    "coefficient": self.pick([0, "0.000001", 1]),
                },
            ]
            limit, sense = self.pick([-(10**6), 0, 1, 20, 10**6]), self.pick(list(events.Sense))
            return {"name": name, "terms": terms, "sense": sense, "limit": limit}

        defined = events.ConstraintSetDefined(name=unit, equations=map(equation, "AB"))
        self.market.execute(dispatch.SERVICE, control_room.define_constraint_set, defined)
        invoked = events.ConstraintSetInvoked(name=unit, **self._period())
        return dispatch.SERVICE, control_room.invoke_constraint_set, invoked

    def forecast(self, unit):
        series, day = self.pick(["darwin", "katherine", unit]), self.pick([MONDAY, TUESDAY])
        mw = [self.pick([0, 5, 50, 50, 100_000]) for _ in range(48)]
        forecast = events.ForecastIssued(day=day, series=series, mw=mw)
        return dispatch.SERVICE, control_room.issue_forecast, forecast

    def _period(self):
        start = self.market.now() + timedelta(minutes=self.pick([-60, 0, 0, 30, 60]))
        lasts = self.pick([None, 1, 30, 60, 90, 120])
        return {"start": start, "end": lasts and start + timedelta(minutes=lasts)}
