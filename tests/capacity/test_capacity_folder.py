"""The worked case with the tables in `files/` added, settled by hand.

The requirement is 140 + 6 + (35 + 35 + 34) = 250 MW: 200 for RETA, which holds 201.2, and 50 for
RETB, which holds 41.5. Uncontracted are 20.5 MW of GENA's and SUNCO's solar allowance of 1.25 MW.
"""

import csv
import shutil
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

import pytest

from ntem_capacity.service import SERVICE
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.results import Results
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.errors import Refused
from ntem_common.events import ALWAYS
from ntem_common.events.capacity import (
    CapacityBalanced,
    CapacityCharged,
    CapacityTruedUp,
    ScalingFactorsFixed,
)
from tests.support import (
    MONDAY,
    TUESDAY,
    TWO_DAYS,
    assert_replays,
    client,
    copy_two_days,
    edit,
    files_in,
)

pytestmark = pytest.mark.slow

D = Decimal
FACTOR_3_AT_10_DOLLARS = """capacity_price_per_mw_hour = 10
scaling_curve = [{ reserve_units = 1, factor = 3 }]
"""


@pytest.fixture
def folder(tmp_path):
    own = Path(__file__).parent / "files"
    return shutil.copytree(own, copy_two_days(tmp_path), dirs_exist_ok=True)


def long_term(folder, parameters=FACTOR_3_AT_10_DOLLARS):
    edit(folder / "market.toml", '"ntem-transitional"', '"ntem"')
    edit(folder / "market.toml", "host_retailer", f"{parameters}host_retailer")


@contextmanager
def played(folder):
    with Market(Scratch()) as market:
        play(market, read_folder(folder)[1])
        yield market


def capacity_lines(market):
    rows = csv.reader(Results.published(market, ALWAYS).files()["statements.csv"].splitlines())
    return {(who, line[9:]): D(amount) for _, who, line, amount in rows if "capacity_" in line}


def charged(market, participant, day=TUESDAY):
    charges = market.history(SERVICE).latest(CapacityCharged, day).charges
    own = (
        e for e in charges if (e.participant, e.line) == (participant, "capacity_out_of_balance")
    )
    return sum(each.amount for each in own)


def test_the_transition_checks_compliance_and_charges_nothing(folder):
    with played(folder) as market:
        assert Results.published(market, ALWAYS).files() == files_in(TWO_DAYS / "expected")
        positions = market.history(SERVICE).latest(CapacityBalanced, MONDAY).positions
        published = client(market, "generator", "GENB").get("/v1/capacity/requirements").json()
    assert [(each.held_mw, each.shortfall_mw) for each in positions.values()] == [
        (D("201.2"), 0),
        (D("41.5"), D("8.5")),
    ]
    ahead = {each["year"]: D(each["requirement_mw"]) for each in published}
    assert ahead == {"2024-25": 250, "2025-26": 253, "2026-27": 254, "2027-28": 257}


@pytest.mark.parametrize(("storage_backed", "held_mw"), [("no", "42.25"), ("yes", "42.75")])
def test_solar_counts_by_day_unless_storage_backs_it(folder, storage_backed, held_mw):
    """Six of RETB's ten highest half hours, 16:00 to 21:00, end by 19:00."""
    edit(folder / "capacity_contracts.csv", "B-P1,", "SUN,SUNCO,RETB,KS1,25,,\nB-P1,")
    (folder / "facilities.csv").write_text(f"unit,storage_backed\nKS1,{storage_backed}\n")
    with played(folder) as market:
        balanced = market.history(SERVICE).latest(CapacityBalanced, MONDAY)
    assert balanced.positions["RETB"].held_mw == D(held_mw)


