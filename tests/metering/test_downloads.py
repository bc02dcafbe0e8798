"""Files as hubs, portals and spreadsheets hand them on."""

import shutil
from decimal import Decimal

import pytest

from ntem_common.errors import Refused
from ntem_common.market.time import day_end
from tests.metering.meters import (
    CHANGES,
    HOUSE,
    MON,
    SHOP,
    TUE,
    WED,
    Metered,
    channel,
    file,
    point,
    read,
    row,
    run,
    steady,
    summarised,
    with_gap,
    zipped,
)
from tests.support import ROOT, client, ntem

DOWNLOADS = ROOT / "tests" / "cases" / "meter-downloads"
CASES = {
    "asexml.xml": (48, None),
    "many-500-records.csv": (48, None),
    "part-days.csv": (48, "only one version counts"),
    "rounded-update-time.csv": (48, "update time that a spreadsheet has rounded"),
    "variable-without-400.csv": (96, "quality is unknown"),
    "voltage-channel.csv": (48, "V1 with no unit"),
}
NMI = "7000000001"
ONE_DAY = file(steady(SHOP, 1, [MON])).decode()


def asexml(*payloads):
    transactions = "".join(
        f'<Transaction transactionID="T{n}"><MeterDataNotification>{each}</MeterDataNotification>'
        "</Transaction>"
        for n, each in enumerate(payloads)
    )
    body = f"<Transactions>{transactions}</Transactions>"
    return f'<ase:aseXML xmlns:ase="urn:aseXML:r38">{body}</ase:aseXML>'


def interval_data(text):
    return f"<CSVIntervalData>{text}</CSVIntervalData>"


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_each_case_is_summarised_uploaded_and_run_alike(name, tmp_path):
    total, warning = CASES[name]
    lines, contents = summarised((DOWNLOADS / name).read_bytes())
    assert (lines[0], contents.faults) == ((NMI, "E1", "KWH", 30, total, total), ())
    assert any(warning in e.cause for e in contents.warnings) if warning else not contents.warnings

    folder = shutil.copytree(CHANGES / "market", tmp_path / "folder")
    with run(folder) as uploaded:
        uploaded.advance_to(day_end(WED))
        answer = client(uploaded, "market_operator").post(
            "/v1/metering/files", files={"file": (name, (DOWNLOADS / name).read_bytes())}
        )
        assert answer.json()["status"] == "accepted"
        shutil.copy(DOWNLOADS / name, folder / "meter_data")
        with run(folder) as from_folder:
            for market in (uploaded, from_folder):
                day = client(market, "retailer", "RET").get(f"/v1/metering/days/{MON}").json()
                assert sum(map(Decimal, day["loads"]["RET"]["served_mwh"])) == Decimal("0.048")


def test_a_channel_without_a_unit_is_listed_with_a_blank_one():
    done = ntem("meter", "summary", DOWNLOADS / "voltage-channel.csv")
    assert (done.returncode, done.stdout.splitlines()[2]) == (0, f"{NMI},V1,,30,48,11520")


def test_so_is_one_in_a_unit_that_is_not_known():
    lines, contents = summarised(file(steady(SHOP, 50, [MON], "F1", uom="Hz")))
    assert (lines, "'Hz'" in contents.warnings[0].cause) == ([(SHOP, "F1", "", 30, 48, 2400)], True)


@pytest.mark.parametrize(
    "data",
    [
        asexml(interval_data(f"<![CDATA[{ONE_DAY}]]>")).encode(),
        asexml(interval_data(ONE_DAY.replace("\n", "&#13;\n    "))).encode("utf-16"),
        f'\n<?xml version="1.0" encoding="UTF-16"?>{asexml(interval_data(ONE_DAY))}'.encode(),
        asexml("<CSVConsumptionData/>" + interval_data(ONE_DAY)).encode("utf-8-sig"),
        zipped({"message.xml": asexml(*[interval_data(ONE_DAY)] * 2)}),
    ],
    ids=["CDATA", "indented UTF-16", "wrongly declared", "an empty twin", "zipped and repeated"],
)
def test_asexml_is_read_however_it_was_saved(data):
    lines, contents = summarised(data)
    assert (lines, contents.faults) == ([(SHOP, "E1", "KWH", 30, 48, 48)], ())


def test_each_transaction_counts_and_a_fault_names_its_own():
    reads = file(read(HOUSE, "20250101", "20250401", 9)).decode()
    faulty = interval_data(ONE_DAY.replace("kWh", "therms"))
    lines, contents = summarised(
        asexml(f"<CSVConsumptionData>{reads}</CSVConsumptionData>", faulty).encode()
    )
    assert lines == [(HOUSE, "11", "KWH", None, 1, 9)]
    assert contents.faults[0].place == "f, CSVIntervalData of transaction T1, line 2"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (asexml(interval_data(ONE_DAY))[:-9], "is not well-formed XML.*line 5"),
        (asexml("<Acknowledgement/>"), "is XML, but not a MeterDataNotification"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "has a document type declaration"),
    ],
)
def test_other_xml_is_refused_for_what_it_is(text, cause):
    with pytest.raises(Refused, match=cause):
        summarised(text.encode())


def test_no_500_record_costs_a_day_its_readings():
    lines, contents = summarised(
        file(steady(SHOP, 1, [MON]), "500,a,b,c,d,e", *["500,N,,,1"] * 1002)
    )
    assert lines[0][-1] == 48
    assert [each.cause.partition(": ")[2] for each in contents.warnings] == [
        "has 6 fields, where the record has 5",
        "a day keeps its first 1,000 (and 1 more)",
    ]


def test_part_days_in_different_units_and_lengths_are_each_counted_in_their_own():
    morning = channel(SHOP), with_gap(MON, 1, 21, 48)
    lines, _ = summarised(
        file(*morning, channel(SHOP, uom="Wh", minutes=15), with_gap(MON, [500] * 96, 1, 40))
    )
    assert [line[2:] for line in lines] == [("KWH", 30, 20, 20), ("WH", 15, 56, 28_000)]


def test_a_read_with_a_rounded_update_time_counts():
    lines, contents = summarised(
        file(read(HOUSE, "20250101", "20250401", 9, updated="2.02504E+13"))
    )
    assert (lines[0][-1], "has rounded" in contents.warnings[0].cause) == (9, True)


def test_readings_of_unknown_quality_count_as_estimated_and_never_replace_an_actual():
    with Metered(point(SHOP, "RETA")) as market:
        market.generate()
        market.send(steady(SHOP, 5, [MON]))
        market.send(channel(SHOP), *(row(day, 9, "V", "20250311000000") for day in (MON, TUE)))
        assert [each * 1000 for each in market.served(MON)] == [5] * 40 + [9] * 8
        assert sum(market.totals(MON).estimated_mwh["RETA"]) * 1000 == 72
