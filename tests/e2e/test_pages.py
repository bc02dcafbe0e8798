"""Every page passes `look`, with a market at work and with one that has nothing in it."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

from ntem_cli.market import Market
from ntem_cli.storage import Embedded
from ntem_standing_data import service as standing
from ntem_standing_data.commands.register import open_market
from tests.compatibility.cases import do
from tests.e2e.browsing import Site
from tests.e2e.looking import look
from tests.support import MONDAY, ROOT, client, darwin

PAGES = {each.stem for each in (ROOT / "services/ntem_publication/static/pages").glob("*.js")}
UNLISTED = ["dispute-notice", "fund", "month-end?month=2025-03"]
STATEMENT = "statement?month=2025-03&participant=MONSOON"
ALIKE_FOR_ALL = {
    "day",
    "downloads",
    "feed",
    "history",
    "notices",
    "outlook",
    "rules",
    "tokens",
}
LINKS = "links => links.map((each) => each.hash.slice(2))"


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    log = tmp_path_factory.mktemp("full") / "site.log"
    with closing(Site(log, "demo", "--serve", "--days", 1, "--speed", 0)) as site:
        yield site


def look_at(visitor, site, addresses, viewer):
    """Returns the pages' names."""
    for address in addresses:
        visitor.page.evaluate("document.querySelector('main').replaceChildren()")
        visitor.open(f"{site.address}/#/{address}")
        expect(visitor.page.get_by_role("alert")).to_have_count(0)
        look(visitor, f"{viewer} {address}")
    return {address.partition("?")[0] for address in addresses}


def menu(visitor):
    """From its foot, so that the page on show is not the first."""
    return visitor.page.locator("nav a").evaluate_all(LINKS)[::-1]


def test_with_a_market_at_work(visitor, full):
    """A dispute's own page is looked at where one is heard."""
    visitor.open(full.address)
    seen = look_at(visitor, full, ["sign-in"], "public")
    visitor.sign_in(full, "market operator")
    seen |= look_at(visitor, full, [*menu(visitor), *UNLISTED, STATEMENT], "operator")
    visitor.sign_in(full, "generator")
    own = [each for each in menu(visitor) if each not in ALIKE_FOR_ALL]
    seen |= look_at(visitor, full, own, "generator")
    visitor.sign_in(full, "reliability manager")
    seen |= look_at(visitor, full, [each for each in menu(visitor) if each not in seen], "manager")
    assert PAGES - seen == {"dispute"}


def test_with_a_market_that_has_nothing_in_it(visitor, tmp_path):
    with Market(Embedded(tmp_path / "market")) as market:
        opening = {"first_day": MONDAY, "simulated_from": darwin("2025-03-03 09:00")}
        do(market, standing, open_market, name="Empty", **opening)
        token = client(market, "market_operator").headers["Authorization"].split()[1]
    with closing(Site(tmp_path / "site.log", "serve", "--data", tmp_path / "market")) as site:
        visitor.open(f"{site.address}/#/sign-in?token={token}")
        expect(visitor.page.locator("h1")).to_have_text("Control room")
        assert len(look_at(visitor, site, [*menu(visitor), *UNLISTED[:2]], "empty")) > 20
        visitor.page.close()
