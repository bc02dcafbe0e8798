"""In March HOST owes $46,552.56: energy 38,160, services 8,200.20 and inertia 192.36."""

from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ntem_common.errors import Refused
from ntem_common.events.capacity import CapacityCharged
from ntem_common.events.disputes import CompensationCharged
from ntem_common.events.settlement import DaySettled, InvoiceIssued, StatementsRequested
from ntem_common.events.standing import ParameterSet, RuleSetAdopted
from ntem_settlement.commands.billing import request_statements
from ntem_settlement.views.billing import BillingMonth
from tests.settlement.support import APRIL_1, APRIL_2, DAYS, MARCH_31, Desk, transfer
from tests.support import assert_replays, client, darwin

V1 = "/v1/settlement"
MARCH, APRIL = "2025-03", "2025-04"
MARCH_FINAL, APRIL_FINAL = "2025-04-29T04:00", "2025-05-27T04:00"


def stages(desk, month=MARCH):
    return [each.stage for each in desk.statements(month, "HOST")]


def invoices(desk, participant):
    issued = [each for each in desk.books.all(InvoiceIssued) if each.participant == participant]
    return [
        (each.number, each.kind, str(each.amount), str(each.gst), str(each.total))
        for each in issued
    ]


def request(desk, month=MARCH):
    desk.drain()
    return desk.send(request_statements, StatementsRequested(month=month))


def test_the_timetable_counts_business_days_past_easter_and_anzac_day(desk):
    timetable = BillingMonth(desk.books, MARCH).timetable
    assert (timetable.draft_at, timetable.final_at) == (
        darwin("2025-04-07T04:00"),
        darwin(MARCH_FINAL),
    )
    assert timetable.revisions_at == (darwin("2025-08-18T04:00"), darwin("2025-10-27T04:00"))


def test_a_month_goes_from_drafts_to_a_final_with_its_invoices(desk):
    desk.until("2025-04-07T03:59")
    assert stages(desk) == []
    desk.until("2025-04-07T04:00")
    assert stages(desk) == ["draft"]
    desk.meter(MARCH_31, g1=51)
    assert stages(desk) == ["draft", "draft"]
    desk.meter(MARCH_31)
    desk.until("2025-04-29T03:59")
    assert desk.books.all(InvoiceIssued) == []
    desk.until(MARCH_FINAL)
    assert stages(desk) == ["draft", "draft", "draft", "final"]
    assert invoices(desk, "HOST") == [
        ("2025-03-HOST-4", "invoice", "46552.56", "4655.26", "51207.82")
    ]
    assert invoices(desk, "SUN") == [
        ("2025-03-SUN-4", "credit_note", "9120.00", "912.00", "10032.00")
    ]
    assert invoices(desk, "MO") == []
    assert {each.kind: each.due_on for each in desk.books.all(InvoiceIssued)} == {
        "invoice": date(2025, 5, 7),  # May Day is the 5th.
        "credit_note": date(2025, 5, 8),
    }
    assert_replays(desk)


def test_a_correction_after_the_final_waits_for_a_revision_which_bills_the_difference(desk):
    desk.until(MARCH_FINAL)
    final = desk.statements(MARCH, "SUN")[-1]
    desk.meter(MARCH_31, s1=19)  # 8 MWh x 0.95 x $60 = $456 less.
    desk.until("2025-08-18T03:59")
    assert desk.statements(MARCH, "SUN")[-1] == final
    desk.until("2025-08-18T04:00")
    *_, kept, revised = desk.statements(MARCH, "SUN")
    assert kept == final
    assert (revised.stage, revised.total) == ("revision", Decimal("8664.00"))
    assert revised.billed == {"energy_out_of_balance": Decimal("-456.00")}
    assert invoices(desk, "SUN")[-1] == ("2025-03-SUN-3", "invoice", "456.00", "45.60", "501.60")
    assert [number for number, *_ in invoices(desk, "PEAK") if MARCH in number] == [
        "2025-03-PEAK-2"
    ]
    assert_replays(desk)


def test_a_revision_with_nothing_to_revise_is_still_spent(desk):
    desk.until("2025-08-19T00:00")
    desk.meter(MARCH_31, s1=19)
    desk.until("2025-10-27T03:59")
    assert stages(desk) == ["draft", "final"]
    desk.until("2025-10-28T00:00")
    desk.meter(MARCH_31, s1=18)
    desk.until("2026-06-01T00:00")
    assert stages(desk) == ["draft", "final", "revision"]
    months = client(desk, "market_operator").get(f"{V1}/months").json()
    assert {each["month"]: each["changed_since_billed"] for each in months} == {
        MARCH: True,
        APRIL: False,
    }


