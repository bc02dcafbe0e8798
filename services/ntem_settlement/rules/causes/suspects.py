"""An input that may have made a figure unusual, and how much it weighs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ntem_common.events import Event
from ntem_common.events.metering import MeterDataAccepted
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.settlement import DaySettled
from ntem_common.events.unusual import InputKind
from ntem_common.market.money import rounded
from ntem_common.market.offer_book import OfferBook
from ntem_settlement.rules.daily import TradingDay

MAX_CAUSES = 5
WORTH_NAMING = Decimal("0.25")
"""Of the weightiest cause."""


class Suspect(NamedTuple):
    weight: Decimal
    """In whatever it is being compared by: dollars, MWh or a share."""
    kind: InputKind
    name: str
    detail: str
    event: Event | None = None


@dataclass(frozen=True)
class Inputs:
    """A settled day, and all that it was worked out from."""

    day: TradingDay
    settled: DaySettled
    prices: PriceDetermined
    offers: OfferBook
    unit_files: Mapping[str, Sequence[MeterDataAccepted]]
    load_files: Mapping[str, Sequence[MeterDataAccepted]]
    """By participant, oldest first."""


def weightiest(suspects: Iterable[Suspect], weight: Decimal = Decimal(1)) -> list[Suspect]:
    """Those worth naming, each once, with `weight` shared among them."""
    ranked = sorted((each for each in suspects if each.weight), key=lambda each: -abs(each.weight))
    kept: dict[tuple[InputKind, str], Suspect] = {}
    for each in ranked:
        if abs(each.weight) >= abs(ranked[0].weight) * WORTH_NAMING:
            kept.setdefault((each.kind, each.name), each)
    whole = sum(abs(each.weight) for each in kept.values())
    shares = (e._replace(weight=abs(weight * e.weight / whole)) for e in kept.values())
    return list(shares)[:MAX_CAUSES]


def in_mwh(energy_mwh: Decimal) -> str:
    return f"{rounded(energy_mwh, 3):,} MWh"
