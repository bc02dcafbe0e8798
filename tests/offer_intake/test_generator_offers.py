import io
from datetime import date

import pytest
from openpyxl import load_workbook

import ntem_offer_intake.service as offers
from ntem_common.errors import Refused
from ntem_common.events.offers import DefaultGeneratorOfferApplied
from ntem_common.files.workbooks import XLSX
from ntem_offer_intake.commands.generator_offers import give_notice
from ntem_offer_intake.formats.marks import YELLOW
from ntem_offer_intake.formats.template import write_workbook
from ntem_offer_intake.rules.generator_offers import Notice
from ntem_offer_intake.rules.offer_form import OfferForm
from tests.intem import IN_TIME, WEDNESDAY, forecast, offer, offer_json, open_intem, row
from tests.support import assert_replays, client, darwin

FRIDAY, SATURDAY, SUNDAY, MONDAY = (date(2025, 3, day) for day in (7, 8, 9, 10))
DAY = "/v1/offers/days/2025-03-05/generator-offers"


@pytest.fixture
def market():
    with open_intem("intem-2016", last=MONDAY) as opened:
        yield opened


def test_versions_must_rise_and_a_repeat_is_acknowledged_even_after_the_gate(market):
    assert len(offer(market, IN_TIME, {"A1": 70}, version=2)) == 1
    for version in (1, 2):
        with pytest.raises(Refused, match="version 2 has already been received"):
            offer(market, IN_TIME, {"A1": 71}, version=version)
    assert offer(market, "2025-03-04 13:00", {"A1": 70}, version=2) == []


def test_the_time_of_receipt_makes_a_revised_offer(market):
    assert offer(market, "2025-03-04 12:29:59.999999", {"A1": 70})[0].revision is None
    with pytest.raises(Refused, match="must state its physical cause"):
        offer(market, "2025-03-04 12:30", {"A1": 69}, version=2)
    assert offer(market, "2025-03-04 12:30", {"A1": 69}, version=2, cause="Gas")[0].revision


def test_the_procedures_sunday_can_be_revised_from_friday_until_monday_at_four(market):
    ahead = offer(market, "2025-03-07 12:00", {"A1": 70}, day=SUNDAY)
    first = offer(market, "2025-03-07 12:30", {"A1": 69}, day=SUNDAY, version=2, cause="Gas")
    last = offer(market, "2025-03-10 03:59", {"A1": 68}, day=SUNDAY, version=3, cause="Gas")
    assert [each[0].revision is not None for each in (ahead, first, last)] == [False, True, True]
    with pytest.raises(Refused, match="is a past trading day"):
        offer(market, "2025-03-10 04:00", {"A1": 67}, day=SUNDAY, version=4, cause="Gas")


def test_a_revised_offer_may_tie_and_fall_short_but_not_change_a_units_mode(market):
    offer(market, IN_TIME, {"A1": 70, "A2": 80})
    units = [row("A1", 70, band2_mw=5), row("A2", 70)]
    assert offer(market, "2025-03-04 13:00", {"A1": 0}, version=2, cause="Gas", units=units)
    units = [{"unit": "A1", "self_commitment": {"offload_order": "A", "band1_mw": 40}}]
    with pytest.raises(Refused, match="one mode for the whole trading day"):
        offer(market, "2025-03-04 13:00", {"A1": 0}, version=3, cause="Gas", units=units)


def notice(market, at, day=WEDNESDAY):
    """The deadline that a notice gets, or none if it is refused."""
    market.advance_to(darwin(at))
    given = Notice(trading_day=day, participant="GENA", details=f"Trouble at {at}")
    try:
        return market.execute(offers.SERVICE, give_notice, given)[0].event.formalise_by
    except Refused:
        return None


def test_the_procedures_tuesday_out_of_hours_periods(market):
    thursday = darwin("2025-03-06 09:00")
    expected = {
        "2025-03-04 07:00": None,
        "2025-03-04 16:59": None,
        "2025-03-04 17:00": thursday,
        "2025-03-05 07:59": thursday,
        "2025-03-05 08:00": None,
        "2025-03-05 17:00": thursday,
        "2025-03-06 03:59": thursday,
        "2025-03-06 04:00": None,
    }
    assert {at: notice(market, at) for at in expected} == expected


def test_the_procedures_friday_out_of_hours_period(market):
    times = {"2025-03-07 17:00": FRIDAY, "2025-03-08 12:00": SATURDAY, "2025-03-10 03:59": SUNDAY}
    assert {notice(market, at, day) for at, day in times.items()} == {darwin("2025-03-10 09:00")}


def test_a_notice_that_is_not_formalised_by_nine_lapses(market):
    notice(market, "2025-03-05 22:00")
    with pytest.raises(Refused, match="is a past trading day"):
        offer(market, "2025-03-06 09:00:01", {"A1": 70}, cause="Gas")
    assert client(market, "generator", "GENA").get(DAY).json()["notices"][0]["lapsed"]


@pytest.mark.parametrize("rules", ["intem-2016-draft", "intem-2020"])
def test_only_the_2016_procedure_has_notices(rules):
    with open_intem(rules) as market:
        assert notice(market, "2025-03-04 18:00") is None


