"""What System Control may lawfully send, but looks like a slip or will have no effect."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal

from ntem_common.errors import Fault
from ntem_common.events import dispatch as events
from ntem_common.events.dispatch import LogKind, Quantity, Sense
from ntem_common.events.standing import Technology, UnitRegistered, Zone
from ntem_common.market.combined_cycles import feeds
from ntem_common.market.limits import capacity_limit_mw
from ntem_common.market.money import ZERO
from ntem_common.market.register import Register
from ntem_common.market.time import DAY, INTERVAL, interval_of
from ntem_common.parameters.dispatch import DispatchParameters

FAR_OFF = timedelta(days=28)
"""Further than this from now, or longer than this, a month or a year may have been mistyped."""
RATIO = 3
"""A figure this many times its yardstick, or this fraction of it, may have a misplaced point."""


def of_day(place: str, register: Register, today: date) -> Iterator[Fault]:
    """The day is the register's."""
    day, market = register.day, register.market
    if market and not market.first_day <= day <= (market.last_day or day):
        yield Fault(place, f"{day} is not one of the market's days")
    elif abs(day - today) > FAR_OFF and not (market and market.simulated):
        side = "away" if day > today else "ago"
        yield Fault(place, f"{day} is {abs(day - today).days:,} days {side}")


def of_unit(place: str, name: str, register: Register) -> Iterator[Fault]:
    if name not in register.units:
        yield Fault(place, f"{name} is not registered on {register.day}")


def of_length(start: datetime, end: datetime | None) -> Iterator[Fault]:
    if end and end - start > FAR_OFF:
        yield Fault("end", f"is {(end - start).days:,} days after the start")


def of_forecast(
    forecast: events.ForecastIssued, like: events.ForecastIssued | None, register: Register
) -> Iterator[Fault]:
    """`like` is the forecast that it replaces, or else the day before's."""
    name, peak_mw = forecast.series, max(forecast.mw)
    unit = register.units.get(name)
    if name in tuple(Zone):
        fleet_mw = sum((each.base_max_mw for each in register.units.values()), ZERO)
        if peak_mw > fleet_mw:
            yield Fault("mw", f"peaks at {peak_mw} MW, and all units together have {fleet_mw} MW")
        elif like and _far_apart(peak_mw, was_mw := max(like.mw)):
            yield Fault("mw", f"peaks at {peak_mw} MW, against {was_mw} MW for {like.day}")
        elif name == Zone.DARWIN and not min(forecast.mw):
            yield Fault("mw", f"is 0 MW in interval {forecast.mw.index(ZERO) + 1}")
    elif unit is None:
        yield from of_unit("series", name, register)
    elif unit.technology is not Technology.SOLAR:
        yield Fault("series", f"{name} is not solar, and a forecast may cap what it can give")
    elif peak_mw > _most_mw(unit, register):
        yield Fault("mw", f"peaks at {peak_mw} MW, and {name} has {unit.base_max_mw} MW")


def of_reading(
    reading: events.SystemObserved,
    forecasts: Mapping[str, events.ForecastIssued],
    others: Collection[events.SystemObserved],
    register: Register,
    now: datetime,
) -> Iterator[Fault]:
    parameters, t = register.parameters(DispatchParameters), interval_of(register.day, reading.at)
    if not (reading.mw or reading.stored_mwh):
        yield Fault("mw", "there is no reading")
    if now - reading.at > (parameters.forecast_error_intervals + 1) * INTERVAL:
        yield Fault("at", "is too long ago to correct any interval that is still to come")
    for series, mw in reading.mw.items():
        place, later = f"mw.{series}", [e for e in others if e.at > reading.at and series in e.mw]
        if series not in forecasts:
            yield Fault(place, f"{series} has no forecast for {register.day} to correct")
        elif later:
            yield Fault(place, f"the reading of {_when(later[-1].at)} is later, and prevails")
        elif _far_apart(mw, expected_mw := forecasts[series].mw[t - 1]) and (
            abs(mw - expected_mw) > parameters.forecast_miss_mw
        ):
            yield Fault(place, f"is {mw} MW, against a forecast of {expected_mw} MW")
    for name, mwh in reading.stored_mwh.items():
        unit = register.units[name]
        if mwh > (full_mwh := unit.base_max_mw if unit.storage_mwh is None else unit.storage_mwh):
            yield Fault(f"stored_mwh.{name}", f"counts as {full_mwh} MWh, all that {name} holds")


def of_trip(trip: events.UnitTripped, register: Register, now: datetime) -> Iterator[Fault]:
    yield from of_unit("unit", trip.unit, register)
    if (unit := register.units.get(trip.unit)) and trip.available_mw >= unit.base_max_mw:
        yield Fault("available_mw", f"is no less than {trip.unit}'s own {unit.base_max_mw} MW")
    if trip.start > now + DAY:
        yield Fault("start", "is over a day ahead, and a trip is not planned")


