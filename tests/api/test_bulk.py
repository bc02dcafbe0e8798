"""What lets small requests through while a large one is in hand. The waits are a benchmark."""

import asyncio
import cProfile
import gc
import sys
import weakref
from typing import Annotated

import pytest
from fastapi.testclient import TestClient
from pydantic import AfterValidator

import ntem_standing_data.service as standing
from ntem_cli import interpreter
from ntem_common.events import Event
from ntem_common.values import Value
from ntem_common.web import Api, Receipt, access
from ntem_common.web.app import create_app
from ntem_common.web.callers import Operator
from tests.copies import copy_of_two_days
from tests.support import MONDAY, client, darwin

CHANGES, FILES = "/v1/standing/changes", "/v1/metering/files"

trial = Api(standing.SERVICE, "trial")


def _place_of_check(_):
    return "event loop" if asyncio._get_running_loop() else "thread"


class Checked(Value):
    padding: str
    where: Annotated[str, AfterValidator(_place_of_check)]


@trial.post("/checks")
def check(body: Checked, call: Operator) -> str:
    return body.where


def points(count, **more):
    point = {"participant": "RETB", "mlf": 1, "dlf": "1.01", "first_day": str(MONDAY)} | more
    return {"json": {"connection_points": [point | {"nmi": f"70{n:08}"} for n in range(count)]}}


def meter_file(count, kwh, updated):
    channel = "200,70{:08},E1,E1,E1,N1,M1,kWh,30,\n300,20250303," + f"{kwh}," * 48
    rows = "".join(f"{channel.format(n)}A,,,{updated},\n" for n in range(count))
    return {"files": {"file": f"100,NEM12,202503050600,MDP,MO\n{rows}900\n".encode()}}


def bulk_writes(count):
    return {
        "a dry run": (f"{CHANGES}?dry_run=true", points(count)),
        "registering": (CHANGES, points(count)),
        "correcting": (CHANGES, points(count, dlf="1.9")),
        "an undated change": (CHANGES, points(count, first_day="1900-01-01")),
        "ending": (CHANGES, points(count, last_day="2025-06-30")),
        "a meter file": (FILES, meter_file(count, 1, 20250304050000)),
        "its correction": (FILES, meter_file(count, 900, 20250304060000)),
        "a file that loses": (FILES, meter_file(count, 2, 20250304040000)),
    }


def after_the_days(market):
    market.advance_to(darwin("2025-03-05 09:00"))
    return client(market, "market_operator")


def test_a_large_body_is_checked_beside_the_event_loop(market):
    headers = client(market, "market_operator").headers
    api = TestClient(create_app(market.runners, [trial]), headers=headers)
    bodies = ({"padding": "x" * size, "where": ""} for size in (1, access.LARGE_JSON_BYTES))
    places = [api.post("/v1/trial/checks", json=each).json() for each in bodies]
    assert places == ["event loop", "thread"]


@pytest.mark.parametrize("body", [points(2, mlf=3)["json"], {"units": 1, "x": 1}, [], None, "{"])
def test_a_large_body_is_refused_in_the_same_words_as_a_small_one(market, monkeypatch, body):
    operator = client(market, "market_operator")
    operator.headers["Content-Type"] = "application/json"
    sent = {"content": body or "null"} if body in (None, "{") else {"json": body}
    small = operator.post(CHANGES, **sent)
    monkeypatch.setattr(access, "LARGE_JSON_BYTES", 0)
    assert (small.status_code, small.json()) == (422, operator.post(CHANGES, **sent).json())


def calls_made(count, monkeypatch):
    """By write: the function calls of its route, which runs on a thread of its own."""
    found = {}
    with copy_of_two_days(play_all=False) as market:
        operator = after_the_days(market)
        for name, (url, sent) in bulk_writes(count).items():
            profile = cProfile.Profile()
            with monkeypatch.context() as patch:
                patch.setattr("threading._profile_hook", lambda *_, p=profile: p.enable())
                operator.post(url, **sent).raise_for_status()
            found[name] = sum(each.callcount for each in profile.getstats())
    return found


@pytest.mark.slow
def test_the_work_of_a_write_is_in_proportion_to_its_size(monkeypatch):
    calls_made(1, monkeypatch)  # For what is done only once in a process.
    small, middling, large = (calls_made(count, monkeypatch) for count in (110, 220, 440))
    for name, calls in small.items():
        assert 110 < (large[name] - middling[name]) / 2 < 1.1 * (middling[name] - calls), name


@pytest.mark.slow
def test_a_large_write_leaves_none_of_its_events_for_the_collector(market):
    """A served process puts full collections off, so anything in a cycle would stay for long."""
    operator = after_the_days(market)
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        for url, sent in bulk_writes(120).values():
            operator.post(url, **sent).raise_for_status()
        gc.collect()
        assert {type(each).__name__ for each in gc.garbage if Event in type(each).__mro__} == set()
    finally:
        gc.set_debug(0)
        gc.garbage.clear()


def test_a_full_collection_waits_until_memory_stops_growing_and_the_process_is_quiet():
    class Cycle:
        def __init__(self):
            self.itself = self

    settings, spent = (sys.getswitchinterval(), gc.get_threshold()), 0.0
    with interpreter.responsive():
        assert sys.getswitchinterval() < settings[0]
        collector, cycle = interpreter.Collector(lambda: spent), Cycle()
        gc.collect(1)
        left, cycle = weakref.ref(cycle), None
        collector.look()
        spent += interpreter.LULL_CPU_SECONDS
        collector.look()
        assert left() is not None
        collector.look()
        assert left() is None
    assert (sys.getswitchinterval(), gc.get_threshold()) == settings


def test_a_receipt_written_event_by_event_is_the_same_json(market):
    operator = client(market, "market_operator")
    sent = [points(2), points(2, dlf="1.9"), points(2, dlf="1.9")]
    answers = [operator.post(CHANGES, **each) for each in sent]
    receipts = [Receipt.model_validate_json(each.content) for each in answers]
    assert [each.text for each in answers] == [each.model_dump_json() for each in receipts]
    assert receipts[1].events[0].replaces
    assert receipts[2].events == ()
