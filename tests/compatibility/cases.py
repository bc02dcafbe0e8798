"""Markets in which release 0.1 gives the result that an amendment ends, by the amendment's name.

Each case plays itself on a new market, with an empty folder to work in.
"""

import shutil
from datetime import timedelta
from decimal import Decimal
from functools import partial

import ntem_capacity.contracts as capacity_contracts
import ntem_capacity.service as capacity
import ntem_dispatch_engine.service as dispatch
import ntem_disputes.service as disputes
import ntem_metering.service as metering
import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli.demo import Setting, script
from ntem_cli.folder import read_folder
from ntem_cli.script import Cue, play
from ntem_common.actors import OPERATOR, Actor
from ntem_common.events.dispatch import DispatchInstructed
from ntem_common.events.standing import ClockAdvanced, ConnectionPointRegistered
from ntem_common.market_time import DAY, INTERVALS, day_end, days, interval_start
from ntem_common.rule_sets import RuleSetName
from ntem_disputes import claims
from tests.support import MONDAY, ROOT, TUESDAY, TWO_DAYS, darwin, edit

SMALL = ROOT / "tests" / "cases"
CASES = {}


def case(function):
    CASES[function.__name__.replace("_", "-")] = function
    return function


def do(market, service, command, /, actor=OPERATOR, **fields):
    request = list(command.__annotations__.values())[1](**fields)
    market.execute(service.SERVICE, command, request, actor)
    market.drain()


def at(time, service, command, actor=OPERATOR, **fields):
    return Cue(darwin(time), lambda market: do(market, service, command, actor, **fields))


def desk(participant, role):
    return Actor(name=participant, role=role, participant=participant)


def run(market, folder, *cues):
    play(market, [*read_folder(folder)[1], *cues])


def copied(source, folder):
    return shutil.copytree(source, folder, dirs_exist_ok=True)


def append(path, *rows):
    with path.open("a") as file:
        file.writelines(f"{row}\n" for row in rows)


def with_capacity(folder, rules="ntem"):
    copied(ROOT / "tests" / "capacity" / "files", copied(TWO_DAYS, folder))
    edit(folder / "market.toml", '"ntem-transitional"', f'"{rules}"')
    return folder


def nem12(kwh_by_channel, first, last, updated="20250306060000"):
    """Half-hourly readings for some trading days, from {(nmi, suffix): {interval start: kWh}}."""
    rows = [f"100,NEM12,{updated[:12]},MDP,MO"]
    for (nmi, suffix), kwh in kwh_by_channel.items():
        rows.append(f"200,{nmi},{suffix},{suffix},{suffix},N1,M{nmi[-4:]},kWh,30,")
        for day in days(first, last + DAY):
            starts = (darwin(str(day)) + timedelta(minutes=30 * n) for n in range(48))
            values = ",".join(f"{kwh.get(start, 0):.3f}" for start in starts)
            rows.append(f"300,{day:%Y%m%d},{values},A,,,{updated},")
    return "\n".join([*rows, "900", ""]).encode()


def upload(market, name, data, actor=OPERATOR):
    metering.upload(partial(market.execute, metering.SERVICE, actor=actor), name, data)
    market.drain()


def scheduled(folder, last=MONDAY):
    """The worked case, for the engine to schedule. `run_metered` gives it its units' readings."""
    copied(TWO_DAYS, folder)
    (folder / "dispatch_log.csv").unlink()
    (folder / "meter_data" / "generators.csv").unlink()
    edit(folder / "market.toml", "last_day = 2025-03-04", f"last_day = {last}")
    return folder


def run_metered(market, folder, *cues, stray_kwh=(), last=MONDAY):
    """Every meter shows its unit's instructions, but for some {(unit, interval): kWh}."""

    def meter(market):
        market.drain()
        points = market.history(standing.SERVICE).timeline(ConnectionPointRegistered)
        channels = {each.unit: (each.nmi, "B1") for each in points if each.unit}
        kwh = {channel: {} for channel in channels.values()}
        for day in days(MONDAY, last):
            for issued in market.history(dispatch.SERVICE).all(DispatchInstructed, day):
                start = interval_start(day, issued.interval)
                for each in issued.instructions:
                    kwh[channels[each.unit]][start] = each.mw * 500
        for (unit, interval), stray in dict(stray_kwh).items():
            kwh[channels[unit]][interval_start(MONDAY, interval)] = Decimal(stray)
        upload(market, "generators.csv", nem12(kwh, MONDAY, last))

    play(market, [Cue(day_end(last), meter), *read_folder(folder)[1], *cues])


def small(folder, load):
    copied(SMALL / "meter-changes" / "market", folder)
    shutil.copy(SMALL / "meter-changes" / "loads" / f"{load}.csv", folder / "meter_data")
    return folder


def demo(market, rules, *cues):
    play(market, [*script(Setting.of(1, RuleSetName(rules), first_day=MONDAY)), *cues])


# Prices


@case
def cost_limits(market, folder):
    edit(scheduled(folder) / "submissions.csv", "KS1,,,,0,", "KS1,,,,1000000,")
    run_metered(market, folder)


