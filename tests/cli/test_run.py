import json
import shutil
import sqlite3
from contextlib import closing

import pytest

import ntem_pricing.service as pricing
import ntem_settlement.service as settlement
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.results import Results
from ntem_cli.script import in_order, play
from ntem_cli.storage import Embedded, Scratch
from ntem_common.errors import Refused
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.settlement import StatementIssued
from tests.support import MONDAY, TWO_DAYS, assert_replays, copy_two_days, edit, files_in, ntem

pytestmark = pytest.mark.slow

EXPECTED = files_in(TWO_DAYS / "expected")


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    done = ntem("run", TWO_DAYS, "--data", folder / "data", "--out", folder / "out")
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def data(first_run, tmp_path):
    return shutil.copytree(first_run / "data", tmp_path / "data")


def sql(data, statement):
    with closing(sqlite3.connect(data / "log.sqlite")) as db, db:
        return db.execute(statement).fetchall()


def test_run_writes_exactly_the_expected_files(first_run):
    assert files_in(first_run / "out") == EXPECTED


@pytest.mark.parametrize("views", ["kept", "deleted"])
def test_running_again_adds_nothing(data, views):
    before = sql(data, "SELECT * FROM heads ORDER BY topic")
    if views == "deleted":
        shutil.rmtree(data / "views")
    assert ntem("run", TWO_DAYS, "--data", data).returncode == 0
    assert sql(data, "SELECT * FROM heads ORDER BY topic") == before


def test_replay_needs_only_the_log(data, tmp_path):
    shutil.rmtree(data / "views")
    done = ntem("replay", "2025-03-03", "2025-03-04", "--data", data, "--out", tmp_path / "out")
    assert (done.returncode, "no difference" in done.stdout) == (0, True)
    assert files_in(tmp_path / "out") == EXPECTED


def test_replay_of_a_day_that_never_traded_fails(data):
    done = ntem("replay", "2024-01-01", "--data", data)
    assert (done.returncode, "no price" in done.stderr) == (1, True)


@pytest.mark.parametrize("command", [["verify"], ["replay", "2025-03-03"]])
def test_a_changed_event_is_named(data, command):
    assert ntem(*command, "--data", data).returncode == 0
    sql(data, "UPDATE events SET body = replace(body, '457.77', '57.77') WHERE topic = 'pricing'")
    done = ntem(*command, "--data", data)
    assert done.returncode == 1
    assert "topic pricing, event 1: its content does not match its hash" in done.stderr


@pytest.mark.parametrize("cut", [1, 30, -4, -2, -1])
def test_a_run_cut_short_is_completed_by_the_next(tmp_path, cut):
    span, cues = read_folder(TWO_DAYS)
    with Market(Embedded(tmp_path)) as market:
        for cue in in_order(cues)[:cut]:
            if cue.at:
                market.advance_to(cue.at)
            cue.perform(market)
    with Market(Embedded(tmp_path)) as market:
        play(market, cues)
        assert Results.published(market, span).files() == EXPECTED
        assert len(market.history(pricing.SERVICE).all(PriceDetermined)) == 2


def test_a_corrected_meter_file_makes_new_versions_and_both_replay(settled, tmp_path):
    """K1 set $457.77 in Monday's last interval. With no output there, it cannot."""
    folder = copy_two_days(tmp_path)
    zeros = ",".join(["0"] * 48)
    (folder / "meter_data" / "correction.csv").write_text(
        "100,NEM12,202503070600,MDP,MO\n200,2500000109,E1B1,B1,B1,N1,M0109,kWh,30,\n"
        f"300,20250304,{zeros},A,,,20250307050000,\n900\n"
    )
    play(settled, read_folder(folder)[1])
    old, new = settled.history(pricing.SERVICE).all(PriceDetermined, MONDAY)
    assert (old.prices[47].set_by, new.version) == ("K1", 2)
    assert new.prices[47].set_by != "K1"
    statements = settled.history(settlement.SERVICE).all(StatementIssued, key="GENA")
    assert statements[0].lines != statements[-1].lines
    assert assert_replays(settled).results.prices[MONDAY] == new


