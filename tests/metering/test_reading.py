"""Meter files as providers write them and as people save them."""

import random
import re
import zipfile
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntem_common.errors import Refused
from ntem_metering.formats import mdff
from ntem_metering.formats.mdff import unzipping
from ntem_metering.rules.readings import pack, pack_reads, unpack
from tests.metering.meters import (
    HOUSE,
    MON,
    SHOP,
    TUE,
    channel,
    file,
    read,
    row,
    steady,
    summarised,
    with_gap,
    zipped,
)

READINGS = ["1234.5", "300", "400", "0.25"] * 12
CLEAN = file(
    channel(SHOP),
    row(MON, READINGS),
    with_gap(TUE, 2, 5, 8),
    "500,O,S01,20250304121500,001000.0",
    steady(SHOP, "0.5", [MON], "Q1", uom="kVArh"),
    read(HOUSE, "20250101000000", "20250401000000", "901.5"),
).decode()
EXPECTED = [
    (SHOP, "E1", "KWH", 30, 96, Decimal("1934.75") * 12 + 88),
    (SHOP, "Q1", "KVARH", 30, 48, 24),
    (HOUSE, "11", "KWH", None, 1, Decimal("901.5")),
]


def by_line(change):
    return "".join(f"{change(line)}\n" for line in CLEAN.splitlines())


def quoted(line):
    return ",".join(f'"{field}"' for field in line.split(","))


SAVED = {
    "as issued": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.replace("N,,", "N,0,défaut").encode("cp1252"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "a spreadsheet's delimiter hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands separators": CLEAN.replace("1234.5", '"1,234.5"'),
    "exponents": CLEAN.replace("0.25", "2.5E-01"),
    "a float's noise": CLEAN.replace("0.25", "0.25000000000000004"),
    "a title": "Meter data, March 2025\n\n" + CLEAN,
    "a title under the 100 record": CLEAN.replace("MO\n", "MO\nMeter data\n"),
    "whole numbers as floats": re.sub(r"(?m)(^|,)([0-9]+)(?=,|$)", r"\1\2.0", CLEAN),
    "a footer": CLEAN + "End of report\n",
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "padded rows": by_line(lambda line: line + "," * (60 - line.count(","))),
    "an empty first column": by_line(lambda line: f",{line}"),
    "spaces": CLEAN.replace(",", " , "),
    "quotes": by_line(quoted),
    "an NMI guarded as text": CLEAN.replace(SHOP, f'="{SHOP}"'),
    "lower case": CLEAN.lower(),
    "no last fields": by_line(lambda line: line.replace(",,,20250310000000,", "").rstrip(",")),
    "twelve-digit times": CLEAN.replace("20250310000000", "202503100000"),
    "day-first dates": CLEAN.replace("300,20250303", "300,3/03/2025"),
    "no 100 record": CLEAN.partition("\n")[2],
    "no 900 record": CLEAN.removesuffix("900\n"),
    "data after a 900 record": CLEAN.replace("\n200", "\n900\n200"),
    "wrapped after commas": CLEAN.replace("1234.5,", "1234.5,\n"),
    "wrapped before commas": CLEAN.replace(",0.25", "\n,0.25"),
    "wrapped in place of commas": CLEAN.replace(",400,0.25", "\n400,0.25"),
    "wrapped at a width": re.sub(r"(.{61})", "\\1\n", CLEAN),
    "given twice": CLEAN + CLEAN,
    "zipped": zipped({"a.csv": CLEAN, "__MACOSX/._a.csv": b"\0\5", "folder/": ""}),
    "zipped twice": zipped({"inner.zip": zipped({"a.csv": CLEAN})}),
    "zipped in parts": zipped(dict(zip("ab", re.split("\n(?=250)", CLEAN), strict=True))),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(way):
    data = SAVED[way]
    lines, contents = summarised(data if isinstance(data, bytes) else data.encode())
    assert (lines, contents.faults) == (EXPECTED, ())


def test_a_clean_file_has_no_warnings():
    assert summarised(CLEAN.encode())[1].warnings == ()


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("1234.5,", "", 3, "has 47 readings, where a day of 30-minute intervals has 48"),
        ("1234.5,", "1,1,", 3, "has 49 readings"),
        ("0.25,A", "0.25,,7,A", 3, "has 50 readings"),
        ("1234.5", "12x", 3, "reading 1: '12x' is not a number"),
        ("1234.5", "NaN", 3, "reading 1: 'NaN' is not a number"),
        ("1234.5", "1.2.3", 3, "reading 1: '1.2.3' is not a number"),
        ("1234.5", "-1", 3, "reading 1 is negative"),
        ("1234.5", "123456789", 3, "too large"),
        ("20250303", "20250230", 3, "'20250230' is not a date"),
        ("kWh,30", ",30", 2, "'' is not a unit of measure"),
        ("A,,,20250310000000", "A,,,20251310000000", 3, "is not a time"),
        ("kWh,30", "kWh,20", 2, "'20' is not an interval"),
        ("kWh,30", "therms,30", 2, "'therms' is not a unit of measure"),
        ("400,9,48", "400,9,47", 4, "cover 47 of its 48 intervals"),
        ("400,9,48", "400,8,48", 7, "overlap"),
        ("400,9,48", "400,9,49", 7, "not within a day of 48"),
        ("500,O", "#REF!,O", 8, "'#REF!' is not a NEM12 or NEM13 record"),
        ("500,O", "600,O", 8, "'600' is not a NEM12 or NEM13 record"),
    ],
)
def test_a_fault_refuses_its_whole_channel_and_no_other(old, new, line, cause):
    lines, contents = summarised(CLEAN.replace(old, new, 1).encode())
    assert lines == EXPECTED[1:]
    (fault,) = contents.faults
    assert fault.place == f"f, line {line}"
    assert cause in fault.cause
    assert fault.clause.startswith("Meter Data File Format Specification")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (HOUSE, "2.5E+09", "an NMI that a spreadsheet has rounded"),
        ("20250401000000", "20241201000000", "is before its previous read"),
        (",M1,E,", ",M1,X,", "'X' is not a direction"),
        ("901.5", "", "'' is not a number"),
    ],
)
def test_a_faulty_accumulation_read_is_refused(old, new, cause):
    lines, contents = summarised(CLEAN.replace(old, new).encode())
    assert lines == EXPECTED[:2]
    assert [(f.place, cause in f.cause) for f in contents.faults] == [("f, line 11", True)]


