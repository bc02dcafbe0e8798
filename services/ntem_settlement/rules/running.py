"""How a unit ran on a day, why, and at what cost."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from ntem_common.events.dispatch import Reason
from ntem_common.events.settlement import SupportEnergy
from ntem_common.market.costs import Costs
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, mwh


@dataclass(frozen=True)
class Running:
    """Each mapping is by interval."""

    unit: str
    participant: str
    sent_out_mwh: Mapping[int, Decimal]
    """Only the intervals in which it produced."""
    at_node_mwh: Mapping[int, Decimal]
    held_for: Mapping[int, Reason] = field(default_factory=dict)
    started_for: Mapping[int, Reason] = field(default_factory=dict)
    costs: Mapping[int, Costs] = field(default_factory=dict)
    """What counts of the submission active at the interval's start."""
    start_costs: Mapping[int, Decimal] | None = None
    """Those in force when its starts were instructed; none without `sunk-start-cost`."""

    def start_cost(self, interval: int) -> Decimal:
        if self.start_costs is not None:
            return self.start_costs.get(interval, ZERO)
        return self.costs[interval].start_cost if interval in self.costs else ZERO

    def running_cost(self, intervals: Iterable[int]) -> Decimal:
        """The variable cost of what it sent out. An interval with no submission adds nothing."""
        known = (i for i in intervals if i in self.costs and i in self.sent_out_mwh)
        return sum((variable_cost(self.costs[i], self.sent_out_mwh[i]) for i in known), ZERO)


def variable_cost(costs: Costs, sent_out_mwh: Decimal) -> Decimal:
    """An interval's energy fills the bands in turn; any more is at the top band's cost.

    >>> costs = Costs(bands=[{"mw": 10, "cost": 90}, {"mw": 20, "cost": 60}])
    >>> variable_cost(costs, Decimal(8))
    Decimal('630.0')
    """
    dollars, left_mwh = ZERO, sent_out_mwh
    for band in costs.bands:
        in_band_mwh = min(left_mwh, band.mw * HOURS_PER_INTERVAL)
        dollars += in_band_mwh * band.cost
        left_mwh -= in_band_mwh
    _, top = costs.band_holding(sent_out_mwh / HOURS_PER_INTERVAL)
    return dollars + left_mwh * top.cost


def support_energy(unit: Running) -> Iterator[SupportEnergy]:
    """The volume behind each reason, tracked whether or not it is paid (3.7.2 and 4.4)."""
    by_reason: dict[Reason, dict[int, Decimal]] = defaultdict(dict)
    for interval, reason in sorted(unit.held_for.items()):
        if reason is not Reason.ENERGY and interval in unit.sent_out_mwh:
            by_reason[reason][interval] = mwh(unit.sent_out_mwh[interval])
    for reason, volumes in sorted(by_reason.items()):
        yield SupportEnergy(
            participant=unit.participant, unit=unit.unit, reason=reason, sent_out_mwh=volumes
        )
