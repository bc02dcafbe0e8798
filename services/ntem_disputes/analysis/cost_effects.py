"""What the regulator's approval of a submission is worth, by pricing and settling both ways."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from ntem_common.events.offers import CostsReviewed
from ntem_common.events.settlement import DaySettled
from ntem_common.market.money import cents
from ntem_common.replay.replayer import Replayer
from ntem_common.runtime.cost_reviews import CostReview
from ntem_common.values import Value
from ntem_disputes.analysis.scratch import Job, ScratchMarket, feeding


class CostEffect(Value):
    review: CostReview
    settled_days: tuple[date, ...]
    """Those of its days that the figures cover. The rest have no meter data yet."""
    gains: dict[str, Decimal]
    """By participant: its amount with the submission approved, less its amount without."""
    top_price_approved: Decimal | None
    top_price_unapproved: Decimal | None


def cost_effect(replayer: Replayer, review: CostReview) -> CostEffect:
    """Every other submission stands as it is, and nothing is dispatched again."""
    reading = replayer.archive.read()
    log = reading.history
    actual = [found for day in review.days if (found := log.latest(DaySettled, day))]
    settled_days = tuple(each.day for each in actual)
    calculations = {name: each for name, each in replayer.calculations.items() if not each.urgent}
    jobs = [
        Job(calculation, day, calculation.version, due=False)
        for calculation in feeding(calculations, [DaySettled])
        for day in sorted(set(map(calculation.period, settled_days)))
    ]
    opposite = CostsReviewed(
        unit=review.unit,
        version=review.version,
        default=review.trading_day is None,
        day=review.days[0],
        approved=not review.counts,
        reason="",
    )
    scratch = ScratchMarket(log, reading.time, jobs)
    scratch.add(opposite, None)
    scratch.touch(opposite)
    scratch.run(until=reading.time)
    other = [found for day in settled_days if (found := scratch.history.latest(DaySettled, day))]
    approved, unapproved = (actual, other) if review.counts else (other, actual)
    more, less = _amounts(approved), _amounts(unapproved)
    gains = {name: cents(more[name] - less[name]) for name in sorted({*more, *less})}
    return CostEffect(
        review=review,
        settled_days=settled_days,
        gains={name: gain for name, gain in gains.items() if gain},
        top_price_approved=_top_price(approved),
        top_price_unapproved=_top_price(unapproved),
    )


def _amounts(days: Iterable[DaySettled]) -> dict[str, Decimal]:
    amounts: dict[str, Decimal] = defaultdict(Decimal)
    for charge in (charge for day in days for charge in day.charges):
        amounts[charge.participant] += charge.amount
    return amounts


def _top_price(days: Iterable[DaySettled]) -> Decimal | None:
    return max((price for day in days for price in day.prices), default=None)
