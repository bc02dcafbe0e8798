"""Every write offers a dry run, a receipt that says what it did, and a true time of receipt."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_client import ApiError, Client
from ntem_common.actors import OPERATOR
from ntem_common.errors import Refused, Unavailable
from ntem_common.events import Topic
from ntem_common.events.offers import DefaultOfferApplied, GateClosed, OfferVersionReceived
from ntem_common.log import Conflict
from ntem_common.market.costs import Costs
from ntem_common.runtime.database import sqlite_database
from ntem_common.runtime.runner import Runner
from ntem_common.web.receipts import DRY_RUN
from ntem_offer_intake.commands import cost_submissions
from ntem_offer_intake.rules.cost_submissions import CostSubmission
from ntem_standing_data.commands.register import open_market, record
from tests.compatibility.cases import do
from tests.support import MONDAY, TWO_DAYS, assert_replays, client, darwin

SUBMIT = "/v1/offers/submissions"


def submission(cost=70):
    costs = {"bands": [{"mw": 16, "cost": cost}], "start_cost": 1500}
    return {"unit": "C8", "trading_day": str(MONDAY), "costs": costs}


def heads(market):
    return {topic: [each.end for each in market.log.read(topic)][-1:] for topic in Topic}


def test_a_dry_run_answers_as_the_write_would_and_spends_no_key(market):
    gena, before = client(market, "generator", "GENA"), heads(market)
    sent = {"json": submission(900), "headers": {"Idempotency-Key": "k"}}
    rehearsed = gena.post(SUBMIT, params={"dry_run": "true"}, **sent).json()
    assert gena.post(f"{SUBMIT}?dry_run=true", json=submission(10**5)).status_code == 422
    assert heads(market) == before
    real = gena.post(SUBMIT, params={"dry_run": "false"}, **sent).json()
    assert (rehearsed["dry_run"], real["dry_run"]) == (True, False)
    assert rehearsed["notes"][1:] == real["notes"] == ["New: offer version received."]
    assert (rehearsed["events"], rehearsed["warnings"]) == (real["events"], real["warnings"])
    assert real["warnings"]
    gena.post(SUBMIT, json=submission(71))
    assert gena.post(SUBMIT, **sent).json() == real


def test_a_dry_run_of_several_steps_leaves_nothing(market):
    market.advance_to(darwin("2025-03-06 07:00"))
    operator, before = client(market, "market_operator"), heads(market)
    good = (TWO_DAYS / "meter_data" / "customers.csv").read_bytes()
    upload = "/v1/metering/files?dry_run=true"
    receipt = operator.post(upload, files={"file": good}).json()
    assert (receipt["status"], receipt["dry_run"], receipt["notes"][0]) == (
        "accepted",
        True,
        DRY_RUN,
    )
    assert operator.post(upload, files={"file": b"no"}).status_code == 422
    assert heads(market) == before


def test_a_token_without_a_secret_says_why(market):
    operator = client(market, "market_operator")
    sent = {"json": {"name": "x", "role": "regulator"}, "headers": {"Idempotency-Key": "k"}}
    rehearsed, real, repeat = (
        operator.post(f"/v1/identity/tokens?dry_run={flag}", **sent).json() for flag in (1, 0, 0)
    )
    assert (rehearsed["dry_run"], rehearsed["token"], repeat["token"]) == (True, None, None)
    assert "No token was issued" in rehearsed["notes"][-1]
    assert (real["dry_run"], real["notes"][0]) == (False, "New: token issued.")
    assert real["token"]
    assert (repeat["id"], "shown once" in repeat["notes"][-1]) == (real["id"], True)


@pytest.mark.parametrize(
    "query", ["dryrun=true", "dry-run=1", "dry_run", "dry_run=perhaps", "dry_run=1&dry_run=0"]
)
def test_a_query_that_may_mean_a_dry_run_is_refused(market, query):
    gena, before = client(market, "generator", "GENA"), heads(market)
    response = gena.post(f"{SUBMIT}?{query}", json=submission())
    assert (response.status_code, response.json()["faults"][0]["place"][:9]) == (422, "query.dry")
    assert heads(market) == before


def test_a_receipt_says_what_was_replaced_or_that_nothing_was(market):
    gena = client(market, "generator", "GENA")
    first, second, again = (gena.post(SUBMIT, json=submission(c)).json() for c in (70, 71, 71))
    assert [(e["version"], e["replaces"]) for e in first["events"]] == [(1, None)]
    (event,) = second["events"]
    assert (event["version"], event["replaces"]["seq"]) == (2, first["events"][0]["seq"])
    assert second["notes"][0].endswith("C8): costs.bands[0].cost was 70, now 71.")
    assert (again["events"], again["notes"]) == (
        [],
        ["Nothing changed: the market already had this."],
    )


def test_a_reference_that_is_used_again_on_another_day_says_what_it_replaces(market):
    gena = client(market, "generator", "GENA")
    for day in ("2025-03-03", "2025-03-04"):
        outage = {"reference": "R1", "unit": "C8", "kind": "outage", "reason": "Service"}
        outage |= {"start": f"{day} 08:00", "end": f"{day} 09:00"}
        receipt = gena.post("/v1/standing/outages", json=outage).json()
    assert "start was 2025-03-03 08:00:00+09:30, now 2025-03-04 08:00" in " ".join(receipt["notes"])


def test_a_note_says_yes_and_no(market):
    operator, holiday = client(market, "market_operator"), {"day": "2025-06-03", "name": "Cyclone"}
    operator.post("/v1/standing/holidays", json=holiday)
    receipt = operator.post("/v1/standing/holidays", json=holiday | {"withdrawn": True}).json()
    assert "withdrawn was no, now yes" in " ".join(receipt["notes"])


def test_a_large_write_is_summed_up(market):
    operator = client(market, "market_operator")
    for dlf in ("1.01", "1.02"):
        point = {"participant": "RETB", "mlf": 1, "dlf": dlf, "first_day": str(MONDAY)}
        points = [point | {"nmi": f"70000{n:05}"} for n in range(150)]
        receipt = operator.post("/v1/standing/changes", json={"connection_points": points}).json()
    assert sum("dlf was 1.01, now 1.02" in each for each in receipt["notes"]) == 20
    assert "130 more earlier records are replaced." in receipt["notes"]


def test_a_write_can_name_the_version_that_it_replaces(market):
    gena = Client(client(market, "generator", "GENA"))

    def send(version, cost):
        costs = Costs(bands=[{"mw": 16, "cost": cost}])
        try:
            return (
                gena.replacing(version).offers.submit_costs("C8", MONDAY, costs).events[0].version
            )
        except ApiError as error:
            return error.status

    sent = [(1, 70), (0, 70), (0, 71), (1, 71), (1, 72), (2, 72)]
    assert [send(*each) for each in sent] == [412, 1, 412, 2, 412, 3]
    assert gena.dry_run().offers.submit_default_costs("C8", Costs(**submission()["costs"])).dry_run
    http = gena.session.http
    assert http.post(SUBMIT, json=submission(), headers={"If-None-Match": "*"}).status_code == 412
    assert http.post(SUBMIT, json=submission(), headers={"If-Match": "*"}).status_code == 422


class Live:
    """A live market, a second before Monday's gate closes."""

    def __init__(self):
        self.time = darwin("2025-02-28 12:29:59")
        self.market = Market(Scratch(), [standing.SERVICE, offers.SERVICE], lambda: self.time)
        self.runner = self.market.runners[offers.SERVICE.name]
        do(self.market, standing, open_market, name="Live", first_day=MONDAY)
        unit = {"unit": "C8", "participant": "GENA", "zone": "darwin", "technology": "gas"}
        do(
            self.market,
            standing,
            record,
            rules=[{"rule_set": "ntem"}],
            participants=[{"participant": "GENA", "name": "A", "role": "generator"}],
            units=[unit | {"min_stable_mw": 16, "base_max_mw": 35}],
        )
        do(
            self.market,
            offers,
            cost_submissions.submit_costs,
            unit="C8",
            costs=submission(60)["costs"],
        )

    def pass_the_gate(self):
        self.time = darwin("2025-02-28 12:30:01")

    def events(self, kind):
        return self.market.history(offers.SERVICE).all(kind, MONDAY)


