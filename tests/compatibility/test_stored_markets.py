"""An upgrade never changes a bill."""

import json
import shutil

import pytest

from ntem_cli.market import Market
from ntem_common.log import audit
from ntem_common.rule_sets import RuleSetName
from tests.compatibility.cases import CASES
from tests.compatibility.markets import HERE, carry_on, issued_later, unpacked
from tests.support import assert_replays, ntem

FIRST = HERE / "0.1"
RELEASES = sorted(each.parent for each in HERE.glob("*/names.json"))
STORED = sorted(HERE.glob("*/*.sqlite.xz"))


def as_far_as(new, old):
    """JSON data without the fields that an older release did not write."""
    if isinstance(new, dict) and isinstance(old, dict):
        kept = (name for name in new if name in old or new[name] not in (None, []))
        return {name: as_far_as(new[name], old.get(name)) for name in kept}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(as_far_as, new, old))
    return new


def test_the_first_release_stored_every_case_and_rule_set():
    expected = {*CASES, *(f"demo-{rules}" for rules in RuleSetName)}
    assert {path.name.partition(".")[0] for path in FIRST.glob("*.sqlite.xz")} == expected


@pytest.mark.slow
@pytest.mark.parametrize("stored", STORED, ids=lambda path: f"{path.parent.name}/{path.name[:-10]}")
def test_it_replays_and_goes_on_as_its_own_release_did(stored, tmp_path):
    with Market(unpacked(stored, tmp_path / "market")) as market:
        heads = audit.verify(market.log)
        market.drain()
        assert audit.verify(market.log) == heads
        issued, expected = carry_on(market), issued_later(stored)
        assert [kind for kind, _ in issued] == [kind for kind, _ in expected]
        for (_, new), (_, old) in zip(issued, expected, strict=True):
            assert as_far_as(json.loads(new), json.loads(old)) == json.loads(old)
        assert_replays(market)


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_what_its_users_kept_still_checks(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.xz"))
    pack = [("statement check pack.zip --head head.json", "GENA")] * (release != FIRST)
    for arguments, expected in [
        ("dispute check bundle.zip --head head.json", "no difference"),
        ("log import export.ntem.gz", "Imported"),
        ("dispute heads check head.json", "extends"),
        ("replay 2025-03-03", "no difference"),
        *pack,
    ]:
        done = ntem(*arguments.split(), cwd=tmp_path)
        assert (done.returncode, done.stderr) == (0, "")
        assert expected in done.stdout
