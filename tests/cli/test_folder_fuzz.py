"""A damaged market folder is either read or clearly refused; nothing else may be raised."""

import shutil
from random import Random

import pytest

from ntem_cli.folder import read_folder
from ntem_common.errors import Refused
from tests.support import TWO_DAYS, copy_two_days

pytestmark = pytest.mark.slow

FILES = sorted(path.name for path in TWO_DAYS.iterdir() if path.is_file())
JUNK = [
    *(b"", b",", b'"', b"\n", b"\x00", b"\xff", b"-1", b"0", b"1e99", b"9" * 40, b"nan", b"[]"),
    *(b"0001-01-01", b"9999-12-31", b"2199-12-31 23:59", b"1900-01-01", b"true", b"{a = 1}"),
]


def damaged(data, random):
    """One value replaced by junk or by another of the file's values, or a line lost or repeated."""
    lines = data.split(b"\n")
    at = random.randrange(len(lines))
    separator = b"," if b"," in lines[at] else b" = "
    values = lines[at].split(separator)
    values[random.randrange(len(values))] = random.choice(
        [random.choice(JUNK), random.choice(random.choice(lines).split(separator))]
    )
    lines[at : at + 1] = random.choices([[separator.join(values)], [], [lines[at]] * 2], [8, 1, 1])[
        0
    ]
    return b"\n".join(lines)


@pytest.mark.parametrize("name", FILES)
def test_only_clear_refusals(tmp_path, name, rounds=12):
    folder, random = copy_two_days(tmp_path), Random(name)
    shutil.rmtree(folder / "meter_data")
    refusals = []
    for _ in range(rounds):
        (folder / name).write_bytes(damaged((TWO_DAYS / name).read_bytes(), random))
        try:
            read_folder(folder)
        except Refused as refusal:
            refusals += refusal.faults
    assert refusals
    assert [
        fault for fault in refusals if not fault.place.split(",")[0].endswith(tuple(FILES))
    ] == []
