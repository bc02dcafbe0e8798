"""`largest-unit`, `combined-cycle` and `contracted-reserve`, through the running engine.

Demand is 60 MW. FRAME gives 10 to 30 MW at $120, BASE 10 to 60 at $60, PEAK 5 to 60 at $150 and
SOUTH 2 to 20 at $200. The standing reserve is 10 MW, and regulation 2.
"""

from decimal import Decimal

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_common.changes import Adoption, Changes
from ntem_common.events.ancillary import AncillaryContractAwarded
from ntem_common.events.dispatch import (
    Cause,
    ConstraintSetDefined,
    ConstraintSetInvoked,
    DispatchInstructed,
    InstructionOverridden,
    LineOutageLogged,
    Method,
    PreDispatchPublished,
    UnitTripped,
)
from ntem_common.events.settlement import DaySettled
from ntem_dispatch_engine.commands import control_room
from ntem_dispatch_engine.optimiser import solve
from ntem_settlement.commands.procurement import record_contract
from ntem_standing_data.commands.register import adopt_amendments
from tests.compatibility import cases
from tests.compatibility.markets import HERE, unpacked
from tests.dispatch_engine.odd import Oddities
from tests.dispatch_engine.scheduled import (
    AMENDED,
    SETTINGS,
    SUBMISSIONS,
    UNITS,
    Scheduled,
    forecast_rows,
)
from tests.support import MONDAY, TUESDAY, assert_replays, client, darwin

ONE_DAY = SETTINGS.replace("2025-03-04", "2025-03-03")
HEADINGS = "trading_day,interval,series,mw\n"
BLOCK = {
    "units": UNITS.replace("base_max_mw\n", "base_max_mw,combined_cycle\n")
    .replace("0\n", "0,\n")
    .replace("no,10,60,", "no,10,60,CC")
    + "STEAM,GENA,darwin,steam,no,4,15,CC\n",
    "submissions": SUBMISSIONS + "STEAM,0,0,600,0,,0.1,0.1,4,1,11,1\n",
}
"""BASE feeds a quarter as much steam, which is nearly free, slow, and has a ten-hour run."""


def at(clock):
    return darwin(f"{MONDAY} {clock}")


@pytest.fixture
def open_market(tmp_path):
    """Whatever a test does to its market must then replay."""
    opened = []

    def opening(settings=AMENDED + ONE_DAY, **files):
        opened.append(Scheduled(tmp_path, settings=settings, **files))
        return opened[-1]

    yield opening
    with opened[-1] as market:
        market.assert_replays()


def worst(market, interval):
    found = market.dispatched(interval).system.security.worst
    return found.unit, found.loss_mw, found.reserve_mw, found.margin_mw


def test_a_third_unit_runs_so_that_the_largest_is_covered(open_market):
    market = open_market(forecast=HEADINGS + forecast_rows(darwin=50, katherine=10))
    market.until("04:00")
    # FRAME alone has 20 MW behind BASE's 50. With PEAK at its minimum, 20 + 55 - 2 stand behind 45.
    assert market.mw(1) == {"BASE": 45, "FRAME": 10, "PEAK": 5}
    assert worst(market, 1) == ("BASE", 45, 73, 28)
    orders = market.orders(1)
    assert orders["PEAK"].reason == "reserve"
    assert orders["FRAME"].raise_mw + orders["PEAK"].raise_mw == pytest.approx(45, abs=0.001)


def test_the_control_room_sees_each_interval_and_a_shortfall_is_priced(open_market):
    market = open_market()
    for unit in ("PEAK", "SOUTH"):
        market.send(
            control_room.log_trip, UnitTripped(unit=unit, start=at("05:00"), end=at("06:00"))
        )
    market.until("05:00")
    # Without BASE there is FRAME's 30 MW for 60 of demand and 2 of regulation.
    assert worst(market, 3) == ("BASE", 50, 18, -32)
    state = market.dispatched(3).system
    assert (state.security.shortfall_mw, state.security.shortfall_cost) == (32, 32 * 2000 / 2)
    assert state.reserve_required_mw - state.reserve_mw == 32
    assert market.equation(3, "contingency_raise").status == "violated"

    path = f"/v1/dispatch/days/{MONDAY}/security"
    rows = client(market, "system_controller").get(path).json()
    short = [
        (e["interval"], e["instructed"]) for e in rows if Decimal(e["security"]["shortfall_mw"])
    ]
    assert (len(rows), short) == (48, [(3, True), (4, False)])
    assert client(market, "generator", "GENA").get(path).status_code == 403


