"""What each abuse does to the worked case's money, without its amendment and with it."""

import json
from collections import Counter
from decimal import Decimal

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_pricing.service as pricing
import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_common.errors import Refused
from ntem_common.events.dispatch import PreDispatchPublished
from ntem_common.events.pricing import PriceDetermined
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_settlement.views.days import LEDGER
from ntem_standing_data.commands.register import record
from tests.compatibility import cases
from tests.compatibility.cases import append, at, copied, desk, scheduled, with_capacity
from tests.support import MONDAY, TUESDAY, TWO_DAYS, edit

pytestmark = pytest.mark.slow

D = Decimal
GENA = desk("GENA", "generator")
C4_SMALLER = "C4,GENA,darwin,gas,yes,10,28.5"
NETWORK = "NET,Network,network_provider,2024-07-01"


@pytest.fixture
def play(tmp_path_factory):
    """Plays a folder under some amendments only, after `prepare` has filled it."""
    markets = []

    def played(prepare, amendments, *cues, **metered):
        folder = tmp_path_factory.mktemp("folder")
        prepare(folder)
        edit(folder / "market.toml", "name =", f"amendments = {json.dumps(amendments)}\nname =")
        markets.append(market := Market(Scratch()))
        by_hand = (folder / "dispatch_log.csv").exists()
        (cases.run if by_hand else cases.run_metered)(market, folder, *cues, **metered)
        return market

    yield played
    for market in markets:
        market.close()


def amounts(market, *days):
    """By participant and line."""
    history, found = market.history(settlement.SERVICE), Counter()
    for settled in (history.latest(kind, day) for kind in LEDGER for day in days or [MONDAY]):
        for charge in settled.charges if settled else ():
            found[charge.participant, charge.line] += charge.amount
    return found


def retas_energy(market):
    return -amounts(market)["RETA", "energy_out_of_balance"]


def amending(time, unit, start_cost, *bands):
    costs = {"start_cost": start_cost, "start_minutes": 15, "min_run_minutes": 60}
    costs["bands"] = [{"mw": mw, "cost": cost} for mw, cost in bands]
    fields = {"unit": unit, "trading_day": MONDAY, "cause": "x", "costs": costs}
    return at(f"{MONDAY} {time}", offers, submit_costs, GENA, **fields)


def test_band_1_given_as_nothing(play):
    """K1 starts for $300 in the day's last interval, and sends out 10 kWh at $161.20."""

    def prepare(folder):
        copied(TWO_DAYS, folder)
        edit(folder / "submissions.csv", "2,145.00,6.5", "0,145.00,8.5")
        edit(folder / "meter_data" / "generators.csv", "48.922,51.078", "5.000,5.000")

    old, new = (
        play(prepare, each).history(pricing.SERVICE).latest(PriceDetermined, MONDAY).prices[-1]
        for each in ([], ["cost-limits"])
    )
    assert old.price == D("31026.85")  # (161.20 + 300 / 0.01) / 0.9721
    assert new.price == D("474.44")  # (161.20 + 300 / 1) / 0.9721


def test_a_stray_kilowatt_hour_at_a_million_dollars(play):
    def prepare(folder):
        edit(scheduled(folder) / "submissions.csv", "2,145.00,6.5,161.20", "2,1000000,6.5,1000000")

    honest = retas_energy(play(scheduled, []))
    old, new = (
        retas_energy(play(prepare, each, stray_kwh={("K1", 30): 1}))
        for each in ([], ["instructed-output"])
    )
    assert round(old, -5) == 52_900_000
    assert abs(new - honest) < 1


def test_a_start_cost_that_is_raised_ten_minutes_after_the_start(play):
    raised = amending("16:40", "C7", 10_000_000, (12, "98.00"), (20, "109.15"))
    honest = retas_energy(play(scheduled, []))
    old, new = (retas_energy(play(scheduled, each, raised)) for each in ([], ["sunk-start-cost"]))
    assert round(old - honest, -5) == 16_300_000
    assert new == honest


