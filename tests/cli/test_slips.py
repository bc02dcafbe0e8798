"""Slips that people make in a market folder, and their corrections."""

import shutil

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli.folder import read_folder
from ntem_cli.folder.remarks import RemarkingMarket
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.changes import Changes
from ntem_common.errors import Refused
from ntem_common.events.dispatch import DispatchLogged, UnitTripped
from ntem_common.events.outages import OutageRecorded
from ntem_common.events.settlement import CreditSupportLodged, DaySettled
from ntem_common.events.standing import ConnectionPointRegistered
from ntem_common.log import audit
from tests.support import MONDAY, ROOT, TUESDAY, assert_replays, edit, ntem

pytestmark = pytest.mark.slow

SLIPS = ROOT / "tests" / "cases" / "slips"
POINTS = "nmi,participant,unit,mlf,dlf\n7000000100,GEN,G1,1,\n7000000001,RET,,1,{}\n"


@pytest.fixture
def market():
    with RemarkingMarket(Scratch()) as opened:
        yield opened


@pytest.fixture
def folder(tmp_path):
    """Two days, on each of which the customer uses 48 MWh at $100."""
    return shutil.copytree(SLIPS / "switch-date-corrected" / "after", tmp_path / "folder")


def run(market, folder):
    play(market, read_folder(folder)[1], on_done=market.remark_on)


def run_adds_nothing(market, folder):
    heads = audit.verify(market.log)
    run(market, folder)
    return audit.verify(market.log) == heads


def for_days(folder, first, last):
    text = 'host_retailer = "HOST"\n[[rules]]\nfrom = 2023-07-01\nset = "ntem-transitional"\n'
    (folder / "market.toml").write_text(f"first_day = {first}\nlast_day = {last}\n{text}")
    return folder


def energy(market, participant):
    """On each settled day."""
    settled = {each.day: each for each in market.history(settlement.SERVICE).all(DaySettled)}
    return [
        sum(line.amount for line in each.energy if line.participant == participant)
        for _, each in sorted(settled.items())
    ]


@pytest.mark.parametrize(
    ("case", "amounts", "withdrawn"),
    [
        (
            "switch-date-corrected",
            {"RET": [-4800, 0], "NEW": [0, -4800]},
            "connection_points.csv, line 3: the earlier row for 7000000001 from 2025-03-03",
        ),
        (
            "constraint-time-corrected",
            {"RET": [-13_600]},
            "dispatch_log.csv: the earlier row for G2, constrained for security, from 2025-03-03",
        ),
        (
            "amendment-time-corrected",
            {"RET": [-7200]},
            "submissions.csv: the earlier row for G1 on 2025-03-03, received at 2025-03-03 10:00",
        ),
    ],
)
def test_a_corrected_row_replaces_the_wrong_one(market, capsys, case, amounts, withdrawn):
    run(market, SLIPS / case / "before")
    wrong = energy(market, "RET")
    assert capsys.readouterr().err == ""
    run(market, SLIPS / case / "after")
    assert {name: energy(market, name) for name in amounts} == amounts
    assert withdrawn in capsys.readouterr().err
    assert run_adds_nothing(market, SLIPS / case / "after")
    assert capsys.readouterr().err == ""
    run(market, SLIPS / case / "before")
    assert energy(market, "RET") == wrong
    assert_replays(market)


def test_ntem_run_prints_a_warning_with_its_file_and_line(tmp_path):
    done = ntem("run", SLIPS / "dlf-typed-as-loss" / "market", "--data", tmp_path)
    assert (done.returncode, done.stderr.count("NOTE")) == (0, 0)
    assert done.stderr.count("WARNING: connection_points.csv, line 3, dlf: the loss factor") == 1


def test_ntem_run_says_why_a_day_without_its_offers_is_not_settled(tmp_path):
    folder = shutil.copytree(SLIPS / "open-end-2999" / "market", tmp_path / "folder")
    (folder / "submissions.csv").unlink()
    done = ntem("run", folder, "--data", tmp_path / "data")
    assert done.returncode == 1
    assert "is held: no unit that produced had an offer (G1)" in done.stderr
    assert "for want of meter data" not in done.stderr


def test_a_contract_that_outlives_its_unit_is_named(market, caplog):
    run(market, SLIPS / "contract-outlives-unit" / "market")
    assert "contracts.csv, line 2, unit: the contract PPA follows G1, which is not" in caplog.text


