"""The rules of billing by themselves, with no market."""

import csv
from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ntem_common.events import ALWAYS
from ntem_common.events.settlement import (
    CreditSupportLodged,
    PaymentRecorded,
    StatementIssued,
)
from ntem_common.events.standing import ContractRegistered
from ntem_common.market.abns import checked_abn
from ntem_common.market.calendar import Calendar, public_holidays
from ntem_common.market.exposing import more_exposed
from ntem_common.parameters.settlement import SettlementParameters
from ntem_settlement.rules import journal
from ntem_settlement.rules.gst import supplies
from ntem_settlement.rules.invoices import accounts, invoice_for
from ntem_settlement.rules.shortfalls import Draw, draws_due, with_withholding
from ntem_settlement.rules.timetable import Timetable
from tests.support import shared

TENTH = Decimal("0.1")
ISSUED, DUE, LATE = date(2025, 4, 29), date(2025, 5, 7), date(2025, 5, 8)


def test_the_intems_dates_are_those_that_its_operator_published():
    published = shared("data/intem-settlement-timetable.csv").read_text().splitlines()
    calendar, matches = Calendar(frozenset(public_holidays(range(2018, 2021)))), Counter()
    for row in csv.DictReader(published):
        month_end = date.fromisoformat(row.pop("month_end"))
        ours = Timetable.of(month_end, calendar, SettlementParameters(), intem=True)
        (revision,) = ours.revisions_at
        days = (ours.draft_at.date(), ours.queries_close_on, ours.final_at.date(), revision.date())
        matches.update({name: row[name] == str(day) for name, day in zip(row, days, strict=True)})
    assert len(matches) == 4
    assert min(matches.values()) >= 22, matches


def test_an_abn_is_checked():
    """Less one from its first digit, 80 000 000 001 weighs 7 x 10 + 1 x 19 = 89."""
    for spelling in ("80000000001", "80 000 000 001", "ABN: 80-000-000-001", 80000000001):
        assert checked_abn(spelling) == "80000000001"
    for place in range(11):
        for step in range(1, 10):
            digits = [*map(int, "80000000001")]
            digits[place] = (digits[place] + step) % 10
            with pytest.raises(ValueError, match="is not an ABN"):
                checked_abn("".join(map(str, digits)))
    with pytest.raises(ValueError, match="spreadsheet"):
        checked_abn("8.00E+10")


def billed(*totals, by_supply_from=0, participant="P", issued_on=ISSUED, due_on=DUE):
    """The invoices of a month whose lines come to each of these in turn."""
    statements, invoices, before = [], [], {}
    for version, lines in enumerate(totals):
        change = {k: Decimal(lines.get(k, 0)) - Decimal(before.get(k, 0)) for k in lines | before}
        statement = StatementIssued(
            month="2025-03",
            participant=participant,
            version=version + 1,
            stage="revision" if version else "final",
            day_versions={},
            lines=(),
            billed={line: amount for line, amount in change.items() if amount},
        )
        amended = version >= by_supply_from
        sold = supplies(statement, statements, invoices, TENTH) if amended else None
        invoices += invoice_for(statement, TENTH, issued_on, due_on, sold)
        statements, before = [*statements, statement], lines
    return invoices


def lines_of(invoice):
    return [(e.line, e.supplier, str(e.amount), str(e.gst)) for e in invoice.supplies]


def test_gst_is_rounded_on_each_line_in_each_direction():
    (note,) = billed({"energy": "100.05", "inertia": "10.05", "capacity": "-20.04"})
    assert lines_of(note) == [
        ("capacity", "operator", "20.04", "2.00"),
        ("energy", "participant", "100.05", "10.01"),
        ("inertia", "participant", "10.05", "1.01"),
    ]
    assert (note.kind, str(note.gst), str(note.total)) == ("credit_note", "9.02", "99.08")


def test_supplies_that_cancel_out_are_still_invoiced():
    (nil,) = billed({"energy": 50, "capacity": -50})
    assert (len(nil.supplies), nil.total) == (2, 0)


def test_a_line_that_changes_sign_is_taken_back_and_billed_the_other_way():
    _, revised = billed({"energy": -100}, {"energy": 30})
    assert lines_of(revised) == [
        ("energy", "operator", "-100.00", "-10.00"),
        ("energy", "participant", "30.00", "3.00"),
    ]
    assert (revised.kind, revised.total) == ("credit_note", 143)


