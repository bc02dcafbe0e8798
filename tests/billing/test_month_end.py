from decimal import Decimal

import pytest

import ntem_metering.service as metering
import ntem_settlement.service as settlement
from ntem_cli.market import Market
from ntem_cli.storage import Embedded
from ntem_common.events.month_end import AbnMissing, FinalHeld
from ntem_common.events.settlement import DaySettled, InvoiceIssued, MarginCalled, StatementIssued
from ntem_common.runtime.lulls import QUIET, STALLED
from ntem_common.runtime.runner import wall_clock
from ntem_settlement.views.billing import BillingMonth
from tests.billing.support import FINAL, MARCH, number, pages_of
from tests.compatibility.markets import HERE, unpacked
from tests.settlement.support import APRIL_1, APRIL_2, Desk
from tests.support import (
    MONDAY,
    TUESDAY,
    TWO_DAYS,
    assert_replays,
    client,
    darwin,
    ntem,
    open_two_days,
)

pytestmark = pytest.mark.slow

SIGN_OFF, CHECKLIST = f"months/{MARCH}/sign-off", f"months/{MARCH}/checklist"
QUERY = {"month": MARCH, "participant": "SHOP", "question": "Why?"}


@pytest.fixture
def controlled(drafted):
    """It is turned on without a date, once March has ended."""
    drafted.record(parameters=[{"name": "final_needs_sign_off", "value": True}])
    return drafted


def stage(office):
    return office.get(f"months/{MARCH}")["stage"]


def test_the_final_waits_for_the_sign_off_and_everyone_is_told(controlled):
    controlled.post("queries", "SHOP", **QUERY)
    controlled.until("2025-05-02T09:00")
    status = controlled.get(f"months/{MARCH}", "GENA")
    assert (status["stage"], status["final_held"]) == ("draft", True)
    assert status["holds"] == ["the operator has yet to sign it off"]
    assert [each["question"] for each in controlled.get(CHECKLIST)["open_queries"]] == ["Why?"]
    assert "a query from SHOP has no answer" in controlled.post(SIGN_OFF).json()["detail"]
    assert controlled.post(SIGN_OFF, reason="It is for the revision").status_code == 200
    assert stage(controlled) == "final"
    assert controlled.get("invoices")[0]["invoice"]["issued_on"] == "2025-05-02"
    told = controlled.get(f"months/{MARCH}/notices", "GENA")["final_held"]
    assert [(e["participant"], e["causes"]) for e in told] == [("GENA", ["sign_off"]), ("GENA", [])]
    assert controlled.get(CHECKLIST)["sign_off"]["signed"]["open_queries"] == ["SHOP/1"]
    assert_replays(controlled)


def test_a_correction_or_a_new_query_undoes_a_sign_off(controlled):
    read = controlled.get(CHECKLIST)["figures_sha256"]
    controlled.post(SIGN_OFF, figures_sha256=read)
    assert (stage(controlled), controlled.get(CHECKLIST)["holds"]) == ("draft", [])
    controlled.restate_shop("1.04")
    assert not controlled.get(CHECKLIST)["sign_off"]["stands"]
    assert "have changed" in controlled.post(SIGN_OFF, figures_sha256=read).json()["detail"]
    controlled.post(SIGN_OFF)
    controlled.post("queries", "SHOP", **QUERY)
    controlled.until(FINAL)
    assert stage(controlled) == "draft"
    answer = {"participant": "SHOP", "number": 1, "upheld": False, "answer": "So."}
    controlled.post("query-answers", month=MARCH, **answer)
    assert stage(controlled) == "final"


def test_an_unusual_day_holds_the_sign_off_until_it_is_reviewed(controlled):
    dear = {"name": "unusual_young_price", "value": 50, "first_day": "2025-03-31"}
    controlled.record(parameters=[dear])
    controlled.restate_shop("1.04")
    controlled.until(FINAL)
    (unusual,) = controlled.get(CHECKLIST)["unusual_days"]
    assert "2025-03-31: is unusual" in controlled.post(SIGN_OFF).json()["detail"]
    review = {"day": "2025-03-31", "version": unusual["flag"]["version"], "conclusion": "Right"}
    controlled.post("day-reviews", **review)
    controlled.post(SIGN_OFF)
    assert stage(controlled) == "final"


def test_a_participant_is_told_why_but_not_of_anothers_meters():
    missing = {"SHOP": {"meters": 1, "nmis": ["7000000009"]}}
    estimated = {"SHOP": ["5.355"] * 48}  # Half of 10 MWh x 1.05 x 1.02.
    with Desk() as desk:
        desk.meter(APRIL_1, missing_units=("P1",), estimated_mwh=estimated)
        desk.meter(APRIL_2, missing_loads=missing)
        desk.until("2025-05-28T09:00")
        told = {e.participant: e.reasons for e in desk.books.all(FinalHeld, APRIL_1)}
        shop = client(desk, "retailer", "SHOP").get("/v1/settlement/months/2025-04").json()
        operator = client(desk, "market_operator")
        checklist = operator.get("/v1/settlement/months/2025-04/checklist").json()
        refusal = operator.post("/v1/settlement/months/2025-04/sign-off", json={}).json()
    generation = "1 day lacks meter data for another participant's generation"
    load = "1 day lacks meter data for another participant's load"
    own = "2025-04-02 lacks meter data for the load of SHOP at 7000000009"
    assert told["HOST"] == (generation, load)
    assert told["PEAK"] == ("2025-04-01 lacks meter data for P1", load)
    assert list(told["SHOP"]) == shop["holds"] == [own, generation]
    assert list(told[None]) == checklist["holds"] == ["2025-04-01 lacks meter data for P1", own]
    assert checklist["estimated"][0] == {"participant": "SHOP", "estimated_percent": "25.00"}
    assert "is held: 2025-04-01 lacks meter data for P1, and 1 more" in refusal["detail"]