def test_reserve_behind_a_binding_equation_does_not_count(open_market):
    market = open_market()
    limit = {"name": "FEEDER", "terms": [{"unit": "PEAK"}], "limit": 12}
    market.send(
        control_room.define_constraint_set, ConstraintSetDefined(name="S", equations=[limit])
    )
    market.send(
        control_room.invoke_constraint_set, ConstraintSetInvoked(name="S", start=at("04:00"))
    )
    market.until("04:00")
    # PEAK can add only 7 MW, so SOUTH runs too: 20 + 7 + 18 - 2 against BASE's 43.
    assert market.mw(1) == {"BASE": 43, "FRAME": 10, "PEAK": 5, "SOUTH": 2}
    assert worst(market, 1) == ("BASE", 43, 43, 0)
    assert market.orders(1)["PEAK"].raise_mw + market.orders(1)["PEAK"].regulating_mw <= 7


def test_a_darwin_unit_runs_to_cover_the_line(open_market):
    """FRAME and BASE could lose either of themselves, but have only 90 MW for Darwin's 97."""
    farms = [f"SUN{n}" for n in range(7)]
    market = open_market(
        AMENDED + "line_limit_mw = 70\nlower_reserve_mw = 0\n" + ONE_DAY,
        units=UNITS + "".join(f"{name},GENB,katherine,solar,no,0,12\n" for name in farms),
        submissions=SUBMISSIONS + "".join(f"{name},0,0,0,0,,,,12,0,,\n" for name in farms),
        forecast=HEADINGS + forecast_rows(darwin=97, katherine=10, **dict.fromkeys(farms, 12)),
    )
    market.until("04:00")
    assert [market.mw(1)[name] for name in ("FRAME", "BASE", "PEAK")] == [10, 12, 5]
    assert worst(market, 1) == (None, 70, 20 + 48 + 55 - 2, 51)


def test_room_on_the_line_for_a_southern_loss_does_not_swell_the_reserve_required(open_market):
    market = open_market(
        AMENDED + "line_limit_mw = 6\n" + ONE_DAY,
        units=UNITS + "KATH,GENB,katherine,gas,no,2,8\n",
        submissions=SUBMISSIONS + "KATH,0,0,0,0,,,,2,210,6,210\n",
    )
    market.until("04:00")
    # SOUTH's 2 MW are answered by KATH's 6, less regulation: the line is full southward.
    assert worst(market, 1) == ("SOUTH", 2, 4, 2)
    # In Darwin, BASE's loss needs its 41 MW, and its own 19 MW of room cannot help.
    assert market.dispatched(1).system.reserve_required_mw == 41 + 19


def test_an_island_is_short_of_cover_for_its_only_unit(open_market):
    market = open_market()
    market.send(control_room.log_line_outage, LineOutageLogged(start=at("04:30"), end=at("05:00")))
    market.until("04:30")
    assert market.dispatched(1).system.security.katherine_at_risk_mw == 10
    assert worst(market, 2) == ("SOUTH", 10, 0, -10)
    assert market.equation(2, "katherine_raise").status == "violated"


def test_steam_follows_its_turbine_and_is_lost_with_it(open_market):
    market = open_market(**BLOCK)
    market.until("04:00")
    assert market.mw(1) == {"BASE": 36, "STEAM": 9, "FRAME": 10, "PEAK": 5}
    assert worst(market, 1) == ("BASE", 45, 73, 28)
    assert market.orders(1)["STEAM"].raise_mw == 0


@pytest.mark.parametrize("method", [Method.OPTIMISED, Method.PRIORITY_LIST])
def test_steam_comes_off_with_its_turbine_despite_its_ramp_and_an_override(
    open_market, monkeypatch, method
):
    market = open_market(**BLOCK)
    market.until("04:10")
    for name in ("commit", "dispatch") if method is Method.PRIORITY_LIST else ():
        monkeypatch.setattr(solve, name, lambda *_: 1 / 0)
    order = {"unit": "STEAM", "mw": 9, "reason": "test", "explanation": "Tuning"}
    market.send(control_room.override, InstructionOverridden(start=at("05:00"), **order))
    market.send(control_room.log_trip, UnitTripped(unit="BASE", start=at("04:30"), end=at("06:00")))
    market.until("08:00")
    assert market.plan().run.method is market.dispatched(2).method is method
    steam_mw = [market.mw(interval).get("STEAM", 0) for interval in range(1, 10)]
    # BASE is back once it has rested for two hours.
    assert steam_mw == [9, 0, 0, 0, 0, 9, 9, 9, 9]
    assert market.mw(6)["BASE"] >= 36


