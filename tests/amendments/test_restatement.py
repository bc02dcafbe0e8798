"""A bill changes only when the operator restates it, and then by what the preview said."""

import csv
import json
from datetime import date, timedelta
from decimal import Decimal

import pytest

import ntem_pricing.service as pricing
import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_client import ApiError, Client
from ntem_common.changes import Adoption, Changes
from ntem_common.errors import Refused
from ntem_common.events import Topic
from ntem_common.events.pricing import PriceDetermined, WhyNot
from ntem_common.events.settlement import InvoiceIssued, StatementIssued, month_span
from ntem_common.events.standing import ChangeAnnounced, MarketOpened, ParameterSet
from ntem_common.log import audit
from ntem_common.market.time import DAY, INTERVALS, days, interval_start
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime.views import register_on
from ntem_settlement.commands.billing import request_statements
from ntem_standing_data.commands import register
from ntem_standing_data.commands.register import Opening, adopt_amendments, open_market
from tests.compatibility.cases import do, nem12, run, small, upload
from tests.compatibility.markets import carry_on
from tests.support import (
    MONDAY,
    TUESDAY,
    assert_replays,
    client,
    copy_two_days,
    darwin,
    edit,
    ntem,
)

pytestmark = pytest.mark.slow

D = Decimal
NAME = "instructed-output"
REASON = "K1 was never dispatched"
RESTATE = Adoption(names=[NAME], first_day=MONDAY, restate=True, reason=REASON)


def operator(market):
    return Client(client(market, "market_operator"), attempts=1)


def prices(market):
    return market.history(pricing.SERVICE).all(PriceDetermined, MONDAY)


def statements(market, month="2025-03"):
    return market.history(settlement.SERVICE).by_key(StatementIssued, month_span(month))


def billed(market, month="2025-03"):
    return {
        (month, name, line): amount
        for name, statement in statements(market, month).items()
        for line, amount in statement.billed.items()
    }


def to_be_billed(preview):
    return {(e.month, e.participant, e.line): e.billed for e in preview.lines if e.billed}


def in_force(market, day):
    return register_on(market.history(standing.SERVICE), day).amendments


def test_adopting_for_days_ahead_changes_no_bill(stray):
    published, tomorrow = prices(stray), stray.now().date() + DAY
    adoption = Adoption(names=[NAME], first_day=tomorrow, reason="Consultation 7")
    api = operator(stray)
    assert api.disputes.preview(adoption).lines == ()
    assert [each.type for each in api.standing.adopt(adoption).events] == [
        "ParameterSet",
        "ChangeAnnounced",
    ]
    assert api.standing.adopt(adoption).events == ()
    carry_on(stray)
    assert prices(stray) == published
    assert statements(stray)["RETA"].total < -52_000_000
    assert (in_force(stray, tomorrow - DAY), in_force(stray, tomorrow)) == (set(), {NAME})
    public = Client(client(stray)).public
    (status,), (change,) = (e for e in public.amendments() if e.name == NAME), public.changes()
    assert (status.first_day, status.reason) == (tomorrow, "Consultation 7")
    assert (change.changes, change.restatement) == ((NAME,), None)


def test_a_billed_month_is_restated_by_what_the_preview_said(stray, stored):
    carry_on(stray)
    api = operator(stray)
    heads = audit.verify(stray.log)
    preview = api.disputes.preview(RESTATE)
    stray.drain()
    assert audit.verify(stray.log) == heads

    api.standing.adopt(RESTATE)
    stray.advance_to(stray.now() + timedelta(days=5))
    stray.drain()
    assert billed(stray) == to_be_billed(preview)
    assert {each.change == each.billed for each in preview.lines} == {True}
    assert [(e.participant, e.change > 52_000_000) for e in preview.lines if e.change > 0] == [
        ("RETA", True)
    ]
    credit = stray.history(settlement.SERVICE).all(InvoiceIssued)[-1]
    assert (credit.participant, credit.kind) == ("RETA", "credit_note")
    assert credit.amount == to_be_billed(preview)["2025-03", "RETA", "energy_out_of_balance"]

    *_, wrong, restated = prices(stray)
    assert (wrong.prices[29].price, wrong.prices[29].set_by) == (D("1028700.75"), "K1")
    assert restated.why_not(30)["K1"].why is WhyNot.NOT_INSTRUCTED
    with Market(stored("largest-unit")) as honest:  # The same day without the stray kWh.
        assert restated.prices == prices(honest)[-1].prices
    after = audit.verify(stray.log)
    assert [after[each].seq for each in (Topic.OFFERS, Topic.DISPATCH)] == [
        heads[each].seq for each in (Topic.OFFERS, Topic.DISPATCH)
    ]
    assert_replays(stray)

    own = Client(client(stray, "retailer", "RETA")).settlement
    *earlier, revision = own.statements("2025-03")
    assert (revision.stage, revision.restatements) == ("revision", (preview.announcement,))
    assert not any(each.restatements for each in earlier)
    named = f"Restatement 1 of {NAME}, from 2025-03-03: {REASON}"
    assert named in own.download(revision, "statement.html").decode()


