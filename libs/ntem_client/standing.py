"""The market, its register and a participant's contracts."""

from collections.abc import Iterator
from datetime import date, datetime

from ntem_client.models import MarketState
from ntem_client.session import Routes, segment
from ntem_common.answers import Receipt
from ntem_common.changes import Adoption, Changes
from ntem_common.events import standing
from ntem_common.events.clock import ClockConfirmed
from ntem_common.events.transfers import TransferRecorded


class Standing(Routes):
    """With a `day`, a list has the entries in force on it. Without, it has them all."""

    def market(self) -> MarketState:
        return self._session.get(MarketState, "standing/market")

    def participants(self, day: date | None = None) -> Iterator[standing.ParticipantRegistered]:
        return self._session.pages(standing.ParticipantRegistered, "standing/participants", day=day)

    def units(self, day: date | None = None) -> Iterator[standing.UnitRegistered]:
        return self._session.pages(standing.UnitRegistered, "standing/units", day=day)

    def connection_points(
        self, day: date | None = None, nmi: str | None = None
    ) -> Iterator[standing.ConnectionPointRegistered]:
        path = "standing/connection-points"
        return self._session.pages(standing.ConnectionPointRegistered, path, day=day, nmi=nmi)

    def contracts(self, day: date | None = None) -> Iterator[standing.ContractRegistered]:
        return self._session.pages(standing.ContractRegistered, "standing/contracts", day=day)

    def contract_proposals(self, closed: bool = False) -> Iterator[standing.ContractProposed]:
        """Contracts that only one side has stated. With `closed`, those that have ended too."""
        path = "standing/contract-proposals"
        return self._session.pages(standing.ContractProposed, path, closed=closed or None)

    def withdraw_proposal(self, contract: str) -> Receipt:
        return self._session.post(f"standing/contract-proposals/{segment(contract)}/withdrawal")

    def decline_proposal(self, contract: str) -> Receipt:
        return self._session.post(f"standing/contract-proposals/{segment(contract)}/refusal")

    def state_contract(self, terms: standing.ContractRegistered) -> Receipt:
        """Propose a contract, or confirm one by stating the other side's terms."""
        return self._session.post("standing/contracts", terms)

    def adopt(self, adoption: Adoption) -> Receipt:
        """For the operator. `client.disputes.preview` shows a restatement's effect first."""
        return self._session.post("standing/amendments", adoption)

    def confirm_clock(self, time: datetime) -> Receipt:
        """For the operator: end a clock alarm, by stating the time that another clock shows."""
        return self._session.post("standing/clock/confirmation", ClockConfirmed(time=time))

    def record(self, changes: Changes) -> Receipt:
        """For the operator: change the register. A day that has begun is restated."""
        return self._session.post("standing/changes", changes)


class Transfers(Routes):
    """Customers that a retailer gains and loses."""

    def request(self, nmi: str, first_day: date) -> Receipt:
        return self._session.post("standing/transfers", {"nmi": nmi, "first_day": first_day})

    def object_to(self, nmi: str, reason: str) -> Receipt:
        return self._session.post("standing/transfers/objections", {"nmi": nmi, "reason": reason})

    def withdraw(self, nmi: str) -> Receipt:
        return self._session.post("standing/transfers/withdrawals", {"nmi": nmi})

    def requests(self, first_day: date | None = None) -> Iterator[TransferRecorded]:
        return self._session.pages(TransferRecorded, "standing/transfers", first_day=first_day)
