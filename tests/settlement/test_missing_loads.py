"""`missing-load-holds`: the host retailer does not silently pay for another's customers."""

import io
from datetime import timedelta
from functools import partial

import pytest
from openpyxl import load_workbook

import ntem_metering.service as metering
import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_common.changes import Adoption, Changes
from ntem_metering.commands import upload
from ntem_standing_data.commands.register import adopt_amendments, record
from tests.compatibility.markets import HERE, unpacked
from tests.metering.meters import CHANGES, MON, TUE, channel, file, point, row, run, with_gap
from tests.support import assert_replays, client

MONTH, NMI = "/v1/settlement/months/2025-03", "7000000001"
REASON = {"reason": "The meter was <b>stolen</b>"}


@pytest.fixture
def market():
    with run(CHANGES / "market") as opened:
        yield opened


def past_the_final(market):
    market.advance_to(market.now() + timedelta(days=60))
    market.drain()


def status(market):
    return client(market, "market_operator").get(MONTH).json()


def notices(market, retailer):
    statement = client(market, "retailer", retailer).get(f"{MONTH}/statements/{retailer}")
    return statement.json()["missing_loads"]


def send(market, *lines):
    upload(partial(market.execute, metering.SERVICE), "f", file(channel(NMI), *lines))
    market.drain()


def test_the_final_waits_and_both_retailers_are_told_until_the_data_comes(market):
    past_the_final(market)
    held = status(market)
    assert (held["stage"], held["final_held"], held["held_by_missing_load"]) == (
        "draft",
        True,
        True,
    )
    assert held["holds"] == [f"2025-03-03 lacks meter data for the load of RET at {NMI}"]
    (own,), (hosts,) = notices(market, "RET"), notices(market, "HOST")
    assert f"on 2025-03-03, for 1 of your loads ({NMI})" in own["text"]
    assert ("you, as the host retailer" in hosts["text"], NMI in str(hosts)) == (True, False)
    assert NMI not in client(market, "retailer", "HOST").get(f"/v1/metering/days/{MON}").text
    send(market, row(MON, 1000), row(TUE, 1000))
    assert (status(market)["stage"], notices(market, "RET"), notices(market, "HOST")) == (
        "final",
        [],
        [],
    )
    assert_replays(market)


def test_the_operator_releases_it_with_a_reason_that_the_statements_give(market):
    past_the_final(market)
    operator = client(market, "market_operator")
    assert (
        client(market, "retailer", "RET").post(f"{MONTH}/release", json=REASON).status_code == 403
    )
    assert operator.post(f"{MONTH}/release", json={"reason": " "}).status_code == 422
    assert operator.post(f"{MONTH}/release", json=REASON).is_success
    market.drain()
    assert status(market)["stage"] == "final"
    for retailer in ("RET", "HOST"):
        assert notices(market, retailer)[0]["released_because"] == REASON["reason"]
        page = operator.get(f"{MONTH}/statements/{retailer}/statement.html").text
        assert "without it: The meter was &lt;b&gt;stolen" in page
        book = load_workbook(
            io.BytesIO(operator.get(f"{MONTH}/statements/{retailer}/statement.xlsx").content)
        )
        assert REASON["reason"] in str(list(book.worksheets[0].values))
    assert "is final already" in operator.post(f"{MONTH}/release", json={"reason": "Again"}).text
    assert_replays(market)


def test_a_release_does_not_cover_what_goes_missing_after_it(market):
    assert client(market, "market_operator").post(f"{MONTH}/release", json=REASON).is_success
    market.execute(
        standing.SERVICE,
        record,
        Changes(connection_points=[point("7000000002", "RET", first_day=MON)]),
    )
    past_the_final(market)
    assert (status(market)["final_held"], notices(market, "RET")[0]["released_because"]) == (
        True,
        None,
    )


def test_a_gap_that_was_substituted_holds_nothing_but_a_whole_day_does(market):
    send(market, row(MON - 3 * (TUE - MON), 1000))
    assert status(market)["held_by_missing_load"]
    send(market, with_gap(MON, 1000, 11, 40), row(TUE, 1000))
    assert not status(market)["held_by_missing_load"]
    refusal = client(market, "market_operator").post(f"{MONTH}/release", json=REASON)
    assert "no load without meter data holds 2025-03" in refusal.text


@pytest.mark.parametrize("restated", [False, True])
@pytest.mark.slow
def test_a_month_of_release_0_1_is_held_only_if_it_is_restated(restated, tmp_path):
    stored = unpacked(HERE / "0.1" / "missing-load-holds.sqlite.xz", tmp_path / "market")
    with Market(stored) as market:
        if restated:
            adoption = Adoption(
                names=["missing-load-holds"], first_day=MON, restate=True, reason="R"
            )
            market.execute(standing.SERVICE, adopt_amendments, adoption)
        past_the_final(market)
        assert status(market)["stage"] == ("draft" if restated else "final")
        assert_replays(market)
