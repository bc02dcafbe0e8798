"""A market folder, or any of its files, into a live market."""

import io
import shutil
from datetime import date
from zipfile import ZipFile

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_cli.folder import read_folder
from ntem_cli.loading.sending import Files
from ntem_cli.results import Results
from ntem_common.errors import Refused
from ntem_common.events.dispatch import DispatchInstructed, DispatchLogged, IntervalMissed
from ntem_common.events.offers import DefaultOfferReceived, OfferVersionReceived
from ntem_common.events.standing import ConnectionPointRegistered, MarketOpened
from ntem_common.market.time import DAY, month_end
from tests.billing.support import EXAMPLE
from tests.loading.live import Live
from tests.support import SCENARIOS, TWO_DAYS, assert_replays, client, copy_two_days, edit, files_in

EXPECTED = files_in(TWO_DAYS / "expected")
LOGGED = [each for each in SCENARIOS if (each.parent / "dispatch_log.csv").exists()]
TODAY = date(2025, 4, 8)


@pytest.fixture
def live():
    with Live() as market:
        yield market


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def forecast_for(folder, day):
    rows = "".join(f"{day},{interval},darwin,150\n" for interval in range(1, 49))
    return write(folder / "forecast.csv", f"trading_day,interval,series,mw\n{rows}")


@pytest.mark.slow
def test_the_worked_case_settles_to_the_cent_and_the_market_goes_on(live, tmp_path):
    before = live.heads()
    checked = live.check(TWO_DAYS)
    assert (live.heads(), checked.warnings) == (before, ())
    assert live.load(TWO_DAYS) == {each.title: each.events for each in checked.steps if each.events}
    assert live.results() == EXPECTED
    opened = live.history(standing.SERVICE).latest(MarketOpened)
    assert (opened.simulated, opened.last_day) == (False, None)
    loaded = [
        *live.history(offers.SERVICE).recorded(DefaultOfferReceived),
        *live.history(offers.SERVICE).recorded(OfferVersionReceived),
        *live.history(dispatch.SERVICE).recorded(DispatchLogged),
    ]
    assert {(e.event.historical, e.header.origin.recorded_at) for e in loaded} == {
        (True, live.time)
    }

    live.load(forecast_for(tmp_path, TODAY))
    live.until("2025-04-08 10:00")
    history = live.history(dispatch.SERVICE)
    given = history.all(DispatchInstructed)
    assert [(each.day, each.interval) for each in given] == [(TODAY, 11), (TODAY, 12), (TODAY, 13)]
    assert {sum(order.mw for order in each.instructions) for each in given} == {150}
    assert {each.day for each in history.all(IntervalMissed)} == {TODAY}
    before = live.heads()
    assert (live.load(TWO_DAYS), live.heads(), live.results()) == ({}, before, EXPECTED)
    assert_replays(live)


@pytest.mark.slow
@pytest.mark.parametrize("expected", LOGGED, ids=lambda path: path.parent.name)
def test_history_settles_as_it_does_on_a_simulated_clock(expected):
    folder = expected.parent
    span = read_folder(folder)[0]
    with Live(f"{month_end(span.last) + 14 * DAY} 09:00") as market:
        market.load(folder)
        found = Results.published(market, span).files()
        before = market.heads()
        assert (market.load(folder), market.heads()) == ({}, before)
    assert {name: found[name] for name in files_in(expected)} == files_in(expected)


