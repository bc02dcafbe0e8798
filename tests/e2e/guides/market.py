"""A live market in either deployment, as the chapters use it."""

import os
import subprocess
from contextlib import closing, contextmanager

from playwright.sync_api import expect

from ntem_cli import system
from tests.e2e.browsing import Site
from tests.e2e.cluster import NTEM, Cluster
from tests.e2e.guides.clock import Clock, at
from tests.e2e.servers import eventually

OPENING = at("2025-04-02 09:00")
FINALS = at("2025-04-29 18:00")
"""March's finals and invoices are due by then."""
OPERATOR = ("market_operator", None, "operator")


class Market:
    def __init__(self, address, token, clock):
        self.address, self.clock, self.is_open = address, clock, None
        self.tokens = {OPERATOR: token}

    def sign_in(self, visitor, role="market_operator", participant=None, name=None, wait=True):
        """As a holder of that role, whose token the operator issues when it is first needed.

        The holder is "operator", "GENA desk", "system controller" and so on, or else `name`.
        """
        usual = f"{participant} desk" if participant else role.removeprefix("market_")
        holder = (role, participant, name or usual.replace("_", " "))
        if holder not in self.tokens:
            self.sign_in(visitor, wait=False)
            self.tokens[holder] = issue_token(visitor, *holder)
        self.enter(visitor, self.tokens[holder])
        expect(visitor.page.locator("#account")).to_contain_text(participant or holder[2])
        if wait:
            visitor.wait()

    def enter(self, visitor, token):
        self.sign_out(visitor)
        visitor.page.locator("#account").get_by_role("link", name="Sign in").dispatch_event("click")
        visitor.page.get_by_label("Access token").fill(token)
        visitor.press("Sign in", visitor.page.locator("main"))

    def sign_out(self, visitor):
        """The visitor is then one of the public, on the dashboard."""
        account = visitor.page.locator("#account")
        if not visitor.page.url.startswith(self.address):
            visitor.open(f"{self.address}/#/sign-in")
        if (leave := account.get_by_role("button", name="Sign out")).count():
            leave.dispatch_event("click")
        expect(account.get_by_text("Sign in")).to_be_attached()

    def open(self, visitor, page):
        """Go to an address such as "statement?month=2025-03&participant=RETA"."""
        visitor.open(f"{self.address}/#/{page}")

    def until_shown(self, visitor, text):
        """Load the page again until it has this, in place of waiting a minute for it to refresh."""

        def shown():
            visitor.page.reload()
            visitor.wait()
            return text in visitor.page.locator("main").inner_text()

        eventually(shown, f"{text!r} on {visitor.page.url}", seconds=90, every_seconds=0.3)

    def pass_time(self, moment):
        """The services then catch up by themselves, so wait on a page for what falls due."""
        if moment > self.clock.now():
            self.clock.move(moment)


def issue_token(visitor, role, participant, name):
    visitor.go("Tokens")
    visitor.press("Issue a token")
    dialog = visitor.page.get_by_role("dialog")
    dialog.locator("[name=name]").fill(name)
    dialog.locator("[name=role]").select_option(role)
    if participant:
        dialog.locator("[name=participant]").select_option(participant)
    visitor.press("Issue", dialog)
    token = dialog.locator(".secret").inner_text()
    visitor.press("Close", dialog)
    return token


@contextmanager
def embedded(folder):
    clock = Clock(folder, OPENING)
    environment, data = os.environ | clock.environment, ["--data", folder / "data"]
    issue = [*NTEM, "token", "issue", "operator", "--role=market_operator", *data]
    token = subprocess.check_output(issue, env=environment, text=True).strip()
    with closing(Site(folder / "served.log", "serve", *data, env=environment)) as site:
        yield Market(site.address, token, clock)


@contextmanager
def behind_the_gateway(folder, kafka, postgres):
    clock = Clock(folder, OPENING)

    class Shifted(Cluster):
        def environment(self, user):
            return super().environment(user) | clock.environment

    with closing(Shifted(kafka, postgres, "guides", folder)) as cluster:
        cluster.start(tuple(system.PACKAGES), {})
        yield Market(cluster.gateway.url, cluster.token, clock)
