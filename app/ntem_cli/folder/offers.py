"""Cost submissions from `submissions.csv`, and I-NTEM offers from `offers/`."""

import logging
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

import ntem_offer_intake.service as offers
from ntem_cli.folder import offer_workbooks
from ntem_cli.folder.files import Folder
from ntem_cli.script import Cue, Send
from ntem_common.errors import Fault, Refused, located
from ntem_common.files import Column, Row, columns_of
from ntem_common.market.costs import MAX_BANDS, Band, Costs
from ntem_common.market.money import ZERO
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.rules.cost_submissions import CostSubmission

BANDS = range(1, MAX_BANDS + 1)
COLUMNS = [
    *columns_of(CostSubmission, costs=None, first_day=None, on_record=None),
    *columns_of(Costs, bands=None),
    *(Column(f"band{number}_{part}", Decimal) for number in BANDS for part in ("mw", "cost")),
]

logger = logging.getLogger(__name__)


def cues(folder: Folder) -> list[Cue]:
    return [*_submissions(folder), *offer_workbooks.cues(folder)]


def _submissions(folder: Folder) -> Iterator[Cue]:
    seen: dict[object, str] = {}
    for row in folder.table("submissions.csv", COLUMNS):
        received_at: datetime = row.values.get("received_at", folder.starts)
        submission = row.to(
            CostSubmission,
            costs=row.to(Costs, bands=_bands(row)),
            received_at=received_at,
            first_day=folder.span.first,
            on_record=True,
        )
        identity = submission.unit, submission.trading_day, received_at
        if (first := seen.setdefault(identity, row.place)) != row.place:
            raise Refused(Fault(row.place, f"has the same unit, day and time as {first}"))
        if submission.trading_day is None or folder.span.covers(submission.trading_day):
            yield Cue(received_at, Send(offers.SERVICE, submit_costs, submission), row.place)
        else:
            logger.warning("%s: is outside the folder's days, and is not read", row.place)


def _bands(row: Row) -> list[Band]:
    """A blank band is 0 MW wide, so that the ones after it keep their numbers."""
    given = {n: (row.values.get(f"band{n}_mw"), row.values.get(f"band{n}_cost")) for n in BANDS}
    last = max((n for n, parts in given.items() if parts != (None, None)), default=0)
    if not last:
        raise Refused(Fault(row.place, "has no band"))
    bands = []
    for number in BANDS[:last]:
        mw, cost = given[number]
        with located(f"{row.place}, band {number}"):
            if (mw is None and cost is not None) or (mw and cost is None):
                raise Refused(Fault("", "needs both its MW and its cost"))
            bands.append(Band(mw=mw or ZERO, cost=cost or ZERO))
    return bands
