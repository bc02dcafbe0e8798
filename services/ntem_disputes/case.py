"""A claim with all that belongs to it, and the fund's account."""

from datetime import date
from decimal import Decimal

from pydantic import JsonValue

from ntem_common.actors import Actor
from ntem_common.errors import NotFound
from ntem_common.events.disputes import (
    ClaimAssessed,
    ClaimDetermined,
    ClaimLodged,
    ExpectedOutputFound,
    SchedulingErrorDeclared,
)
from ntem_common.parameters.disputes import DisputeParameters
from ntem_common.register import Register
from ntem_common.runtime import History
from ntem_common.values import Value
from ntem_disputes.claims import fund_of
from ntem_disputes.references import sees_all


class Case(Value):
    error: SchedulingErrorDeclared
    claim: ClaimLodged
    scenario: dict[str, JsonValue] | None
    """The what-if behind the expected output. For market bodies only."""
    assessment: ClaimAssessed | None
    """The latest; null while it awaits meter data or prices."""
    determinations: tuple[ClaimDetermined, ...]


class FundAccount(Value):
    opening_balance: Decimal
    levied: Decimal
    paid: Decimal
    balance: Decimal
    room: Decimal
    """The most that may be levied today."""


def case_of(history: History, name: str, reader: Actor) -> Case:
    """Another participant's claim is as if it did not exist."""
    claim = history.latest(ClaimLodged, key=name)
    if claim is None or not reader.acts_for(claim.participant):
        raise NotFound(f"there is no claim {name}")
    found = history.latest(ExpectedOutputFound, claim.day, name)
    return Case(
        error=history.all(SchedulingErrorDeclared, claim.day, claim.error)[-1],
        claim=claim,
        scenario=found.scenario if found and sees_all(reader) else None,
        assessment=history.latest(ClaimAssessed, claim.day, name),
        determinations=tuple(history.all(ClaimDetermined, key=name)),
    )


def fund_account(history: History, today: date) -> FundAccount:
    fund = fund_of(history)
    return FundAccount(
        opening_balance=fund.opening_balance,
        levied=fund.levied,
        paid=fund.paid,
        balance=fund.balance,
        room=fund.room(today, Register(history, today).parameters(DisputeParameters)),
    )