def test_the_operator_is_told_of_a_missing_abn_in_time_to_record_it(drafted):
    shop = {"participant": "SHOP", "name": "Shop", "role": "retailer", "first_day": "2020-01-01"}
    wrong = drafted.post("/v1/standing/changes", participants=[shop | {"abn": "93000000006"}])
    assert "checksum" in wrong.json()["detail"]
    drafted.record(participants=[shop])
    assert drafted.get(CHECKLIST)["without_abn"] == ["SHOP"]
    assert drafted.get(CHECKLIST)["without_bank_account"] == ["HOST", "SHOP"]
    assert drafted.get(f"months/{MARCH}", "GENA")["without_abn"] == []
    assert [(e.participant, e.missing) for e in drafted.events(AbnMissing)] == [("SHOP", True)]
    drafted.until("2025-04-29T03:00")
    drafted.record(participants=[shop | {"abn": "93000000005", "first_day": "2025-04-30"}])
    drafted.until(FINAL)
    assert not drafted.events(AbnMissing)[-1].missing
    assert "Tax invoice" in pages_of(drafted.pdf(number("SHOP")))[0]


def test_restating_gst_by_supply_takes_back_the_cent_that_release_0_1_overpaid(tmp_path):
    def owed(market):
        invoices = market.history(settlement.SERVICE).all(InvoiceIssued)
        return str(sum(each.sign * each.total for each in invoices if each.participant == "RET"))

    unpacked(HERE / "0.1" / "gst-by-supply.sqlite.xz", tmp_path / "market")
    adopt = "rules adopt gst-by-supply --from 2025-03-31 --restate --reason Ruling --data market"
    with Market(Embedded(tmp_path / "market")) as market:
        market.advance_to(darwin("2026-01-05T09:00"))
        market.drain()
        assert owed(market) == "0.01"
    assert ntem(*adopt.split(), cwd=tmp_path).returncode == 0
    with Market(Embedded(tmp_path / "market")) as market:
        market.advance_to(darwin("2026-01-06T04:00"))
        market.drain()
        assert owed(market) == "0.00"
        assert not BillingMonth(market.history(settlement.SERVICE), MARCH).changed_since_billed()
        assert_replays(market)


class Served:
    """Services that step as under workers, by a wall clock that the test moves."""

    def __init__(self, market):
        self.time, self.market = wall_clock(), Market(market.storage, clock=lambda: self.time)
        self.settlement = self.market.runners["settlement"]
        self.settlement.tended = True
        self.wait(QUIET)

    def wait(self, time):
        self.settlement.step()
        self.time += time
        self.settlement.step()

    def work_through(self, day):
        """As a slow metering service would: one day, with all that follows from it."""
        runner = self.market.runners["metering"]
        runner.catch_up()
        runner._scheduler._calculator.calculate(metering.SERVICE.calculations[0], day)
        for name in ("pricing", "capacity", "settlement"):
            self.market.runners[name].step()

    def count(self, kind, key=None):
        return len(self.settlement.history.all(kind, key=key))


@pytest.mark.parametrize(("gap", "versions"), [(10 * QUIET, 1), (STALLED, 2)])
def test_a_correction_makes_one_version_and_one_call_unless_it_stalls(tmp_path, gap, versions):
    given = (TWO_DAYS / "meter_data" / "customers.csv").read_text().splitlines()
    doubled = [",".join(_doubled(row.split(","))) for row in given]
    with open_two_days(True, Embedded(tmp_path)) as opened:
        operator = client(opened, "market_operator")
        sent = operator.post("/v1/metering/files", files={"file": "\n".join(doubled).encode()})
        assert sent.status_code == 200, sent.text
    served = Served(opened)
    with served.market:
        kinds = ((DaySettled,), (StatementIssued, "RETB"), (MarginCalled, "RETB"))
        before = [served.count(*each) for each in kinds]
        for day in (MONDAY, TUESDAY):
            served.work_through(day)
            served.wait(gap)
        after = [served.count(*each) for each in kinds]
        assert [new - old for new, old in zip(after, before, strict=True)] == [
            2,
            versions,
            versions,
        ]
        assert_replays(served.market)


def _doubled(cells):
    if cells[0] != "300":
        return cells
    readings = [str(2 * Decimal(each)) for each in cells[2:-5]]
    return [*cells[:2], *readings, *cells[-5:-2], "20250306040000", cells[-1]]
