"""Metering as providers, participants and the operator reach it."""

import csv
from decimal import Decimal
from hashlib import sha256

import pytest

from ntem_metering.api import SENT_BEFORE
from tests.metering.meters import (
    GENERATOR,
    HOUSE,
    MON,
    SHOP,
    SUN,
    THU,
    TUE,
    WED,
    WEEK,
    Metered,
    channel,
    file,
    point,
    row,
    steady,
    summarised,
    with_gap,
    zipped,
)
from tests.support import client, copy_two_days, ntem

FILES, DAYS = "/v1/metering/files", "/v1/metering/days"


@pytest.fixture
def market():
    with Metered(point(SHOP, "RETA"), point(HOUSE, "RETB")) as opened:
        opened.register(
            parameters=[{"name": "update_time_ahead_days", "value": 7, "first_day": THU}]
        )
        opened.register(
            participants=[
                {"participant": name, "name": name, "role": "meter_data_provider"}
                for name in ("MDP1", "MDP2")
            ]
        )
        yield opened


def send(api, data, name="meters.csv", **headers):
    return api.post(FILES, files={"file": (name, data)}, headers=headers)


def test_every_file_gets_a_receipt_that_only_its_sender_and_market_bodies_see(market):
    provider = client(market, "meter_data_provider", "MDP1")
    good = zipped({"a.csv": file(steady(SHOP, 1, [MON])), "b.csv": file(steady(HOUSE, 1, [TUE]))})
    faulty = f"{channel(HOUSE)}\n{row(MON, [1] * 47)}"
    accepted = send(provider, good, "good.zip").json()
    partly = send(provider, file(steady(SHOP, 1, [TUE]), faulty)).json()
    refused = send(provider, file(faulty))

    counts = [accepted[name] for name in ("status", "nmis", "readings", "first_day", "last_day")]
    assert counts == ["accepted", 2, 96, "2025-03-03", "2025-03-04"]
    assert (partly["status"], partly["faults"][0]["place"]) == (
        "partly_accepted",
        "meters.csv, line 5",
    )
    assert refused.status_code == 422
    assert "line 3: has 47 readings" in refused.json()["detail"]

    listed = client(market, "regulator").get(FILES).json()
    assert [each["status"] for each in listed] == ["refused", "partly_accepted", "accepted"]
    assert provider.get(FILES, params={"status": "refused"}).json() == listed[:1]
    address = f"{FILES}/{sha256(good).hexdigest()}"
    assert provider.get(address).json() == accepted
    other = client(market, "meter_data_provider", "MDP2")
    assert (other.get(FILES).json(), other.get(address).status_code) == ([], 404)
    assert send(client(market, "retailer", "RETA"), good).status_code == 403


def test_a_repeated_upload_gets_the_first_receipt(market):
    provider, data = client(market, "meter_data_provider", "MDP1"), file(steady(SHOP, 1, WEEK))
    first = send(provider, data, **{"Idempotency-Key": "k"}).json()
    assert send(provider, data, **{"Idempotency-Key": "k"}).json() == first
    again = send(provider, data, "renamed.csv").json()
    assert again == first | {"notes": [SENT_BEFORE], "repeated": True}
    assert len(provider.get(FILES).json()) == 1


def test_the_report_shows_what_is_awaited_and_the_operator_can_close_off(market):
    market.send(
        steady(GENERATOR, 10, (MON, TUE), "B1"), steady(SHOP, 2, [MON]), steady(HOUSE, 3, [TUE])
    )
    operator, retailer = client(market, "market_operator"), client(market, "retailer", "RETA")
    monday = {"first_day": str(MON), "last_day": str(MON)}
    assert operator.get(DAYS, params=monday).json()[0]["meter_version"] is None

    (own,) = retailer.get(f"{DAYS}/{MON}/findings").json()
    assert (own["nmi"], own["first_interval"], own["energy_mwh"]) == (SHOP, 41, "0.016")
    wanted = client(market, "meter_data_provider", "MDP1").get(f"{DAYS}/{MON}/findings").json()
    assert [(each["nmi"], each["participant"]) for each in wanted] == [(SHOP, None), (HOUSE, None)]

    assert retailer.post("/v1/metering/close-offs", json=monday).status_code == 403
    assert operator.post("/v1/metering/close-offs", json=monday).status_code == 200
    market.drain()
    (status,) = operator.get(DAYS, params=monday).json()
    assert (status["meter_version"], status["findings"]) == (1, {"like_day": 1, "no_data": 1})
    totals = retailer.get(f"{DAYS}/{MON}").json()
    assert [list(totals[part]) for part in ("units", "loads", "estimated_mwh")] == [
        [],
        ["RETA"],
        ["RETA"],
    ]


def export(api, participant, first=SUN, last=WED):
    address = f"/v1/metering/participants/{participant}/nem12"
    return api.get(address, params={"first_day": str(first), "last_day": str(last)})


def test_an_export_holds_what_prevails_and_reads_back(market):
    market.send(
        channel(SHOP),
        row(SUN, "1.5"),
        with_gap(MON, 2, 5, 8),
        "500,O,S01,20250303121500,001000.0",
        steady(SHOP, "0.25", [SUN], "Q1", uom="kVArh"),
        steady(HOUSE, 9, [SUN]),
    )
    market.send(channel(SHOP, uom="Wh"), row(SUN, 1750, "S14", "20250311000000"))
    retailer = client(market, "retailer", "RETA")
    exported = export(retailer, "RETA")
    lines, contents = summarised(exported.content)
    assert lines == [
        (SHOP, "E1", "KWH", 30, 48, 88),
        (SHOP, "E1", "WH", 30, 48, 84_000),
        (SHOP, "Q1", "KVARH", 30, 48, 12),
    ]
    assert (contents.faults, contents.warnings) == ((), ())
    assert ",1750,S14,,,20250311000000," in exported.text
    assert "400,5,8,N,,\r\n400,9,48,A,,\r\n500,O,S01,20250303121500,001000.0\r\n" in exported.text
    assert export(retailer, "RETB").status_code == 403
    assert export(retailer, "RETA", WED, SUN).status_code == 422


def test_an_export_stops_at_four_in_the_morning_when_an_nmi_changes_hands(market):
    market.register(connection_points=[point(SHOP, "RETB", first_day=TUE)])
    market.send(steady(SHOP, 1, [MON, TUE, WED]))
    operator = client(market, "market_operator")
    totals = [summarised(export(operator, name).content)[0][0][-1] for name in ("RETA", "RETB")]
    assert totals == [48 + 8, 40 + 48]


@pytest.mark.slow
def test_a_folder_with_a_gap_settles_and_says_what_was_substituted(tmp_path):
    """Tuesday's calendar day is cut from one customer, so Monday's stands in for it."""
    folder = copy_two_days(tmp_path)
    path = folder / "meter_data" / "customers.csv"
    lines = path.read_text().splitlines()
    monday = [Decimal(each) / 1000 for each in lines[2].split(",")[2:50]]
    path.write_text("\n".join(lines[:3] + lines[4:]))
    run = ntem("run", folder, "--data", tmp_path / "market")
    assert run.returncode == 0
    assert "meter data for 2025-03-04: gaps filled from another day: 1" in run.stderr
    report = ntem("meter", "missing", MON, TUE, "--data", tmp_path / "market").stdout
    assert [
        (each["nmi"], each["like_day"], Decimal(each["energy_mwh"]))
        for each in csv.DictReader(report.splitlines())
    ] == [("2500000200", str(MON), sum(monday[:8])), ("2500000200", str(MON), sum(monday[8:]))]