def test_a_unit_held_for_inertia_names_its_own_cost(play):
    """C4 is held at 10 MW, where its reference is $88. So $152 counts, on at most 240 MWh."""

    def prepare(folder):
        edit(scheduled(folder) / "market.toml", "ntem-transitional", "ntem")
        append(folder / "participants.csv", NETWORK)

    raised = amending("03:00", "C4", 2600, (10, 15_000), ("21.6", 15_000))
    honest, old, new = (
        amounts(play(prepare, *each))["GENA", "inertia"]
        for each in ([[]], [[], raised], [["reference-costs"], raised])
    )
    assert round(old, -4) == 3_580_000
    assert honest < new < honest + 240 * (152 - 88)


def test_a_misplaced_point_in_a_band(play):
    """C4 is made a 28.5 MW unit, and 185 is typed for its 18.5."""

    def prepare(folder):
        edit(scheduled(folder) / "units.csv", "C4,GENA,darwin,gas,yes,10,31.6", C4_SMALLER)
        edit(folder / "submissions.csv", "10,88.00,21.6,98.34", "10,20.00,185,20.00")

    plan = play(prepare, []).history(dispatch.SERVICE).latest(PreDispatchPublished, MONDAY)
    assert max(plan.units["C4"].mw) == 195
    with pytest.raises(Refused, match=r"195 MW in all is above the unit's limit of 37\.05 MW"):
        play(prepare, ["registered-capacity"])


def test_the_seller_of_a_unit_and_its_availability_payment(play):
    """20 MW of C9 is contracted at $10 an hour, and C9 is sold from Tuesday."""

    def prepare(folder):
        edit(copied(TWO_DAYS, folder) / "market.toml", "ntem-transitional", "ntem")
        header = "contract,service,provider,unit,mw,availability_price"
        append(folder / "ancillary_contracts.csv", header, "R,contingency_raise,GENA,C9,20,10")

    sold = {"unit": "C9", "participant": "GENB", "first_day": TUESDAY}
    unit = {"zone": "darwin", "technology": "gas", "min_stable_mw": 16, "base_max_mw": 35}
    meter = {"nmi": "2500000104", "mlf": "0.9982"}
    changes = {"units": [sold | unit], "connection_points": [sold | meter]}
    sale = at("2025-02-25 10:00", standing, record, **changes)
    markets = (play(prepare, each, sale) for each in ([], ["sale-ends-commitments"]))
    paid = [
        [amounts(each, day)["GENA", "ancillary_availability"] for day in (MONDAY, TUESDAY)]
        for each in markets
    ]
    assert paid == [[4800, 4800], [4800, 0]]


def test_a_retailer_that_forecasts_nothing(play):
    """Beside RETB's 28 MW, 168 MW is six sevenths of 250 MW, for 48 hours at $14.629696."""

    def purchases(forecast_mw, amendments):
        def prepare(folder):
            path = with_capacity(folder) / "retailer_forecasts.csv"
            others = [row for row in path.read_text().splitlines() if ",RETA," not in row]
            own = [f"2024-25,RETA,{interval},{forecast_mw}" for interval in range(1, 49)]
            path.write_text("\n".join([*others, *own]))
            (folder / "capacity_contracts.csv").unlink()

        return -amounts(play(prepare, amendments), MONDAY, TUESDAY)["RETA", "capacity_purchase"]

    assert (round(purchases(168, [])), purchases(0, [])) == (150_477, 0)
    assert purchases(0, ["metered-obligations"]) == pytest.approx(150_477, rel=0.02)


def test_a_rate_for_when_the_line_is_out(play):
    """Retailers take 8,189.05 MWh, and 354.76 of them in the two hours of the outage, at $2.10."""

    def prepare(folder):
        rate = 'provider = "GENA"\ndollars_per_mwh = 2.10'
        own = 'provider = "GENB"\nline_state = "out"\ndollars_per_mwh = 2.10'
        edit(copied(TWO_DAYS, folder) / "market.toml", rate, own)
        append(folder / "line_outages.csv", "start,end", f"{MONDAY} 14:00,{MONDAY} 16:00")

    old, new = (
        amounts(play(prepare, each), MONDAY, TUESDAY)["GENB", "ancillary_services"]
        for each in ([], ["rates-by-line-state"])
    )
    assert (round(old), new) == (17_197, D("744.99"))
