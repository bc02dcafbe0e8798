"""Each amendment's case, as release 0.1 settled it and as it is settled now."""

import shutil
from datetime import date
from decimal import Decimal

import pytest

import ntem_capacity.service as capacity
import ntem_standing_data.service as standing
from ntem_capacity.commands.forecasts import lodge_retailer_forecast
from ntem_capacity.rules.plant import Plant
from ntem_capacity.rules.readiness import usable_mw
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_client import Client
from ntem_common.events.capacity import CapacityCharged, FacilityAssessed, ScalingFactorsFixed
from ntem_common.events.standing import MarketOpened, UnitRegistered
from ntem_common.market.costs import Costs
from ntem_common.parameters.capacity import CapacityParameters
from ntem_standing_data.commands.register import adopt_amendments, open_market
from tests.compatibility.cases import SMALL, append, at, desk, do, run, with_capacity
from tests.compatibility.markets import HERE, unpacked
from tests.support import MONDAY, ROOT, TUESDAY, assert_replays, client, darwin, edit

D = Decimal
slow = pytest.mark.slow
HOURLY = D("14.629696")
"""$128,156.14 over 8,760 hours."""


def totals(market, line=None):
    """By participant: its capacity charges, on one line or on all."""
    days = {each.day: each for each in market.history(capacity.SERVICE).all(CapacityCharged)}
    found = {}
    for charge in (charge for day in days.values() for charge in day.charges):
        if line in (None, charge.line.removeprefix("capacity_")):
            found[charge.participant] = found.get(charge.participant, 0) + charge.amount
    return found


def played(folder, *cues, line=None):
    with Market(Scratch()) as market:
        run(market, folder, *cues)
        return totals(market, line)


def restated(tmp_path, case, amendment, line):
    """A market that release 0.1 stored, before and after it adopts an amendment from its start."""
    with Market(unpacked(HERE / "0.1" / f"{case}.sqlite.xz", tmp_path / case)) as market:
        market.drain()
        before = totals(market, line)
        adoption = {"first_day": MONDAY, "restate": True, "reason": "Ruling"}
        do(market, standing, adopt_amendments, names=[amendment], **adoption)
        assert_replays(market)
        return before, totals(market, line)


def scenario(tmp_path, *amendments):
    """The long-term scenario; with any names, under only those amendments."""
    folder = shutil.copytree(
        ROOT / "tests" / "scenarios" / "ntem", tmp_path / "-".join(["ntem", *amendments])
    )
    if amendments:
        edit(
            folder / "market.toml",
            "host_retailer",
            f"amendments = {list(amendments)}\nhost_retailer",
        )
    return folder


@slow
def test_a_forecast_of_nothing_is_set_aside_for_metered_load(tmp_path):
    """RETA's ten highest half hours average 197.078 and 178.963 MW. RETB forecast 28."""
    before, after = restated(tmp_path, "metered-obligations", "metered-obligations", "purchase")
    assert ("RETA" in before, before["RETB"]) == (False, -2 * round(250 * 24 * HOURLY, 2))
    shares = D("197.078") / D("225.078") + D("178.963") / D("206.963")
    assert after["RETA"] == pytest.approx(-250 * 24 * HOURLY * shares, abs=1)
    assert after["RETA"] + after["RETB"] == before["RETB"]


@slow
def test_metered_load_stands_in_for_a_retailer_that_lodges_nothing(tmp_path):
    case = "metered-obligations-none-lodged"
    before, after = restated(tmp_path, case, "metered-obligations", "purchase")
    short_mw = 250 * (D("197.078") / D("225.078") + D("178.963") / D("206.963")) - 2 * D("201.2")
    assert (before, after["RETA"]) == ({}, pytest.approx(-short_mw * 24 * HOURLY, abs=1))


