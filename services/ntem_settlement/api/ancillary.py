"""Routes for tenders, ancillary contracts and System Control's records of them."""

from typing import Annotated

from fastapi import Query
from pydantic import StringConstraints

from ntem_common.actors import MARKET_BODIES
from ntem_common.events import ancillary
from ntem_common.market.sales import as_it_stands
from ntem_common.market.time import trading_day
from ntem_common.runtime.views import register_on
from ntem_common.values import Code, Day, Value
from ntem_common.web import Api, Call, Page, Receipt, found
from ntem_common.web.callers import Controller
from ntem_settlement import service
from ntem_settlement.api.access import READERS, SETTLED
from ntem_settlement.commands import procurement as commands
from ntem_settlement.commands.procurement import Award, EmsData, OperatingLog, standing_bids

api = Api(service.SERVICE, "settlement")

Provider = Annotated[Call, api.allow(*SETTLED)]
Reader = Annotated[Call, api.allow(*READERS)]
Declined = Annotated[
    tuple[Annotated[str, StringConstraints(max_length=81)], ...],
    Query(max_length=1000, description="Bids to pass over, each `PROVIDER` or `PROVIDER/UNIT`."),
]


class TenderStatus(Value):
    tender: ancillary.TenderOpened
    award: ancillary.TenderAwarded | None


@api.post("/tenders")
def open_tender(tender: ancillary.TenderOpened, call: Controller) -> Receipt:
    """Call for bids to provide a service."""
    return call.execute(commands.open_tender, tender)


@api.get("/tenders")
def tenders(call: Reader, page: Page) -> list[TenderStatus]:
    """Every tender, and how much of it was awarded."""
    awards = call.history.by_key(ancillary.TenderAwarded)
    opened = call.history.all(ancillary.TenderOpened)
    return page.of(TenderStatus(tender=each, award=awards.get(each.key)) for each in opened)


@api.post("/bids")
def bid(offer: ancillary.TenderBidReceived, call: Provider) -> Receipt:
    """Make, replace or withdraw a bid, before its tender closes."""
    return call.execute(commands.bid, offer)


@api.get("/tenders/{tender}/bids")
def bids(tender: Code, call: Reader, page: Page) -> list[ancillary.TenderBidReceived]:
    """The caller's own bids. Market bodies see them all, but only once the tender has closed."""
    opened = found(call.history.latest(ancillary.TenderOpened, key=tender), f"tender {tender}")
    sealed = call.actor.role in MARKET_BODIES and call.now < opened.closes_at
    standing = [] if sealed else standing_bids(call.history, tender)
    return page.of(call.visible(standing))


@api.post("/tenders/{tender}/award")
def award_tender(tender: Code, call: Controller, declined: Declined = ()) -> Receipt:
    """Award contracts to a closed tender's cheapest bids."""
    return call.execute(commands.award_tender, Award(tender=tender, declined=declined))


@api.post("/ancillary-contracts")
def record_ancillary_contract(
    contract: ancillary.AncillaryContractAwarded, call: Controller
) -> Receipt:
    """Record a contract made outside a tender, or change, end or withdraw any."""
    return call.execute(commands.record_contract, contract)


@api.get("/ancillary-contracts")
def ancillary_contracts(call: Reader, page: Page) -> list[ancillary.AncillaryContractAwarded]:
    """The caller's contracts. One whose unit has been sold has the last day that this gave it."""
    register = register_on(call.history, trading_day(call.now))
    entries = call.visible(call.history.timeline(ancillary.AncillaryContractAwarded))
    return page.of(as_it_stands(each, register) for each in entries)


@api.post("/operating-log")
def log_operations(log: OperatingLog, call: Controller) -> Receipt:
    """Record what contracts gave, and what the 132 kV line carried."""
    return call.execute(commands.log_operations, log)


@api.get("/days/{day}/operating-log")
def operating_log(day: Day, call: Reader) -> OperatingLog:
    """The entries for the caller's contracts. Only market bodies see the line's flow."""
    history = call.history
    contracts = call.visible(history.in_force(ancillary.AncillaryContractAwarded, day).values())
    own = {each.contract for each in contracts}
    given = history.by_key(ancillary.AncillaryServiceLogged, day).values()
    return OperatingLog(
        services=tuple(each for each in given if each.contract in own),
        line_flows=tuple(call.visible(history.by_key(ancillary.LineFlowLogged, day).values())),
    )


@api.post("/ems-data")
def record_ems_data(data: EmsData, call: Controller) -> Receipt:
    """Record a day's samples for a unit or for demand, from which regulation is charged."""
    return call.execute(commands.record_ems_data, data)
