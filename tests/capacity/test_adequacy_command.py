import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from ntem_capacity.adequacy.convolution import exact_risk
from ntem_capacity.formats.adequacy_files import read_load, read_units
from ntem_capacity.formats.plot import risk_by_month_and_hour
from ntem_cli.demo.fleet import FLEET
from ntem_common.errors import Refused
from ntem_common.market.time import DARWIN
from tests.support import ROOT, ntem, shared

DEMO_FLEET = ROOT / "examples/adequacy/darwin-katherine-units.csv"
UNITS = "unit,capacity_mw,forced_outage_rate,mttf_h,mttr_h\n"


def risk(units, load):
    demand = read_load("load.csv", load.encode())
    return demand, exact_risk(demand.served_by(read_units("units.csv", units.encode())))


def test_the_published_test_system(tmp_path):
    files = "--units", shared("data/rts-79/units.csv"), "--load", shared("data/rts-79/load.csv")
    done = ntem("adequacy", *files, "--json", "--plot", tmp_path / "risk.html")
    figures = json.loads(done.stdout)
    assert (done.returncode, done.stderr, figures["method"]) == (0, "", "exact")
    assert round(figures["loss_of_load_hours"], 5) == 9.39418
    assert round(figures["unserved_mwh"]) == 1176
    page = (tmp_path / "risk.html").read_text(encoding="utf-8")
    assert "9.394 hours and 1,176.3 MWh" in page
    assert "<script src=" not in page


def test_the_demos_fleet_on_real_demand():
    fleet = read_units("", DEMO_FLEET.read_bytes())
    assert [(e.unit, e.capacity_mw) for e in fleet] == [(e.unit, e.base_mw) for e in FLEET]
    load = shared("data/darwin-katherine/demand-and-price.csv")
    done = ntem(
        "adequacy", "--units", DEMO_FLEET, "--load", load, "--json", "--accredit", "--trials", 100
    )
    figures = json.loads(done.stdout)
    assert "typical Darwin day" in done.stderr
    assert (figures["method"], figures["hours_studied"]) == ("simulation", 33_752 / 2)
    # 402 MW of thermal plant serves a peak of 288 MW, and the peak is after dark.
    assert figures["loss_of_load_hours_a_year"] < 3
    assert 0 < figures["surplus_mw"] < 402 - 288
    accredited_mw = figures["accredited_mw"]
    assert 0 < accredited_mw["KS1"] / 25 < accredited_mw["DB1"] / 34.7 < accredited_mw["C8"] / 35


def test_a_bad_file_is_refused_and_bad_options_are_wrong_usage(tmp_path):
    (units := tmp_path / "units.csv").write_text(UNITS + "A,10,1.5\n")
    refused = ntem("adequacy", "--units", units, "--load", units)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert refused.stderr.startswith("units.csv, line 2, forced_outage_rate:")
    assert ntem("adequacy", "--units", units, "--load", units, "--standard", "nan").returncode == 2


def test_an_outage_rate_follows_from_times_to_failure_and_repair():
    assert risk(UNITS + "A,10,,90,10", "hour,load_mw\n1,5")[1].loss_of_load_hours == 0.1


def test_half_hours_count_half_and_are_plotted_at_their_start():
    load = "interval_end,demand_mw\n2024-03-01 00:30,5\n2024-03-01 00:00,20\n2024-02-29 23:30,20"
    demand, found = risk(UNITS + "A,10,0.1", load)
    cells = risk_by_month_and_hour(demand.starts, found)
    assert (cells[1, 23], cells[2, 0], np.isnan(cells).sum()) == (1, 0.05, 12 * 24 - 2)


@pytest.mark.parametrize(
    ("units", "load", "cause"),
    [
        ("", "1,5", "units.csv: must list from 1"),
        ("A,10,0.1\nA,10,0.1", "1,5", "line 3, unit: A is listed twice"),
        ("A,10,0.1\nTotal,10,0.1", "1,5", "line 3: is a row of totals"),
        ("A,10", "1,5", "line 2: needs a forced_outage_rate"),
        ("A,-10,0.1", "1,5", "line 2, capacity_mw"),
        ("A,10,0.1", "", "load.csv: has no load"),
        ("A,10,0.1", "1,5\n2", "line 3: needs a load_mw"),
        ("A,10,0.1", "1,5\n1,6", "line 3: gives a second load"),
        ("A,10,0.1", "1,nan", "line 2, load_mw"),
    ],
)
def test_faults_name_their_place(units, load, cause):
    with pytest.raises(Refused, match=cause):
        risk(UNITS + units, f"hour,load_mw\n{load}")


def test_gaps_are_left_out_unless_they_put_the_intervals_length_in_doubt(caplog):
    assert risk(UNITS + "A,10,0.5", "hour,load_mw\n1,5\n900,6")[1].loss_of_load_hours == 1
    assert "left out of the study: 898" in caplog.text
    mixed = "".join(f"2024-03-01 {time},5\n" for time in ("01:00", "02:00", "02:30"))
    with pytest.raises(Refused, match="are they all of one length"):
        risk(UNITS + "A,10,0.5", f"interval_end,demand_mw\n{mixed}")


def test_years_that_are_skipped_are_one_gap_and_no_doubt_about_the_intervals(caplog):
    """Two days of 2013 and two of 2016: 96 hours, each at a risk of 0.1."""
    starts = (datetime(year, 1, 1, tzinfo=DARWIN) for year in (2013, 2016))
    ends = (start + timedelta(hours=hour) for start in starts for hour in range(1, 49))
    load = "".join(f"{end:%Y-%m-%d %H:%M},50\n" for end in ends)
    found = risk(UNITS + "A,100,0.1", f"interval_end,load_mw\n{load}")[1]
    assert found.loss_of_load_hours == pytest.approx(9.6)
    assert "the longest gap is 1093 days after 2013-01-03 00:00" in caplog.text
