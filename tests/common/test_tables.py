"""A table as people really save it reads the same as a clean one, or is refused with the cause."""

import re
from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ntem_common.errors import Refused
from ntem_common.events import Span
from ntem_common.files import Column, cells, read_table, tables, text
from ntem_metering.formats.mdff import text as meter_text
from tests.support import MONDAY, TUESDAY, darwin

COLUMNS = [
    Column("nmi", required=True),
    Column("name"),
    Column("start_cost", Decimal),
    Column("day", date),
    Column("received_at", datetime),
]
HEADER = "nmi,name,start_cost,day,received_at\n"
CLEAN = HEADER + "2500000100,Café,1200.5,2025-03-04,2025-03-03 14:10\n"
VALUES = {
    "nmi": "2500000100",
    "name": "Café",
    "start_cost": Decimal("1200.5"),
    "day": TUESDAY,
    "received_at": darwin("2025-03-03 14:10"),
}


def read(data):
    data = data.encode() if isinstance(data, str) else data
    return [row.values for row in read_table("t.csv", data, COLUMNS, Span(MONDAY, TUESDAY))]


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace("1200.5", "1.200,50"),
    "a sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "old line endings": CLEAN.replace("\n", "\r"),
    "headings": CLEAN.replace("nmi,name,start_cost", "NMI, Name ,Start Cost"),
    "a title and empty rows": "Costs, March\n,,,,\n\n" + CLEAN + ",,,,\n \n",
    "padding": CLEAN.replace(",", " \u00a0, ").replace("\n", ",,\n"),
    "an empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "a column of notes": CLEAN.replace("_at\n", "_at,notes\n").replace(":10", ":10,checked"),
    "dollars": CLEAN.replace("1200.5", '"$1,200.50"'),
    "day first": CLEAN.replace("2025-03-04", "4/03/2025").replace("2025-03-03", "03/03/2025"),
    "month in words": CLEAN.replace("2025-03-04", "4-Mar-25"),
    "twelve-hour clock": CLEAN.replace("14:10", "2:10:00 PM"),
    "another offset": CLEAN.replace(" 14:10", "T04:40:00Z"),
    "an NMI guarded as text": CLEAN.replace("2500000100", '="2500000100"'),
    "an NMI saved as a number": CLEAN.replace("2500000100", "2500000100.0"),
}


@pytest.mark.parametrize("saved", SAVED)
def test_however_it_was_saved(saved):
    assert read(SAVED[saved]) == [VALUES]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.replace("2500000100", "2.5E+09"), "line 2, nmi: '2.5E+09' is an NMI that a spread"),
        (CLEAN.replace("2025-03-04", "45720"), "line 2, day: '45720' is a spreadsheet's day"),
        (CLEAN.replace("2025-03-04", "03/04/2025"), "line 2: '03/04/2025' is ambiguous"),
        (CLEAN.replace("2025-03-04", "03/14/2025"), "line 2, day: '03/14/2025' is not a date"),
        (CLEAN.replace(",", ";").replace("1200.5", "1,200"), "'1,200' is ambiguous"),
        (CLEAN.replace("1200.5", "1,200"), "line 2: has 6 cells, but the header has 5"),
        (CLEAN.replace("1200.5", "NaN"), "line 2, start_cost: 'NaN' is not a number"),
        (CLEAN.replace("start_cost", "start_cots"), "'start_cots' is unknown; is it 'start_cost'?"),
        (CLEAN.replace("name", "day"), "line 1: has the column 'day' twice"),
        (CLEAN.replace("Café", '"Café') + "1,a,2,,\n", "line 2: a quotation mark is not closed"),
        (CLEAN.replace("Café", "Дарвин").encode("cp1251"), "line 2: is neither UTF-8 nor Western"),
        (b"PK\x03\x04", "t.csv: is a workbook or a zip file"),
        ("", "t.csv: has no header row; it needs the columns nmi"),
    ],
)
def test_what_is_refused_names_the_place_and_the_cause(data, message):
    with pytest.raises(Refused, match=re.escape(message)):
        read(data)


def test_every_fault_is_reported_at_once():
    with pytest.raises(Refused) as refusal:
        read(HEADER + ",a,x,,\n1,b,2,never,\n")
    places = [fault.place for fault in refusal.value.faults]
    assert places == ["t.csv, line 2, nmi", "t.csv, line 2, start_cost", "t.csv, line 3, day"]


@pytest.mark.parametrize(("limit", "message"), [("MAX_ROWS", "rows"), ("MAX_TABLE_BYTES", "MiB")])
def test_limits(monkeypatch, limit, message):
    monkeypatch.setattr(tables, limit, 2)
    with pytest.raises(Refused, match=message):
        read(HEADER + "1\n2\n3\n")


@pytest.mark.parametrize(("other", "warned"), [("7", True), ("7.25", False)])
def test_a_point_that_may_mark_thousands_is_warned_of(caplog, other, warned):
    rows = read(f"nmi;start_cost\n1;{other}\n2;500.000\n")
    assert rows[1]["start_cost"] == 500
    assert ("line 3: the point in '500.000' is read as a decimal" in caplog.text) == warned


def test_midnight_may_be_written_as_the_end_of_the_day():
    assert cells.moment("3/03/2025 24:00") == darwin("2025-03-04 00:00")


@given(
    st.text("a\r\r\n\x1aé€"), st.sampled_from(["utf-8-sig", "utf-16", "utf-32"]), st.integers(1, 5)
)
@example("a\r\r\r\r\nb\r\n\x1a\x1a", "utf-8", 1)
def test_text_is_the_same_wherever_it_is_cut_into_pieces(written, encoding, size):
    lines = written.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "PIECE_BYTES", size)
        pieces = text.decode_pieces("f", written.encode(encoding))
        assert "".join(pieces) == lines.rstrip("\x1a")
        assert list(meter_text._lines("f", written.encode(encoding))) == "".join(pieces).split("\n")
    assert all(len(each) <= size + 3 for each in pieces)


def test_a_bad_byte_is_counted_from_the_start_of_the_file(monkeypatch):
    monkeypatch.setattr(text, "PIECE_BYTES", 4)
    with pytest.raises(Refused, match="is not valid utf-16-le at byte 10"):
        text.decode_text("f", "abcde".encode("utf-16-le") + b"\x00\xdc")
