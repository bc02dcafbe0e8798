"""The settlement service on the ancillary scenario's register, fed by a stand-in upstream."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache

import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli import system
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import Send, play
from ntem_cli.storage import Scratch
from ntem_common.changes import Changes
from ntem_common.events.capacity import CapacityCharged
from ntem_common.events.dispatch import (
    DispatchInstructed,
    DispatchLogged,
    LineOutageLogged,
    UnitTripped,
)
from ntem_common.events.disputes import CompensationCharged
from ntem_common.events.metering import DayMetered, LoadEnergy, UnitEnergy
from ntem_common.events.pricing import IntervalPrice, PriceDetermined
from ntem_common.events.settlement import Charge, DaySettled, StatementIssued, month_span
from ntem_common.events.standing import ConnectionPointRegistered, UnitRegistered
from ntem_common.market.time import INTERVALS, day_end
from ntem_common.runtime import Service
from ntem_standing_data.commands import register
from tests.support import ROOT, darwin

SCENARIO = ROOT / "tests" / "scenarios" / "ancillary-services"
MARCH_31, APRIL_1, APRIL_2 = DAYS = date(2025, 3, 31), date(2025, 4, 1), date(2025, 4, 2)
OWNERS = {"G1": ("GEN", "1"), "P1": ("PEAK", "0.98"), "S1": ("SUN", "0.95")}

UPSTREAM = Service(
    "metering",
    writes=(
        CapacityCharged,
        CompensationCharged,
        DayMetered,
        DispatchInstructed,
        DispatchLogged,
        LineOutageLogged,
        PriceDetermined,
        UnitTripped,
    ),
)


@cache
def scenario_cues():
    return read_folder(SCENARIO)[1]


def profile(mwh, intervals=INTERVALS):
    return tuple(Decimal(mwh if interval in intervals else 0) for interval in INTERVALS)


def metered(day, g1=50, p1=5, s1=20, shop=10, **more):
    """The scenario's day, with any of its MWh an interval changed."""
    output = {"G1": profile(g1), "P1": profile(p1, range(29, 33)), "S1": profile(s1, range(13, 21))}
    served = Decimal(shop) * Decimal("1.05")
    load = LoadEnergy(served_mwh=profile(served), at_node_mwh=profile(served * Decimal("1.02")))
    units = {
        unit: UnitEnergy(participant=owner, mlf=mlf, sent_out_mwh=output[unit])
        for unit, (owner, mlf) in OWNERS.items()
    }
    return DayMetered(day=day, units=units, loads={"SHOP": load}, **more)


def transfer(kind, day, line, payer, payee, dollars, version=1):
    charges = (
        Charge(participant=payer, line=line, amount=-Decimal(dollars), clause="a clause"),
        Charge(participant=payee, line=line, amount=Decimal(dollars), clause="a clause"),
    )
    return kind(day=day, charges=charges, version=version)


class Desk(Market):
    """The clock starts at the end of the last trading day, and nothing is metered yet."""

    def __init__(self):
        others = system.services(["offer-intake", "dispatch-engine"])
        idle = [replace(each, calculations=(), reads=tuple(each.kinds)) for each in others]
        super().__init__(Scratch(), [standing.SERVICE, *idle, UPSTREAM, settlement.SERVICE])
        commands = (cue for cue in scenario_cues() if isinstance(cue.act, Send))
        play(self, (cue for cue in commands if cue.act.service.name in self.runners))
        self.advance_to(day_end(APRIL_2))

    @property
    def books(self):
        self.drain()
        return self.history(settlement.SERVICE)

    def send(self, command, request, **options):
        return self.execute(settlement.SERVICE, command, request, **options)

    def record(self, **changes):
        self.execute(standing.SERVICE, register.record, Changes(**changes))

    def publish(self, event):
        self.execute(UPSTREAM, lambda _, each: [each], event)

    def meter(self, day, price=60, **changes):
        """Publish a day's next meter totals and, unless `price` is None, its prices."""
        version = len(self.history(UPSTREAM).all(DayMetered, day)) + 1
        self.publish(metered(day, version=version, **changes))
        if price is not None:
            self.price(day, price)

    def price(self, day, price, but=None):
        history = self.history(UPSTREAM)
        determined = PriceDetermined(
            day=day,
            version=len(history.all(PriceDetermined, day)) + 1,
            meter_version=history.latest(DayMetered, day).version,
            clause="a clause",
            prices=[IntervalPrice(interval=i, price=(but or {}).get(i, price)) for i in INTERVALS],
        )
        self.publish(determined)

    def until(self, time):
        self.advance_to(darwin(time))
        self.drain()

    def charges(self, day, line, by="participant"):
        totals = {}
        for each in self.books.latest(DaySettled, day).charges:
            if each.line == line:
                totals[getattr(each, by)] = totals.get(getattr(each, by), 0) + each.amount
        return {name: str(amount) for name, amount in totals.items()}

    def statements(self, month, participant=None):
        return self.books.all(StatementIssued, month_span(month), key=participant)

    def without(self, amendment):
        self.record(parameters=[{"name": amendment, "value": False, "first_day": MARCH_31}])

    def sell(self, unit, buyer, first_day):
        """With its meter, if it has one."""
        known, sale = self.history(standing.SERVICE), {"participant": buyer, "first_day": first_day}
        units = known.timeline(UnitRegistered, unit)[-1:]
        meters = [e for e in known.timeline(ConnectionPointRegistered) if e.unit == unit][-1:]
        self.record(
            units=[dict(each) | sale for each in units],
            connection_points=[dict(each) | sale for each in meters],
        )


def warnings_of(answer):
    return "\n".join(map(str, answer.warnings))
