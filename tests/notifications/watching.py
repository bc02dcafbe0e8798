"""Following one alarm from its cause to its end, as the API and the feed show it."""

from contextlib import contextmanager

from ntem_common.runtime.health import Health
from ntem_notifications.api.watch import Watch
from tests.support import client


class Watching:
    """What a served process does every few seconds is done here when a test says so."""

    def __init__(self, market, health=None):
        self.market, self.http = market, client(market, "system_controller")
        self.health = self.http.app.state.health = health or Health(market.runners)
        self.watch = Watch(market.runners["notifications"], self.health)

    def look(self):
        self.market.runners["notifications"].catch_up()
        for _ in range(3):
            self.watch.look()

    def open(self, kind=None):
        self.look()
        return [each for each in self.http.get("/v1/alarms").json() if kind in (None, each["kind"])]

    def recorded(self, kind):
        items = self.http.get("/v1/feed", params={"kind": "alarms"}).json()
        return [each["type"] for each in items if each["event"]["kind"] == kind]

    @contextmanager
    def one(self, kind):
        """It is open now, and what the block does ends it. It is raised once, and cleared once."""
        (alarm,) = self.open(kind)
        assert alarm["message"].endswith(".") or kind == "mail_refused"
        assert alarm["advice"]
        assert self.recorded(kind) == ["AlarmRaised"]
        yield alarm
        assert self.open(kind) == []
        assert self.recorded(kind) == ["AlarmRaised", "AlarmCleared"]