def test_the_operator_can_have_a_revision_at_once_but_only_one_for_each_request(desk):
    desk.until(MARCH_FINAL)
    assert not request(desk)
    desk.meter(MARCH_31, s1=19)
    assert request(desk)
    assert stages(desk) == ["draft", "final", "revision"]
    desk.meter(MARCH_31, s1=18)
    assert stages(desk) == ["draft", "final", "revision"]
    with pytest.raises(Refused, match="no trading day in 2025-05"):
        request(desk, "2025-05")


def test_a_line_that_disappears_is_billed_back(desk):
    desk.until(MARCH_FINAL)
    no_rate = ParameterSet(name="inertia_dollars_per_mwh", value=None, first_day=MARCH_31)
    desk.record(parameters=[no_rate])
    request(desk)
    revised = desk.statements(MARCH, "PEAK")[-1]
    assert [line.line for line in revised.lines] == ["energy_out_of_balance"]
    assert revised.billed == {"inertia": Decimal("-240.00")}


def test_the_final_is_held_until_every_day_is_metered_and_settled(unmetered):
    desk = unmetered
    desk.meter(APRIL_1, missing_units=("P1",))
    desk.until("2025-06-02T09:00")
    status = client(desk, "market_operator").get(f"{V1}/months/{APRIL}").json()
    assert status["holds"] == ["2025-04-01 lacks meter data for P1", "2025-04-02 has no meter data"]
    status = client(desk, "retailer", "HOST").get(f"{V1}/months/{APRIL}").json()
    assert (status["stage"], status["final_held"]) == ("draft", True)
    assert status["holds"] == [
        "2025-04-02 has no meter data",
        "1 day lacks meter data for another participant's generation",
    ]
    desk.meter(APRIL_2)
    desk.drain()
    desk.meter(APRIL_1, price=None)
    assert BillingMonth(desk.books, APRIL).holds() == ["2025-04-01 is being settled again"]
    assert "final" not in stages(desk, APRIL)
    desk.price(APRIL_1, 60)
    assert stages(desk, APRIL)[-1] == "final"
    assert desk.books.latest(InvoiceIssued).issued_on == date(2025, 6, 2)


def test_other_services_charges_are_stated_even_for_a_day_with_no_energy(unmetered):
    desk = unmetered
    desk.publish(transfer(CompensationCharged, APRIL_2, "compensation", "FUND", "GEN", 700))
    desk.publish(transfer(CapacityCharged, APRIL_1, "capacity_purchase", "SHOP", "GEN", 30))
    desk.publish(transfer(CapacityCharged, APRIL_1, "capacity_purchase", "SHOP", "GEN", 40, 2))
    request(desk, APRIL)
    totals = {each.participant: each.total for each in desk.statements(APRIL)}
    assert totals == {"FUND": -700, "GEN": 740, "SHOP": -40}


def test_virtual_days_are_stated_but_neither_billed_nor_exposed(desk):
    desk.record(
        rules=[
            RuleSetAdopted(rule_set="intem-2020", first_day=MARCH_31),
            RuleSetAdopted(rule_set="intem-2020", first_day=APRIL_1),
            RuleSetAdopted(rule_set="ntem-transitional", first_day=APRIL_2),
        ]
    )
    (host,) = client(desk, "retailer", "HOST").get(f"{V1}/prudentials").json()
    assert (host["position"]["accrued"], host["position"]["projected"]) == ("46360.20", "324521.40")
    desk.until(APRIL_FINAL)
    march, april = (desk.statements(month, "SUN")[-1] for month in (MARCH, APRIL))
    assert (march.virtual, march.total, march.billed) == (True, 9120, {})
    assert (april.virtual, april.virtual_days, april.total) == (False, (APRIL_1,), 18240)
    assert invoices(desk, "SUN") == [
        ("2025-04-SUN-2", "credit_note", "9120.00", "912.00", "10032.00")
    ]