@slow
def test_in_the_transition_one_retailers_forecast_does_not_move_anothers_bill(tmp_path):
    case = "metered-obligations-transitional"
    gamed, mended = restated(tmp_path, case, "metered-obligations", "true_up")
    folder = with_capacity(tmp_path / "honest", "ntem-transitional")
    append(folder / "market.toml", "[[rules]]", "from = 2025-03-05", 'set = "ntem"')
    edit(folder / "market.toml", "host_retailer", "amendments = []\nhost_retailer")
    assert gamed["RETB"] == D("-3036.57")
    assert mended == played(folder, line="true_up") != gamed


@slow
@pytest.mark.parametrize("forecasts_mw", [{"HOST": 0, "SHOP": 40}, {"SHOP": 100_000}, {}])
def test_in_the_end_nobodys_bill_depends_on_any_forecast(tmp_path, forecasts_mw):
    """The totals are the scenario's own, by meter, where the forecasts are 60 and 40 MW."""
    rows = [f"2027-28,{n},{i},{mw}" for n, mw in forecasts_mw.items() for i in range(1, 49)]
    folder = scenario(tmp_path)
    (folder / "retailer_forecasts.csv").write_text(
        "\n".join(["year,participant,interval,mw", *rows])
    )
    assert played(folder) == {
        "GENA": D("5465.34") - 8 * D("2092.35") - 40 * D("1813.37"),
        "GENB": D("5465.33") - 8 * D("227.72") + 40 * D("83.29"),
        "HOST": D("67376.16") - D("10930.67"),
        "SHOP": D("20387.60"),
    }


@slow
def test_a_long_term_year_is_trued_up_over_all_its_days_and_a_late_forecast_is_not_back_dated(
    tmp_path,
):
    """RETA first forecasts on Monday. The transition returns on Wednesday, which ends the year."""
    folder = with_capacity(tmp_path)
    append(folder / "market.toml", "[[rules]]", "from = 2025-03-05", 'set = "ntem-transitional"')
    in_time = played(folder)
    path = folder / "retailer_forecasts.csv"
    path.write_text("\n".join(r for r in path.read_text().splitlines() if ",RETA," not in r))
    own = {"year": "2024-25", "participant": "RETA", "peak_day_mw": [100] * 48}
    late = at(
        "2025-03-03 10:00", capacity, lodge_retailer_forecast, desk("RETA", "retailer"), **own
    )
    with Market(Scratch()) as market:
        run(market, folder, late)
        assert totals(market) == in_time
        reta = Client(client(market, "retailer", "RETA"), attempts=1).capacity
        monday, tuesday = (reta.positions(day)["RETA"] for day in (MONDAY, TUESDAY))
        assert (round(monday.metered_peak_mw, 3), tuesday.metered_peak_mw) == (D("197.078"), None)
        assert tuesday.obligation_mw == D(250) * 100 / 128
        trued_up = reta.true_up("2024-25")
        assert (trued_up.peak_day, {each.participant for each in trued_up.charges}) == (
            TUESDAY,
            {"RETA"},
        )
        assert round(trued_up.positions["RETA"].obligation_mw, 2) == round(
            250 * D("178.963") / D("224.937"), 2
        )
        assert_replays(market)


def test_a_leap_years_price_is_spread_over_its_own_hours(tmp_path):
    """RET lacks 2 MW for a day: 2 x 128,156.14 / 365, and then / 366."""
    with Market(unpacked(HERE / "0.1" / "hours-in-the-year.sqlite.xz", tmp_path / "old")) as market:
        market.drain()
        assert totals(market, "purchase")["RET"] == D("-702.22")
    folder = SMALL / "slips" / "leap-year-capacity-price" / "market"
    assert played(folder, line="purchase")["RET"] == D("-700.31")


@slow
def test_a_unit_that_takes_a_month_to_start_is_charged_as_if_it_were_out(tmp_path):
    """G2 is off all day. GENA has undertaken 97 MW of it, at a factor of 3 and then 2.6."""
    charged = []
    for amendments in (["hours-in-the-year"], ["hours-in-the-year", "usable-capacity"]):
        folder = scenario(tmp_path, *amendments)
        edit(folder / "submissions.csv", "2000,300,", "2000,44640,")
        charged.append(played(folder, line="out_of_balance")["GENA"])
    assert charged[0] > 0, "it was even paid for being over"
    assert charged[1] == -8 * D("2122.80") - 40 * D("1839.76")


