"""Monthly statements (Functional Specification 4.7.11)."""

from collections import defaultdict
from collections.abc import Iterable

from ntem_common.events.settlement import Charge, DaySettled, StatementLine
from ntem_common.money import cents


def statement_lines(days: Iterable[DaySettled]) -> dict[str, tuple[StatementLine, ...]]:
    """Each participant's lines, by name, for the days of one month."""
    charges: dict[str, dict[str, list[Charge]]] = defaultdict(lambda: defaultdict(list))
    for day in days:
        for charge in day.charges:
            charges[charge.participant][charge.line].append(charge)
    return {
        participant: tuple(
            StatementLine(
                line=line,
                amount=cents(sum(part.amount for part in parts)),
                clause="; ".join(sorted({part.clause for part in parts})),
            )
            for line, parts in sorted(lines.items())
        )
        for participant, lines in sorted(charges.items())
    }