def test_long_term_charges_reach_statements_and_replay(folder):
    """RETB's 8.5 MW cost $2,040 a day, and leave 13.25 / 21.75 of each seller's surplus.

    C8 is out on Tuesday at short notice, so in each interval GENA pays for 35 - 12.488506 MW at
    factor 2, $225.11, and SUNCO is paid for 0.761494 MW at factor 3, $11.42.
    """
    long_term(folder)
    with played(folder) as market:
        assert capacity_lines(market) == {
            ("RETB", "purchase"): -2 * 2040,
            ("GENA", "purchase"): 2 * D("1922.76"),
            ("SUNCO", "purchase"): 2 * D("117.24"),
            ("GENA", "out_of_balance"): -48 * D("225.11"),
            ("SUNCO", "out_of_balance"): 48 * D("11.42"),
            ("RETA", "out_of_balance"): D("8205.70"),
            ("RETB", "out_of_balance"): D("2051.42"),
        }
        assert_replays(market)
        seen = dict(market.history(SERVICE).seen)
        play(market, read_folder(folder)[1])
        assert market.history(SERVICE).seen == seen

        own = client(market, "generator", "SUNCO").get(f"/v1/capacity/days/{TUESDAY}").json()
        assert (own["positions"], list(own["undertaken_mw"])) == ({}, ["KS1"])
        assert {each["participant"] for each in own["imbalances"]} == {"SUNCO"}


@pytest.mark.parametrize(
    ("old", "new", "parameters", "per_interval"),
    [
        ("2025-02-26", "2025-02-18", "", 0),
        ("2025-02-26", "2025-02-19", "", D("225.11")),
        ("2025-02-26", "2025-03-03", "", D("337.67")),
        ("2025-02-26", "2025-02-18", "approved_outage_days = 1\n", 0),
        (
            "03-04 04:00,2025-03-05 04:00,0,2025-02-26",
            "03-03 04:00,2025-03-05 04:00,0,2025-01-06",
            "approved_outage_days = 1\n",
            D("337.67"),
        ),
        ("approved", "postponed", "", 0),
    ],
)
def test_notice_and_the_yearly_cap_decide_the_factor(folder, old, new, parameters, per_interval):
    long_term(folder, FACTOR_3_AT_10_DOLLARS + parameters)
    edit(folder / "outages.csv", old, new)
    with played(folder) as market:
        assert charged(market, "GENA") == -48 * per_interval


def test_a_submission_that_withholds_capacity_bears_the_full_factor(folder):
    long_term(folder)
    edit(folder / "submissions.csv", "band3_cost", "band3_cost,available_mw")
    with (folder / "submissions.csv").open("a") as submissions:
        submissions.write("H1,2025-03-03,2025-03-03 18:00,fuel,150,15,60,3,80,9,89.94,,,4\n")
    with played(folder) as market:
        assert charged(market, "GENB", MONDAY) == -20 * 10 * 3 * (12 - 4) * D("0.5")


def test_factors_follow_the_day_ahead_forecast_and_approved_outages(folder):
    long_term(folder, parameters="")
    with played(folder) as market:
        fixed = market.history(SERVICE).recorded(ScalingFactorsFixed, TUESDAY)
    reserve_mw = [D("263.2") - 35] * 48
    for day, interval, series, mw in csv.reader((folder / "forecast.csv").read_text().split()):
        if day == str(TUESDAY):
            reserve_mw[int(interval) - 1] += D(mw) if series == "KS1" else -D(mw)
    assert [str(each.header.origin.recorded_at) for each in fixed] == ["2025-03-03 04:00:00+09:30"]
    assert list(fixed[0].event.reserve_mw) == reserve_mw
    assert fixed[0].event.factors[reserve_mw.index(min(reserve_mw))] == 3


