"""AEMO's scenario files and others, against totals on which independent parsers agree."""

import csv
from collections import defaultdict
from decimal import Decimal

import pytest

from ntem_common.errors import Refused
from tests.metering.meters import summarised
from tests.support import ntem, shared


def irregular(name):
    return shared(f"data/mdff/irregular/Example_{name}").read_bytes()


def test_every_expected_total_matches():
    expected = defaultdict(list)
    for line in csv.DictReader(shared("data/mdff/expected.csv").read_text().splitlines()):
        name, nmi, suffix, uom, minutes, readings, total = line.values()
        counted = int(minutes) if minutes else None, int(readings), Decimal(total)
        expected[name].append((nmi, suffix, uom, *counted))
    assert len(expected) > 80
    for name, lines in expected.items():
        found, contents = summarised(shared(f"data/mdff/{name}").read_bytes())
        assert (sorted(found), contents.faults) == (sorted(lines), ()), name


@pytest.mark.parametrize(
    ("name", "e1", "q1"),
    [
        ("NEM12_missing_header.csv", "1.111", "2.222"),
        ("NEM12_powercor.csv", "3.333", "4.444"),
        ("NEM12_powercor.csv.zip", "1.111", "2.222"),
        ("NEM12_powercor_missing_fields.csv", "3.333", "4.444"),
    ],
)
def test_untidy_files_are_read_with_a_warning_and_no_day_is_added_up(name, e1, q1):
    lines, contents = summarised(irregular(name))
    assert [line[-2:] for line in lines] == [(48, 48 * Decimal(e1)), (48, 48 * Decimal(q1))]
    assert "no 100 record" in contents.warnings[0].cause
    assert not contents.faults


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("15min_200_30min_300", "has 48 readings, where a day of 15-minute intervals has 96"),
        ("15min_200_30min_400", "its 400 records cover 48 of its 96 intervals"),
        ("30min_200_15min_300", "has 96 readings, where a day of 30-minute intervals has 48"),
        ("30min_200_15min_400", "has 96 readings, where a day of 30-minute intervals has 48"),
    ],
)
def test_a_count_that_disagrees_with_the_interval_length_is_refused(name, cause):
    with pytest.raises(Refused, match=f"f, line 3: .*{cause}"):
        summarised(irregular(f"NEM12_{name}.csv"))


@pytest.mark.parametrize("name", ["NEM12_empty.csv", "empty_file.csv"])
def test_an_empty_file_has_no_readings(name):
    with pytest.raises(Refused, match="f: has no readings"):
        summarised(irregular(name))


def test_the_summary_prints_the_sound_channel_and_names_the_refused_one():
    path = shared("data/mdff/irregular/Example_NEM12_incomplete_interval.csv")
    result = ntem("meter", "summary", path)
    assert result.returncode == 1
    assert result.stdout == (
        "nmi,suffix,uom,interval_minutes,readings,total\nVABD000163,Q1,KVARH,30,96,213.312\n"
    )
    assert "line 3: has 0 readings" in result.stderr
    assert "channel E1 of VABD000163 is refused" in result.stderr