@case
def cost_limits_band_1(market, folder):
    copied(TWO_DAYS, folder)
    edit(folder / "submissions.csv", "15,60,2,145.00,6.5", "15,60,0,145.00,8.5")
    edit(folder / "submissions.csv", "15,60,12,98.00,20", "15,60,0,98.00,32")
    run(market, folder)


@case
def instructed_output(market, folder):
    edit(scheduled(folder) / "submissions.csv", "2,145.00,6.5,161.20", "2,1000000,6.5,1000000")
    run_metered(market, folder, stray_kwh={("K1", 30): 1})


@case
def sunk_start_cost(market, folder):
    """C7 starts at 18:00."""
    copied(TWO_DAYS, folder)
    row = "C7,2025-03-04,2025-03-04 18:10,x,10000000,15,60,12,98.00,20,109.15,,"
    append(folder / "submissions.csv", row)
    run(market, folder)


@case
def reference_costs(market, folder):
    copied(ROOT / "tests" / "scenarios" / "ancillary-services", folder)
    rows = (folder / "submissions.csv").read_text().splitlines()
    rows = [f"received_at,cause,{rows[0]}", *(f",,{row}" for row in rows[1:])]
    rows.append("2025-04-01 03:00,x,2025-04-01,P1,300,4,15000,8,15000")
    rows.append("2025-04-02 03:00,x,2025-04-02,P1,300,4,15000,8,15000")
    (folder / "submissions.csv").write_text("\n".join(rows))
    run(market, folder)


@case
def registered_capacity(market, folder):
    edit(scheduled(folder) / "submissions.csv", "1500,15,60,16,63.00", "1500,15,60,160,63.00")
    run_metered(market, folder)


@case
def no_offer_no_price(market, folder):
    (copied(TWO_DAYS, folder) / "submissions.csv").unlink()
    run(market, folder)


# Contracts and the register


@case
def forward_contracts(market, folder):
    terms = {"contract": "LATE", "seller": "GENB", "buyer": "RETB", "kind": "fixed", "mw": 1000}
    terms |= {"first_day": MONDAY, "last_day": TUESDAY}
    sides = (desk("RETB", "retailer"), desk("GENB", "generator"))
    stated = (
        at("2025-04-30 10:00", standing, standing.confirm_contract, s, **terms) for s in sides
    )
    run(market, copied(TWO_DAYS, folder), *stated)


@case
def undated_means_next(market, folder):
    terms = {"contract": "NEW", "seller": "GENB", "buyer": "RETA", "kind": "fixed", "mw": 5}
    change = at("2025-04-30 10:00", standing, standing.record, contracts=[terms])
    run(market, copied(TWO_DAYS, folder), change)


@case
def sale_ends_commitments(market, folder):
    copied(ROOT / "tests" / "scenarios" / "ancillary-services", folder)
    sold = {"unit": "P1", "participant": "GEN", "first_day": "2025-04-02"}
    unit = {"zone": "katherine", "technology": "gas", "min_stable_mw": 4, "base_max_mw": 12}
    points = (folder / "connection_points.csv").read_text().splitlines()
    meter = {"nmi": next(row for row in points if ",P1," in row).split(",")[0], "mlf": 1}
    changes = {"units": [sold | unit], "connection_points": [sold | meter]}
    run(market, folder, at("2025-03-25 10:00", standing, standing.record, **changes))


@case
def sale_ends_commitments_capacity(market, folder):
    sold = {"unit": "K1", "participant": "GENB", "first_day": TUESDAY}
    unit = {"zone": "katherine", "technology": "gas", "min_stable_mw": 2, "base_max_mw": "8.5"}
    meter = {"nmi": "2500000109", "mlf": "0.9721"}
    changes = {"units": [sold | unit], "connection_points": [sold | meter]}
    terms = {"contract": "B-K1", "seller": "GENA", "buyer": "RETB", "unit": "K1", "mw": 8}
    confirm = capacity_contracts.confirm_contract
    run(
        market,
        with_capacity(folder),
        at("2025-02-20 10:00", capacity, confirm, first_day=MONDAY, **terms),
        at("2025-02-25 10:00", standing, standing.record, **changes),
    )


# Metering


def _load_case(load, market, folder):
    run(market, small(folder, load))


CASES |= {
    name: partial(_load_case, load)
    for name, load in {
        "channel-life-solar-added": "solar-added",
        "channel-life-exchanged-at-noon": "exchanged-at-noon",
        "channel-life-exchanged-tomorrow": "exchanged-tomorrow",
        "channel-life-removed-meter": "estimates-of-a-removed-meter",
        "quality-order": "estimate-after-final",
        "check-digit": "check-digit",
    }.items()
}


@case
def missing_load_holds(market, folder):
    (copied(TWO_DAYS, folder) / "meter_data" / "customers.csv").unlink()
    run(market, folder)


@case
def own_meters(market, folder):
    run(market, small(folder, "plain"))
    doubled = {("7000000001", "E1"): {interval_start(MONDAY, i): 2000 for i in INTERVALS}}
    stranger = desk("OTHER", "meter_data_provider")
    upload(market, "2099.csv", nem12(doubled, MONDAY, MONDAY, "20990101000000"), stranger)