def test_rows_under_a_destroyed_nmi_do_not_go_to_the_channel_above():
    data = file(steady(SHOP, 1, [MON]), steady("2.5E+09", 7, [TUE]))
    lines, contents = summarised(data)
    assert lines == [(SHOP, "E1", "KWH", 30, 48, 48)]
    assert "a spreadsheet has rounded" in contents.faults[0].cause


def test_a_damaged_first_record_is_not_taken_for_a_title():
    first, second = (read(nmi, "20250101", "20250401", 9) for nmi in (SHOP, HOUSE))
    (fault,) = summarised(file(first.replace("250,", "25,", 1), second))[1].faults
    assert (fault.place, fault.cause) == ("f, line 2", "'25' is not a NEM12 or NEM13 record")


def test_a_damaged_200_record_is_named_and_its_rows_go_to_no_other_channel():
    damaged = steady(HOUSE, 7, [TUE]).replace("200,", "20,", 1)
    with pytest.raises(Refused, match="line 4: '20' is not a NEM12 or NEM13 record"):
        summarised(file(steady(SHOP, 1, [MON]), damaged))


def test_a_comma_that_could_mark_thousands_or_decimals_is_not_guessed():
    data = file(steady(SHOP, "1.111", [MON])).replace(b",", b";").replace(b".", b",")
    with pytest.raises(Refused, match="line 3: reading 1: '1,111' is ambiguous"):
        summarised(data)


def test_a_change_of_interval_length_is_summarised_apart():
    data = file(steady(SHOP, 1, [MON]), channel(SHOP, minutes=5), row(TUE, [2] * 288))
    assert [line[3:] for line in summarised(data)[0]] == [(5, 288, 576), (30, 48, 48)]


@given(
    st.sampled_from([("Wh", 6), ("kWh", 9), ("MWh", 12)]),
    st.lists(st.integers(0, 10**17 - 1), min_size=1, max_size=6),
)
def test_readings_reach_the_log_and_return_exactly(unit, amounts):
    (uom, places), amounts = unit, (amounts * 48)[:48]
    written = [f"{Decimal(each).scaleb(-places).normalize():f}" for each in amounts]
    (block,) = mdff.read("f", file(channel(SHOP, uom=uom), row(MON, written))).blocks()
    (chunk,) = pack(block)
    stored = type(chunk).model_validate_json(chunk.model_dump_json())
    assert unpack(stored).readings.tolist() == [amounts]


