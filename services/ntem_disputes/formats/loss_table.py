"""A loss from a table of one's own, with no market behind it."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import islice, pairwise
from typing import Annotated

from pydantic import Field

from ntem_common.errors import Fault, Refused
from ntem_common.events.disputes import MAX_READINGS, Output, UnitLoss
from ntem_common.files import Row, columns_of, read_table
from ntem_common.market.money import Exact
from ntem_common.market.time import INTERVAL
from ntem_common.values import DollarsPerMwh, Moment, Mw, Value
from ntem_disputes.rules import loss

LENGTHS = (timedelta(minutes=5), INTERVAL)

logger = logging.getLogger(__name__)


class Reading(Value):
    interval_end: Moment
    actual_mw: Annotated[Decimal, Field(ge=-100_000, le=100_000, decimal_places=6)]
    expected_mw: Mw | None = None
    price: DollarsPerMwh | None = None
    """Of each five minutes; or of the trading interval, on any one of its rows."""


class Ramp(Value):
    level_mw: Mw
    ramp_mw_per_minute: Mw


def read_readings(name: str, data: bytes) -> tuple[list[Reading], int]:
    """A table's rows in order of time, and the minutes that each lasts."""
    rows = read_table(name, data, columns_of(Reading))
    if not 2 <= len(rows) <= MAX_READINGS:
        raise Refused(Fault(name, f"must have from 2 to {MAX_READINGS:,} rows"))
    timed = sorted(((row.to(Reading), row) for row in rows), key=lambda p: p[0].interval_end)
    length = timed[1][0].interval_end - timed[0][0].interval_end
    for (earlier, _), (later, row) in pairwise(timed):
        _must_follow(row, earlier.interval_end, later.interval_end, length)
    return [reading for reading, _ in timed], length // timedelta(minutes=1)


def read_output(name: str, data: bytes) -> Output:
    rows, minutes = read_readings(name, data)
    start = rows[0].interval_end - timedelta(minutes=minutes)
    return Output.model_validate(
        {"start": start, "minutes": minutes, "mw": [row.actual_mw for row in rows]}
    )


def table_loss(
    name: str, data: bytes, plant: loss.LossTerms, start: datetime, end: datetime, ramp: Ramp | None
) -> UnitLoss:
    rows, minutes = read_readings(name, data)
    good = [row for row in rows if row.interval_end <= start]
    rest = rows[len(good) :]
    begins = rows[0].interval_end - timedelta(minutes=minutes)
    if not begins <= start < end <= rows[-1].interval_end:
        cause = f"runs from {begins:%F %R} to {rows[-1].interval_end:%F %R}"
        raise Refused(Fault(name, f"{cause}; the error must start and then end within that"))
    if ramp and not good:
        raise Refused(Fault(name, "needs the last good interval, to ramp from", loss.CLAUSE))
    if ramp:
        ramped = loss.ramped_mw(good[-1].actual_mw, ramp.level_mw, ramp.ramp_mw_per_minute, minutes)
        expected = list(islice(ramped, len(rest)))
    else:
        expected = [row.expected_mw for row in rest if row.expected_mw is not None]
        if len(expected) < len(rest):
            raise Refused(Fault(name, "needs expected_mw in every row, or a ramp rate and a level"))
    outputs = ((r.interval_end, r.actual_mw, mw) for r, mw in zip(rest, expected, strict=True))
    steps = loss.loss_steps(loss.Period(start, end, rows[-1].interval_end), minutes, outputs)
    return loss.unit_loss(plant, minutes, list(steps), _prices(name, rows, minutes))


def _must_follow(row: Row, earlier: datetime, later: datetime, length: timedelta) -> None:
    if length not in LENGTHS or later - earlier != length:
        raise Refused(Fault(row.place, "rows must be all 5 or all 30 minutes apart, with no gap"))
    if (loss.trading_interval_end(later) - later) % length:
        raise Refused(Fault(row.place, f"{later:%R} is not the end of an interval"))


def _prices(name: str, rows: Sequence[Reading], minutes: int) -> loss.Price:
    """A table with no price at all gives only the energy lost."""
    given: dict[datetime, list[Decimal]] = defaultdict(list)
    for row in rows:
        if row.price is not None:
            given[loss.trading_interval_end(row.interval_end)].append(row.price)
    if not given:
        logger.warning("%s has no price, so only its MWh mean anything", name)

    def price(end: datetime) -> Exact:
        if not given:
            return 0
        prices = given.get(end, [])
        if len(prices) != INTERVAL // timedelta(minutes=minutes) and len(set(prices)) != 1:
            cause = f"the trading interval ending {end:%F %R} needs one price, or all of its six"
            raise Refused(Fault(name, cause))
        return loss.mean_price(prices)

    return price
