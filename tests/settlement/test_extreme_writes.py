"""What each write does at its extremes of size, date and order."""

from datetime import date

import pytest

from ntem_common.errors import Refused
from ntem_common.events.ancillary import AncillaryContractAwarded, TenderBidReceived, TenderOpened
from ntem_common.events.settlement import CreditSupportLodged, PaymentRecorded, Query, QueryAnswered
from ntem_settlement.commands import billing, procurement, queries
from ntem_settlement.views.prudentials import positions
from tests.settlement.support import APRIL_1, APRIL_2, MARCH_31, warnings_of
from tests.support import client

TENDER = TenderOpened(
    tender="T",
    service="contingency_raise",
    mw=10,
    first_day="2025-05-01",
    last_day="2025-05-31",
    closes_at="2025-04-10T12:00",
    dispatches_per_day=1,
)
REG = AncillaryContractAwarded(
    contract="REG",
    service="regulating",
    provider="GEN",
    unit="G1",
    mw=10,
    availability_price=2,
    enablement_price=4,
    efficiency_factor="0.02",
    first_day=APRIL_1,
)


def changed(event, **changes):
    return type(event)(**{k: v for k, v in (dict(event) | changes).items() if v is not ...})


def limit(desk, **values):
    desk.record(
        parameters=[{"name": k, "value": v, "first_day": MARCH_31} for k, v in values.items()]
    )


def bid(desk, provider="GEN", unit="G1", mw=10, **terms):
    offer = TenderBidReceived(tender="T", provider=provider, unit=unit, mw=mw, **terms)
    return desk.send(procurement.bid, offer)


def winners(desk):
    return [(e.unit, e.mw) for e in desk.books.timeline(AncillaryContractAwarded) if e.tender]


def award(desk):
    desk.until("2025-04-11T00:00")
    return desk.send(procurement.award_tender, procurement.Award(tender="T"))


@pytest.fixture
def tendering(unmetered):
    unmetered.send(procurement.open_tender, TENDER)
    return unmetered


def test_an_ended_guarantee_does_not_bring_back_the_one_that_it_replaced(unmetered):
    def support():
        found = positions(unmetered.books, unmetered.now())
        return next(each.credit_support for each in found if each.participant == "PEAK")

    first = CreditSupportLodged(
        participant="PEAK", instrument="G", amount=10**6, first_day=MARCH_31
    )
    cut = changed(first, amount=100_000, first_day=APRIL_1)
    unmetered.send(billing.lodge_credit_support, first)
    answer = unmetered.send(billing.lodge_credit_support, cut)
    assert "$100,000.00 takes the place of $1,000,000.00" in warnings_of(answer)
    assert support() == 100_000
    answer = unmetered.send(billing.lodge_credit_support, changed(cut, last_day=APRIL_2))
    assert answer.notes[0] == "PEAK/G ends on 2025-04-02. Nothing applies after that."
    assert support() == 0
    missing = changed(first, first_day=..., withdrawn=True)
    assert "nothing is withdrawn" in warnings_of(
        unmetered.send(billing.lodge_credit_support, missing)
    )


def test_an_ended_contract_does_not_bring_back_its_earlier_terms(desk):
    desk.send(procurement.record_contract, changed(REG, first_day=MARCH_31, mw=50))
    answer = desk.send(procurement.record_contract, changed(REG, last_day=APRIL_1))
    assert "reaches back to 2025-04-02" in warnings_of(answer)
    assert "regulating" not in desk.charges(APRIL_2, "ancillary_availability", by="account")


def test_an_undated_contract_starts_on_the_next_day_once_a_day_is_settled(desk):
    undated = changed(REG, contract="NEW", first_day=...)
    (recorded,) = answer = desk.send(procurement.record_contract, undated)
    assert (recorded.event.first_day, answer.warnings) == (date(2025, 4, 4), [])
    assert "start on 2025-04-04" in answer.notes[0]
    desk.until("2025-04-06T12:00")
    assert list(desk.send(procurement.record_contract, undated)) == []
    with pytest.raises(Refused, match="first_day: is needed"):
        desk.send(procurement.record_contract, changed(undated, mw=1, last_day=APRIL_2))


def test_an_implausible_contract_is_recorded_with_warnings(unmetered):
    slip = changed(REG, provider="PEAK", unit="P1", mw=120, availability_price=200)
    answer = unmetered.send(procurement.record_contract, slip)
    assert len(answer) == 1
    assert [each.place for each in answer.warnings] == ["availability_price", "mw", "contract"]


@pytest.mark.parametrize(
    "terms",
    [{"availability_price": 10**6}, {"dispatch_price": 10**6}, {"mw": 100_000}],
)
def test_a_bid_beyond_the_caps_or_its_unit_is_refused(tendering, terms):
    with pytest.raises(Refused, match=next(iter(terms))):
        bid(tendering, **terms)
    tendering.without("deliverable-bids")
    assert next(iter(terms)) in warnings_of(bid(tendering, **terms))


