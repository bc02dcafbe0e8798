"""What a new market still lacks, in the order in which it is needed."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime

from ntem_common.actors import Role
from ntem_common.events import offers
from ntem_common.events.credentials import TokenIssued
from ntem_common.events.dispatch import ForecastIssued
from ntem_common.events.settlement import CreditSupportLodged
from ntem_common.events.standing import AncillaryRateSet, MarketOpened, UnitMeterRegistered, Zone
from ntem_common.market.offer_book import Offer
from ntem_common.market.register import Register
from ntem_common.market.time import trading_day
from ntem_common.parameters.dispatch import DispatchParameters
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import History
from ntem_common.runtime.views import book_on, offer_book_on, register_on
from ntem_common.values import Value, Wording
from ntem_notifications.rules.kinds import listed


class SetupStep(Value):
    step: str
    lacks: Wording[str | None]
    """None once it is done."""


def setup_steps(history: History, now: datetime, wall_time: datetime) -> list[SetupStep]:
    """For today, or the nearest day on which the market trades."""
    market, day = history.latest(MarketOpened), trading_day(now)
    if market:
        day = min(max(day, market.first_day), market.last_day or date.max)
    found = _steps(history, register_on(history, day), wall_time)
    return [SetupStep(step=step, lacks=lacks or None) for step, lacks in found]


def _steps(history: History, register: Register, wall_time: datetime) -> Iterator[tuple[str, str]]:
    day, units, rules = register.day, register.units, register.rules
    roles = {each.role for each in register.participants.values()}
    retailers = [k for k, each in register.participants.items() if each.role is Role.RETAILER]
    tokens = history.by_key(TokenIssued).values()
    holders = {each.holder.role for each in tokens if each.state_at(wall_time) == "active"}
    yield "market", "" if register.market else "The market is not open."
    absent = (role for role in (Role.GENERATOR, Role.RETAILER) if role not in roles)
    yield "participants", " ".join(f"No {role} is registered." for role in absent)
    yield "units", "" if units else "No unit is registered."
    metered = {each.unit for each in history.in_force(UnitMeterRegistered, day).values()}
    yield "connection_points", _without("a connection point", "unit", units, metered)
    host = register.parameters(SettlementParameters).host_retailer
    yield "host_retailer", "" if host else "The parameter host_retailer names no retailer."
    rated = history.in_force(AncillaryRateSet, day) or (rules and rules.long_term)
    yield "ancillary_rates", "" if rated else "No ancillary service has a rate, so none is paid."
    lodged = {each.participant for each in history.in_force(CreditSupportLodged, day).values()}
    yield "credit_support", _without("credit support", "retailer", retailers, lodged)
    # Until there is one, nothing that is recorded for today is a restatement.
    yield "rules", "" if rules else f"No rule set covers {day}."
    yield "offers", _without("an offer or a default", "unit", units, _offered(history, register))
    forecast = history.latest(ForecastIssued, day, Zone.DARWIN)
    by_hand = not register.parameters(DispatchParameters).scheduling
    yield "forecast", "" if forecast or by_hand else f"{day} has no demand forecast."
    absent = (r for r in (Role.SYSTEM_CONTROLLER, Role.METER_DATA_PROVIDER) if r not in holders)
    yield "tokens", " ".join(f"No {role.replace('_', ' ')} has a token." for role in absent)


def _offered(history: History, register: Register) -> set[str]:
    """A default that came after today's gate counts, since it will stand for later days."""
    day = register.day
    if register.rules and not register.rules.central_commitment:
        sent: list[Offer] = [
            *offer_book_on(history, day).accepted,
            *history.all(offers.DefaultGeneratorOfferReceived),
        ]
        return {unit for each in sent for unit in each.units}
    dated = {each.unit for each in book_on(history, day).dated}
    return dated | history.by_key(offers.DefaultOfferReceived).keys()


def _without(what: str, noun: str, names: Iterable[str], having: Iterable[object]) -> str:
    if not (every := set(names)):
        return f"There is no {noun} yet."
    lacking = sorted(every.difference(having))
    return f"Without {what}: {listed(lacking)}." if lacking else ""
