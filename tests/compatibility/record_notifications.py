"""Write a log of a customer transfer, alarms and mail.

`python -m tests.compatibility.record_notifications NAME`
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Embedded
from tests.compatibility.markets import pack
from tests.notifications.test_mail import Post, Relay, choose
from tests.notifications.watching import Watching
from tests.support import TWO_DAYS, client


def record(name):
    cues, relay = read_folder(TWO_DAYS)[1], Relay()
    with TemporaryDirectory() as folder:
        with Market(Embedded(Path(folder))) as market:
            play(market, [each for each in cues if not each.at])
            gaining, operator = (
                client(market, "retailer", "RETB"),
                client(market, "market_operator"),
            )
            gaining.post(
                "/v1/standing/transfers", json={"nmi": "2500000200", "first_day": "2025-03-04"}
            )
            choose(operator, "alarms")
            play(market, [each for each in cues if each.at])
            watching = Watching(market)
            watching.look()
            operator.post("/v1/alarms/acknowledgements", json={"id": "margin_call/RETA"})
            support = {"participant": "RETA", "instrument": "G", "amount": 10**7}
            operator.post("/v1/settlement/credit-support", json=support)
            market.drain()
            watching.look()
            relay.start()
            try:
                Post(market, relay.settings).send()
            finally:
                relay.stop()
        pack(Path(folder), Path(__file__).with_name(f"{name}-notifications.sqlite.xz"))


if __name__ == "__main__":
    record(sys.argv[1])
