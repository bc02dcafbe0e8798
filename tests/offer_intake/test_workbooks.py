"""The example workbook, as people really fill it in and as they get it wrong."""

import csv
import io
from datetime import date, datetime, time
from random import Random
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from openpyxl import load_workbook
from openpyxl.comments import Comment
from openpyxl.styles import Color, PatternFill

import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_cli.folder import standing as register
from ntem_cli.folder.files import Folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.actors import OPERATOR
from ntem_common.errors import Fault, Refused
from ntem_common.runtime import Context
from ntem_offer_intake.commands.receipt import WorkbookSubmission, submit_workbook
from ntem_offer_intake.formats.marks import AUTHOR, YELLOW
from ntem_offer_intake.formats.template import write_workbook
from ntem_offer_intake.formats.workbook import marked, read_offer
from tests.intem import EXAMPLES
from tests.support import darwin, ntem

VALID, FAULTY = ((EXAMPLES / f"{name}.xlsx").read_bytes() for name in ("valid", "faulty"))
FAULTY_CELLS = list(csv.DictReader((EXAMPLES / "faulty-cells.csv").read_text().splitlines()))
AT = "2025-04-17T11:00+09:30"


@pytest.fixture(scope="module")
def faults():
    with Market(Scratch(), [standing.SERVICE, offers.SERVICE]) as market:
        play(market, register.cues(Folder.open(EXAMPLES)))
        context = Context(market.history(offers.SERVICE), darwin(AT), OPERATOR)

        def of(data):
            try:
                submit_workbook(context, WorkbookSubmission(sheet=read_offer(data)))
            except Refused as refusal:
                return refusal.faults
            return ()

        yield of


def edited(change=lambda sheet: None, data=VALID, **cells):
    book = load_workbook(io.BytesIO(data))
    change(book["Offer"])
    for cell, value in cells.items():
        book.active[cell] = value
    book.save(file := io.BytesIO())
    return file.getvalue()