@pytest.mark.parametrize(
    ("steam_cost", "turbine_mw", "reason"), [(-1000, 30, "security"), (20, 12, "inertia")]
)
def test_a_dear_turbine_that_is_raised_to_feed_steam_cannot_set_the_price(
    open_market, steam_cost, turbine_mw, reason
):
    """FRAME feeds half as much steam. It is kept whole for inertia only at the block's minimum."""
    units = BLOCK["units"].replace("no,10,60,CC", "no,10,60,").replace("no,4,15", "no,6,15")
    market = open_market(
        "amendments = ['combined-cycle']\n" + ONE_DAY,
        units=units.replace("yes,10,30,", "yes,10,30,CC"),
        submissions=SUBMISSIONS + f"STEAM,0,0,0,0,,,,6,{steam_cost},9,{steam_cost}\n",
    )
    market.until("04:00")
    assert (market.mw(1)["FRAME"], market.orders(1)["FRAME"].reason) == (turbine_mw, reason)
    assert market.plan().prices[0] == 60


def test_system_control_is_told_that_turbines_outrank_an_override_of_steam(open_market):
    market = open_market(**BLOCK)
    market.until("04:00")
    order = {
        "unit": "STEAM",
        "mw": 9,
        "reason": "test",
        "explanation": "x",
        "start": str(at("05:00")),
    }
    receipt = client(market, "system_controller").post("/v1/dispatch/overrides", json=order).json()
    assert [each["cause"] for each in receipt["warnings"]] == [
        "holds only as far as STEAM's turbines (BASE) feed it"
    ]


def test_the_operator_is_told_of_steam_that_names_no_turbines(open_market):
    market = open_market("amendments = []\n" + ONE_DAY, **BLOCK | {"units": BLOCK["units"][:-3]})
    adoption = Adoption(names=["combined-cycle"], first_day=MONDAY).model_dump(mode="json")
    operator = client(market, "market_operator")
    (warning,) = operator.post("/v1/standing/amendments", json=adoption).json()["warnings"]
    assert "STEAM names no combined_cycle block" in warning["cause"]
    market.until("04:00")
    assert market.mw(1)["STEAM"] == 15
    assert market.dispatched(1).system.steam_without_turbines == ("STEAM",)

    steam = {"unit": "STEAM", "participant": "GENA", "zone": "darwin", "technology": "steam"}
    steam |= {"min_stable_mw": 4, "base_max_mw": 15, "combined_cycle": "TYPO", "first_day": MONDAY}
    changes = Changes(units=[steam]).model_dump(mode="json", exclude_unset=True)
    (warning,) = operator.post("/v1/standing/changes", json=changes).json()["warnings"]
    assert "no gas turbine is in the block TYPO, so STEAM cannot run" in warning["cause"]
    market.until("04:30")
    assert "STEAM" not in market.mw(2)


def award(market, unit, mw, price, service="contingency_raise"):
    owner = "GENA" if unit in ("FRAME", "BASE") else "GENB"
    terms = {"contract": f"{service}-{unit}", "service": service, "provider": owner, "unit": unit}
    contract = AncillaryContractAwarded(**terms, mw=mw, enablement_price=price, first_day=MONDAY)
    market.execute(settlement.SERVICE, record_contract, contract)


LONG_TERM = "amendments = ['contracted-reserve']\n" + ONE_DAY.replace("-transitional", "")


def test_contracts_are_enabled_cheapest_first_and_others_only_for_the_rest(open_market):
    market = open_market(LONG_TERM, settles=True)
    award(market, "BASE", 6, price=9)
    award(market, "FRAME", 2, price=8, service="regulating")
    market.until("04:00")

    def enabled(interval):
        return {name: each.raise_mw for name, each in market.orders(interval).items()}

    # BASE has 10 MW of room and FRAME 18. The 4 MW left are shared 4 to 18.
    assert enabled(1) == {"BASE": Decimal("6.7273"), "FRAME": Decimal("3.2727")}
    award(market, "FRAME", 7, price=5)
    market.until("04:30")
    assert market.plan().run.causes == (Cause.STANDING_DATA,)
    assert enabled(2) == {"BASE": 3, "FRAME": 7}


