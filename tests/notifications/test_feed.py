"""The feed as a list and as a stream: in order, resumable, and without loss."""

import json
import socket
from contextlib import closing, contextmanager
from itertools import islice
from threading import Thread

import httpx
import pytest
import uvicorn

import ntem_publication.service as publication
import ntem_standing_data.service as standing
from ntem_cli import system
from ntem_client import ApiError, Client
from ntem_common.events.credentials import token_digest
from ntem_common.events.publication import MarketNoticePosted
from ntem_common.runtime import store
from ntem_common.runtime.runner import Runner
from ntem_common.web.app import create_app
from ntem_notifications.api import feed as routes
from ntem_notifications.service import SERVICE
from ntem_publication.commands import announce
from ntem_standing_data.commands.tokens import TokenEnd, end_token
from tests.dispatch_engine.scheduled import Scheduled
from tests.support import MONDAY, client

STREAM = {"Accept": "text/event-stream"}


def post_notice(market, reference, **more):
    fields = {"day": MONDAY, "reference": reference, "title": "Title", "text": "Text"} | more
    market.execute(publication.SERVICE, announce, MarketNoticePosted(**fields))
    market.runners[SERVICE.name].catch_up()


def read(http, **query):
    response = http.get("/v1/feed", params=query)
    assert response.is_success, response.text
    return response.json()


def test_it_resumes_from_any_item_whatever_the_size_of_a_page(settled, monkeypatch):
    monkeypatch.setattr(store, "EVENTS_PER_PAGE", 2)
    post_notice(settled, "N1")
    http = client(settled, "regulator")
    whole = read(http)
    assert len({each["cursor"] for each in whole}) == len(whole) > 10
    assert {"ContractRegistered", "MarginCalled", "StatementIssued"} < {e["type"] for e in whole}
    times = [each["recorded_at"] for each in whole]
    assert times == sorted(times)
    for index, item in enumerate(whole, 1):
        assert read(http, after=item["cursor"], limit=3) == whole[index : index + 3]
    latest = read(http, latest=True, limit=5)
    assert [e["event"] for e in latest] == [e["event"] for e in whole[-5:]]
    assert [e["event"] for e in read(http, after=latest[1]["cursor"])] == [
        e["event"] for e in whole[-3:]
    ]


def test_a_cursor_means_the_same_after_a_rebuild(settled):
    http = client(settled, "retailer", "RETA")
    whole = read(http)
    settled.runners[SERVICE.name].close()
    settled.runners[SERVICE.name] = Runner(SERVICE, settled.log, settled.storage.database("anew"))
    assert read(client(settled, "retailer", "RETA"), after=whole[0]["cursor"]) == whole[1:]


def test_an_event_that_is_stamped_earlier_than_the_cursor_is_not_skipped(market):
    """At one moment the register's topic comes first. Here its event comes second."""
    http = client(market, "retailer", "RETA")
    post_notice(market, "N1")
    cursor = read(http)[-1]["cursor"]
    terms = {"contract": "NEW", "seller": "GENB", "buyer": "RETA", "kind": "fixed", "mw": 1}
    client(market, "generator", "GENB").post("/v1/standing/contracts", json=terms)
    assert [each["subject"] for each in read(http, after=cursor)] == ["NEW, by GENB: proposed"]


@pytest.mark.parametrize(
    ("cursor", "cause"),
    [
        ("x", "not a cursor"),
        ("-1", "not a cursor"),
        ("", "not a cursor"),
        ("0.9999", "beyond the end"),
    ],
)
def test_a_wrong_cursor_is_refused(market, cursor, cause):
    response = client(market, "regulator").get("/v1/feed", params={"after": cursor})
    assert (response.status_code, cause in response.json()["detail"]) == (422, True)


def test_the_words_of_a_withdrawn_notice_are_gone(market):
    post_notice(market, "N1", text="A price that is confidential")
    post_notice(market, "N1", text="A price that is confidential", withdrawn=True)
    items = read(client(market, "meter_data_provider"), kind="notices")
    assert [each["event"]["withdrawn"] for each in items] == [False, True]
    assert "confidential" not in json.dumps(items)


