"""A live market on a clock that a test sets, and `ntem load` to it without a socket."""

from ntem_cli.loading.sending import Files, Load
from ntem_cli.market import Market
from ntem_cli.results import Results
from ntem_cli.storage import Scratch
from ntem_client import Client
from ntem_common.events import Span
from ntem_common.log import audit
from tests.support import MONDAY, TUESDAY, client, darwin


class Live(Market):
    def __init__(self, now="2025-04-08 09:00", storage=None):
        self.time = darwin(now)
        super().__init__(storage or Scratch(), clock=lambda: self.time)
        self.http = client(self, "market_operator", days=36500)

    def _load(self, paths):
        return Load(Client(self.http, attempts=1), Files.gather(paths), lambda *_: None)

    def check(self, *paths):
        return self._load(paths).check()[0]

    def load(self, *paths):
        """What each step recorded."""
        load = self._load(paths)
        checked, meter_files = load.check()
        recorded = dict(load.send(checked, list(meter_files)))
        self.drain()
        return recorded

    def until(self, moment):
        """Stopping at every timer on the way."""
        moment = darwin(moment)
        while self.time < moment:
            self.drain()
            self.time = min(
                [moment, *filter(None, (e.next_timer() for e in self.runners.values()))]
            )
        self.drain()

    def heads(self):
        return audit.verify(self.log)

    def results(self):
        return Results.published(self, Span(MONDAY, TUESDAY)).files()
