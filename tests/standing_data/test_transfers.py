"""Customer transfers, on the worked case's register. RETA has 2500000200, and it is 17 February."""

import csv
import io
from decimal import Decimal
from itertools import groupby

import pytest

import ntem_standing_data.service as standing
from ntem_cli.folder import read_folder
from ntem_cli.results import Results
from ntem_cli.script import play
from ntem_client import ApiError, Client
from ntem_common.events import Span
from ntem_common.events.base import stretches
from ntem_common.events.standing import ChangeAnnounced, ConnectionPointRegistered
from ntem_standing_data.commands.register import record
from tests.compatibility.cases import do
from tests.support import MONDAY, TUESDAY, TWO_DAYS, assert_replays, client, darwin

NMI = "2500000200"
POINT = {"nmi": NMI, "participant": "RETA", "mlf": "1.0016", "dlf": "1.0462"}
AS_IT_WAS = [("2024-07-01", "2199-12-31", "RETA", "1.0462")]


@pytest.fixture
def gaining(market):
    return Client(client(market, "retailer", "RETB"), attempts=1)


@pytest.fixture
def losing(market):
    return Client(client(market, "retailer", "RETA"), attempts=1)


def periods(market):
    entries = market.history(standing.SERVICE).timeline(ConnectionPointRegistered, NMI)
    alike = groupby(stretches(entries), lambda pair: (pair[1].participant, str(pair[1].dlf)))
    spans = ((terms, [days for days, _ in group]) for terms, group in alike)
    return [(str(days[0].first), str(days[-1].last), *terms) for terms, days in spans]


def decide(market, allowed):
    body = {"nmi": NMI, "allowed": allowed}
    return client(market, "market_operator").post("/v1/standing/transfers/decisions", json=body)


def test_each_sees_its_own_period_and_neither_learns_of_the_other(market, gaining, losing):
    receipt = gaining.transfers.request(NMI, TUESDAY)
    assert receipt.notes[-1].endswith("may object until 04:00 on 2025-03-04.")
    assert gaining.transfers.request(NMI, TUESDAY).events == ()
    (start,), (end,) = (each.standing.connection_points(nmi=NMI) for each in (gaining, losing))
    assert (end.last_day, start.first_day, start.last_day) == (MONDAY, TUESDAY, None)
    assert (start.mlf, start.dlf) == (Decimal("1.0016"), Decimal("1.0462"))
    market.drain()
    (told,) = losing.feed.read(kinds=["transfers"])
    assert told.subject == f"{NMI}, from 2025-03-04: requested"
    objected, withdrawn = losing.transfers.object_to(NMI, "Debt"), gaining.transfers.withdraw(NMI)
    for who, other, said in ((gaining, "RETA", [receipt, withdrawn]), (losing, "RETB", [objected])):
        assert other not in repr([*said, *who.transfers.requests(), *who.feed.read()])
    assert list(Client(client(market, "retailer", "THIRD")).transfers.requests()) == []


@pytest.mark.slow
def test_it_settles_as_the_same_transfer_in_a_folder_does(market, gaining):
    """The worked case moves 2500000202 on Tuesday. Here its retailers do that themselves."""
    nmi, terms = "2500000202", {"mlf": "1.0097", "dlf": "1.0462"}
    undone = [
        {"nmi": nmi, "participant": "RETA", "first_day": "2024-07-01", **terms},
        {"nmi": nmi, "participant": "RETB", "first_day": TUESDAY, "withdrawn": True, **terms},
    ]
    do(market, standing, record, connection_points=undone)
    assert list(gaining.standing.connection_points(nmi=nmi)) == []
    gaining.transfers.request(nmi, TUESDAY)
    play(market, [each for each in read_folder(TWO_DAYS)[1] if each.at])
    found = Results.published(market, Span(MONDAY, TUESDAY)).files()["statements.csv"]
    expected = (TWO_DAYS / "expected" / "statements.csv").read_text()
    assert list(csv.reader(io.StringIO(found))) == list(csv.reader(io.StringIO(expected)))
    assert_replays(market)


def test_changes_of_loss_factor_to_come_carry_over_and_come_back(market, gaining):
    later = POINT | {"dlf": "1.06", "first_day": "2025-07-01"}
    spell = POINT | {"dlf": "1.05", "first_day": "2025-03-01", "last_day": "2025-03-31"}
    do(market, standing, record, connection_points=[later, spell])
    before = periods(market)
    gaining.transfers.request(NMI, TUESDAY)
    assert periods(market) == [
        ("2024-07-01", "2025-02-28", "RETA", "1.0462"),
        ("2025-03-01", "2025-03-03", "RETA", "1.05"),
        ("2025-03-04", "2025-03-31", "RETB", "1.05"),
        ("2025-04-01", "2025-06-30", "RETB", "1.0462"),
        ("2025-07-01", "2199-12-31", "RETB", "1.06"),
    ]
    assert "RETA" not in repr(gaining.transfers.withdraw(NMI))
    assert periods(market) == before