@pytest.mark.slow
def test_its_files_may_come_one_by_one(live):
    names = "participants.csv units.csv connection_points.csv contracts.csv"
    live.load(TWO_DAYS / "market.toml", *(TWO_DAYS / name for name in names.split()))
    for name in ("submissions.csv", "dispatch_log.csv", "meter_data/generators.csv", "meter_data"):
        live.load(TWO_DAYS / name)
    assert live.results() == EXPECTED


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("units.csv", "C5,GENA", "C5,NOBODY"),
        ("submissions.csv", "C5,,", "C55,,"),
        ("dispatch_log.csv", "C5,constrained", "C55,constrained"),
        ("forecast.csv", ",124.8", ",lots"),
        ("market.toml", "from = 2024-07-01", "from = 2025-03-04"),
    ],
)
def test_a_fault_is_the_folders_own_and_nothing_is_recorded(live, tmp_path, file, old, new):
    edit((folder := copy_two_days(tmp_path)) / file, old, new)
    shutil.rmtree(folder / "meter_data")
    with pytest.raises(Refused) as own:
        read_folder(folder)
    before = live.heads()
    with pytest.raises(Refused) as refusal:
        live.load(folder)
    assert (str(refusal.value), live.heads()) == (str(own.value), before)


def test_a_refused_channel_refuses_the_folder(live, tmp_path):
    edit((folder := copy_two_days(tmp_path)) / "meter_data" / "customers.csv", "300,2025", "300,x")
    before = live.heads()
    with pytest.raises(Refused, match=r"customers\.csv, line 3"):
        live.load(folder)
    assert live.heads() == before


@pytest.fixture
def dispatching(live, tmp_path):
    """The platform first dispatched on 8 April."""
    tables = (each for each in TWO_DAYS.iterdir() if each.is_file())
    live.load(*tables)
    live.load(forecast_for(tmp_path, TODAY))
    live.until("2025-04-08 09:40")
    return live


LOG, COSTS = "unit,kind,start,end\n", "unit,trading_day,band1_mw,band1_cost\n"
TOO_LATE = "line 2: is history only for days before 2025-04-08, which the platform dispatched"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "text", "refusal"),
    [
        ("dispatch_log.csv", f"{LOG}C7,constrained,2025-04-07 09:00,2025-04-08 04:00", None),
        ("dispatch_log.csv", f"{LOG}C7,constrained,2025-04-07 09:00,2025-04-08 04:01", TOO_LATE),
        ("dispatch_log.csv", f"{LOG}C7,start,2025-04-08 05:00,", TOO_LATE),
        ("trips.csv", "unit,start,end\nC7,2025-04-01 09:00,", TOO_LATE),
        ("submissions.csv", f"{COSTS}C7,2025-04-07,20,90", None),
        ("submissions.csv", f"{COSTS}C7,2025-04-08,20,90", TOO_LATE),
        ("submissions.csv", f"{COSTS}C7,2025-04-09,20,90", TOO_LATE),
        ("submissions.csv", f"{COSTS}C7,,20,90", "line 2: would be the default on 2025-04-08"),
        (
            "outages.csv",
            "reference,unit,start,end,requested_at,status\n"
            "O,C7,2025-04-08 10:00,2025-04-08 12:00,2025-03-01 09:00,approved",
            TOO_LATE,
        ),
    ],
)
def test_history_stops_where_the_platform_began(dispatching, tmp_path, file, text, refusal):
    path, before = write(tmp_path / file, text), dispatching.heads()
    if refusal is None:
        assert sum(dispatching.load(path).values()) == 1
        return
    with pytest.raises(Refused, match=f"{file}, {refusal}"):
        dispatching.load(path)
    service = {"submissions.csv": "offers", "outages.csv": "standing"}.get(file, "dispatch")
    unchecked = dispatching.http.post(f"/v1/{service}/folder", files={"files": (file, text)})
    assert refusal in unchecked.json()["detail"]
    assert dispatching.heads() == before


@pytest.mark.slow
def test_nobody_else_can_backdate_or_mark_history(dispatching):
    costs = {"unit": "C7", "costs": {"bands": [{"mw": 20, "cost": 1}]}}
    late = dispatching.http.post(
        "/v1/offers/submissions", json=costs | {"received_at": "2025-03-01"}
    )
    assert "a live market stamps the time of receipt itself" in late.json()["detail"]
    line = {"unit": "C7", "kind": "start", "start": "2025-04-08 05:00", "historical": True}
    receipt = client(dispatching, "system_controller").post("/v1/dispatch/log", json=line).json()
    assert "Only a line that is loaded" in receipt["notes"][-1]
    assert dispatching.history(dispatch.SERVICE).all(DispatchLogged)[-1].historical is None


