import re
from typing import Annotated

import pytest
from fastapi import UploadFile
from fastapi.testclient import TestClient

import ntem_standing_data.service as standing
from ntem_common.actors import Role
from ntem_common.events.standing import HolidayDeclared
from ntem_common.web import Api, Call, Receipt, download, read_upload
from ntem_common.web.app import create_app
from ntem_common.web.limits import RateLimit, TooOften
from ntem_standing_data.commands.register import declare_holiday
from tests.support import client, open_two_days

CHANGES, HOLIDAYS = "/v1/standing/changes", "/v1/standing/holidays"
JSON = {"Content-Type": "application/json"}
MIB = 1 << 20

trial = Api(standing.SERVICE, "trial")
Operator = Annotated[Call, trial.allow(Role.MARKET_OPERATOR)]


@trial.post("/holidays")
def declare_each_line(file: UploadFile, call: Operator) -> list[Receipt]:
    days = read_upload(file, 100).data.decode().split()
    holidays = [HolidayDeclared(day=day, name="Show") for day in days]
    return [call.execute(declare_holiday, each) for each in holidays]


@trial.get("/failure")
def fail(call: Operator) -> None:
    raise KeyError("GENA's price")


@pytest.fixture(scope="module")
def market():
    with open_two_days(play_all=False) as opened:
        yield opened


@pytest.fixture(scope="module")
def operator(market):
    return client(market, "market_operator")


@pytest.fixture
def on_trial(market, operator):
    app = create_app(market.runners, [trial])
    return TestClient(app, headers=operator.headers, raise_server_exceptions=False)


def refusal(response):
    assert response.headers["Content-Type"] == "application/problem+json"
    assert response.json()["status"] == response.status_code
    return response.status_code, response.json()["detail"]


def test_a_route_that_names_no_roles_cannot_be_defined():
    with pytest.raises(TypeError, match="needs exactly one"):
        Api(standing.SERVICE, "trial").get("/open")(lambda: 1)


def test_every_kind_of_error_is_a_problem(operator, on_trial):
    assert refusal(operator.get("/v1/nothing"))[0] == 404
    assert refusal(operator.delete(CHANGES))[0] == 405
    assert refusal(operator.post(HOLIDAYS, json={"name": "x"})) == (422, "body.day: is missing")
    assert refusal(operator.get("/v1/standing/units?x=%00"))[0] == 422
    status, detail = refusal(on_trial.get("/v1/trial/failure"))
    assert (status, "GENA" in detail) == (500, False)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b'{"units": [', "cannot be read as JSON"),
        (b"\xff\x41\x41", "cannot be read as JSON"),
        (b'{"units": NaN}', "cannot be read as JSON"),
        (b'{"\\ud800": 1}', "cannot be read as JSON"),
        (b"[" * 33 + b"]" * 33, "nested more than 32 deep"),
        (b"[" * 100_000, "recursion limit"),
        (b"[" + b"1," * 1_000_000 + b"1]", "more than 1,000,000 values"),
        (b'{"units": [' + b"1," * 299 + b"1]}", "\nand 100 more"),
    ],
    ids=range(8),
)
def test_bad_json_is_refused_with_its_cause(operator, body, cause):
    status, detail = refusal(operator.post(CHANGES, content=body, headers=JSON))
    assert status == 422
    assert cause in detail


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_saves_it_is_read(operator, encoding):
    assert operator.post(CHANGES, content="{}".encode(encoding), headers=JSON).status_code == 200


def test_a_body_is_limited_whether_or_not_it_declares_its_length(market, monkeypatch):
    monkeypatch.setenv("NTEM_API_MAX_JSON_MIB", "1")
    operator, fits = client(market, "market_operator"), b"{}".ljust(MIB)
    assert operator.post(CHANGES, content=fits, headers=JSON).status_code == 200
    for body in (fits + b" ", iter([fits, b" "])):
        response = operator.post(CHANGES, content=body, headers=JSON)
        assert refusal(response) == (413, "body: is larger than 1 MiB")


def test_an_upload_is_limited_by_its_route_and_by_the_settings(market, operator, monkeypatch):
    monkeypatch.setenv("NTEM_API_MAX_UPLOAD_MIB", "1")
    api = TestClient(create_app(market.runners, [trial]), headers=operator.headers)
    for size, detail in [
        (101, "a.csv: is larger than 100 bytes"),
        (MIB, "body: is larger than 1 MiB"),
    ]:
        response = api.post("/v1/trial/holidays", files={"file": ("../a.csv", b" " * size)})
        assert refusal(response) == (413, detail)


def test_a_stranger_is_refused_before_the_body_is_read(market):
    read = []
    body = (read.append(part) or part for part in [b"{"])
    assert client(market).post(CHANGES, content=body, headers=JSON).status_code == 401
    assert not read


