"""Entries that are lawful, and are recorded, but look like slips.

Besides the `plausible_` parameters, there are warnings for a contract or meter that outlives its
unit, output that is sold twice, days on which nobody is settled for an NMI, and a holiday that has
begun or falls on a weekend.
"""

from calendar import SATURDAY
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal, InvalidOperation
from functools import cached_property

from ntem_common import parameters
from ntem_common.errors import Fault
from ntem_common.events import Dated, Span, standing
from ntem_common.market.combined_cycles import without_turbines
from ntem_common.market.endings import entry_on, uncovered
from ntem_common.market.nmis import NMI_CHARACTERS
from ntem_common.market.register import Register
from ntem_common.market.time import DAY
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.register import RegisterParameters
from ntem_common.values import EARLIEST_DAY, LATEST_DAY
from ntem_standing_data.rules.contracts import unregistered_parties
from ntem_standing_data.rules.proposed_register import ProposedRegister

DAYS_IN_A_YEAR = 366
IN_ORDER = (
    ("draft_business_day", "final_business_day"),
    ("solar_allowance_from_hour", "solar_allowance_to_hour"),
    ("plausible_loss_factor_from", "plausible_loss_factor_to"),
)
"""Pairs of parameters of which the first should not be the greater."""


def far_off(field: str, day: date, today: date, limits: RegisterParameters) -> Iterator[Fault]:
    years = (day - today).days / DAYS_IN_A_YEAR
    if years > limits.plausible_years_ahead:
        yield Fault(field, f"{day} is over {limits.plausible_years_ahead} years away")
    elif day != EARLIEST_DAY and -years > limits.plausible_years_back:
        yield Fault(field, f"{day} is over {limits.plausible_years_back} years ago")


def holiday_doubts(holiday: standing.HolidayDeclared, today: Register) -> Iterator[Fault]:
    day = holiday.day
    if holiday.withdrawn and day not in today.calendar.holidays:
        yield Fault("day", f"{day} is not a holiday")
    elif day.weekday() >= SATURDAY:
        yield Fault("day", f"{day} is a {day:%A}, which is never a business day")
    elif day <= today.day:
        cause = f"{day} has begun, so deadlines and outages' notice are counted again"
        yield Fault("day", cause)
    else:
        yield from far_off("day", day, today.day, today.parameters(RegisterParameters))