@pytest.mark.slow
def test_a_corrected_folder_replaces_its_rows_but_a_file_alone_only_adds(live, tmp_path):
    def starts():
        lines = live.history(dispatch.SERVICE).by_key(DispatchLogged).values()
        return sorted(f"{e.start:%d %H:%M}" for e in lines if e.unit == "C4" and not e.withdrawn)

    shutil.rmtree((folder := copy_two_days(tmp_path)) / "meter_data")
    live.load(folder)
    first, *rest = starts()
    edit(
        folder / "dispatch_log.csv", "C4,constrained,2025-03-03 04", "C4,constrained,2025-03-03 05"
    )
    live.load(folder / "dispatch_log.csv")
    assert starts() == [first, "03 05:00", *rest]
    assert any("the earlier row for C4" in each for each in live.check(folder).notes)
    live.load(folder)
    assert starts() == ["03 05:00", *rest]


def test_a_register_alone_opens_the_market_today_and_says_what_it_ignores(live, tmp_path):
    for name in ("participants.csv", "units.csv"):
        shutil.copy(TWO_DAYS / name, tmp_path)
    write(tmp_path / "conection_points.csv", "nmi\n")
    checked = live.check(tmp_path)
    assert checked.notes[-1] == "The market opens, live, from 2025-04-08. It has no last day."
    assert list(map(str, checked.warnings)) == [
        "conection_points.csv: is not a file of a market folder, and is not read"
    ]
    live.load(tmp_path)
    assert live.history(standing.SERVICE).all(ConnectionPointRegistered) == []


@pytest.mark.slow
def test_bank_accounts_go_in_with_the_register(live):
    assert live.check(EXAMPLE).steps[0].events == live.load(EXAMPLE)["Register and outages"]
    accounts = live.http.get("/v1/standing/bank-accounts").json()
    assert {each["account"]["participant"] for each in accounts} == {"MO", "GENA", "GENB"}
    assert live.load(EXAMPLE) == {}


def test_files_that_are_all_unknown_are_refused(live, tmp_path):
    with pytest.raises(Refused, match=r"fleet\.csv: is not a file of a market folder"):
        live.load(write(tmp_path / "fleet.csv", "unit\nC1\n"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_meter_file_by_itself_is_known_by_its_start(tmp_path, encoding):
    text = (TWO_DAYS / "meter_data" / "customers.csv").read_text()
    (path := tmp_path / "march.csv").write_text(text, encoding)
    assert Files.gather([path]).meter_data == [path]


def zipped(**members):
    packed = io.BytesIO()
    with ZipFile(packed, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ([("../units.csv", b"x")], "is not a path inside a folder"),
        ([("/units.csv", b"x")], "is not a path inside a folder"),
        ([("f.zip", zipped(**{"a/../../units.csv": "x"}))], "is not a path inside a folder"),
        ([("f.zip", b"PK, but no more")], "f.zip: cannot be unzipped"),
        ([("units.csv", b"x"), ("units.csv", b"y")], "units.csv: is given twice"),
        ([("offers", b"x"), ("offers/a.xlsx", b"y")], "offers/a.xlsx: is given twice"),
        ([("units.csv/a", b"x")], "units.csv: is a folder"),
    ],
)
def test_uploads_that_are_no_folder_are_refused(live, files, cause):
    parts = [("files", each) for each in files]
    for path in ("disputes/previews", "standing"):
        response = live.http.post(f"/v1/{path}/folder", files=parts)
        assert (response.status_code, cause in response.json()["detail"]) == (422, True)