def test_a_later_folder_leaves_earlier_days_as_they_were(tmp_path):
    folder = copy_two_days(tmp_path)
    with Market(Scratch()) as market:
        edit(folder / "market.toml", "last_day = 2025-03-04", "last_day = 2025-03-03")
        monday, cues = read_folder(folder)
        play(market, cues)
        before = Results.published(market, monday)
        edit(folder / "market.toml", "03-03\nlast_day = 2025-03-03", "03-04\nlast_day = 2025-03-04")
        edit(folder / "market.toml", "1.85", "9.00")
        edit(folder / "submissions.csv", "94.16", "194.16")
        tuesday, cues = read_folder(folder)
        play(market, cues)
        after = Results.published(market, monday)
        assert (after.prices, after.days) == (before.prices, before.days)
        assert str(Results.published(market, tuesday).prices[tuesday.first].prices[47].price) == (
            "195.49"  # 194.16 / 0.9932
        )


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("units.csv", "10,31.6", "ten,31.6", "units.csv, line 2, min_stable_mw: 'ten' is not a"),
        ("units.csv", "P1,GENB", "P1,GENX", "units.csv, line 4, participant: GENX is not a regis"),
        ("contracts.csv", "fixed,110", "fixed,", "contracts.csv, line 2: mw is for a fixed"),
        (
            "submissions.csv",
            "running on backup fuel",
            "",
            "submissions.csv, line 14, cause: the gate",
        ),
        ("submissions.csv", "K1,,", "K9,,", "submissions.csv, line 11, unit: K9 is not registered"),
        (
            "dispatch_log.csv",
            "03 16:30",
            "03 03:30",
            "dispatch_log.csv, line 2: a constraint needs",
        ),
        (
            "forecast.csv",
            "2025-03-03,1,darwin,124.8",
            "",
            "darwin on 2025-03-03: has no interval 1",
        ),
        ("market.toml", "host_retailer", "host_retail", "market.toml, host_retail: is not a param"),
        ("market.toml", '"RETA"', '"GENA"', "market.toml, host_retailer: GENA is not a retailer"),
        ("market.toml", '"ntem-transitional"', '"nem"', "market.toml, rules 1, set: must be"),
        ("meter_data/customers.csv", "4196.362,", "", "meter_data/customers.csv, line 3"),
    ],
)
def test_a_malformed_folder_is_refused_by_file_place_and_cause(tmp_path, name, old, new, message):
    folder = copy_two_days(tmp_path)
    edit(folder / name, old, new)
    with pytest.raises(Refused, match=message):
        read_folder(folder)


def test_a_refused_folder_writes_nothing(tmp_path):
    folder = copy_two_days(tmp_path)
    edit(folder / "submissions.csv", "running on backup fuel", "")
    done = ntem("run", folder, "--data", tmp_path / "data", "--out", tmp_path / "out")
    assert (done.returncode, done.stdout, "Traceback" in done.stderr) == (1, "", False)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["folder"]


def test_calendar_over_easter():
    assert json.loads(ntem("calendar", "2025-04-22", "--json").stdout) == {
        "gate_closure": "2025-04-17T12:30:00+09:30",
        "starts": "2025-04-22T04:00:00+09:30",
        "ends": "2025-04-23T04:00:00+09:30",
        "out_of_hours_deadline": "2025-04-23T09:00:00+09:30",
    }


@pytest.mark.parametrize("arguments", [["calendar", "someday"], ["serve", "nothing"], ["run"]])
def test_wrong_usage_exits_with_2(arguments):
    assert ntem(*arguments).returncode == 2


def test_no_break_spaces_in_the_settings_are_spaces(tmp_path):
    folder = copy_two_days(tmp_path)
    edit(folder / "market.toml", 'name = "Worked case"', 'name\u00a0=\u00a0"Worked\u00a0case"')
    assert read_folder(folder)[1][0].act.request.name == "Worked case"


def test_a_name_that_cannot_be_one_is_refused_in_words(tmp_path):
    folder = copy_two_days(tmp_path)
    edit(folder / "contracts.csv", "VEST", "VEST/1")
    with pytest.raises(Refused, match="line 2, contract: 'VEST/1' is not a name: up to 40"):
        read_folder(folder)