@pytest.mark.parametrize(("amended", "winner"), [(False, "G1"), (True, "P1")])
def test_a_large_bid_cannot_hide_its_dispatch_price(tendering, amended, winner):
    """P1 costs $240 a MW each day. G1 seems to cost $10,000 / 120, but only 10 MW are taken."""
    if not amended:
        tendering.without("deliverable-bids")
    bid(tendering, mw=120, dispatch_price=10_000)
    bid(tendering, "PEAK", "P1", availability_price=10)
    award(tendering)
    assert winners(tendering) == [(winner, 10)]


def test_a_bid_lapses_with_the_sale_of_its_unit(tendering):
    bid(tendering, unit="B1")
    tendering.sell("B1", "PEAK", date(2025, 4, 20))
    with pytest.raises(Refused, match="B1 is not GEN's on 2025-05-01"):
        bid(tendering, unit="B1", mw=9)
    notes = " ".join(award(tendering).notes)
    assert "passed over" in notes and "10 MW short" in notes
    assert winners(tendering) == []


def test_system_control_may_decline_a_bid(tendering):
    bid(tendering, "SHOP", None)
    bid(tendering, availability_price=1)
    tendering.until("2025-04-11T00:00")
    control, route = client(tendering, "system_controller"), "/v1/settlement/tenders/T/award"
    assert "no bid GEN/B1" in control.post(route, params={"declined": "GEN/B1"}).json()["detail"]
    assert "declined" in " ".join(control.post(route, params={"declined": "SHOP"}).json()["notes"])
    assert winners(tendering) == [("G1", 10)]


def test_a_participants_bids_are_limited_but_it_can_always_withdraw(tendering):
    limit(tendering, bids_limit=2)
    bid(tendering, mw=1), bid(tendering, mw=2)
    with pytest.raises(Refused, match="may make or change 2 bids"):
        bid(tendering, mw=3)
    assert len(bid(tendering, "PEAK", "P1")) == len(bid(tendering, withdrawn=True)) == 1
    assert len(bid(tendering, mw=4, withdrawn=True)) == 0


def test_a_participants_open_queries_are_limited(desk):
    def ask(participant, question):
        query = Query(month="2025-03", participant=participant, question=question)
        return desk.send(queries.raise_query, query)

    limit(desk, open_queries_limit=2)
    desk.until("2025-04-08T00:00")
    ask("GEN", "1?"), ask("GEN", "2?"), ask("HOST", "1?")
    with pytest.raises(Refused, match="2 queries waiting"):
        ask("GEN", "3?")
    answer = QueryAnswered(month="2025-03", participant="GEN", number=1, upheld=False, answer="No")
    desk.send(queries.answer_query, answer)
    assert len(ask("GEN", "3?")) == 1


def test_a_payment_that_replaces_or_repeats_another_says_so(desk):
    desk.until("2025-05-08T00:00")
    paid = PaymentRecorded(
        invoice="2025-03-HOST-2", reference="A", amount=900, paid_on="2025-05-06"
    )

    def warned(**changes):
        return warnings_of(desk.send(billing.record_payment, changed(paid, **changes)))

    assert warned() == ""
    assert "already recorded as A; both count" in warned(reference="B")
    assert "A was $900.00 paid on 2025-05-06, which no longer counts" in warned(amount=70)
    assert "before 2025-03-HOST-2 was issued" in warned(reference="C", paid_on="2024-05-06")


def test_slips_in_system_controls_records_get_warnings(unmetered):
    entry = {"day": APRIL_1, "contract": "RAISE"}
    flow = {"day": APRIL_1, "interval": 1, "northward_mw": 460, "limit_without_batteries_mw": 40}
    log = procurement.OperatingLog(
        services=[
            entry | {"interval": 1, "enabled_mw": 8, "dispatches": 1},
            entry | {"interval": 2, "enabled_mw": 80},
            entry | {"interval": 3, "dispatches": 250},
            entry | {"interval": 4, "dispatches": 1, "available": False},
        ],
        line_flows=[flow, flow | {"interval": 2, "northward_mw": 46}],
    )
    places = [each.place for each in unmetered.send(procurement.log_operations, log).warnings]
    assert places == ["services.1", "services.2", "services.3", "line_flows.0"]
    in_kw = [{"time": "2025-04-01T10:00", "actual_mw": 40_000, "expected_mw": 40}]
    data = procurement.EmsData(day=APRIL_1, series="S1", samples=in_kw)
    warned = warnings_of(unmetered.send(procurement.record_ems_data, data))
    assert "40000 MW is more than S1's" in warned and "replace all" in warned
