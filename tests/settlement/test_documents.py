import csv
import io
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from ntem_common.events.standing import ParticipantRegistered
from tests.settlement.support import APRIL_1, profile
from tests.support import client

SUN = "/v1/settlement/months/2025-04/statements/SUN"
NAME = "=1+1 <b>Sun</b> & Co"


@pytest.fixture
def sun(desk):
    """April has a draft, a final, and a revision in which 1 April's solar is a lower estimate."""
    renamed = {"participant": "SUN", "role": "generator", "first_day": "2022-07-01"}
    desk.record(participants=[ParticipantRegistered(name=NAME, **renamed)])
    desk.until("2025-06-01")
    desk.meter(APRIL_1, s1=10, estimated_mwh={"SUN": profile("9.5", range(13, 21))})
    desk.until("2025-10-01")
    return client(desk, "generator", "SUN")


def rows(caller, part, **query):
    return list(csv.DictReader(io.StringIO(caller.get(f"{SUN}/{part}.csv", params=query).text)))


def total(table, column="amount"):
    return sum(Decimal(row[column]) for row in table)


def test_each_version_keeps_its_own_intervals_and_every_table_adds_up(sun):
    for version, energy, estimated in ((2, 18240, 0), (3, 13680, 76)):
        intervals = rows(sun, "intervals", version=version)
        assert (len(intervals), total(intervals)) == (96, energy)
        assert total(intervals, "estimated_mwh") == estimated
        lines = total(sun.get(SUN, params={"version": version}).json()["lines"])
        for part in ("lines", "accounts", "charges"):
            assert total(rows(sun, part, version=version)) == lines
    assert ",".join(rows(sun, "intervals")[12].values()) == (
        "2025-04-01,13,9.500000,9.500000,0.000000,9.500000,60,570.00"
    )
    energy = next(row for row in rows(sun, "lines") if row["line"] == "energy_out_of_balance")
    assert (energy["billed_before"], energy["billed_now"]) == ("18240.00", "-4560.00")
    assert "interval 15: 3 MWh x $60.00/MWh x 0.5 x 10 / 10 MWh" in {
        row["working"] for row in rows(sun, "charges")
    }


def test_the_workbook_holds_numbers_as_numbers_and_text_as_text(sun):
    book = load_workbook(io.BytesIO(sun.get(f"{SUN}/statement.xlsx").content))
    cover = {item.value: value for item, value in book["Statement"].iter_rows()}
    assert (cover["Name"].value, cover["Name"].data_type) == (NAME, "s")
    assert cover["Estimated, per cent"].value == 33.33  # 76 of 228 MWh.
    assert sum(cell.value for cell in book["Intervals"]["H"][1:]) == 13680


def test_the_page_shows_the_invoice_and_escapes_names(sun):
    page = sun.get(f"{SUN}/statement.html").text
    assert "Revised statement for April 2025" in page
    assert "Invoice 2025-04-SUN-3" in page
    assert "76.000000 MWh (33.33%)" in page
    assert "&lt;b&gt;Sun&lt;/b&gt; &amp; Co" in page
    assert "by trading interval" not in sun.get(f"{SUN}/statement.html?intervals=false").text


def test_a_participant_sees_only_its_own(sun):
    for path in ("", "/lines.csv", "/statement.xlsx", "/statement.html"):
        assert sun.get(SUN.replace("SUN", "GEN") + path).status_code == 403
    assert sun.get(SUN, params={"version": 4}).status_code == 404
    for path in ("days/2025-04-02", "statements", "months/2025-04/statements", "invoices"):
        answer = sun.get(f"/v1/settlement/{path}").text
        assert "SUN" in answer
        assert not any(other in answer for other in ("GEN", "PEAK", "HOST", "SHOP", "P1"))