def test_the_commands(stored):
    data = stored("instructed-output").folder

    def rules(*arguments):
        return ntem("rules", *arguments, "--data", data)

    def heads():
        return ntem("verify", "--data", data).stdout

    before = heads()
    assert f"{NAME}: not in force\n  In an interval" in rules("list").stdout
    refused = rules("adopt", NAME, "--from", MONDAY)
    assert (refused.returncode, "2025-03-03 has begun" in refused.stderr) == (1, True)
    assert rules("adopt", "--from", MONDAY).returncode == 2
    restate = ("adopt", "--all", "--from", MONDAY, "--restate", "--reason", REASON)
    previewed = rules(*restate, "--dry-run")
    assert (previewed.returncode, heads()) == (0, before)
    assert rules(*restate).stdout == previewed.stdout
    listed = {each["name"]: each for each in json.loads(rules("list", "--json").stdout)}
    assert (listed[NAME]["first_day"], listed[NAME]["restatement"]) == ("2025-03-03", 1)

    replayed = ntem("replay", "--all", "--data", data, "--out", data / "out")
    assert (replayed.returncode, "Replaying" in replayed.stderr) == (0, True)
    with (data / "out" / "statements.csv").open() as file:
        stated = {(r["participant"], r["line"]): r["amount"] for r in csv.DictReader(file)}
    rows = list(csv.DictReader(previewed.stdout.splitlines()))
    assert len(rows) == 4
    assert [row["after"] for row in rows] == [stated[r["participant"], r["line"]] for r in rows]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"restate": False}, "2025-03-03 has begun"),
        ({"reason": None}, "reason: is needed"),
        ({"names": (NAME, "free-power")}, "free-power is not an amendment"),
    ],
)
def test_a_refused_adoption_is_refused_in_its_preview_too(stray, fields, cause):
    api, adoption = operator(stray), RESTATE.model_copy(update=fields)
    for send in (api.standing.adopt, api.disputes.preview):
        with pytest.raises(ApiError, match=cause):
            send(adoption)
    assert in_force(stray, MONDAY) == set()


def test_an_amendment_is_a_dated_parameter_but_never_restates_without_a_date(stray):
    def set_to(value, **period):
        do(stray, standing, register.record, parameters=[{"name": NAME, "value": value, **period}])

    with pytest.raises(Refused, match="every day would be restated"):
        set_to(True)
    with pytest.raises(Refused, match="true or false"):
        set_to("yes", first_day=MONDAY)
    set_to(True, first_day=MONDAY)
    assert prices(stray)[-1].prices[29].price < 200
    set_to(False, first_day=MONDAY)
    assert prices(stray)[-1].prices[29].price == D("1028700.75")
    assert [str(each) for each in statements(stray)["RETA"].restatements] == [
        f"Restatement {n} of {NAME}, from 2025-03-03: no reason was given" for n in (1, 2)
    ]
    assert_replays(stray)


def test_adoption_overrides_a_later_entry_that_turned_the_amendment_off(stray):
    later = {"name": NAME, "value": False, "first_day": "2025-06-01"}
    do(stray, standing, register.record, parameters=[later])
    do(stray, standing, adopt_amendments, names=[NAME], first_day="2025-05-01")
    assert in_force(stray, date(2025, 7, 1)) == {NAME}


@pytest.fixture
def six_weeks(tmp_path):
    """At $100/MWh, RET's customer takes 1 MWh an interval from 3 March to 13 April."""
    last, folder = date(2025, 4, 13), small(tmp_path / "folder", "plain")
    edit(folder / "market.toml", "last_day = 2025-03-03", f"last_day = {last}")
    starts = [interval_start(day, i) for day in days(MONDAY, last) for i in INTERVALS]
    kwh = {("7000000100", "B1"): 10_000, ("7000000001", "E1"): 1000}
    for path in (folder / "meter_data").iterdir():
        path.unlink()
    readings = {channel: dict.fromkeys(starts, each) for channel, each in kwh.items()}
    (folder / "meter_data" / "all.csv").write_bytes(nem12(readings, MONDAY, last))
    with Market(Scratch()) as market:
        run(market, folder)
        market.advance_to(darwin("2025-06-02 10:00"))
        market.drain()
        yield market


def correct_a_reading(market, day):
    """The customer took twice as much in the first interval of a day."""
    kwh = {interval_start(each, i): 1000 for each in (day - DAY, day, day + DAY) for i in INTERVALS}
    kwh[interval_start(day, 1)] = 2000
    upload(market, "fix.csv", nem12({("7000000001", "E1"): kwh}, day, day, "20250601000000"))


