"""A demo that goes on: days behind it to look at, days ahead to offer for, and work waiting."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from itertools import cycle
from typing import Self

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_publication.service as publication
import ntem_standing_data.service as standing
from ntem_cli.demo import Setting, script
from ntem_cli.demo.control_desks import acknowledge
from ntem_cli.demo.fleet import CONTROLLER, FLEET, METER_DATA_PROVIDER, exact, trading_desk
from ntem_cli.folder.settlement import request_statements
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send, in_order
from ntem_common.actors import Role
from ntem_common.events.dispatch import ConstraintEquation, ConstraintSetDefined, Term
from ntem_common.events.publication import MarketNoticePosted
from ntem_common.market.money import ZERO
from ntem_common.market.rule_sets import RULE_SETS
from ntem_common.market.time import DAY, at, day_start
from ntem_common.runtime.runner import wall_clock
from ntem_dispatch_engine.commands.control_room import define_constraint_set
from ntem_offer_intake.commands.generator_offers import submit_offer
from ntem_offer_intake.rules.generator_offers import OfferSubmission
from ntem_offer_intake.rules.offer_form import SelfCommitmentEntry, UnitRow
from ntem_publication.commands import announce
from ntem_standing_data.commands import outages
from ntem_standing_data.commands.tokens import TokenRequest, grant

DAYS_AHEAD = 28
OPENS_AT = time(9)
"""The last played day has been metered by then, and the morning's gate is still open."""
DESKS_TAKE = timedelta(minutes=8)
VISITORS = {
    Role.SYSTEM_CONTROLLER: None,
    Role.MARKET_OPERATOR: None,
    Role.GENERATOR: "ARAFURA",
    Role.RETAILER: "MONSOON",
    Role.NETWORK_PROVIDER: "SAVANNAH",
    Role.METER_DATA_PROVIDER: None,
    Role.RELIABILITY_MANAGER: None,
    Role.REGULATOR: None,
}


@dataclass(frozen=True)
class Showcase:
    past: list[Cue]
    """To be played at once."""
    future: list[Cue]
    """To be played as the clock reaches them."""

    @classmethod
    def of(cls, played: Setting, recorded_demand: bool) -> Self:
        """Demand from a file repeats over the days ahead."""
        day_count = len(played.days) + DAYS_AHEAD
        whole = Setting.of(day_count, played.rules, None, played.span.first, played.seed)
        if recorded_demand:
            repeated = cycle(played.demand_mw.values())
            whole = replace(whole, demand_mw={day: next(repeated) for day in whole.days})
        present = at(played.span.last + 2 * DAY, OPENS_AT)
        drafts = Cue(present, partial(request_statements, played.days))
        cues = [
            *map(partial(_leisurely, present), script(whole, acknowledged=True)),
            *_waiting_work(present),
            drafts,
        ]
        if not RULE_SETS[played.rules].central_commitment:
            cues.append(_new_default_offer(present))
        cues = in_order(cues)
        return cls(
            past=[cue for cue in cues if not cue.at or cue.at <= present],
            future=[cue for cue in cues if cue.at and cue.at > present],
        )


def _leisurely(present: datetime, cue: Cue) -> Cue:
    """From now on the desks take a few minutes to acknowledge, and a visitor may do so first."""
    answers = isinstance(cue.act, partial) and cue.act.func is acknowledge
    return replace(cue, at=cue.at + DESKS_TAKE) if answers and cue.at and cue.at >= present else cue


def tokens(market: Market) -> Iterator[tuple[TokenRequest, str]]:
    """A new token for each role. A meter data provider sees only the files sent in its name."""
    execute = partial(market.execute, standing.SERVICE)
    for role, participant in VISITORS.items():
        name = METER_DATA_PROVIDER.name if role is METER_DATA_PROVIDER.role else "visitor"
        request = TokenRequest(name=name, role=role, participant=participant)
        yield request, grant(execute, request, wall_clock())[0]


def _waiting_work(present: datetime) -> Iterator[Cue]:
    today = present.date()
    weddell = ConstraintEquation(
        name="export",
        terms=tuple(Term(unit=unit) for unit in ("W1", "W2", "W3")),
        limit=Decimal(50),
    )
    defined = ConstraintSetDefined(name="Weddell line out", equations=(weddell,))
    yield Cue(None, Send(dispatch.SERVICE, define_constraint_set, defined, CONTROLLER))
    starts = day_start(today + 5 * DAY) + timedelta(hours=4)
    request = outages.OutageRequest(
        reference="C8 inspection", unit="C8", start=starts, end=starts + timedelta(hours=8)
    )
    desk = trading_desk("ARAFURA")
    yield Cue(present, Send(standing.SERVICE, outages.request_outage, request, desk))
    yield Cue(present, Send(publication.SERVICE, announce, _welcome(today)))


def _new_default_offer(present: datetime) -> Cue:
    """The solar farms now want a few dollars for their energy."""
    rows = (
        UnitRow(
            unit=plant.unit,
            self_commitment=SelfCommitmentEntry(
                band1_mw=ZERO, band1_price=ZERO, band2_mw=exact(plant.base_mw), band2_price=exact(n)
            ),
        )
        for n, plant in enumerate((each for each in FLEET if each.owner == "CORELLA"), 1)
    )
    default = OfferSubmission(version=2, units=tuple(rows), default=True)
    return Cue(present, Send(offers.SERVICE, submit_offer, default, trading_desk("CORELLA")))


def _welcome(today: date) -> MarketNoticePosted:
    return MarketNoticePosted(
        day=today,
        reference="N1",
        title="This market is simulated",
        text="The units are those of Darwin-Katherine. Owners, costs and customers are invented.",
    )