@pytest.mark.parametrize("allowed", [True, False])
def test_an_objection_suspends_it_until_the_operator_decides(market, gaining, losing, allowed):
    gaining.transfers.request(NMI, TUESDAY)
    transferred = periods(market)
    assert decide(market, allowed).status_code == 422
    losing.transfers.object_to(NMI, "The customer has not agreed")
    assert periods(market) == AS_IT_WAS
    with pytest.raises(ApiError, match="has a transfer under way"):
        gaining.transfers.request(NMI, MONDAY)
    assert decide(market, allowed).json()["events"]
    assert periods(market) == (transferred if allowed else AS_IT_WAS)
    with pytest.raises(ApiError, match="not requested"):
        losing.transfers.object_to(NMI, "Again")


def test_a_request_at_the_last_minute_can_still_be_objected_to(market, gaining, losing):
    market.advance_to(darwin("2025-03-03 03:59"))
    gaining.transfers.request(NMI, MONDAY)
    market.advance_to(darwin("2025-03-05 03:59"))
    with pytest.raises(ApiError, match="started on 2025-03-03"):
        gaining.transfers.withdraw(NMI)
    assert "stands, since it has started" in losing.transfers.object_to(NMI, "Not agreed").notes[-1]
    assert periods(market)[-1][2] == "RETB"
    assert "This is restatement 1" in decide(market, False).json()["notes"][-1]
    assert periods(market) == AS_IT_WAS
    assert market.history(standing.SERVICE).latest(ChangeAnnounced).first_day == MONDAY


def test_objections_close(market, gaining, losing):
    gaining.transfers.request(NMI, MONDAY)
    market.advance_to(darwin("2025-03-03 04:00"))
    with pytest.raises(ApiError, match="objections closed at 04:00 on 2025-03-03"):
        losing.transfers.object_to(NMI, "Too late")
    assert losing.transfers.request(NMI, TUESDAY).events


@pytest.mark.parametrize(
    ("nmi", "day", "cause"),
    [
        (NMI, "2025-02-17", "has begun"),
        (NMI, "2025-05-19", "more than 90 days ahead"),
        ("2500000201", TUESDAY, "already RETB's"),
        ("2500000100", TUESDAY, "not a registered load"),
        ("2599999999", TUESDAY, "not a registered load"),
        ("2500000202", MONDAY, "already to change hands"),
    ],
)
def test_what_cannot_be_asked_for(gaining, nmi, day, cause):
    with pytest.raises(ApiError, match=cause):
        gaining.transfers.request(nmi, day)


def test_only_each_side_takes_its_own_steps(market, gaining, losing):
    gaining.transfers.request(NMI, TUESDAY)
    stranger = Client(client(market, "retailer", "THIRD"), attempts=1)
    for step in (losing.transfers.withdraw, stranger.transfers.withdraw):
        with pytest.raises(ApiError, match="404"):
            step(NMI)
    with pytest.raises(ApiError, match="404"):
        gaining.transfers.object_to(NMI, "x")
    with pytest.raises(ApiError, match="THIRD is not a registered retailer"):
        stranger.transfers.request("2500000203", TUESDAY)


def test_requests_are_limited_though_they_are_withdrawn(market, gaining):
    do(market, standing, record, parameters=[{"name": "open_transfer_limit", "value": 1}])
    gaining.transfers.request(NMI, TUESDAY)
    gaining.transfers.withdraw(NMI)
    with pytest.raises(ApiError, match="open_transfer_limit"):
        gaining.transfers.request(NMI, TUESDAY)


def test_a_retailer_under_a_margin_call_takes_on_no_more_load(settled):
    with pytest.raises(ApiError, match="its margin call is not met"):
        Client(client(settled, "retailer", "RETB")).transfers.request(NMI, "2025-03-10")


def test_a_provider_sees_the_points_that_it_serves_before_and_after(market, gaining):
    providers = [{"participant": e, "name": e, "role": "meter_data_provider"} for e in ("M1", "M2")]
    served = POINT | {"first_day": "2024-07-01", "provider": "M1"}
    do(market, standing, record, participants=providers, connection_points=[served])
    gaining.transfers.request(NMI, TUESDAY)

    def seen_by(name):
        points = Client(client(market, "meter_data_provider", name)).standing.connection_points()
        return [(each.nmi, each.participant) for each in points]

    assert [seen_by(e) for e in ("M1", "M2", None)] == [[(NMI, "RETA"), (NMI, "RETB")], [], []]


def test_the_register_is_searched_and_its_history_says_who_changed_what(market, gaining):
    gaining.transfers.request(NMI, TUESDAY)
    get = client(market, "regulator").get
    found = get("/v1/standing/connection-points", params={"search": " ks"}).json()
    assert [each["nmi"] for each in found] == ["2500000110"]
    history = get("/v1/standing/history/connection-points", params={"key": NMI}).json()
    assert [(e["by"], e["entry"]["participant"], e["entry"]["last_day"]) for e in history] == [
        ("operator", "RETA", None),
        ("RETB", "RETA", "2025-03-03"),
        ("RETB", "RETB", None),
    ]


def test_a_suspended_transfer_that_is_asked_for_again_is_said_to_stay_so(market):
    url, asked = "/v1/standing/transfers", {"nmi": NMI, "first_day": "2025-03-04"}
    gaining = client(market, "retailer", "RETB")
    gaining.post(url, json=asked)
    objection = {"nmi": NMI, "reason": "In contract"}
    client(market, "retailer", "RETA").post(f"{url}/objections", json=objection)
    again = gaining.post(url, json=asked).json()
    assert again["events"] == []
    assert again["notes"][-1].endswith("objected, and is suspended until the operator decides.")
