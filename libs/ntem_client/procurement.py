"""What is bought ahead of energy: capacity, and ancillary services."""

from collections.abc import Iterator
from datetime import date

from ntem_client.models import Requirement, ReserveAhead, TenderStatus
from ntem_client.session import Routes, segment
from ntem_common.answers import Receipt
from ntem_common.events import capacity
from ntem_common.events.ancillary import AncillaryContractAwarded, TenderBidReceived


class Capacity(Routes):
    """A year is written as 2024-25. Each answer covers only the caller's own position."""

    def requirements(self) -> Iterator[Requirement]:
        return self._session.pages(Requirement, "capacity/requirements")

    def year(self, year: str) -> list[capacity.CapacityDetermined]:
        """Accreditations and obligations, for each design that the year is under."""
        return self._session.get(
            list[capacity.CapacityDetermined], f"capacity/years/{segment(year)}"
        )

    def lodge_forecast(self, forecast: capacity.RetailerForecastLodged) -> Receipt:
        return self._session.post("capacity/retailer-forecasts", forecast)

    def state_contract(self, terms: capacity.CapacityContractRegistered) -> Receipt:
        """Propose a contract, or confirm one by stating the other side's terms."""
        return self._session.post("capacity/contracts", terms)

    def contracts(self) -> Iterator[capacity.CapacityContractRegistered]:
        return self._session.pages(capacity.CapacityContractRegistered, "capacity/contracts")

    def contract_proposals(self) -> Iterator[capacity.CapacityContractProposed]:
        return self._session.pages(capacity.CapacityContractProposed, "capacity/contract-proposals")

    def withdraw_proposal(self, contract: str) -> Receipt:
        return self._session.post(f"capacity/contract-proposals/{segment(contract)}/withdrawal")

    def decline_proposal(self, contract: str) -> Receipt:
        return self._session.post(f"capacity/contract-proposals/{segment(contract)}/refusal")

    def true_up(self, year: str, design: capacity.Design | None = None) -> capacity.CapacityTruedUp:
        path = f"capacity/years/{segment(year)}/true-up"
        return self._session.get(capacity.CapacityTruedUp, path, design=design)

    def positions(self, day: date) -> dict[str, capacity.Position]:
        """By retailer, on any day, past or to come."""
        return self._session.get(dict[str, capacity.Position], f"capacity/days/{day}/positions")

    def balance(self, day: date) -> capacity.CapacityBalanced:
        return self._session.get(capacity.CapacityBalanced, f"capacity/days/{day}")

    def reserve(self, first_day: date | None = None, days: int = 14) -> list[ReserveAhead]:
        path = "capacity/reserve"
        return self._session.get(list[ReserveAhead], path, first_day=first_day, days=days)


class Ancillary(Routes):
    def tenders(self) -> Iterator[TenderStatus]:
        return self._session.pages(TenderStatus, "settlement/tenders")

    def bid(self, bid: TenderBidReceived) -> Receipt:
        """Make, replace or withdraw a bid, before its tender closes."""
        return self._session.post("settlement/bids", bid)

    def bids(self, tender: str) -> Iterator[TenderBidReceived]:
        return self._session.pages(TenderBidReceived, f"settlement/tenders/{segment(tender)}/bids")

    def contracts(self) -> Iterator[AncillaryContractAwarded]:
        return self._session.pages(AncillaryContractAwarded, "settlement/ancillary-contracts")