def test_a_default_counts_from_the_day_after_its_approval(market):
    operator = client(market, "market_operator")
    for version, at, approved in (
        (1, "03-03 23:00", True),
        (2, "03-04 00:00", True),
        (3, "03-04 01:00", False),
    ):
        offer(market, f"2025-{at}", {"A1": 70 + version}, version=version, default=True)
        decision = {"participant": "GENA", "version": version, "approved": approved}
        assert operator.post("/v1/offers/default-offer-decisions", json=decision).is_success
    offer(market, "2025-03-06 09:00", {"A1": 60}, day=FRIDAY)
    market.advance_to(darwin("2025-03-06 13:00"))
    applied = market.history(offers.SERVICE).all(DefaultGeneratorOfferApplied)
    assert [(each.day.day, each.version) for each in applied] == [(5, 1), (6, 2)]
    assert_replays(market)


def test_a_rejected_workbook_is_recorded_and_goes_back_in_yellow(market):
    generator = client(market, "generator", "GENA")
    files = {"file": ("mine.xlsx", write_workbook(OfferForm(**offer_json({"A1": 70, "B1": 80}))))}
    listed = generator.post("/v1/offers/workbooks", files=files)
    assert [fault["place"] for fault in listed.json()["faults"]] == ["C12"]
    back = generator.post("/v1/offers/workbooks", files=files, headers={"Accept": XLSX})
    assert back.status_code == 422
    assert load_workbook(io.BytesIO(back.content))["Offer"]["C12"].fill.fgColor.rgb == YELLOW
    seen = generator.get(DAY).json()
    assert (len(seen["rejections"]), seen["offers"], seen["yet_to_offer"]) == (2, [], ["GENA"])


def test_a_dry_run_marks_without_rejecting_and_only_the_sender_sees_a_rejection(market):
    generator, url = client(market, "generator", "GENA"), "/v1/offers/workbooks"
    files = {"file": ("mine.xlsx", write_workbook(OfferForm(**offer_json({"B1": 80}))))}
    generator.post(url, files=files)
    generator.post(url, files={"file": ("notes.xlsx", b"not a workbook")})
    back = generator.post(f"{url}?dry_run=true", files=files, headers={"Accept": XLSX})
    assert back.headers["Content-Type"] == XLSX
    days = [each["day"] for each in generator.get("/v1/offers/rejections").json()]
    assert days == ["2025-02-26", "2025-03-05"]
    assert client(market, "generator", "GENB").get("/v1/offers/rejections").json() == []


def told(market, prices, **fields):
    made = offer_json(prices, **fields)
    answer = client(market, "generator", "GENA").post("/v1/offers/generator-offers", json=made)
    market.drain()
    return " ".join(answer.json()["notes"])


@pytest.mark.parametrize(
    ("approved", "fate"),
    [
        (True, "was approved on 2025-02-26."),
        (False, '2025-02-26, and stays so ("Dear")'),
    ],
)
def test_a_default_that_is_sent_again_is_told_its_fate(market, approved, fate):
    for _ in range(2):
        assert "1 waits for the operator's approval" in told(market, {"A1": 70}, default=True)
    decision = {"participant": "GENA", "version": 1, "approved": approved, "reason": "Dear"}
    client(market, "market_operator").post("/v1/offers/default-offer-decisions", json=decision)
    assert fate in told(market, {"A1": 70}, default=True)


def test_an_offer_that_is_sent_again_is_told_its_fate(market):
    forecast(market, 30)
    assert "Version 1 for 2025-03-05 came before the gate" in told(market, {"A1": 70})
    market.advance_to(darwin("2025-03-04 13:00"))
    for version, price, fate in ((2, 69, "has been accepted"), (3, 500, "declined, and stays so")):
        revised = {"version": version, "cause": "Gas"}
        assert "counts only once it is accepted" in told(market, {"A1": price}, **revised)
        assert fate in told(market, {"A1": price}, **revised)
    assert "Version 3 has been received since." in told(market, {"A1": 70})


def test_json_and_a_workbook_make_the_same_offer_which_no_rival_sees(market):
    generator, made = client(market, "generator", "GENA"), offer_json({"A1": 70, "A2": 80})
    assert len(generator.post("/v1/offers/generator-offers", json=made).json()["events"]) == 1
    files = {"file": ("mine.xlsx", write_workbook(OfferForm(**made)))}
    assert generator.post("/v1/offers/workbooks", files=files).json()["events"] == []
    rival = client(market, "generator", "GENB")
    assert (len(generator.get(DAY).json()["offers"]), rival.get(DAY).json()["offers"]) == (1, [])
    forged = rival.post("/v1/offers/generator-offers", json=made | {"company": "GENA Pty Ltd"})
    places = [fault["place"] for fault in forged.json()["faults"]]
    assert places == ["company", "units.0.unit", "units.1.unit"]


def test_an_offer_is_refused_where_costs_are_submitted():
    with open_intem("ntem") as market, pytest.raises(Refused, match="takes cost submissions"):
        offer(market, IN_TIME, {"A1": 70})
