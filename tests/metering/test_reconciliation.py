"""From what was sent for each NMI to its participant's statement."""

import csv
import shutil
from collections import Counter
from decimal import Decimal
from functools import partial

import pytest

import ntem_metering.service as metering
from ntem_metering.commands import upload
from tests.metering.meters import (
    CHANGES,
    MON,
    SUN,
    TUE,
    channel,
    energy_line,
    file,
    read,
    row,
    run,
    steady,
    with_gap,
)
from tests.support import TWO_DAYS, client, ntem

ADDRESS = f"/v1/metering/days/{MON}/reconciliation"
SHOP, HOUSE, SILENT, STRANGER = (f"700000000{n}" for n in range(1, 5))
ENERGY = ("sent_mwh", "replaced_mwh", "substituted_mwh", "settled_mwh")
FIRST, SECOND = "20250304000000", "20250305000000"


@pytest.fixture
def market(tmp_path):
    folder = shutil.copytree(CHANGES / "market", tmp_path / "folder")
    (folder / "connection_points.csv").write_text(
        "nmi,participant,unit,mlf,dlf,provider\n7000000100,GEN,G1,0.99,,\n"
        f"{SHOP},RET,,1.01,1.033333,MDP1\n{HOUSE},RET,,1.01,1.05,\n{SILENT},HOST,,1,1,\n"
    )
    with (folder / "participants.csv").open("a") as participants:
        participants.write("MDP1,Provider,meter_data_provider,2020-01-01\n")
    (folder / "meter_data" / "loads.csv").write_bytes(
        file(
            *(channel(SHOP), row(SUN, 9), row(MON, 500, "E52", FIRST), with_gap(TUE, 1000, 3, 4)),
            *(row(MON, 1000, updated=SECOND), steady(SHOP, 100, [MON, TUE], "B1")),
            read(HOUSE, "20250302040000", "20250303160000", 72),
            steady(STRANGER, 1, [MON, TUE]),
        )
    )
    with run(folder) as opened:
        yield opened


def figures(line):
    return [Decimal(line[name]) for name in ENERGY]


def test_each_line_says_what_was_sent_replaced_substituted_and_settled(market):
    lines = client(market, "market_operator").get(ADDRESS).json()
    assert [(e["nmi"], e["suffix"], *(float(f) for f in figures(e)), e["why"]) for e in lines] == [
        (SHOP, "B1", 4.8, 0, 0, 4.8, ""),
        (
            SHOP,
            "E1",
            66,
            20,
            2,
            48,
            "intervals 43 to 44: no readings, so interpolated;"
            " other readings for the same time prevail",
        ),
        (HOUSE, "11", 0.024, 0, 0.024, 0.048, "past the last read, so taken at its rate"),
        (SILENT, None, 0, 0, 0, 0, "no readings, and nothing to substitute from"),
        (STRANGER, "E1", 0.048, 0.048, 0, 0, "nobody is registered for the NMI, so held"),
        ("7000000100", "B1", 480, 0, 0, 480, ""),
    ]


def test_each_participant_s_rows_add_up_to_its_statement(market):
    operator = client(market, "market_operator")
    totals = {each["participant"]: each for each in operator.get(f"{ADDRESS}/totals").json()}
    assert Decimal(totals["RET"]["meters_mwh"]) == (
        Decimal("43.2") * Decimal("1.01") * Decimal("1.033333") + Decimal("0.048") * Decimal("1.05")
    )
    rows = list(csv.DictReader(operator.get(f"{ADDRESS}.csv").text.splitlines()))
    for name in ("GEN", "HOST", "RET"):
        statement = operator.get(f"/v1/settlement/months/2025-03/statements/{name}").json()
        *parts, last = (e for e in rows if e["participant"] == name)
        assert sum(Decimal(e["at_node_mwh"]) for e in parts) == Decimal(statement["metered_mwh"])
        assert (last["row"], last["at_node_mwh"]) == ("statement", statement["metered_mwh"])
        assert (totals[name]["ties"], Decimal(totals[name]["amount"])) == (
            True,
            energy_line(market, name),
        )


def test_a_correction_does_not_tie_until_it_is_settled_and_the_old_version_still_does(market):
    retailer = client(market, "retailer", "RET")
    (before,) = retailer.get(f"{ADDRESS}/totals").json()
    correction = file(channel(SHOP), row(MON, 2000, updated="20250306000000"))
    upload(partial(market.execute, metering.SERVICE), "fix.csv", correction)
    assert retailer.get(f"{ADDRESS}/totals").json()[0]["ties"] is False
    market.drain()
    (after,) = retailer.get(f"{ADDRESS}/totals").json()
    assert (after["ties"], after["day_version"] > before["day_version"]) == (True, True)
    assert retailer.get(f"{ADDRESS}/totals", params={"version": before["day_version"]}).json() == [
        before
    ]
    assert retailer.get(ADDRESS, params={"version": 99}).status_code == 404


def test_each_sees_its_own(market):
    def nmis(role, participant, /, **query):
        return {
            each["nmi"]
            for each in client(market, role, participant).get(ADDRESS, params=query).json()
        }

    assert nmis("retailer", "RET") == {SHOP, HOUSE}
    assert (
        nmis("retailer", "HOST", participant="RET") == nmis("retailer", "HOST", nmi=SHOP) == set()
    )
    assert nmis("retailer", "RET", nmi=f"{SHOP}5") == {SHOP}
    assert nmis("generator", "GEN", adjusted=True) == set()
    provider, other = (client(market, "meter_data_provider", name) for name in ("MDP1", "MDP2"))
    seen = provider.get(ADDRESS, params={"participant": "HOST"}).json()
    assert {(e["nmi"], e["participant"], e["at_node_mwh"]) for e in seen} == {(SHOP, None, None)}
    assert (
        "RET" in provider.get(f"{ADDRESS}.csv").text,
        provider.get(f"{ADDRESS}/totals").json(),
    ) == (False, [])
    peeking = [channel(nmi) + "\n" + row(MON, 0, "N", FIRST) for nmi in ("7000000100", SILENT)]
    assert other.post("/v1/metering/files", files={"file": file(*peeking)}).is_success
    assert nmis("meter_data_provider", "MDP2") == {SILENT}
    assert client(market).get(ADDRESS).status_code == 401


@pytest.mark.slow
def test_the_command_ties_every_day_of_the_worked_case_to_its_expected_energy(tmp_path):
    assert ntem("run", TWO_DAYS, "--data", tmp_path).returncode == 0
    done = ntem("meter", "reconcile", MON, TUE, "--data", tmp_path)
    found, expected = Counter(), Counter()
    for each in csv.DictReader(done.stdout.splitlines()):
        if each["row"] in ("meter", "non_interval_load", "rounding"):
            found[each["trading_day"], each["participant"]] += Decimal(each["at_node_mwh"])
    for each in csv.DictReader((TWO_DAYS / "expected" / "energy.csv").read_text().splitlines()):
        expected[each["trading_day"], each["participant"]] += Decimal(each["metered_mwh"])
    assert (found, len(found)) == (expected, 10)
