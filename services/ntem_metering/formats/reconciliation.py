"""A day's reconciliation as one table. Each participant's rows add up to its statement.

Besides its meters, it has rows for `non_interval_load`, `rounding` and anything `not_yet_settled`.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from ntem_metering.rules.reconciliation import MeterLine, ParticipantTotal

HEADER = ("trading_day", "row", *MeterLine.model_fields)


def table(
    day: date, lines: Iterable[MeterLine], totals: Iterable[ParticipantTotal]
) -> Iterator[Sequence[object]]:
    yield from ((day, "meter", *dict(line).values()) for line in lines)
    for total in totals:
        for row, mwh, why in _closing_rows(total):
            cells = {"participant": total.participant, "at_node_mwh": mwh, "why": why}
            yield day, row, *map(cells.get, MeterLine.model_fields)


def _closing_rows(total: ParticipantTotal) -> Iterator[tuple[str, Decimal | None, str]]:
    if total.non_interval_mwh:
        yield "non_interval_load", total.non_interval_mwh, "what no meter accounts for"
    if total.statement_mwh is None:
        yield "statement", None, "the day has not been settled"
        return
    if not total.ties:
        yield "not_yet_settled", total.rounding_mwh, "a correction has yet to reach settlement"
    elif total.rounding_mwh:
        yield "rounding", total.rounding_mwh, "each interval is settled to six places"
    line = f"energy_out_of_balance of {total.amount}, in version {total.day_version} of the day"
    yield "statement", total.statement_mwh, line
