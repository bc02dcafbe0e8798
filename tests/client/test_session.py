import subprocess
import sys

import httpx
import pytest

import ntem_standing_data.service as standing
from ntem_client import ApiError, Client, session
from ntem_common.events.standing import ContractProposed, ContractRegistered
from tests.support import client

HEDGE = ContractRegistered(contract="HEDGE", seller="GENB", buyer="RETA", kind="fixed", mw=3)


def through(handler, waits, **options):
    http = httpx.Client(base_url="http://market", transport=httpx.MockTransport(handler))
    return Client(http, "secret", sleep=waits.append, **options)


def test_a_write_whose_answer_is_lost_takes_effect_once_and_keeps_its_receipt(market):
    server, keys = client(market, "generator", "GENB"), []

    def lose_two_answers(request):
        keys.append(request.headers["Idempotency-Key"])
        headers = {"Idempotency-Key": keys[-1], "Content-Type": "application/json"}
        answer = server.post(request.url.path, content=request.content, headers=headers)
        if len(keys) == 1:
            raise httpx.ReadTimeout("lost")
        return httpx.Response(502 if len(keys) == 2 else 200, content=answer.content)

    seller = through(lose_two_answers, [])
    (event,) = seller.standing.state_contract(HEDGE).events
    (recorded,) = market.history(standing.SERVICE).recorded(ContractProposed)
    assert event.hash == recorded.hash
    seller.standing.state_contract(HEDGE)
    seller.with_key("saved").standing.state_contract(HEDGE)
    assert keys[0] == keys[1] == keys[2] != keys[3] != keys[4] == "saved"


def test_it_waits_as_long_as_it_is_told_and_then_gives_up():
    waits = []
    busy = through(lambda _: httpx.Response(429, headers={"Retry-After": "7"}), waits, attempts=3)
    with pytest.raises(ApiError, match="429 Too Many Requests"):
        busy.me()
    assert [7 <= each <= 8 for each in waits] == [True, True]
    assert "secret" not in repr(busy.session)


def test_a_refusal_has_its_faults_and_is_not_repeated(market):
    waits = []
    seller = Client(client(market, "generator", "GENB"), sleep=waits.append)
    with pytest.raises(ApiError) as refusal:
        seller.standing.state_contract(HEDGE.model_copy(update={"buyer": "NOBODY"}))
    assert [str(each) for each in refusal.value.faults] == [
        "buyer: NOBODY is not a registered participant"
    ]
    assert (refusal.value.status, waits) == (422, [])


def test_a_list_is_followed_to_its_end_with_its_filter(market, monkeypatch):
    monkeypatch.setattr(session, "PAGE_ITEMS", 2)
    register = Client(client(market, "regulator")).standing
    assert len({each.unit for each in register.units()}) == 11
    in_2016 = [each.participant for each in register.participants("2016-12-31")]
    assert in_2016 == ["GENA", "RETA", "RETB"]


def test_a_newer_servers_extra_fields_are_ignored():
    answer = {"name": "desk", "role": "regulator", "added_later": 1}
    assert through(lambda _: httpx.Response(200, json=answer), []).me().name == "desk"


def test_the_client_loads_no_server():
    code = "import sys, ntem_client; sys.exit(bool({'fastapi', 'sqlalchemy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