@slow
def test_a_unit_that_is_running_presents_capacity_whatever_its_start_time(tmp_path):
    before, after = restated(tmp_path, "usable-capacity", "usable-capacity", None)
    assert before == after != {}


@pytest.mark.parametrize(
    ("costs", "sent_out_mwh", "expected_mw"),
    [
        ({"start_minutes": 240}, {}, 40),
        ({"start_minutes": 241}, {}, 0),
        ({"start_minutes": 44640}, {10: 5}, 40),
        ({"start_minutes": 44640}, {10: "0.001"}, 0),
        ({"min_down_minutes": 360}, {5: 5}, 40),
        ({"min_down_minutes": 360}, {6: 5}, 0),
        ({"min_down_minutes": 1440}, {-30: 5}, 0),
        ({"min_down_minutes": 1440}, {-31: 5}, 40),
        ({"min_down_minutes": 44640}, {}, 0),
        ({"ramp_up_mw_per_minute": "0.01"}, {}, "12.4"),
        ({"ramp_up_mw_per_minute": "0.01"}, {10: 10}, "22.4"),
    ],
)
def test_what_a_unit_could_give_within_four_hours_of_interval_10(costs, sent_out_mwh, expected_mw):
    unit = UnitRegistered(
        unit="U", participant="G", zone="darwin", technology="gas", min_stable_mw=10, base_max_mw=40
    )
    offered = Costs(bands=[{"mw": 10, "cost": 50}, {"mw": 30, "cost": 60}], **costs)
    metered = {interval: D(mwh) for interval, mwh in sent_out_mwh.items()}
    plant = Plant(unit, FacilityAssessed(unit="U"))
    assert usable_mw(plant, offered, metered, 10, CapacityParameters()) == D(expected_mw)


@slow
def test_a_unit_that_was_last_seen_off_and_cannot_start_in_time_is_no_reserve(tmp_path):
    """G2 counts for 30 June, fixed before any meter was read, but not for 3 July.

    Demand is the peak of 100 MW on the first day, and by then is forecast from meters, at 60 MW.
    """
    folder = scenario(tmp_path)
    edit(folder / "submissions.csv", "2000,300,", "2000,44640,")
    append(folder / "peak_forecasts.csv", "2028-29,100,10")
    with Market(Scratch()) as market:
        run(market, folder)
        do(
            market,
            standing,
            open_market,
            name="Longer",
            first_day="2028-06-30",
            last_day="2028-07-03",
            simulated_from=market.history(standing.SERVICE).latest(MarketOpened).simulated_from,
        )
        market.advance_to(darwin("2028-07-02 04:00"))
        market.drain()
        fixed = market.history(capacity.SERVICE).latest
        assert fixed(ScalingFactorsFixed, date(2028, 6, 30)).reserve_mw[-1] == 220 - 100
        later = fixed(ScalingFactorsFixed, date(2028, 7, 3))
        assert (later.reserve_mw[-1], later.declared_mw) == (120 - 60, {"G2": 0})
        assert_replays(market)


@slow
def test_withholding_while_factors_are_fixed_earns_nothing(tmp_path):
    """GENB takes P1 out of the reserve for two minutes, which lifts the factor from 2.6 to 3."""
    paid = []
    for amendments in (["usable-capacity"], ["usable-capacity", "declared-surplus"]):
        folder = scenario(tmp_path, *amendments)
        (folder / "outages.csv").unlink()
        edit(folder / "submissions.csv", "band2_cost", "band2_cost,available_mw")
        append(
            folder / "submissions.csv",
            "P1,2028-06-30,2028-06-29 03:59,,600,15,8,90,12,100,0",
            "P1,2028-06-30,2028-06-29 04:01,,600,15,8,90,12,100,",
        )
        paid.append(played(folder, line="out_of_balance").get("GENB", 0))
    assert paid == [48 * round(HOURLY * 3 * 3 / 2, 2), 0]