@dataclass(frozen=True)
class Doubts:
    register: ProposedRegister
    limits: RegisterParameters
    market_from: date
    today: date
    by_operator: bool
    """A party is not told of other parties' entries."""

    def warnings(self) -> Iterator[Fault]:
        for place, fact in self.register.proposed:
            if not fact.withdrawn:
                for fault in self._about(fact):
                    yield fault.within(place)
        yield from self._outliving_units()
        yield from self._steam_without_turbines()

    def _about(self, fact: Dated) -> Iterator[Fault]:
        yield from far_off("first_day", fact.first_day, self.today, self.limits)
        match fact:
            case standing.ConnectionPointRegistered():
                yield from self._connection_point(fact)
            case standing.UnitRegistered():
                yield from self._unit(fact)
            case standing.ContractRegistered():
                yield from self._contract(fact)
            case standing.AncillaryRateSet():
                yield from self._rate(fact)
            case standing.ParameterSet():
                yield from self._parameter(fact)
            case standing.RuleSetAdopted():
                yield from self._gap_after(fact, "the market has no rule set, and does not trade")

    def _connection_point(self, point: standing.ConnectionPointRegistered) -> Iterator[Fault]:
        low, high = self.limits.plausible_loss_factor_from, self.limits.plausible_loss_factor_to
        for field, factor in (("mlf", point.mlf), ("dlf", point.dlf)):
            if factor is not None and not low <= factor <= high:
                is_a_loss = field == "dlf" and 1 + factor <= high
                hint = f"; a loss of {factor} is written {1 + factor}" if is_a_loss else ""
                cause = f"the loss factor {factor} of {point.nmi} is not from {low} to {high}{hint}"
                yield Fault(field, cause)
        if point.unit and point.dlf not in (None, 1):
            yield Fault("dlf", f"is not used, because {point.nmi} measures a unit")
        if len(point.nmi) < NMI_CHARACTERS:
            yield Fault("nmi", f"{point.nmi} has fewer than an NMI's {NMI_CHARACTERS} characters")
        if point.last_day:
            yield from self._gap_after(point, f"nobody is settled for {point.nmi}")

    def _unit(self, unit: standing.UnitRegistered) -> Iterator[Fault]:
        most_mw, base_mw = self.limits.plausible_unit_mw, unit.base_max_mw
        if not 0 < base_mw <= most_mw:
            yield Fault("base_max_mw", f"{unit.unit} has {base_mw} MW; up to {most_mw} is usual")
        else:
            yield from self._leap(unit, "base_max_mw")
        if unit.overload_mw and unit.overload_mw > base_mw * self.limits.plausible_overload_factor:
            cause = f"{unit.overload_mw} MW is far above the {base_mw} MW of {unit.unit}"
            yield Fault("overload_mw", cause)
        most_hours = self.limits.plausible_storage_hours
        if unit.storage_mwh and unit.storage_mwh > base_mw * most_hours:
            cause = f"{unit.storage_mwh} MWh would run {unit.unit} for over {most_hours} hours"
            yield Fault("storage_mwh", cause)

    def _contract(self, terms: standing.ContractRegistered) -> Iterator[Fault]:
        most_mw = self.limits.plausible_contract_mw
        if terms.mw and terms.mw > most_mw:
            yield Fault("mw", f"{terms.key} is for {terms.mw} MW; up to {most_mw} is usual")
        else:
            yield from self._leap(terms, "mw", downwards=False)
        if not self.by_operator:
            return
        traded = self._traded(terms.period)
        for fault in unregistered_parties(self.register, terms, [traded] if traded else []):
            yield replace(fault, clause=None)
        for days, other in self._unit_followers if terms.unit else ():
            if other.unit == terms.unit and other.key < terms.key and days.overlaps(terms.period):
                yield Fault("unit", f"all of {terms.unit}'s output is also sold by {other.key}")

    def _rate(self, rate: standing.AncillaryRateSet) -> Iterator[Fault]:
        dollars, most = rate.dollars_per_mwh, self.limits.plausible_rate_dollars_per_mwh
        if dollars > most:
            cause = f"${dollars} is paid on every MWh that retailers take; up to ${most} is usual"
            yield Fault("dollars_per_mwh", cause)
        else:
            yield from self._leap(rate, "dollars_per_mwh")
        amendment = self.register.after(standing.ParameterSet, Amendment.RATES_BY_LINE_STATE)
        adopted = entry_on(max(rate.first_day, self.market_from), amendment)
        if rate.line_state and not (adopted and adopted.value):
            cause = f"is not used until {Amendment.RATES_BY_LINE_STATE} is in force"
            yield Fault("line_state", f"{cause}: {rate.key} is paid in both states of the line")
            return
        for days, other in self.register.in_force(standing.AncillaryRateSet):
            alike = (other.service, other.provider) == (rate.service, rate.provider)
            one_for_both = bool(other.line_state) != bool(rate.line_state)
            if alike and one_for_both and days.overlaps(rate.period):
                one, both = (rate, other) if rate.line_state else (other, rate)
                cause = f"while the line is {one.line_state}, {one.key} is paid in place of"
                yield Fault("line_state", f"{cause} {both.key}")

    def _parameter(self, parameter: standing.ParameterSet) -> Iterator[Fault]:
        name, value = parameter.name, _number(parameter.value)
        if value is None:
            return
        default, most = (
            _number(self._defaults.get(name)),
            getattr(self.limits, f"plausible_{name}", 0),
        )
        if most and value > most:
            yield Fault(name, f"is {value}; up to {most} is usual")
        elif default and value and self._far_apart(value, default):
            yield Fault(name, f"is {value}, where the default is {default}")
        for first, second in (pair for pair in IN_ORDER if name in pair):
            low, high = (self._value_on(each, parameter.first_day) for each in (first, second))
            if low is not None and high is not None and low > high:
                yield Fault(name, f"{first} ({low}) is above {second} ({high})")

    def _value_on(self, name: str, day: date) -> Decimal | None:
        entry = entry_on(day, self.register.after(standing.ParameterSet, name))
        return _number(entry.value if entry else self._defaults[name])

    def _leap(self, fact: Dated, field: str, downwards: bool = True) -> Iterator[Fault]:
        """A misplaced decimal point shows against the figure that it replaces."""
        replaced = entry_on(fact.first_day, self.register.recorded(fact))
        old, new = getattr(replaced, field, None), getattr(fact, field)
        if old and new and self._far_apart(old, new) and (downwards or new > old):
            yield Fault(field, f"{fact.key} goes from {old} to {new}; is the decimal point right?")

    def _far_apart(self, first: Decimal, second: Decimal) -> bool:
        low, high = sorted((abs(first), abs(second)))
        return high >= low * self.limits.plausible_change_factor

    def _gap_after(self, fact: Dated, outcome: str) -> Iterator[Fault]:
        """Days between its end and a later entry."""
        if fact.last_day and (rest := self._traded(Span(fact.last_day + DAY, LATEST_DAY))):
            gap = next(uncovered(self.register.after(type(fact), fact.key), rest), None)
            if gap and gap.first == rest.first and gap.last < LATEST_DAY:
                yield Fault("last_day", f"{outcome} from {gap.first} to {gap.last}")

    def _outliving_units(self) -> Iterator[Fault]:
        """A contract or a meter whose unit has gone, or has been renamed, counts for nothing."""
        places = {
            (type(fact), fact.key): place
            for place, fact in self.register.proposed
            if getattr(fact, "unit", None)
        }
        has_units = any(kind is not standing.ContractRegistered for kind, _ in places)
        meters = self.register.in_force(standing.ConnectionPointRegistered) if has_units else ()
        for days, fact in (*self._unit_followers, *(e for e in meters if e[1].unit)):
            assert isinstance(
                fact, standing.ContractRegistered | standing.ConnectionPointRegistered
            )
            unit = fact.unit or ""
            place = places.get((type(fact), fact.key)) or places.get(
                (standing.UnitRegistered, unit)
            )
            if place and (gone := self._gone(unit, days)):
                is_contract = isinstance(fact, standing.ContractRegistered)
                what = f"the contract {fact.key} follows" if is_contract else f"{fact.key} measures"
                outcome = ", so it is for 0 MWh from then" if is_contract else ""
                cause = f"{what} {unit}, which is not registered on {gone}{outcome}"
                yield Fault(f"{place}, unit", cause)

    def _steam_without_turbines(self) -> Iterator[Fault]:
        """Said when the steam unit is registered, and when `combined-cycle` is adopted."""
        adoptions = self.register.after(standing.ParameterSet, Amendment.COMBINED_CYCLE)
        for place, fact in self.register.proposed:
            named = getattr(fact, "name", None) == Amendment.COMBINED_CYCLE
            steam = getattr(fact, "technology", None) is standing.Technology.STEAM
            day = max(fact.first_day, self.market_from)
            if (named or steam) and (adopted := entry_on(day, adoptions)) and adopted.value:
                entries = self.register.in_force(standing.UnitRegistered)
                units = [unit for days, unit in entries if days.covers(day)]
                for unit in without_turbines(units):
                    if named or unit.unit == fact.key:
                        yield Fault(f"{place}, combined_cycle" if steam else place, _unfed(unit))

    def _gone(self, unit: str, days: Span) -> date | None:
        entries, traded = self.register.after(standing.UnitRegistered, unit), self._traded(days)
        gaps = uncovered(entries, traded) if entries and traded else ()
        return next((gap.first for gap in gaps if gap.first > entries[0].first_day), None)

    def _traded(self, days: Span) -> Span | None:
        first = max(days.first, self.market_from)
        return Span(first, days.last) if first <= days.last else None

    @cached_property
    def _unit_followers(self) -> list[tuple[Span, standing.ContractRegistered]]:
        return [e for e in self.register.in_force(standing.ContractRegistered) if e[1].unit]

    @cached_property
    def _defaults(self) -> dict[str, object]:
        return dict(parameters.defaults())


def _unfed(steam: standing.UnitRegistered) -> str:
    if steam.combined_cycle:
        return f"no gas turbine is in the block {steam.combined_cycle}, so {steam.unit} cannot run"
    return f"the steam unit {steam.unit} names no combined_cycle block, so it runs without turbines"


def _number(value: object) -> Decimal | None:
    """A recorded parameter's value, if it is a figure."""
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None