def test_an_offer_that_arrived_in_time_is_taken_and_the_gate_waits_for_it(monkeypatch):
    live, arrived, resume = Live(), threading.Event(), threading.Event()
    gena, execute = client(live.market, "generator", "GENA"), live.runner.execute

    def delayed(*arguments, **options):
        arrived.set()
        resume.wait(60)
        return execute(*arguments, **options)

    monkeypatch.setattr(live.runner, "execute", delayed)
    with live.market, ThreadPoolExecutor() as pool:
        answer = pool.submit(gena.post, SUBMIT, json=submission())
        assert arrived.wait(60)
        live.pass_the_gate()
        live.runner.step()
        closed_early = live.events(GateClosed)
        resume.set()
        assert (answer.result().status_code, closed_early) == (200, [])
        live.market.drain()
        assert live.events(OfferVersionReceived)[0].received_at == darwin("2025-02-28 12:29:59")
        assert (len(live.events(GateClosed)), live.events(DefaultOfferApplied)) == (1, [])
        assert gena.post(SUBMIT, json=submission(71)).status_code == 422
        assert_replays(live.market)


@pytest.mark.parametrize(("key", "restarted"), [("k", False), (None, False), ("k", True)])
def test_a_write_that_timed_out_cannot_land_once_its_repeat_is_refused(monkeypatch, key, restarted):
    live, in_flight = Live(), []
    log, request = live.market.log, CostSubmission(**submission())

    def timed_out(*records):
        in_flight.extend(records)
        raise Unavailable("timed out")

    with live.market, monkeypatch.context() as patch:
        patch.setattr(log, "append", timed_out)
        with pytest.raises(Unavailable):
            live.runner.execute(cost_submissions.submit_costs, request, OPERATOR, key)
        patch.undo()
        live.pass_the_gate()
        runner = live.runner
        if restarted:
            log.lands_late = True
            runner = Runner(offers.SERVICE, log, sqlite_database(), lambda: live.time)
        with pytest.raises(Refused, match="the gate closed"):
            runner.execute(cost_submissions.submit_costs, request, OPERATOR, key)
        with pytest.raises(Conflict):
            log.append(*in_flight)
        live.market.drain()
        assert (live.events(OfferVersionReceived), len(live.events(GateClosed))) == ([], 1)
        assert_replays(live.market)