@pytest.mark.parametrize(
    ("by_supply_from", "credited"), [(0, "110.11"), (2, "110.11"), (9, "110.12")]
)
def test_a_month_corrected_to_nothing_credits_what_it_invoiced(by_supply_from, credited):
    steps = ({"energy": "-100.10"}, {"energy": "-50.05"}, {})
    invoice, *credits = billed(*steps, by_supply_from=by_supply_from)
    assert (str(invoice.total), str(sum(each.total for each in credits))) == ("110.11", credited)


LINES = st.dictionaries(st.sampled_from("abc"), st.decimals(-50, 50, places=2))


@settings(max_examples=60)
@given(st.lists(LINES, min_size=1, max_size=5), st.integers(0, 4))
def test_all_of_a_months_invoices_come_to_one_fresh_invoice(totals, by_supply_from):
    invoices = billed(*totals, by_supply_from=min(by_supply_from, len(totals) - 1))
    in_cents = [int(each * 100) for each in totals[-1].values()]
    gst = sum((abs(each) + 5) // 10 * (1 if each > 0 else -1) for each in in_cents)
    assert sum(each.sign * each.total for each in invoices) * 100 == sum(in_cents) + gst
    assert not sum(journal.balances(journal.invoiced(1, each) for each in invoices).values())


def month_of(paid=(), **lines):
    invoices = [e for name, net in lines.items() for e in billed({"x": net}, participant=name)]
    return invoices, [
        PaymentRecorded(invoice=f"2025-03-{name}-1", reference="R", amount=amount, paid_on=DUE)
        for name, amount in dict(paid).items()
    ]


def withheld(invoices, payments, today=LATE):
    month = with_withholding(list(accounts(invoices, payments, today)), today)
    return {each.invoice.number[8:]: str(each.withheld) for each in month if each.withheld}


def test_a_shortfall_is_shared_to_the_cent_once_it_is_overdue():
    month = month_of({"R": 329}, R=-300, A=100, B=100, C=100)
    assert withheld(*month, today=DUE) == {}
    assert withheld(*month) == {"A-1": "0.34", "B-1": "0.33", "C-1": "0.33"}


def test_no_more_is_withheld_than_has_yet_to_be_paid_out():
    assert withheld(*month_of({"R": 110, "A": 100}, R=-200, A=100, B=100)) == {
        "A-1": "10.00",
        "B-1": "100.00",
    }
    assert withheld(*month_of(R=-300, A=100)) == {"A-1": "110.00"}


def test_a_defaulters_own_credit_bears_its_shortfall_first_but_not_before_it_is_funded():
    later = {"issued_on": date(2025, 8, 18), "due_on": date(2025, 8, 25)}
    invoices, payments = month_of({"R": 55}, R=-100, A=100)
    invoices += [
        billed({"x": -100}, {"x": -90}, participant="R", **later)[1],
        billed({"x": 100}, {"x": 90}, participant="A", **later)[1],
    ]
    payments += [PaymentRecorded(invoice="2025-03-A-2", reference="R", amount=11, paid_on=LATE)]
    assert withheld(invoices, payments, date(2025, 8, 25)) == {"A-1": "55.00"}
    assert withheld(invoices, payments, date(2025, 8, 26)) == {"A-1": "44.00", "R-2": "11.00"}


def test_support_that_ends_soonest_is_drawn_first_and_restored_last():
    held = [
        CreditSupportLodged(participant="R", instrument="CASH", amount=100),
        CreditSupportLodged(participant="R", instrument="ENDS", amount=30, last_day="2025-06-01"),
        CreditSupportLodged(participant="X", instrument="OTHERS", amount=500),
    ]
    ends, cash = (Draw("R", name, "2025-03-R-1") for name in ("ENDS", "CASH"))
    draws = draws_due(list(accounts(*month_of(R=-100), LATE)), held, {})
    assert draws == {ends: 30, cash: 80}
    after = accounts(*month_of({"R": 90}, R=-100), LATE, {"2025-03-R-1": Decimal(110)})
    assert draws_due(list(after), held, draws) == {ends: 20, cash: 0}


@pytest.mark.parametrize(
    ("before", "after", "exposed"),
    [
        (None, {"mw": 5}, {"S"}),
        ({"mw": 5}, {"mw": 4}, {"B"}),
        ({"mw": 5}, {"mw": 5, "last_day": "2025-06-01"}, {"B"}),
        ({"mw": 5}, {"kind": "follows_load"}, {"B", "S"}),
        (None, {"mw": 0}, set()),
    ],
)
def test_selling_more_or_buying_less_raises_exposure(before, after, exposed):
    base = {"contract": "C", "seller": "S", "buyer": "B", "kind": "fixed"}
    was, now = ([ContractRegistered(**base | each)] if each else [] for each in (before, after))
    assert more_exposed(was, now, ALWAYS) == exposed
