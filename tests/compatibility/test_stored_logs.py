from contextlib import closing
from pathlib import Path

import pytest

from ntem_cli import system
from ntem_cli.market import Market
from ntem_common.events import Topic
from ntem_common.log import audit
from tests.compatibility.markets import unpacked
from tests.support import assert_replays

STORED = sorted(Path(__file__).parent.glob("*.sqlite.xz"))
KINDS = {kind.__name__: kind for service in system.services() for kind in service.outputs}


def test_every_type_of_event_is_stored_and_can_be_read(tmp_path):
    found = set()
    for stored in STORED:
        with closing(unpacked(stored, tmp_path / stored.name).log(create=False)) as log:
            for entry in (
                e for topic in Topic for record in log.read(topic) for e in record.entries
            ):
                KINDS[entry.header.type].decode(entry.header.version, entry.payload)
                found.add(entry.header.type)
    assert KINDS.keys() - found == set(), "add a log with `python -m tests.compatibility.record`"


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)
def test_it_opens_with_nothing_left_to_do_and_replays(stored, tmp_path):
    with Market(unpacked(stored, tmp_path / "market")) as market:
        heads = audit.verify(market.log)
        market.drain()
        assert audit.verify(market.log) == heads
        assert_replays(market)
