import csv
from datetime import timedelta

import pytest

from ntem_common.actors import Actor, Role
from ntem_common.events import Topic
from ntem_common.runtime.runner import wall_clock
from tests.support import client, ntem

TOKENS = "/v1/identity/tokens"
DESK = {"name": "trading desk", "role": "generator", "participant": "GENA"}


@pytest.fixture
def operator(market):
    return client(market, "market_operator")


def bearer(issued):
    return {"Authorization": f"Bearer {issued['token']}"}


def test_a_new_token_works_at_once_on_every_service_and_only_its_hash_is_kept(market, operator):
    issued = operator.post(TOKENS, json=DESK).json()
    assert operator.get("/v1/identity/me", headers=bearer(issued)).json() == DESK
    assert operator.get("/v1/offers/days/2025-03-03", headers=bearer(issued)).status_code == 200
    stored = b"".join(e.body for each in market.log.read(Topic.CREDENTIALS) for e in each.entries)
    assert issued["id"].encode() in stored
    assert issued["token"].encode() not in stored
    assert issued["token"] not in operator.get(TOKENS).text


def test_a_repeated_request_makes_no_second_token_and_shows_no_secret(operator):
    first, again = (
        operator.post(TOKENS, json=DESK, headers={"Idempotency-Key": "k"}).json() for _ in range(2)
    )
    assert again == first | {"token": None}
    assert [each["holder"] for each in operator.get(TOKENS).json()].count(DESK) == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"participant": None}, "acts for a participant"),
        ({"participant": "GENX"}, "GENX is not a registered participant"),
        ({"role": "retailer"}, "GENA is not registered as a retailer"),
        ({"name": "two\nlines"}, "name"),
        ({"days": 0}, "days"),
    ],
)
def test_a_token_must_fit_the_register(operator, change, cause):
    response = operator.post(TOKENS, json=DESK | change)
    assert (response.status_code, cause in response.json()["detail"]) == (422, True)


def test_a_participant_can_revoke_its_own_tokens_and_no_others(market, operator):
    issued = operator.post(TOKENS, json=DESK).json()
    colleague, rival = client(market, "generator", "GENA"), client(market, "generator", "GENB")
    assert issued["id"] not in rival.get(TOKENS).text
    assert rival.delete(f"{TOKENS}/{issued['id']}").status_code == 404
    assert colleague.delete(f"{TOKENS}/{issued['id']}").status_code == 200
    market.drain()
    for path in ("/v1/identity/me", "/v1/offers/days/2025-03-03"):
        response = operator.get(path, headers=bearer(issued))
        assert (response.status_code, response.json()["detail"]) == (401, "the token is revoked")


def test_an_expiry_comes_only_forward_and_follows_the_wall_clock(market, operator):
    issued = operator.post(TOKENS, json=DESK | {"days": 2}).json()
    now = wall_clock()

    def expire_in(**delay):
        expiry = {"expires_at": (now + timedelta(**delay)).isoformat()}
        return operator.put(f"{TOKENS}/{issued['id']}/expiry", json=expiry).status_code

    def status_in(**delay):
        market.runners["standing-data"].wall_clock = lambda: now + timedelta(**delay)
        return operator.get("/v1/identity/me", headers=bearer(issued)).status_code

    assert (expire_in(days=3), expire_in(hours=1)) == (422, 200)
    assert (status_in(minutes=59), status_in(minutes=60)) == (200, 401)


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer ntem_x", "Basic YTpi", "Bearer a.b.c"])
def test_anything_else_is_no_credential(market, header):
    response = client(market).get("/v1/identity/me", headers={"Authorization": header})
    assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer")


def test_an_actor_without_a_participant_does_not_act_for_what_has_no_owner():
    assert not Actor(name="meters", role=Role.METER_DATA_PROVIDER).acts_for(None)


@pytest.mark.slow
def test_the_command_line_issues_lists_and_ends_tokens(tmp_path):
    data = ("--data", tmp_path / "market")
    assert "holds no market" in ntem("token", "list", *data).stderr
    assert ntem("token", "issue", "duty", "--role", "regulator", *data).stdout.startswith("ntem_")

    def listed():
        (row,) = csv.DictReader(ntem("token", "list", *data).stdout.splitlines())
        return row

    token_id = listed()["id"]
    ntem("token", "expire", token_id, "--at", "2020-01-01 09:00", *data)
    ntem("token", "revoke", token_id, *data)
    assert list(listed().values()) == [
        *(token_id, "duty", "regulator", "", "2020-01-01T09:00:00+09:30", "revoked")
    ]