def of_override(
    order: events.InstructionOverridden, trips: Collection[events.UnitTripped], register: Register
) -> Iterator[Fault]:
    unit = register.units[order.unit]
    if abs(order.mw) > unit.base_max_mw:
        yield Fault("mw", f"is beyond {unit.unit}'s {unit.base_max_mw} MW")
    elif 0 < order.mw < unit.min_stable_mw:
        yield Fault("mw", f"is below {unit.unit}'s minimum load of {unit.min_stable_mw} MW")
    for trip in trips:
        if trip.unit == unit.unit and overlap(trip, order) and trip.available_mw < abs(order.mw):
            left = f"leaves it {trip.available_mw} MW, and prevails"
            yield Fault("mw", f"{unit.unit}'s trip {described(trip)} {left}")
    for feed in feeds(register):
        if feed.steam == unit.unit and order.mw > 0:
            turbines = ", ".join(feed.turbines) or "none"
            yield Fault("mw", f"holds only as far as {unit.unit}'s turbines ({turbines}) feed it")


def of_log_line(
    line: events.DispatchLogged,
    others: Collection[events.DispatchLogged],
    register: Register,
    now: datetime,
) -> Iterator[Fault]:
    """A simulated market is given its log beforehand."""
    if not line.withdrawn:
        yield from of_unit("unit", line.unit, register)
        yield from of_length(line.start, line.end)
        if line.start > now + INTERVAL and not (register.market and register.market.simulated):
            yield Fault("start", "is still to come, and the log is of what has happened")
    for other in others:
        if (other.unit, other.kind) != (line.unit, line.kind) or other.withdrawn:
            continue
        alike = other.reason == line.reason or other.start == line.start
        if line.kind is LogKind.START and abs(other.start - line.start) < INTERVAL:
            yield Fault("start", f"{line.unit}'s start at {_when(other.start)} counts as well")
        elif line.kind is LogKind.CONSTRAINED and alike and overlap(line, other):
            yield beside(f"{line.unit}'s constraint for {other.reason}", other)


def of_constraint_set(defined: events.ConstraintSetDefined, register: Register) -> Iterator[Fault]:
    for e, equation in enumerate(defined.equations):
        place, limit = f"equations.{e}", equation.limit
        for t, term in enumerate(equation.terms):
            if not term.coefficient:
                yield Fault(f"{place}.terms.{t}.coefficient", "is 0, so the term does nothing")
        if any(term.unit and term.unit not in register.units for term in equation.terms):
            continue
        ranges = [_range(term, register) for term in equation.terms]
        low, high = sum(map(min, ranges), ZERO), sum(map(max, ranges), ZERO)
        caps, floors = equation.sense is not Sense.AT_LEAST, equation.sense is not Sense.AT_MOST
        reach = f"its terms come to between {low.normalize():f} and {high.normalize():f}"
        if (caps and limit < low) or (floors and limit > high):
            yield Fault(f"{place}.limit", f"can never be met: {reach}")
        elif not (caps and limit < high) and not (floors and limit > low):
            yield Fault(f"{place}.limit", f"can never bind: {reach}")


Period = events.Interruption | events.DispatchLogged


def overlap(one: Period, other: Period) -> bool:
    return not any(a.end and a.end <= b.start for a, b in ((one, other), (other, one)))


def beside(what: str, other: Period) -> Fault:
    """A record with another start is a second record, though it may be meant as a correction."""
    return Fault("start", f"overlaps {what} {described(other)}, which stands until it is withdrawn")


def described(period: Period) -> str:
    return f"from {_when(period.start)}" + (f" to {_when(period.end)}" if period.end else "")


def _when(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"


def _far_apart(one: Decimal, other: Decimal) -> bool:
    return max(one, other) > RATIO * min(one, other)


def _most_mw(unit: UnitRegistered, register: Register) -> Decimal:
    return capacity_limit_mw(register, unit.unit) or unit.overload_mw or unit.base_max_mw


def _range(term: events.Term, register: Register) -> tuple[Decimal, Decimal]:
    """The two ends of what a term can come to."""
    if term.unit is None:
        parameters, units = register.parameters(DispatchParameters), register.units.values()
        batteries = (_most_mw(e, register) for e in units if e.technology is Technology.BATTERY)
        raised_mw = parameters.line_limit_per_battery_mw * sum(batteries, ZERO)
        low, high = -parameters.line_limit_mw, parameters.line_limit_mw + raised_mw
    else:
        most_mw = _most_mw(unit := register.units[term.unit], register)
        least_mw = -most_mw if unit.technology is Technology.BATTERY else ZERO
        ends = {Quantity.OUTPUT: (least_mw, most_mw), Quantity.ONLINE: (ZERO, Decimal(1))}
        low, high = ends.get(term.quantity, (ZERO, most_mw - least_mw))
    return low * term.coefficient, high * term.coefficient