def test_the_rate_limit_is_each_callers_own(market, monkeypatch):
    monkeypatch.setenv("NTEM_API_RATE_PER_SECOND", "0.01")
    monkeypatch.setenv("NTEM_API_PUBLIC_RATE_PER_SECOND", "0.01")
    rival = client(market, "retailer", "RETB").headers
    api = client(market, "retailer", "RETA")

    def ask(headers=None):
        return api.get("/v1/identity/me", headers=headers)

    assert [ask({"Authorization": "Bearer x"}).status_code for _ in range(2)] == [401, 429]
    assert [ask().status_code, ask().status_code, ask(rival).status_code] == [200, 429, 200]
    assert 0 < int(ask().headers["Retry-After"]) <= 100
    assert api.get("/readyz").status_code == 200


def test_an_allowance_comes_back_at_its_rate_and_saves_up_for_ten_seconds():
    now = 0
    limit = RateLimit(2, lambda: now)

    def admitted():
        for count in range(100):
            try:
                limit.spend("caller")
            except TooOften:
                return count
        return None

    assert admitted() == 20
    now = 3
    assert admitted() == 6
    now = 1000
    assert admitted() == 20


def test_following_the_links_gives_each_item_once(operator):
    everything = operator.get("/v1/standing/units").json()
    response = operator.get("/v1/standing/units?limit=4")
    pages = [response.json()]
    while link := response.links.get("next"):
        response = operator.get(response.url.join(link["url"]))
        pages.append(response.json())
    assert pages == [everything[:4], everything[4:8], everything[8:]]
    assert response.headers["X-Total-Count"] == "11"


def test_a_repeated_write_gets_its_first_answer_even_after_a_later_one(operator):
    holiday, key = {"day": "2026-05-05", "name": "First"}, {"Idempotency-Key": "holiday"}
    first = operator.post(HOLIDAYS, json=holiday, headers=key).json()
    second = holiday | {"name": "Second"}
    assert operator.post(HOLIDAYS, json=second).json()["events"]
    assert operator.post(HOLIDAYS, json=holiday, headers=key).json() == first
    assert operator.post(HOLIDAYS, json=second).json()["events"] == []
    assert "different request" in refusal(operator.post(HOLIDAYS, json=second, headers=key))[1]


def test_one_key_covers_all_the_commands_of_an_upload(on_trial):
    def upload(days):
        key = {"Idempotency-Key": "upload"}
        return on_trial.post("/v1/trial/holidays", files={"file": days}, headers=key)

    first = upload(b"2026-06-01 2026-06-02").json()
    assert [len(receipt["events"]) for receipt in first] == [1, 1]
    assert upload(b"2026-06-01 2026-06-02").json() == first
    assert "different request" in refusal(upload(b"2026-06-01 2026-06-03"))[1]


def test_a_download_is_saved_under_a_harmless_name():
    headers = download('../a"; x=\r\nçé.html', b"<script>").headers
    assert headers["Content-Type"] == "application/octet-stream"
    assert headers["Content-Disposition"] == (
        "attachment; filename=\"a__ x___.html\"; filename*=UTF-8''a%22%3B%20x%3D%C3%A7%C3%A9.html"
    )


def test_private_answers_are_not_cached_framed_or_sniffed(operator):
    for path in ("/v1/identity/me", "/v1/nothing"):
        headers = operator.get(path).headers
        assert headers["Cache-Control"] == "no-store"
        assert headers["X-Content-Type-Options"] == "nosniff"
        assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]


def test_the_interactive_docs_need_no_other_host(market):
    api = client(market)
    assets = re.findall(r'(?:src|href)="(?!data:)([^"]+)"', api.get("/docs").text)
    assert [api.get(f"/{each}").status_code for each in assets] == [200, 200, 200]


def test_the_openapi_document_states_the_conventions(operator):
    spec = operator.get("/openapi.json").json()
    write = spec["paths"][CHANGES]["post"]
    assert write["x-roles"] == ["market_operator"]
    assert write["parameters"] == [
        {"$ref": f"#/components/parameters/{name}"}
        for name in ("IdempotencyKey", "DryRun", "IfMatch")
    ]
    assert sorted(write["responses"]) == ["200", "4XX", "503"]
    assert list(spec["components"]["responses"]["Refused"]["content"]) == [
        "application/problem+json"
    ]
    assert "Link" in spec["paths"]["/v1/standing/units"]["get"]["responses"]["200"]["headers"]


def test_each_service_reports_how_it_is_keeping_up(market, operator):
    market.drain()
    paths = [each for each in operator.app.openapi()["paths"] if each.endswith("/status")]
    statuses = [operator.get(each).json() for each in paths]
    assert sorted(each["service"] for each in statuses) == sorted(market.runners)
    assert {(each["overdue"], *each["failed"]) for each in statuses} == {(0,)}