def test_every_chunk_fits_a_record_of_the_log():
    noise = random.Random(1)
    rows = (
        f"{channel(f'25{n:08}', uom='Wh')}\n"
        + row(MON, [noise.randrange(10**17) / Decimal(10**6) for _ in range(48)])
        for n in range(1365)
    )
    (block,) = mdff.read("f", file(*rows)).blocks()
    chunks = list(pack(block))
    assert max(len(chunk.model_dump_json()) for chunk in chunks) < 800_000
    assert [
        r for chunk in chunks for r in unpack(chunk).readings.tolist()
    ] == block.readings.tolist()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: zipped({"a": b"0" * (33 << 20)}), "unpacks to more than the 32 MiB allowed"),
        (lambda: zipped(dict.fromkeys(map(str, range(10_001)), "")), "more than 10,000 files"),
        (lambda: zipped({"a": zipped({"b": zipped({"c": CLEAN})})}), "a zip in a zip in a zip"),
        (lambda: zipped({"a": CLEAN}, zipfile.ZIP_BZIP2), "a method other than deflate"),
        (lambda: zipped({"a": CLEAN})[:-30], "is a damaged zip"),
        (lambda: zipped({"[Content_Types].xml": ""}), "is a workbook"),
        (lambda: file(*[read(HOUSE, "20250101", "20250102", 1)] * 1001), "may have 1,000 reads"),
        (lambda: zipped({}), "has no readings"),
        (lambda: b"\n" * 4_000_001, "more than 4,000,000 lines"),
        (lambda: file(channel(SHOP), row(MON, [1] * 20_000)), "longer than 20,000 characters"),
    ],
)
def test_limits(make, cause):
    with pytest.raises(Refused, match=cause):
        summarised(make())


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(unzipping.MAX_FILE_BYTES + 1)
    with pytest.raises(Refused, match="is larger than 512 MiB"):
        mdff.read_path("huge.csv", path)


def test_many_faults_are_counted_and_not_all_listed():
    bad = (f"{channel(f'25{n:08}')}\n{row(MON, [1])}" for n in range(150))
    faults = summarised(file(*bad, steady(HOUSE + "X", 1, [MON])))[1].faults
    assert (len(faults), faults[-1].cause) == (101, "has 50 more faults")


JUNK = [
    *b", ; \" ' \t \n \r . - e E+9 V N 0 00 250 300 400 900 99999999 1e99 \x00 \xff".split(b" "),
    *(
        "²",
        "٣",
        "\u2028",
        "\ufeff",
        "\u017f",
        "ß",
        "00010101",
        "99991231235959",
        "9" * 5000,
        "",
        " ",
    ),
]


def mutated(noise, data):
    for _ in range(noise.randint(1, 4)):
        junk = noise.choice(JUNK)
        junk = junk if isinstance(junk, bytes) else junk.encode()
        parts = re.split(rb"([,\n])", data) if noise.random() < 0.7 else [bytes([b]) for b in data]
        # Most fields are readings, so favour those near the start or the end of a line.
        edges = [0, *(i for i, part in enumerate(parts) if part == b"\n")]
        at = noise.choice(
            [noise.randrange(len(parts)), noise.choice(edges) + noise.randint(-30, 30)]
        )
        parts[at : at + noise.choice([0, 1, 1, 1, 2, 40])] = [junk]
        data = b"".join(parts) or b"\n"
    return data


def outcome_of(data):
    try:
        contents = mdff.read("f", data)
        chunks = [chunk for block in contents.blocks() for chunk in pack(block)]
    except Refused as refusal:
        faults, outcome = refusal.faults, "refused"
    else:
        for chunk in (*chunks, *pack_reads(contents.reads)):
            assert type(chunk).model_validate_json(chunk.model_dump_json()) == chunk
        assert all((unpack(chunk).readings >= 0).all() for chunk in chunks)
        faults, outcome = contents.faults, "partly" if contents.faults else "accepted"
    for fault in faults:
        assert fault.place.startswith("f"), fault
        assert len(fault.cause) < 400, fault
        assert not re.search("invalid literal|unpack |validation error|Exceeds", fault.cause), fault
    return outcome


@pytest.mark.parametrize("way", ["as issued", "semicolons and decimal commas", "quotes", "zipped"])
def test_damaged_files_get_only_clear_refusals(way):
    noise, data = random.Random(way), SAVED[way]
    data = data if isinstance(data, bytes) else data.encode()
    outcomes = {outcome_of(mutated(noise, data)) for _ in range(400)}
    assert {"accepted", "refused"} <= outcomes