def test_the_true_up_closes_the_transition(folder):
    """Demand was far above the forecast, so both retailers buy all of GENA's 20.5 MW."""
    edit(folder / "market.toml", "host_retailer", "capacity_price_per_mw_hour = 10\nhost_retailer")
    with (folder / "market.toml").open("a") as settings:
        settings.write('\n[[rules]]\nfrom = 2025-03-05\nset = "ntem"\n')
    with played(folder) as market:
        lines, trued_up = capacity_lines(market), market.history(SERVICE).latest(CapacityTruedUp)
        own = client(market, "retailer", "RETB").get("/v1/capacity/years/2024-25/true-up").json()
        assert_replays(market)
    assert lines.pop(("GENA", "true_up")) == D("20.5") * 10 * 48 == -sum(lines.values())
    assert list(lines) == [("RETA", "true_up"), ("RETB", "true_up")]
    assert (list(own["positions"]), own["sold_mw"], len(own["charges"])) == (["RETB"], {}, 1)

    with (TWO_DAYS / "expected" / "energy.csv").open() as settled:
        rows = [row for row in csv.DictReader(settled) if row["trading_day"] == str(TUESDAY)]
    assert trued_up.peak_day == TUESDAY
    for name, position in trued_up.positions.items():
        mw = sorted(2 * float(row["metered_mwh"]) for row in rows if row["participant"] == name)
        # Settled energy includes marginal losses of about 1%, and Served Load does not.
        expected_mw = sum(mw[-10:]) / 10 * 250 / 140
        assert float(position.obligation_mw) == pytest.approx(expected_mw, rel=0.015)


def test_unamended_nothing_is_charged_until_every_retailer_has_a_forecast(folder, caplog):
    long_term(folder, "amendments = []\n")
    rows = (folder / "retailer_forecasts.csv").read_text().splitlines()
    (folder / "retailer_forecasts.csv").write_text("\n".join(rows[:49]))
    with played(folder) as market:
        assert capacity_lines(market) == {}
    assert "no forecast for RETB" in caplog.text


def test_a_market_with_no_capacity_data_has_no_capacity_events(tmp_path):
    long_term(folder := copy_two_days(tmp_path))
    with played(folder) as market:
        assert "capacity" not in market.history(SERVICE).seen


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("peak_forecasts.csv", "2024-25", "2024", "line 2, year: '2024' is not a financial year"),
        ("peak_forecasts.csv", "2025-26", "2024/2025", "line 3, year: 2024-25 is given twice"),
        ("retailer_forecasts.csv", "RETA,7,", "RETA,49,", "RETA in 2024-25: has no interval 7"),
        ("retailer_forecasts.csv", "RETA,7,", "RETA,8,", "line 9, interval: 8 is given twice"),
        ("capacity_contracts.csv", "C7,20", "C7,33", "line 10, mw: GENA would sell more of C7"),
        ("capacity_contracts.csv", "GENB,RETB,P1", "GENA,RETB,P1", "line 8, seller: GENA is"),
        ("facilities.csv", "C5", "C6", "line 3, unit: C6 is not a registered unit"),
        ("outages.csv", "2025-03-05", "2025-03-03", "line 2: end must be after start"),
        ("outages.csv", ",0,", ",36,", "line 2, available_mw: is above the 35 MW"),
    ],
)
def test_faults_name_their_file_and_line(folder, name, old, new, cause):
    edit(folder / name, old, new)
    with pytest.raises(Refused, match=f"{name}, {cause}"):
        read_folder(folder)


def test_an_hourly_forecast_must_cover_its_year(folder):
    (folder / "hourly_forecasts.csv").write_text("year,hour,demand_mw\n2024-25,1,100\n")
    with pytest.raises(Refused, match="demand_mw has 1 hours; 2024-25 has 8,760"):
        read_folder(folder)


def test_a_retailer_that_joins_shares_the_requirement_from_that_day(folder):
    with (folder / "participants.csv").open("a") as participants:
        participants.write(f"RETC,Retailer C,retailer,{TUESDAY}\n")
    with (folder / "retailer_forecasts.csv").open("a") as forecasts:
        forecasts.writelines(f"2024-25,RETC,{interval},35\n" for interval in range(1, 49))
    with played(folder) as market:
        days = market.history(SERVICE).all(CapacityBalanced)
    obligations_mw = [[each.obligation_mw for each in day.positions.values()] for day in days]
    assert obligations_mw == [[200, 50], [160, 40, 50]]