def test_a_draft_can_be_queried_until_it_is_final(desk):
    host, shop = (client(desk, "retailer", name) for name in ("HOST", "SHOP"))
    operator = client(desk, "market_operator")
    query = {"month": MARCH, "participant": "HOST", "line": "inertia", "question": "Why?"}
    assert host.post(f"{V1}/queries", json=query).status_code == 404
    request(desk)
    desk.drain()
    assert shop.post(f"{V1}/queries", json=query).status_code == 403
    assert host.post(f"{V1}/queries", json=query | {"day": "2025-04-01"}).status_code == 422
    assert len(host.post(f"{V1}/queries", json=query).json()["events"]) == 1
    assert host.post(f"{V1}/queries", json=query).json()["events"] == []
    assert shop.get(f"{V1}/queries").json() == []
    assert len(operator.get(f"{V1}/queries?unanswered=true").json()) == 1

    answer = {"month": MARCH, "participant": "HOST", "upheld": False, "answer": "P1 ran."}
    assert operator.post(f"{V1}/query-answers", json=answer | {"number": 2}).status_code == 404
    assert operator.post(f"{V1}/query-answers", json=answer | {"number": 1}).status_code == 200
    assert operator.get(f"{V1}/queries?unanswered=true").json() == []
    assert host.get(f"{V1}/queries?month={MARCH}").json()[0]["answer"]["answer"] == "P1 ran."

    desk.until(MARCH_FINAL)
    assert "is final" in host.post(f"{V1}/queries", json=query).json()["detail"]


def test_payments_settle_an_invoice_and_never_exceed_it(desk):
    desk.without("shortfall-sharing")
    desk.until("2025-05-08T00:00")
    operator, host = client(desk, "market_operator"), client(desk, "retailer", "HOST")

    def pay(reference, amount, **more):
        body = {"invoice": "2025-03-HOST-2", "paid_on": "2025-05-07", "reference": reference}
        return operator.post(f"{V1}/payments", json=body | {"amount": amount} | more).status_code

    def standing():
        (account,) = host.get(f"{V1}/invoices").json()
        return account["outstanding"], account["overdue"]

    assert standing() == ("51207.82", True)
    assert (pay("A", 50_000), pay("A", 50_000), pay("B", "1207.83")) == (200, 200, 422)
    assert (pay("B", "0.001"), pay("B", 1, paid_on="2025-05-09")) == (422, 422)
    assert (pay("B", 1, invoice="2025-03-HOST-9"), pay("B", 1, withdrawn=True)) == (404, 422)
    assert standing() == ("1207.82", True)
    assert pay("A", "51207.82") == 200
    assert standing() == ("0.00", False)
    assert host.get(f"{V1}/invoices?unpaid=true").json() == []
    assert pay("A", "51207.82", withdrawn=True) == 200
    assert standing() == ("51207.82", True)


MWH = st.decimals(-3, 60, places=4)
DAY_DATA = st.fixed_dictionaries(
    {"g1": MWH, "p1": MWH, "s1": MWH, "shop": MWH, "price": st.decimals(-20, 300, places=2)}
)
STEPS = ("2025-04-20", "2025-05-15", "2025-06-30", "2025-08-30", "2025-09-30", "2025-10-20")


@pytest.mark.slow
@settings(max_examples=8)
@given(
    first=st.tuples(DAY_DATA, DAY_DATA, DAY_DATA),
    corrections=st.dictionaries(
        st.sampled_from(STEPS),
        st.tuples(st.sampled_from(DAYS), DAY_DATA, st.booleans()),
        min_size=2,
    ),
    return_residue=st.booleans(),
)
def test_every_run_sums_to_zero_and_all_runs_equal_a_fresh_settlement(
    first, corrections, return_residue
):
    last = dict(zip(DAYS, first, strict=True))
    residue = ParameterSet(name="return_residue", value=return_residue, first_day=MARCH_31)
    with Desk() as desk, Desk() as fresh:
        desk.record(parameters=[residue])
        fresh.record(parameters=[residue])
        for day, data in last.items():
            desk.meter(day, **data)
        for when, (day, data, at_once) in sorted(corrections.items()):
            desk.until(when)
            desk.meter(day, **data)
            last[day] = data
            if at_once:
                request(desk, f"{day:%Y-%m}")
        desk.until("2026-01-01")
        for day, data in last.items():
            fresh.meter(day, **data)

        for settled in desk.books.all(DaySettled):
            assert sum(charge.amount for charge in settled.charges) == 0
        for month in (MARCH, APRIL):
            request(fresh, month)
            stated, billed, runs = Counter(), Counter(), Counter()
            for each in desk.statements(month):
                stated[*each.day_versions.items(), each.stage] += each.total
                runs[*each.day_versions.items()] += sum(each.billed.values())
                billed.update({(each.participant, line): net for line, net in each.billed.items()})
            assert not any(stated.values()) and not any(runs.values())
            assert billed == Counter(
                {
                    (each.participant, line.line): line.amount
                    for each in fresh.statements(month)
                    for line in each.lines
                }
            )