def rezipped(change):
    with ZipFile(io.BytesIO(VALID)) as old, ZipFile(file := io.BytesIO(), "w", ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return file.getvalue()


def in_sheet(old, new):
    return rezipped(lambda name, data: data.replace(old, new) if "sheet1" in name else data)


def test_the_command_passes_the_valid_example_and_lists_the_faulty_ones_cells(tmp_path):
    check = ("offer", "check", "--market", EXAMPLES, "--at", AT, "--marked", tmp_path / "back.xlsx")
    assert ntem(*check, EXAMPLES / "valid.xlsx").returncode == 0
    done = ntem(*check, EXAMPLES / "faulty.xlsx")
    assert done.returncode == 1
    for line, expected in zip(done.stdout.splitlines(), FAULTY_CELLS, strict=True):
        assert line.startswith(f"{expected['cell']}: ")
        assert line.endswith(expected["fault"].replace("(", " ").split()[-1])
    sheet = load_workbook(tmp_path / "back.xlsx")["Offer"]
    yellow = {c.coordinate for row in sheet for c in row if c.fill.fgColor.rgb == YELLOW}
    assert yellow == {each["cell"] for each in FAULTY_CELLS}


@pytest.mark.parametrize(
    "cells",
    [
        {"C3": "22/04/2025", "G13": 630, "H13": 2200, "E11": 2, "C6": 1},
        {"C3": " 2025-04-22 ", "G13": "6:30", "H13": "10:00 PM", "E12": " 1a ", "C6": "version 1"},
        {"C3": 45769, "G13": time(6, 30), "H13": 22 / 24, "E11": 2.0, "C6": "v1"},
        {
            "C3": "Tuesday, 22 April 2025",
            "G13": "06:30:00",
            "H13": datetime.combine(date(2025, 4, 22), time(22)),
        },
        {"C3": "22/4/25", "L11": "$66.10", "K11": " 21.6\u00a0", "W14": "$ 70.16 ", "Q14": "10"},
        {"C3": "=DATE(2025,4,22)", "X14": "=W14+150", "V15": "=35-$U$15", "G13": "=TIME(6,30,0)"},
        {"C3": "=C5+5", "W17": "=ROUND(W16*1.0001,2)", "Y17": "=SUM(Offer!Y15:Y16)", "M11": " "},
        {"X14": 70.16 + 150.00000000001, "M12": "-", "Z14": "n/a"},
    ],
)
def test_values_read_alike_however_they_were_typed(cells):
    sheet = read_offer(edited(**cells))
    assert sheet.unreadable == ()
    assert sheet.form == read_offer(VALID).form


def test_hhmm_typed_into_a_cell_formatted_as_a_time():
    def as_times(sheet):
        sheet["G13"].number_format = sheet["H13"].number_format = "hh:mm"

    assert read_offer(edited(as_times, G13=630, H13=2200)).form == read_offer(VALID).form


def test_a_formulas_saved_result_is_what_its_sender_saw():
    saved = in_sheet(b"<v>70.16</v>", b"<f>VLOOKUP(C14,Costs!A:B,2)</f><v>70.16</v>")
    assert saved != VALID and read_offer(saved).form == read_offer(VALID).form


def test_columns_are_found_by_their_headings():
    moved = read_offer(edited(lambda sheet: sheet.insert_cols(9, 2)))
    assert moved.form == read_offer(VALID).form
    assert moved.addresses["units.0.self_commitment.band1_price"] == "L11"


def test_rows_may_be_added_above():
    assert read_offer(edited(lambda sheet: sheet.insert_rows(1, 2))).form == read_offer(VALID).form


def test_the_template_holds_an_offer_in_the_examples_own_cells():
    example = read_offer(VALID)
    again = read_offer(write_workbook(example.form))
    assert (again.form, again.addresses) == (example.form, example.addresses)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"E12": "1A", "E13": "a", "C11": "c4", "C7": "GENA"}, ""),
        ({"C20": "P1"}, ""),
        ({"I13": 32, "K13": None, "L13": None}, ""),
        ({"L11": 0, "L12": 0}, ""),
        ({"L11": 70.16}, ""),
        ({"H13": "0200"}, ""),
        ({"U11": 10, "V11": 21.6, "Q11": 1, "R11": 1, "T11": 1, "W11": 1, "X11": 2}, "C11 1"),
        ({"C15": "C8"}, "C15 1"),
        ({"C3": None, "J11": 1}, "C3 10, J11 9.2"),
        ({"C3": "soon"}, "C3 6"),
        ({"C3": date(2025, 4, 16)}, "C3 10"),
        ({"C6": None}, "C6 B"),
        ({"L11": -1}, "L11 9.2"),
        ({"L11": None}, "L11 9.2"),
        ({"M11": 2, "N11": 66}, "N11 9.2"),
        ({"I11": 9, "K11": 22.6}, "I11 9.3"),
        ({"H13": None}, "H13 9.11"),
        ({"H13": "0600"}, "H13 9.11"),
        ({"G13": "2530"}, "G13 9.11"),
        ({"E13": None}, "E13 9.5"),
        ({"E12": "2"}, "E12 9.5"),
        ({"Q14": None, "T14": "five", "X14": None}, "Q14 9.6, T14 9.6, X14 9.6"),
        ({"Z16": 231}, "Z16 9.6"),
        ({"Z16": None}, "Z16 9.6"),
        ({"W14": -5}, "W14 9.7"),
        ({"U14": 35, "V14": None}, "V14 9.7"),
        ({"U14": "#REF!"}, "U14 9.7"),
        ({"V14": "=V14+1"}, "V14 9.7"),
        ({"V14": -19}, "V14 9.7"),
        ({"V14": 18}, "V14 9.10"),
        ({"AB17": 1}, "AB17 9.9"),
        ({"X17": 231.19, "Z17": 241.19}, "X17 5.6, Z17 5.6"),
        ({"C19": "P1"}, "C19 10"),
        ({"C19": None}, "C19 10"),
        ({"R10": None}, "R10 5.1"),
    ],
)
def test_each_rule_names_its_cell_and_clause(faults, cells, expected):
    found = [f"{fault.place} {fault.clause.split()[-1]}" for fault in faults(edited(**cells))]
    assert ", ".join(found) == expected


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is not an .xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "is an .xls file"),
        (bytes(6 << 20), "larger than 5 MiB"),
        (in_sheet(b"<sheetData>", b"<sheetData>" + b" " * (21 << 20)), "expands to more than"),
        (in_sheet(b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'), "is damaged"),
        (edited(lambda sheet: setattr(sheet, "title", "Bid")), "no tab named 'Offer'"),
        (edited(B35=None, **{f"C{row}": "C4" for row in range(20, 220)}), "more than 200 rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_beyond_the_limits_is_refused(data, cause):
    with pytest.raises(Refused, match=cause):
        read_offer(data)


def test_a_workbook_with_a_vast_merge_is_read_but_not_marked(faults):
    vast = in_sheet(b'ref="E9:O9"', b'ref="AD1:XFD1048576"')
    assert read_offer(vast).form == read_offer(VALID).form
    assert marked(vast, faults(FAULTY)) is None


def marked_at(data, *places):
    return marked(data, [Fault(place, "is wrong") for place in places])


def looks(data):
    sheet = load_workbook(io.BytesIO(data))["Offer"]
    return {
        cell.coordinate: (
            repr(cell.fill),
            cell.comment and (cell.comment.author, cell.comment.text),
        )
        for row in sheet["K11:L15"]
        for cell in row
    }


def decorate(sheet):
    sheet["K11"].fill = PatternFill("solid", fgColor=Color(theme=6, tint=0.5))
    sheet["K11"].comment = Comment("From the test of May", "Trading desk")
    sheet["K12"].fill = sheet["L12"].fill = PatternFill("solid", fgColor=YELLOW)
    sheet["L12"].comment = Comment("L12: ask about gas", "Trading desk")


def test_marking_again_leaves_the_remaining_faults_and_the_senders_own_formatting():
    own = edited(decorate)
    first = marked_at(own, "K11", "K12", "K13", "L14")
    assert looks(first)["K11"][1][1].startswith("From the test of May\n")
    assert looks(marked_at(first, "K11", "L14")) == looks(marked_at(own, "K11", "L14"))
    assert looks(marked_at(marked_at(first, "K11"), "C3")) == looks(own)


def test_a_mark_is_cleared_though_it_has_moved_or_lost_its_note_or_is_from_release_0_1():
    def mend(sheet):
        sheet["K13"].comment = None
        sheet.move_range("K11", rows=4)
        sheet["L11"].fill = PatternFill("solid", fgColor=YELLOW)
        sheet["L11"].comment = Comment("L11: is wrong", AUTHOR)

    own = edited(decorate)
    after = looks(marked_at(edited(mend, marked_at(own, "K11", "K13")), "C3"))
    before = looks(own)
    assert [after[c] for c in ("K15", "K13", "L11")] == [before[c] for c in ("K11", "K13", "L11")]


def test_fuzzed_workbooks_are_taken_or_clearly_refused(faults):
    random = Random(4)
    odd = [
        1e308,
        -1,
        1e-9,
        True,
        "=1/0",
        "=SUM(A1:XFD999)",
        "=ROUND(1,-99999999)",
        "=DATE(1,2)",
        "∞",
    ]
    odd += ["1e99", "9" * 400, "=" + "(" * 500, time(1), date(9999, 1, 1), "٣", "²", "V0", "=Z!A1"]

    def scramble(data):
        at = random.randrange(len(data))
        return (
            data[:at]
            + random.choice([b"", b"9", b"<", b'"', b"-"])
            + data[at + random.randrange(4) :]
        )

    def odd_cells():
        cells = ["C3", "C6", *(f"{c}{r}" for c in "CEGHIJKLQUVWZ" for r in (11, 13, 16)), "AB16"]
        return edited(**{cell: random.choice(odd) for cell in random.sample(cells, 12)})

    makers = [
        odd_cells,
        lambda: scramble(VALID),
        lambda: rezipped(lambda _, data: scramble(data) if random.random() < 0.3 else data),
    ]
    found = [fault for _ in range(20) for make in makers for fault in faults(make())]
    assert len({fault.cause for fault in found}) > 10
    assert all(len(fault.cause) < 300 and "Error" not in fault.cause for fault in found)