def test_instructions_carry_their_time_and_are_acknowledged_together(tmp_path):
    with Scheduled(tmp_path, settles=True) as market:
        owner = Client(client(market, "generator", "GENA"), attempts=1)
        market.until("04:40")
        items = list(owner.feed.read(kinds=["instructions"]))
        given = list(owner.dispatch.instructions(MONDAY))
        assert [each.event for each in items] == [each.model_dump(mode="json") for each in given]
        assert [f"{each.issued_at:%H:%M}" for each in given] == ["04:00", "04:30"]
        waiting = owner.dispatch.unacknowledged(MONDAY)
        assert [f"{each.issued_at:%H:%M}" for each in waiting] == ["04:00"] * 2 + ["04:30"] * 2
        with pytest.raises(ApiError, match=r"acknowledgements\.4, interval: BASE has had no such"):
            never = waiting[0].model_copy(update={"interval": 9})
            owner.dispatch.acknowledge_together(MONDAY, [*waiting, never])
        assert owner.dispatch.unacknowledged(MONDAY) == waiting
        assert len(owner.dispatch.acknowledge_together(MONDAY, waiting * 2).events) == 4
        assert owner.dispatch.unacknowledged(MONDAY) == []
        assert list(Client(client(market, "generator", "GENB")).feed.read()) == []


@contextmanager
def served(market, port=0):
    app = create_app(market.runners, system.routers([SERVICE.name]))
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, lifespan="off"))
    app.state.closing = lambda: server.should_exit
    with socket.create_server(("127.0.0.1", port)) as listener:
        thread = Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield listener.getsockname()[1]
        finally:
            server.should_exit = True
            thread.join()


def connected(port, http):
    headers = {"Authorization": http.headers["Authorization"]}
    return httpx.Client(base_url=f"http://127.0.0.1:{port}", headers=headers, trust_env=False)


def events_in(lines):
    fields = (line.split(": ", 1) for line in lines if line and not line.startswith(":"))
    for (_, data), (_, cursor) in zip(fields, fields, strict=True):
        yield cursor, json.loads(data)


@pytest.mark.slow
def test_the_stream_is_the_list_and_then_what_comes(settled):
    http = client(settled, "retailer", "RETA")
    whole = read(http)
    resuming = STREAM | {"Last-Event-ID": whole[0]["cursor"]}
    with (
        served(settled) as port,
        connected(port, http) as remote,
        remote.stream("GET", "/v1/feed?after=0", headers=resuming) as response,
    ):
        assert response.headers["Content-Type"].startswith("text/event-stream")
        events = events_in(response.iter_lines())
        assert list(islice(events, len(whole) - 1)) == [(e["cursor"], e) for e in whole[1:]]
        post_notice(settled, "N1", title="Two\n\nlines")
        assert next(events)[1]["subject"] == "N1: Two\n\nlines"
        ending = TokenEnd(id=token_digest("token-for-retailer-RETA")[:16])
        settled.execute(standing.SERVICE, end_token, ending)
        post_notice(settled, "N2")
        assert list(events) == []


@pytest.mark.slow
def test_the_client_follows_through_a_restart_and_loses_nothing(market):
    http, waits = client(market, "retailer", "RETA"), []
    with served(market) as port:
        remote = connected(port, http)
        token = http.headers["Authorization"].removeprefix("Bearer ")
        restarted = served(market, port)

        def sleep(seconds):
            waits.append(seconds)
            if len(waits) == 3:
                restarted.__enter__()

        items = Client(remote, token, sleep=sleep).feed.follow(kinds=["notices"])
        post_notice(market, "N1")
        assert next(items).event["reference"] == "N1"
    for reference in ("N2", "N3"):
        post_notice(market, reference)
    with closing(remote):
        assert [each.event["reference"] for each in islice(items, 2)] == ["N2", "N3"]
        assert waits == [0.5, 1, 2]
        with pytest.raises(ApiError, match="401"):
            next(Client(remote, "wrong").feed.follow())
        items.close()
        restarted.__exit__(None, None, None)


@pytest.mark.slow
def test_a_holder_has_only_so_many_streams(market, monkeypatch):
    monkeypatch.setattr(routes, "MAX_STREAMS", 1)
    with (
        served(market) as port,
        connected(port, client(market, "regulator")) as remote,
        remote.stream("GET", "/v1/feed", headers=STREAM) as first,
    ):
        lines = first.iter_lines()
        next(lines)
        assert "streams open already" in remote.get("/v1/feed", headers=STREAM).json()["detail"]