# Dispatch


@case
def largest_unit(market, folder):
    run_metered(market, scheduled(folder))


@case
def largest_unit_intem(market, _):
    demo(market, "intem-2020")


@case
def combined_cycle(market, folder):
    units = (scheduled(folder) / "units.csv").read_text().splitlines()
    units = [f"{row},{'CCGT' if row.startswith('C4,') else ''}" for row in units]
    units[0] += "combined_cycle"
    (folder / "units.csv").write_text("\n".join([*units, "C6,GENA,darwin,steam,no,2,5,CCGT\n"]))
    append(folder / "submissions.csv", "C6,,,,0,15,60,2,10.00,3,10.00,,")
    append(folder / "connection_points.csv", "2500000111,GENA,C6,1,,2024-07-01,")
    trip = at("2025-03-02 20:00", dispatch, dispatch.log_trip, unit="C4", start="2025-03-02 20:00")
    run_metered(market, folder, trip)


@case
def redispatch_now(market, folder):
    trip = at("2025-03-03 12:40", dispatch, dispatch.log_trip, unit="C8", start="2025-03-03 12:40")
    run_metered(market, scheduled(folder), trip)


@case
def no_late_instructions(market, folder):
    def outage(market):
        market.drain()
        back = ClockAdvanced(to=day_end(TUESDAY))
        market.execute(standing.SERVICE, standing.advance_clock, back)

    down = Cue(darwin("2025-03-03 03:00"), outage)
    run_metered(market, scheduled(folder, TUESDAY), down, last=TUESDAY)


@case
def contracted_reserve(market, _):
    demo(market, "ntem")


# Capacity


@case
def metered_obligations(market, folder):
    path = with_capacity(folder) / "retailer_forecasts.csv"
    rows = path.read_text().splitlines()
    path.write_text("\n".join(f"{r.rpartition(',')[0]},0" if ",RETA," in r else r for r in rows))
    (folder / "capacity_contracts.csv").unlink()
    run(market, folder)


@case
def metered_obligations_none_lodged(market, folder):
    path = with_capacity(folder) / "retailer_forecasts.csv"
    path.write_text("\n".join(r for r in path.read_text().splitlines() if ",RETA," not in r))
    run(market, folder)


@case
def metered_obligations_transitional(market, folder):
    path = with_capacity(folder, "ntem-transitional") / "retailer_forecasts.csv"
    rows = path.read_text().splitlines()
    path.write_text("\n".join(f"{r.rpartition(',')[0]},10" if ",RETA," in r else r for r in rows))
    append(folder / "market.toml", "[[rules]]", "from = 2025-03-05", 'set = "ntem"')
    run(market, folder)


@case
def hours_in_the_year(market, _):
    run(market, SMALL / "slips" / "leap-year-capacity-price" / "market")


@case
def usable_capacity(market, folder):
    edit(with_capacity(folder) / "submissions.csv", "C9,,,,1500,15,", "C9,,,,1500,44640,")
    run(market, folder)


# Settlement and claims


def _claim(market, name, first_hour, hours, **claimed):
    period = {"start": f"2025-03-03 {first_hour}:00", "end": f"2025-03-03 {first_hour + hours}:00"}
    do(market, disputes, claims.declare_error, error=name, description="Held down", **period)
    units = [{"unit": "W1", "fuel_cost": 50} | claimed]
    do(
        market,
        disputes,
        claims.lodge_claim,
        claim=name,
        error=name,
        participant="GENB",
        units=units,
    )
    do(market, disputes, claims.determine_claim, claim=name, reasons="Upheld", day=MONDAY)


@case
def one_loss_once(market, _):
    run(market, ROOT / "examples" / "scheduling-error")
    do(market, disputes, claims.open_fund, balance=5_000_000)
    for hour in (11, 12, 13):
        _claim(market, f"E{hour}", hour, 1)


@case
def one_loss_once_level(market, _):
    run(market, ROOT / "examples" / "scheduling-error")
    do(market, disputes, claims.open_fund, balance=5_000_000)
    _claim(market, "E", 11, 3, level_mw=1000, ramp_mw_per_minute=1000, fuel_cost=0)


@case
def rates_by_line_state(market, _):
    run(market, ROOT / "tests" / "scenarios" / "ancillary-services")


@case
def intem_timetable(market, folder):
    edit(small(folder, "plain") / "market.toml", "ntem-transitional", "intem-2020")
    (folder / "submissions.csv").unlink()
    run(market, folder)


@case
def gst_by_supply(market, _):
    for step, billed in (("1-march", "04-30"), ("2-may", "05-30"), ("3-less", "06-30")):
        run(market, SMALL / "slips" / "gst-credit-cent" / step)
        market.advance_to(darwin(f"2025-{billed} 10:00"))
        do(market, settlement, settlement.request_statements, month="2025-03")
    run(market, SMALL / "slips" / "gst-credit-cent" / "4-nil")


@case
def shortfall_sharing(market, folder):
    run(market, copied(TWO_DAYS, folder))
    market.advance_to(darwin("2025-06-02 10:00"))
    market.drain()
