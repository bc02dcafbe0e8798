"""What a change to a unit's capacity contracts may do to those who are not party to it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ntem_capacity.rules.holdings import net_bought_mw, total
from ntem_capacity.rules.ownership import Ownership
from ntem_capacity.rules.purchases import CLAUSE, Contracts, oversold
from ntem_common.errors import Fault
from ntem_common.events import ALWAYS, Span
from ntem_common.events.base import in_force, turning_points
from ntem_common.events.capacity import CapacityContractRegistered, CapacityDetermined
from ntem_common.market.endings import changed_days
from ntem_common.parameters.amendments import Amendment, Amendments
from ntem_common.values import EARLIEST_DAY


@dataclass(frozen=True)
class Sale:
    """Terms, with all of their unit's contracts as they are and as they would be."""

    terms: CapacityContractRegistered
    before: Contracts
    after: Contracts
    ownership: Ownership
    amendments: Amendments

    @property
    def passes_with_the_unit(self) -> bool:
        return Amendment.SALE_ENDS_COMMITMENTS in self.amendments

    def changed_days(self) -> list[Span]:
        before, after = (self._own(each) for each in (self.before, self.after))
        return list(changed_days(before, after, ALWAYS))

    def oversold(self) -> Iterator[Fault]:
        """Nobody may sell more than it has. A new owner has what the last one left unsold."""
        terms = self.terms
        if not self.passes_with_the_unit:
            owned_mw = {each.participant: each.base_max_mw for each in self.ownership.entries}
            yield from oversold(terms, self.after, owned_mw)
            return
        for day in self._turns(Span(terms.first_day, ALWAYS.last)):
            net_mw, passed = self._net_mw(self.after, day), self.ownership.passed_on(terms, day)
            if (owner := self.ownership.on(day)) is None:
                continue
            net_mw[owner.participant] += owner.base_max_mw
            for party in (passed.seller, passed.buyer):
                if net_mw[party] < 0:
                    cause = f"{party} would sell more of {terms.unit} than it has{_on(day)}"
                    yield Fault("mw", cause, CLAUSE)
                    return

    def beyond_ownership(self, by_trader: bool) -> Iterator[Fault]:
        """Only a unit's owner of the day can make its contracts, or change them.

        The Reliability Manager may also record or change one that has passed to a later owner.
        """
        if not self.passes_with_the_unit:
            return
        terms, entries = self.terms, (self._own(self.before), self._own(self.after))
        if by_trader:
            days = [day for span in self.changed_days() for day in self._turns(span)]
        else:
            days = [] if entries[0] else [each.first_day for each in entries[1][:1]]
        for day in days:
            for entry in (each for own in entries for each in in_force(own, day).values()):
                passed = self.ownership.passed_on(entry, day)
                for side in ("seller", "buyer"):
                    if (party := getattr(entry, side)) != getattr(passed, side):
                        cause = f"{party} does not own {terms.unit}{_on(day)}"
                        yield Fault(side, f"{cause}, so its capacity is another's to sell", CLAUSE)
                        return

    def beyond_accreditation(
        self, years: Iterable[CapacityDetermined]
    ) -> Iterator[tuple[Fault, bool]]:
        """Where it adds to sales that pass the accreditation, and whether others then hold less."""
        unit, parties = self.terms.unit, (self.terms.seller, self.terms.buyer)
        for year in (each for each in years if unit in each.accredited):
            accredited_mw = year.accredited[unit].mw
            for day in self._turns(year.span):
                held_mw, sold_mw = (
                    self._held_mw(self.before, day),
                    total(self._held_mw(self.after, day)),
                )
                if sold_mw > max(accredited_mw, total(held_mw)):
                    most = f"{accredited_mw.normalize():f} MW of accreditation for {year.year}"
                    cause = f"more of {unit} would be sold than its {most}"
                    dilutes = bool(accredited_mw and held_mw.keys() - parties)
                    yield Fault("mw", cause, CLAUSE), dilutes

    def _own(self, contracts: Contracts) -> Contracts:
        return [each for each in contracts if each.key == self.terms.key]

    def _turns(self, span: Span) -> list[date]:
        """The first of some days, and those on which a contract or the unit changes."""
        turns = turning_points([*self.before, *self.after, *self.ownership.entries])
        return sorted({span.first, *filter(span.covers, turns)})

    def _net_mw(self, contracts: Contracts, day: date) -> dict[str, Decimal]:
        ruling = list(in_force(contracts, day).values())
        if self.passes_with_the_unit:
            ruling = [self.ownership.passed_on(each, day) for each in ruling]
        return net_bought_mw(ruling)[self.terms.unit]

    def _held_mw(self, contracts: Contracts, day: date) -> dict[str, Decimal]:
        return {name: each for name, each in self._net_mw(contracts, day).items() if each > 0}


def _on(day: date) -> str:
    return f" on {day}" if day > EARLIEST_DAY else ""
