"""The days for which parties may agree an energy contract (`forward-contracts`)."""

from collections.abc import Iterator, Sequence
from datetime import date

from ntem_common.errors import Fault
from ntem_common.events import Span
from ntem_common.events.standing import ContractRegistered, ParticipantRegistered
from ntem_common.market.endings import changed_days, entry_on, uncovered
from ntem_common.market.time import DAY
from ntem_common.values import LATEST_DAY
from ntem_standing_data.rules.proposed_register import ProposedRegister

CLAUSE = "amendment forward-contracts"


def forward_faults(
    register: ProposedRegister, terms: ContractRegistered, market_from: date, today: date
) -> Iterator[Fault]:
    before, after = register.recorded(terms), register.after(ContractRegistered, terms.key)
    changed = list(changed_days(before, after, Span(market_from, LATEST_DAY)))
    if changed and (first := changed[0].first) <= today:
        ending = not terms.withdrawn and first > terms.first_day and first > terms.period.last
        cause = (
            f"this would change {terms.key} on {first}, which has begun; parties can make, change"
            f" or end a contract from {today + DAY}, and only the operator can back-date"
        )
        yield Fault("last_day" if ending else "first_day", cause, CLAUSE)
    else:
        held = [days for days in changed if entry_on(days.first, after)]
        yield from unregistered_parties(register, terms, held)


def unregistered_parties(
    register: ProposedRegister, terms: ContractRegistered, periods: Sequence[Span]
) -> Iterator[Fault]:
    for side, party in (("seller", terms.seller), ("buyer", terms.buyer)):
        entries = register.after(ParticipantRegistered, party)
        gaps = (gap for days in periods for gap in uncovered(entries, days))
        if entries and (gap := next(gaps, None)):
            yield Fault(side, f"{party} is not registered on {gap.first}", CLAUSE)
