"""A day is settled once it is metered and priced; a month is stated on the timetable."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ntem_common.actors import Role
from ntem_common.events import Event, Span
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.settlement import (
    Charge,
    DaySettled,
    Stage,
    StatementIssued,
    StatementsRequested,
)
from ntem_common.events.standing import AncillaryRateSet, ContractRegistered, ParticipantRegistered
from ntem_common.market_time import day_start, month_end, month_start
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.register import REGISTER, Register
from ntem_common.runtime import Calculation, Context, History, Now, Service
from ntem_settlement import energy
from ntem_settlement.ancillary import transitional_charges
from ntem_settlement.ledger import LEDGER, Ledger
from ntem_settlement.residue import residue_charges
from ntem_settlement.statements import statements


def request_statements(context: Context, request: StatementsRequested) -> Iterator[Event]:
    if context.history.latest(StatementsRequested, request.span) is None:
        yield request


def settle_day(history: History, day: date, _: Now) -> Iterator[Event]:
    metered, prices = history.latest(DayMetered, day), history.latest(PriceDetermined, day)
    if metered is None or prices is None or prices.meter_version != metered.version:
        return
    parameters = Register(history, day).parameters(SettlementParameters)
    positions = _positions(history, metered, parameters)
    lines = tuple(
        line
        for each in prices.prices
        for line in energy.energy_lines(positions, each.interval, each.price)
    )
    amounts: dict[str, Decimal] = defaultdict(Decimal)
    retail_mwh: dict[str, Decimal] = defaultdict(Decimal)
    for line in lines:
        amounts[line.participant] += line.amount
        if positions.roles[line.participant] is Role.RETAILER:
            retail_mwh[line.participant] += line.metered_mwh
    charges = [
        Charge(participant=name, line="energy_out_of_balance", amount=amount, clause=energy.CLAUSE)
        for name, amount in amounts.items()
    ]
    charges += transitional_charges(history.in_force(AncillaryRateSet, day).values(), retail_mwh)
    residue = residue_charges(charges, retail_mwh if parameters.return_residue else {})
    settled = DaySettled(
        day=day,
        price_version=prices.version,
        meter_version=metered.version,
        energy=lines,
        charges=(*charges, *residue),
    )
    yield from settled.succeeding(history.latest(DaySettled, day))


def _positions(
    history: History, metered: DayMetered, parameters: SettlementParameters
) -> energy.Positions:
    """Whoever has a meter or a contract is settled, even outside the days of its registration."""
    contracts = list(history.in_force(ContractRegistered, metered.day).values())
    involved = {
        parameters.host_retailer,
        *metered.loads,
        *(unit.participant for unit in metered.units.values()),
        *(party for contract in contracts for party in (contract.seller, contract.buyer)),
    }
    participants = [
        *(each for each in history.timeline(ParticipantRegistered) if each.key in involved),
        *Register(history, metered.day).participants.values(),
    ]
    roles = {each.participant: each.role for each in participants}
    return energy.Positions(roles, parameters.host_retailer, metered, contracts)


def issue_statements(history: History, first: date, now: Now) -> Iterator[Event]:
    month = Span(first, month_end(first))
    register = Register(history, month.last)
    draft_day = register.calendar.add_business_days(
        month.last, register.parameters(SettlementParameters).draft_business_day
    )
    if not history.latest(StatementsRequested, month) and not now.reached(day_start(draft_day)):
        return
    issued = history.all(StatementIssued, month)
    yield from statements(f"{first:%Y-%m}", Stage.DRAFT, Ledger.of(history, month), issued)


SERVICE = Service(
    "settlement",
    writes=(StatementsRequested,),
    calculations=(
        Calculation(
            "day-settlement",
            settle_day,
            reads=(*REGISTER, AncillaryRateSet, ContractRegistered, DayMetered, PriceDetermined),
            writes=(DaySettled,),
        ),
        Calculation(
            "statements",
            issue_statements,
            reads=(*REGISTER, *LEDGER, StatementsRequested),
            writes=(StatementIssued,),
            period=month_start,
        ),
    ),
)