@pytest.mark.parametrize(
    ("frame_cost", "base_mw", "reason"), [(75, 50, "reserve"), (80, 60, "energy")]
)
def test_a_contracted_unit_is_held_down_if_that_costs_less_than_recruiting(
    open_market, frame_cost, base_mw, reason
):
    """Its price of $9 and its margin come to $24 or $29, and uncontracted reserve counts as $25."""
    market = open_market(
        LONG_TERM,
        settles=True,
        submissions=SUBMISSIONS.replace("10,120,20,120", f"10,{frame_cost},30,{frame_cost}"),
        units=UNITS.replace("yes,10,30", "yes,10,40"),
        forecast=HEADINGS + forecast_rows(darwin=65, katherine=10),
    )
    award(market, "BASE", 10, price=9)
    award(market, "FRAME", 2, price=1, service="regulating")
    market.until("04:00")
    base = market.orders(1)["BASE"]
    assert (base.mw, base.raise_mw, base.reason) == (base_mw, 60 - base_mw, reason)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_night_of_odd_calls_defeats_the_optimiser_or_runs_unfed_steam(open_market, seed):
    market = open_market(
        AMENDED + "commitment_steps = 1\n" + SETTINGS.replace("-transitional", ""),
        settles=True,
        units=BLOCK["units"].replace("no,5,60,", "no,5,60,CC")
        + "CELL,GENA,darwin,battery,no,0,20,\n",
        submissions=BLOCK["submissions"] + "CELL,,,,,,,,,,20,5\n",
    )
    award(market, "BASE", 6, price=9)
    award(market, "SOUTH", 6, price=1)
    odd = Oddities(market, seed)
    market.until("2025-03-04 02:30")
    for clock in ("03:00", "03:30", "04:00", "04:30"):
        odd.calls(6, odd.costs, odd.costs, odd.rebuilt, *odd.by_system_control)
        market.until(f"{TUESDAY} {clock}")
    history = market.history(dispatch.SERVICE)
    runs = [plan.run for plan in history.all(PreDispatchPublished)]
    assert {each.method for each in [*runs, *history.all(DispatchInstructed)]} == {Method.OPTIMISED}
    assert market.dispatched(2, TUESDAY).system.security
    for mw in map(market.mw, range(1, 49)):
        assert 8 * mw.get("STEAM", 0) <= mw.get("BASE", 0) + mw.get("PEAK", 0) + Decimal("0.02")


def instructed(market):
    return market.history(dispatch.SERVICE).by_key(DispatchInstructed, MONDAY).values()


def steam_mwh(market):
    return sum(e.mw / 2 for each in instructed(market) for e in each.instructions if e.unit == "C6")


def uncovered(market):
    """The intervals in which the other units' shares are less than a unit's output, less 4 MW."""
    return sum(
        any(sum(e.raise_mw for e in orders) - own.raise_mw + 4 < own.mw for own in orders)
        for orders in (each.instructions for each in instructed(market))
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "fault"), [("largest-unit", uncovered), ("combined-cycle", steam_mwh)]
)
def test_the_fault_of_release_0_1_is_gone_from_a_new_market(name, fault, tmp_path):
    with Market(unpacked(HERE / "0.1" / f"{name}.sqlite.xz", tmp_path / "old")) as old:
        old.drain()
        assert fault(old) >= 24
    with Market(Scratch()) as new:
        cases.CASES[name](new, tmp_path / "folder")
        assert fault(new) == 0
        assert_replays(new)


@pytest.mark.slow
def test_restating_contracted_reserve_pays_the_uncontracted_and_changes_no_instruction(tmp_path):
    def made_whole(market):
        charges = market.history(settlement.SERVICE).latest(DaySettled, MONDAY).charges
        assert sum(each.amount for each in charges) == 0
        return sum(each.amount for each in charges if each.line == "make_whole")

    with Market(
        unpacked(HERE / "0.1" / "contracted-reserve.sqlite.xz", tmp_path / "old")
    ) as market:
        market.drain()
        before, issued = made_whole(market), list(instructed(market))
        adoption = Adoption(
            names=["contracted-reserve"], first_day=MONDAY, restate=True, reason="R"
        )
        market.execute(standing.SERVICE, adopt_amendments, adoption)
        market.drain()
        assert made_whole(market) > before
        assert list(instructed(market)) == issued
        assert_replays(market)
