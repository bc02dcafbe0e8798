import pytest

from ntem_cli.market import Market
from tests.compatibility.markets import HERE, unpacked


@pytest.fixture
def stored(tmp_path):
    """Unpack a market that release 0.1 wrote, by name. Gives its folder."""
    return lambda name: unpacked(HERE / "0.1" / f"{name}.sqlite.xz", tmp_path / name)


@pytest.fixture
def stray(stored):
    """K1 submits $1m/MWh and is never dispatched, but its meter shows 1 kWh in interval 30."""
    with Market(stored("instructed-output")) as market:
        market.drain()
        yield market