def test_a_back_dated_loss_factor_is_previewed_by_month_and_named_where_it_tells(six_weeks):
    """5% more of 48 MWh a day is $240: on 12 days of March, and on 13 of April."""
    market, api = six_weeks, operator(six_weeks)
    correct_a_reading(market, date(2025, 3, 10))
    point = {"nmi": "7000000001", "participant": "RET", "mlf": 1, "dlf": "1.05"}
    changes = Changes(connection_points=[point | {"first_day": "2025-03-20"}], reason="Audit")
    preview = api.disputes.preview(changes)
    assert [(e.month, e.participant, e.change, e.billed) for e in preview.lines] == [
        ("2025-03", "HOST", 2880, 2980),
        ("2025-03", "RET", -2880, -2980),
        ("2025-04", "HOST", 3120, 3120),
        ("2025-04", "RET", -3120, -3120),
    ]
    api.standing.record(changes)
    market.advance_to(darwin("2025-09-30 10:00"))
    assert billed(market) | billed(market, "2025-04") == to_be_billed(preview)
    (named,) = statements(market, "2025-04")["RET"].restatements
    assert (named.changes, named.first_day) == (("connection_points",), date(2025, 3, 20))
    assert (named.restated_to, named.reason) == (date(2025, 4, 13), "Audit")
    assert_replays(market)


def test_a_revision_does_not_name_a_restatement_that_changed_nothing_in_it(six_weeks):
    market, idle = six_weeks, {"name": "short_run_intervals", "value": 4, "first_day": MONDAY}
    do(market, standing, register.record, parameters=[idle])
    correct_a_reading(market, date(2025, 4, 10))
    do(market, settlement, request_statements, month="2025-04")
    assert market.history(standing.SERVICE).latest(ChangeAnnounced).restatement == 1
    revision = statements(market, "2025-04")["RET"]
    assert (revision.billed, revision.restatements) == ({"energy_out_of_balance": -100}, ())


def test_ending_an_entry_on_a_day_ahead_is_no_restatement(market):
    market.advance_to(darwin("2025-03-03 10:00"))
    terms = {"contract": "VEST", "seller": "GENA", "buyer": "RETA", "kind": "fixed", "mw": 110}
    terms["first_day"] = "2024-07-01"
    do(market, standing, register.record, contracts=[terms | {"last_day": MONDAY}])
    assert market.history(standing.SERVICE).all(ChangeAnnounced) == []
    do(market, standing, register.record, contracts=[terms | {"mw": 100}])
    (change,) = market.history(standing.SERVICE).all(ChangeAnnounced)
    assert (change.restatement, change.span) == (1, (MONDAY, MONDAY))


def test_a_live_market_opens_amended_and_its_day_begins_at_four():
    now = darwin("2025-03-04 03:59")
    with Market(Scratch(), clock=lambda: now) as market:
        opening = Opening(name="Live", first_day=MONDAY, amendments=[])
        market.execute(standing.SERVICE, open_market, opening)
        do(market, standing, register.record, rules=[{"rule_set": "ntem"}])
        now += timedelta(minutes=1)
        with pytest.raises(Refused, match="2025-03-04 has begun"):
            do(market, standing, adopt_amendments, names=[NAME], first_day=TUESDAY)
        adoption = RESTATE.model_copy(update={"first_day": TUESDAY})
        preview = operator(market).disputes.preview(adoption)
        assert (preview.announcement.span, preview.lines) == ((TUESDAY, TUESDAY), ())
    with Market(Scratch(), clock=lambda: darwin("2025-03-04 03:59")) as market:
        market.execute(standing.SERVICE, open_market, MarketOpened(name="L", first_day=MONDAY))
        assert in_force(market, MONDAY) == set(Amendment)
        entries = (e for record in market.log.read(Topic.STANDING) for e in record.entries)
        second = [ParameterSet.decode(2, e.payload).name for e in entries if e.header.version == 2]
        assert second == list(Amendment)


def test_a_folder_may_name_the_amendments_of_a_new_market_but_not_of_an_old_one(tmp_path, caplog):
    folder = copy_two_days(tmp_path)
    edit(folder / "market.toml", "host_retailer", "amendments = []\nhost_retailer")
    with Market(Scratch()) as market:
        run(market, folder)
        assert (in_force(market, MONDAY), caplog.text) == (set(), "")
        edit(folder / "market.toml", "[]", f'["{NAME}"]')
        with pytest.raises(Refused, match=f"market.toml, amendments: {NAME} is not in force"):
            run(market, folder)
        edit(folder / "market.toml", f'["{NAME}"]', '"all"')
        with pytest.raises(Refused, match=r"market\.toml, amendments: must be a list"):
            run(market, folder)
        edit(folder / "market.toml", 'amendments = "all"', "")
        run(market, folder)
        assert in_force(market, MONDAY) == set()
        assert f"not in force on 2025-03-04: {NAME}" in caplog.text
