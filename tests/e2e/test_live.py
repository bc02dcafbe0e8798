"""A live market on ten processes, as in production: its history is loaded, and it is watched."""

import os
from contextlib import closing, contextmanager
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest

from ntem_cli import system
from ntem_cli.results import Results
from ntem_common.market.time import trading_day
from ntem_common.runtime.runner import wall_clock
from tests.e2e.cluster import Cluster, route
from tests.e2e.servers import eventually
from tests.e2e.worked_case import decoded
from tests.loading.test_load import EXPECTED, forecast_for
from tests.support import copy_two_days, edit, ntem


@contextmanager
def gateway_to(cluster):
    """It routes by the shipped gateway's table."""

    class Forwarding(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            url = cluster.copy(route(self.path)).url + self.path
            answer = cluster.http.post(url, content=body, headers=dict(self.headers))
            self.send_response(answer.status_code)
            self.send_header("Content-Length", len(answer.content))
            self.end_headers()
            self.wfile.write(answer.content)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Forwarding) as server:
        Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.fixture(scope="module")
def cluster(kafka, postgres, tmp_path_factory):
    with closing(Cluster(kafka, postgres, "live", tmp_path_factory.mktemp("live"), True)) as apart:
        apart.start(system.PACKAGES, {})
        yield apart


def load(cluster, path):
    with gateway_to(cluster) as url:
        done = ntem("load", path, "--url", url, env=os.environ | {"NTEM_TOKEN": cluster.token})
    assert done.returncode == 0, done.stderr
    return done.stdout


def alarms(cluster, kind):
    return [each for each in cluster.send("GET", "/v1/alarms") if each["kind"] == kind]


def test_its_history_settles_to_the_cent_and_then_it_dispatches(cluster, tmp_path):
    """The market did not trade between the worked case's days and yesterday."""
    folder, today = copy_two_days(tmp_path), trading_day(wall_clock())
    again = f'to = 2025-03-04\nset = "ntem-transitional"\n[[rules]]\nfrom = {today}'
    edit(folder / "market.toml", "from = 2024-07-01", f"from = 2024-07-01\n{again}")
    assert load(cluster, folder).endswith("Loaded.\n")

    def is_final():
        statements = cluster.send("GET", "/v1/settlement/months/2025-03/statements")
        return {each["stage"] for each in statements} == {"final"}

    eventually(is_final, "March to go final")
    events = list(map(decoded, cluster.entries()))
    assert Results.of(events).files() == EXPECTED
    assert {each.month for each in events if type(each).__name__ == "MonthBilled"} == {"2025-03"}
    assert load(cluster, folder) == "The market already has all of this.\n"

    assert str(today) in [each["day"] for each in alarms(cluster, "no_forecast")]
    assert cluster.ntem("admin", "status", "--check").returncode == 1
    for day in (today, today + timedelta(1)):
        load(cluster, forecast_for(tmp_path, day))
    (first, *_) = eventually(lambda: cluster.send("GET", "/v1/feed?kind=instructions"), "dispatch")
    assert date.fromisoformat(first["event"]["day"]) >= today
    assert sum(float(each["mw"]) for each in first["event"]["instructions"]) == pytest.approx(150)
    assert str(today) not in [each["day"] for each in alarms(cluster, "no_forecast")]


def test_a_service_that_dies_is_missed_and_its_return_is_seen(cluster):
    def recorded():
        items = cluster.send("GET", "/v1/feed?kind=alarms")
        silent = (each for each in items if each["event"]["kind"] == "service_silent")
        return [(each["type"], each["event"]["id"]) for each in silent]

    (pricing := cluster.copy("pricing")).kill()
    assert eventually(recorded, "pricing to be missed") == [
        ("AlarmRaised", "service_silent/pricing")
    ]
    assert (
        "pricing has stopped reporting" in cluster.ntem("auditor", "status", "notifications").stdout
    )
    pricing.start()
    eventually(lambda: len(recorded()) == 2, "the alarm to clear")
    assert (recorded()[1][0], alarms(cluster, "service_silent")) == ("AlarmCleared", [])
