import pytest

from ntem_cli.demo import Setting, script
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.market.rule_sets import RuleSetName


@pytest.fixture(scope="package")
def intem():
    """Two I-NTEM days from 4 March 2025, with a trip on the second. Tests only read it."""
    with Market(Scratch()) as market:
        play(market, script(Setting.of(2, RuleSetName.INTEM_2020)))
        yield market
