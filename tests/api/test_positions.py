"""A write that names what its sender had read goes over nothing newer."""

import pytest

from ntem_common.events import Topic
from ntem_common.log import audit
from tests.api.test_writes import SUBMIT, submission
from tests.support import MONDAY, TUESDAY, client

CONTRACTS = "/v1/standing/contracts"
TERMS = {"contract": "NEW", "seller": "GENA", "buyer": "RETA", "kind": "fixed", "mw": "10"}
TERMS |= {"first_day": str(TUESDAY)}


def as_read(http, path):
    return {"If-Match": http.get(path).headers["X-Log-Position"]}


def test_an_answer_says_how_far_its_own_topics_had_got(market):
    heads = audit.verify(market.log)
    position = as_read(client(market, "generator", "GENA"), CONTRACTS)["If-Match"]
    assert f"standing-data:{heads[Topic.STANDING].seq}" in position.strip('"').split(";")
    assert "offer-intake" not in position


def test_only_a_newer_record_of_the_same_thing_is_a_conflict(market):
    gena = client(market, "generator", "GENA")
    read = as_read(gena, f"/v1/offers/days/{MONDAY}")
    sent = {"json": submission(71), "headers": read | {"Idempotency-Key": "k"}}
    assert gena.post(SUBMIT, json=submission(60) | {"trading_day": str(TUESDAY)}).is_success
    first = gena.post(SUBMIT, **sent)
    assert first.is_success
    assert gena.post(SUBMIT, **sent).json() == first.json()
    late = gena.post(SUBMIT, json=submission(72), headers=read)
    assert late.status_code == 412
    assert late.json()["detail"].startswith("C8 was changed at ")


def test_terms_that_have_changed_are_not_answered_with_a_counter_proposal(market):
    gena, reta = client(market, "generator", "GENA"), client(market, "retailer", "RETA")
    assert gena.post(CONTRACTS, json=TERMS).is_success
    read = as_read(reta, "/v1/standing/contract-proposals")
    assert gena.post(CONTRACTS, json=TERMS | {"mw": "12"}).is_success
    heads = audit.verify(market.log)
    assert reta.post(CONTRACTS, json=TERMS, headers=read).status_code == 412
    assert audit.verify(market.log) == heads
    read = as_read(reta, "/v1/standing/contract-proposals")
    receipt = reta.post(CONTRACTS, json=TERMS | {"mw": "12"}, headers=read).json()
    assert "ContractRegistered" in [each["type"] for each in receipt["events"]]


def test_one_changed_row_among_many_is_a_conflict(market):
    operator = client(market, "market_operator")

    def record(numbers, dlf, headers=None):
        point = {"participant": "RETA", "mlf": 1, "dlf": dlf, "first_day": str(TUESDAY)}
        body = {"connection_points": [point | {"nmi": f"70099{n:05}"} for n in numbers]}
        return operator.post("/v1/standing/changes", json=body, headers=headers).status_code

    read = as_read(operator, CONTRACTS)
    assert record([200], "1.01") == 200
    assert record(range(201), "1.02", read) == 412
    assert record(range(200), "1.02", read) == 200


@pytest.mark.parametrize("position", ['"offers:1"', '"offer-intake:"', "offer-intake:1", '""'])
def test_a_position_that_cannot_be_read_is_refused(market, position):
    gena = client(market, "generator", "GENA")
    assert gena.post(SUBMIT, json=submission(), headers={"If-Match": position}).status_code == 422
