"""Every market folder with an `expected/` is a scenario: it must give those files, and replay."""

import pytest

from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.results import Results
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from tests.support import SCENARIOS, assert_replays, files_in


@pytest.mark.parametrize("expected", SCENARIOS, ids=lambda path: path.parent.name)
def test_scenario(expected):
    span, cues = read_folder(expected.parent)
    with Market(Scratch()) as market:
        play(market, cues)
        published = Results.published(market, span).files()
        replayed = assert_replays(market, span).results.files()
    assert files_in(expected).items() <= published.items()
    assert replayed == published
