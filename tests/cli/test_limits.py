"""A file far past its limit is refused by name, in less memory than it would fill."""

import os
import resource
from contextlib import suppress

import pytest

from tests.support import ROOT, copy_two_days, ntem

pytestmark = pytest.mark.slow

MEMORY_CAP = 4 << 30
OFFERS = ROOT / "examples" / "offers"


def cap_memory():
    with suppress(ValueError):  # macOS has no such cap.
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("folder/units.csv", ["run", "folder"]),
        ("folder/market.toml", ["run", "folder"]),
        ("folder/meter_data/huge.csv", ["run", "folder"]),
        ("huge.csv", ["demo", "--demand", "huge.csv"]),
        ("huge.csv", ["adequacy", "--units", "huge.csv", "--load", "huge.csv"]),
        ("huge.xlsx", ["offer", "check", "huge.xlsx", "--market", OFFERS]),
        ("huge.xlsx", ["shadow", "huge.xlsx", "--offers", "offers.csv"]),
        ("huge.json", ["schedule", "huge.json"]),
    ],
)
def test_a_huge_file(tmp_path, name, arguments):
    copy_two_days(tmp_path)
    with (huge := tmp_path / name).open("wb") as sparse:
        sparse.truncate(2 * MEMORY_CAP)
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = ntem(*arguments, cwd=tmp_path, env=one_thread, preexec_fn=cap_memory)
    huge.unlink()
    assert done.returncode == 1
    assert f"{huge.name}: is larger than" in done.stderr