def test_the_year_2999_is_no_end_in_a_table_and_in_a_request(market):
    run(market, SLIPS / "open-end-2999" / "market")
    assert energy(market, "RET") == [-4800]
    points = market.history(standing.SERVICE).timeline(ConnectionPointRegistered)
    assert {each.last_day for each in points} == {None}
    sent = Changes.model_validate_json(
        '{"rules": [{"rule_set": "ntem", "last_day": "9999-12-31"}]}'
    )
    assert sent.rules[0].last_day is None


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("connection_points.csv", "2025-03-03", "2525-03-03", "line 3, to: the year must be"),
        ("participants.csv", "2020-01-01", "1020-01-01", "line 2, registered_on: the year must"),
        ("market.toml", "from = 2023", "from = 1023", "rules 1, from: the year must be"),
    ],
)
def test_a_refusal_names_the_files_own_column(folder, name, old, new, message):
    edit(folder / name, old, new)
    with pytest.raises(Refused, match=message):
        read_folder(folder)


def test_an_undated_row_speaks_for_its_own_folder_and_a_name_left_out_stays(market, folder):
    def run_day(day, dlf):
        (folder / "connection_points.csv").write_text(POINTS.format(dlf))
        run(market, for_days(folder, day, day))
        return energy(market, "RET")

    run_day(MONDAY, "1")
    assert run_day(TUESDAY, "1.1") == [-4800, -5280]
    assert run_day(MONDAY, "1.05") == [-5040, -5280]
    assert run_adds_nothing(market, folder)
    (folder / "connection_points.csv").write_text(POINTS.partition("7000000001")[0])
    run(market, for_days(folder, MONDAY, TUESDAY))
    assert energy(market, "RET") == [-5040, -5280]


def test_a_folder_of_one_day_leaves_the_next_as_it_was(market, folder):
    log = folder / "dispatch_log.csv"
    log.write_text("unit,kind,start,end\nG1,constrained,2025-03-04 02:00,2025-03-04 06:00\n")
    edit(folder / "connection_points.csv", "1,2025-03-04,", "1,2025-03-03,")
    run(market, folder)
    edit(folder / "connection_points.csv", "2025-03-03\n7000000001,NEW,,1,1,2025-03-03,", "")
    log.write_text("unit,kind,start\nG1,start,2025-03-03 05:00\n")
    run(market, for_days(folder, MONDAY, MONDAY))
    assert (energy(market, "RET"), energy(market, "NEW")) == ([-4800, 0], [0, -4800])
    lines = market.history(dispatch.SERVICE).by_key(DispatchLogged).values()
    assert [f"{e.start:%d %H:%M}" for e in lines if not e.withdrawn] == ["04 04:00", "03 05:00"]


def test_other_tables_are_corrected_in_the_same_way(market, folder, capsys):
    tables = {
        "trips.csv": "unit,start,end,available_mw\nG1,2025-03-0{0} 10:00,2999-12-31 00:00,60\n",
        "credit_support.csv": "participant,instrument,amount,from\nRET,G,1000,2025-03-0{0}\n",
        "outages.csv": "reference,unit,start,end,requested_at,status\n"
        "O{0},G1,2025-03-03 10:00,2025-03-03 11:00,2025-02-20 09:00,approved\n"
        "SAME,G1,2025-03-0{0} 12:00,2025-03-0{0} 13:00,2025-02-20 09:00,approved\n",
    }
    for day in (3, 4):
        for name, text in tables.items():
            (folder / name).write_text(text.format(day))
        run(market, folder)
    said = capsys.readouterr().err
    assert all(f"NOTE: {name}: the earlier row" in said for name in tables)
    trips = market.history(dispatch.SERVICE).by_key(UnitTripped).values()
    assert [(e.start.day, e.end) for e in trips if not e.withdrawn] == [(4, None)]
    (support,) = market.history(settlement.SERVICE).timeline(CreditSupportLodged)
    assert support.first_day == TUESDAY
    requests = market.history(standing.SERVICE).by_key(OutageRecorded).values()
    approved = {each.key: each.start.day for each in requests if each.status == "approved"}
    assert approved == {"O4": 3, "SAME": 4}
    assert run_adds_nothing(market, folder)
