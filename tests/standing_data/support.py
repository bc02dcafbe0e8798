"""What the register's tests share."""

from datetime import date

import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_common.actors import Actor
from ntem_common.changes import Changes
from ntem_common.events.settlement import DaySettled
from ntem_common.events.standing import ClockAdvanced, ContractRegistered
from ntem_common.runtime.views import register_on
from ntem_standing_data.commands import register
from tests.support import MONDAY, TUESDAY, darwin

HEDGE = {"contract": "HEDGE", "seller": "GENB", "buyer": "RETA", "kind": "fixed", "mw": 50}


def march(day):
    return date(2025, 3, day)


def desk(participant):
    role = "generator" if participant.startswith("GEN") else "retailer"
    return Actor(name=participant, role=role, participant=participant)


def record(market, **sections):
    return market.execute(standing.SERVICE, register.record, Changes(**sections))


def state(market, participant, terms):
    terms = ContractRegistered(**terms)
    return market.execute(standing.SERVICE, register.confirm_contract, terms, desk(participant))


def agree(market, terms):
    state(market, terms["seller"], terms)
    return state(market, terms["buyer"], terms)


def repeal(market, amendment):
    """Turn an amendment off from the market's first day."""
    record(market, parameters=[{"name": amendment, "value": False, "first_day": MONDAY}])
    assert amendment not in register_on(market.history(standing.SERVICE), MONDAY).amendments


def set_clock(market, time):
    """Without stopping on the way, so no other service does any work."""
    market.execute(standing.SERVICE, register.advance_clock, ClockAdvanced(to=darwin(time)))


def on_days(market, kind, key, field, *days):
    """A field of the entry in force on each of some days of March 2025, or None."""
    history = market.history(standing.SERVICE)
    return [getattr(history.in_force(kind, march(day)).get(key), field, None) for day in days]


def energy_amount(market, participant):
    """Over the worked case's two days."""
    market.drain()
    history = market.history(settlement.SERVICE)
    lines = (line for day in (MONDAY, TUESDAY) for line in history.latest(DaySettled, day).energy)
    return sum(line.amount for line in lines if line.participant == participant)
