"""When a day's figure is far outside its recent range. Every number here is an assumption.

A figure may lie outside the range by `unusual_spreads` times its width, or by the least margin. A
top price may fall to `unusual_least_spread` of the range's lowest. In a young market it must also
be above zero and at most `unusual_young_price`, and an amount at most the day's energy at
`unusual_young_dollars_per_mwh`, plus `unusual_amount_margin`.

A flag names up to five inputs. A review stands until a correction flags another figure, or moves
one by over `unusual_review_share`. Later days never reopen a flag, and a day that release 0.1
settled is screened only if it is settled again.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ntem_common.events.settlement import Charge
from ntem_common.events.unusual import Figure, UnusualFigure
from ntem_common.market.money import ZERO, cents
from ntem_common.parameters.settlement import SettlementParameters
from ntem_settlement.rules.sharing import summed

A_CENT = Decimal("0.01")


class Finding(NamedTuple):
    unusual: UnusualFigure
    usual_day: date | None
    """The median day, to compare it with; none if it is unusual whatever came before."""


@dataclass(frozen=True)
class Screen:
    parameters: SettlementParameters
    sent_out_mwh: Decimal
    """On the day, by every unit. It gives a young market its scale."""

    def top_price(self, price: Decimal, recent: Mapping[date, Decimal]) -> Iterator[Finding]:
        """The margin would never catch a price that collapses, so the lower limit is a share."""
        rules = self.parameters
        low, high = A_CENT if self.sent_out_mwh else min(price, ZERO), rules.unusual_young_price
        ranged = None
        if recent:
            least, most, margin = self._range(recent, rules.unusual_price_margin)
            ranged = (
                least * rules.unusual_least_spread if least > 0 else least - margin,
                most + margin,
            )
        return self._test(Figure.TOP_PRICE, None, price, recent, ranged, (low, high))

    def amounts(
        self, figure: Figure, charges: Iterable[Charge], recent: Mapping[date, Iterable[Charge]]
    ) -> Iterator[Finding]:
        """A participant with no charge on a day has an amount of zero."""
        rules, today = self.parameters, _nets(charges)
        nets = {day: _nets(each) for day, each in recent.items()}
        most = self.sent_out_mwh * rules.unusual_young_dollars_per_mwh + rules.unusual_amount_margin
        for name in sorted(set(today).union(*nets.values())):
            own = {day: each.get(name, ZERO) for day, each in nets.items()}
            ranged = None
            if own:
                low, high, margin = self._range(own, rules.unusual_amount_margin)
                ranged = (low - margin, high + margin)
            yield from self._test(figure, name, today.get(name, ZERO), own, ranged, (-most, most))

    def _range(
        self, recent: Mapping[date, Decimal], least_margin: Decimal
    ) -> tuple[Decimal, Decimal, Decimal]:
        """Its ends and margin. The most extreme days are left out, so that one hides no other."""
        rules, values = self.parameters, sorted(recent.values())
        extreme = int(len(values) * rules.unusual_extreme_share)
        low, high = values[extreme], values[-1 - extreme]
        spread = max(high - low, max(abs(low), abs(high)) * rules.unusual_least_spread)
        margin = max(spread * rules.unusual_spreads, least_margin)
        return low, high, margin * (rules.unusual_young_factor if self._young(recent) else 1)

    def _test(
        self,
        figure: Figure,
        participant: str | None,
        value: Decimal,
        recent: Mapping[date, Decimal],
        ranged: tuple[Decimal, Decimal] | None,
        fixed: tuple[Decimal, Decimal],
    ) -> Iterator[Finding]:
        """A young market's few days may all be wrong, so fixed limits apply to it as well."""
        limits = [each for each in (ranged, fixed if self._young(recent) else None) if each]
        low, high = cents(max(each[0] for each in limits)), cents(min(each[1] for each in limits))
        broken = next((each for each in limits if not each[0] <= value <= each[1]), None)
        if broken is None:
            return
        if low > high:
            low, high = map(cents, broken)
        in_order = sorted(recent, key=lambda day: (recent[day], day))
        median = in_order[(len(in_order) - 1) // 2] if recent else None
        unusual = UnusualFigure(
            figure=figure,
            participant=participant,
            value=cents(value),
            low=low,
            high=high,
            usual=median and cents(recent[median]),
            recent_days=len(recent),
        )
        yield Finding(unusual, median if broken is ranged else None)

    def _young(self, recent: Mapping[date, Decimal]) -> bool:
        return len(recent) < self.parameters.unusual_young_days


def _nets(charges: Iterable[Charge]) -> dict[str, Decimal]:
    return summed((each.participant, each.amount) for each in charges)
