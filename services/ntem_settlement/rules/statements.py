"""Monthly statements (Functional Specification 4.7.11)."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal

from ntem_common.comparison import same
from ntem_common.events.settlement import Stage, StatementIssued, StatementLine
from ntem_common.market.money import ZERO, cents, mwh
from ntem_settlement.rules.ledger import DatedCharge, Ledger
from ntem_settlement.rules.missing_loads import MissingLoads


def statements(
    month: str,
    stage: Stage,
    ledger: Ledger,
    issued: Sequence[StatementIssued],
    missing: MissingLoads | None = None,
    misbilled: Collection[str] = (),
) -> Iterator[StatementIssued]:
    """The month's next statements: none for a participant whose last one still says it all.

    Those that are `misbilled` get one even so, for an adjustment of GST alone.
    """
    for participant in sorted({*ledger.entries, *(each.participant for each in issued)}):
        earlier = [each for each in issued if each.participant == participant]
        last = earlier[-1] if earlier else None
        statement = _statement(month, participant, ledger)
        if missing and (notices := missing.notices(participant)):
            statement = statement.model_copy(update={"missing_loads": notices})
        unchanged = last is not None and same(_figures(last), statement)
        if unchanged and stage is not Stage.FINAL and participant not in misbilled:
            continue
        billed = {} if stage is Stage.DRAFT else unbilled(statement.lines, earlier)
        yield statement.model_copy(
            update={"version": len(earlier) + 1, "stage": stage, "billed": billed}
        )


def statement_lines(entries: Iterable[DatedCharge]) -> tuple[StatementLine, ...]:
    by_line: dict[str, list[DatedCharge]] = defaultdict(list)
    for entry in entries:
        by_line[entry.charge.line].append(entry)
    return tuple(
        StatementLine(
            line=line,
            amount=cents(sum(part.charge.amount for part in parts)),
            virtual_amount=cents(sum(part.charge.amount for part in parts if part.virtual)),
            clause="; ".join(sorted({part.charge.clause for part in parts})),
        )
        for line, parts in sorted(by_line.items())
    )


def unbilled(
    lines: Iterable[StatementLine], earlier: Iterable[StatementIssued]
) -> dict[str, Decimal]:
    """By line, what is payable less what has been billed. A line that has gone is billed back."""
    owed = defaultdict(Decimal, {line.line: line.amount - line.virtual_amount for line in lines})
    for statement in earlier:
        for line, amount in statement.billed.items():
            owed[line] -= amount
    return {line: amount for line, amount in sorted(owed.items()) if amount}


def _statement(month: str, participant: str, ledger: Ledger) -> StatementIssued:
    energy = [
        line
        for day in ledger.days.values()
        for line in day.energy
        if line.participant == participant
    ]
    entries = ledger.entries.get(participant, [])
    return StatementIssued(
        month=month,
        participant=participant,
        day_versions={day: each.version for day, each in ledger.days.items()},
        capacity_versions={day: each.version for day, each in ledger.capacity.items()},
        compensation_versions={day: each.version for day, each in ledger.compensation.items()},
        monthly_charges=tuple(entry.charge for entry in entries if entry.day is None),
        virtual_days=ledger.virtual_days,
        virtual=bool(entries) and all(entry.virtual for entry in entries),
        lines=statement_lines(entries),
        metered_mwh=mwh(sum((line.metered_mwh for line in energy), ZERO)),
        estimated_mwh=mwh(sum((line.estimated_mwh for line in energy), ZERO)),
    )


def _figures(statement: StatementIssued) -> StatementIssued:
    """The statement without its place in the month's sequence."""
    blank = {"version": 1, "stage": Stage.DRAFT, "billed": {}, "restatements": ()}
    return statement.model_copy(update=blank)
