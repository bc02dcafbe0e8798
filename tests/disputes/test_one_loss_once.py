"""W1 offers 40 MW at $50, and is held to 20 from 11:00 to 14:00. The price is $95, and then $90.

An interval at 20 MW loses $450, or $337.50 while it would still have been ramping. The one from
14:00 is at 35 MW, and loses $100.
"""

import shutil
from decimal import Decimal
from itertools import permutations

import pytest

import ntem_disputes.service as disputes
import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.storage import Embedded
from ntem_common.actors import OPERATOR
from ntem_common.errors import Refused
from ntem_common.events.disputes import ClaimAssessed, ClaimDetermined, ClaimedUnit, Output
from ntem_disputes import commands
from ntem_disputes.formats.report import report
from ntem_disputes.rules import loss
from ntem_disputes.views import case_of
from ntem_standing_data.commands.register import adopt_amendments, record
from tests.compatibility.cases import do, run
from tests.compatibility.markets import HERE, unpacked
from tests.support import MONDAY, ROOT, assert_replays, client, darwin

D = Decimal
LOSS = D("2687.50")


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scheduling-error")
    with Market(Embedded(folder)) as market:
        run(market, ROOT / "examples" / "scheduling-error")
        do(market, disputes, commands.open_fund, balance=5_000_000)
        for name, first, last in [("E11", 11, 12), ("E12", 12, 13), ("E13", 13, 14), ("E", 11, 14)]:
            period = {"start": f"2025-03-03 {first}:00", "end": f"2025-03-03 {last}:00"}
            do(market, disputes, commands.declare_error, error=name, description="Held", **period)
    return folder


@pytest.fixture
def market(example, tmp_path):
    with Market(Embedded(shutil.copytree(example, tmp_path / "market"))) as opened:
        yield opened


def send(market, command, request):
    answer = market.execute(disputes.SERVICE, command, request)
    market.drain()
    return answer


def lodge(market, name, participant="GENB", **terms):
    units = [{"unit": "W1"} | terms]
    claim = commands.Claim(claim=name, error=name, participant=participant, units=units)
    return send(market, commands.lodge_claim, claim)


def determine(market, name, **more):
    request = commands.Determination(claim=name, reasons="Upheld", **more)
    return send(market, commands.determine_claim, request)


def losses(market):
    assessed = market.history(disputes.SERVICE).by_key(ClaimAssessed)
    return {name: each.loss for name, each in assessed.items()}


def paid(market):
    return sum(each.payment for each in market.history(disputes.SERVICE).all(ClaimDetermined))


def test_consecutive_errors_pay_the_loss_once(market):
    """Each runs on for one interval, in which W1 meets its instruction."""
    for name in ("E11", "E12", "E13"):
        lodge(market, name, fuel_cost=50)
    expected = {"E11": D("337.50") + 450 + 450, "E12": 450 + 450, "E13": 450 + 100}
    assert losses(market) == expected
    for name in ("E13", "E11", "E12"):
        determine(market, name)
    assert (paid(market), losses(market)) == (LOSS, expected)
    case = case_of(market.history(disputes.SERVICE), "E12", OPERATOR)
    assert "as they count under E11" in report(case.assessment.units, case)
    assert_replays(market)


@pytest.mark.slow
@pytest.mark.parametrize("order", list(permutations(["E11", "E12", "E13"])))
def test_no_order_of_claims_pays_more(market, order):
    for name in order:
        lodge(market, name)
        determine(market, name)
    assert LOSS - 2 * D("112.50") <= paid(market) <= LOSS, "a later claim may ramp afresh"


def test_an_amended_claim_cannot_reach_into_anothers_award(market):
    lodge(market, "E11", level_mw=20)
    lodge(market, "E12")
    determine(market, "E12")
    lodge(market, "E11")
    assert losses(market) == {"E11": D("787.50"), "E12": D("1237.50")}
    determine(market, "E12", amount=0)
    assert losses(market)["E11"] == D("1237.50"), "an award of nothing frees its intervals"


@pytest.mark.parametrize(
    ("case", "old", "restated"),
    [("one-loss-once", "5362.50", LOSS), ("one-loss-once-level", "625125.00", "5687.50")],
)
def test_what_the_first_release_paid_is_assessed_again_when_restated(tmp_path, case, old, restated):
    """The second claims 1,000 MW with no fuel. That leaves 57.5 MWh at $95, and 2.5 at $90."""
    with Market(unpacked(HERE / "0.1" / f"{case}.sqlite.xz", tmp_path / "old")) as market:
        assert paid(market) == sum(losses(market).values()) == D(old)
        adoption = {"names": ["one-loss-once"], "first_day": MONDAY, "restate": True}
        do(market, standing, adopt_amendments, reason="A ruling", **adoption)
        assert (paid(market), sum(losses(market).values())) == (D(old), D(restated))
        for name in losses(market):
            determine(market, name)
        assert paid(market) == D(restated)
        assert_replays(market)


@pytest.mark.slow
def test_without_the_amendment_a_unit_claims_1000_mw_and_is_paid_for_its_fuel(market):
    """6,782.5 MWh, worth $625,125 at the price, and $50 more for each."""
    ended = [{"name": e, "value": False} for e in ("one-loss-once", "registered-capacity")]
    past = [each | {"first_day": MONDAY} for each in ended]
    do(market, standing, record, parameters=past, reason="As they were")
    lodge(market, "E", level_mw=1000, ramp_mw_per_minute=1000, fuel_cost=-50)
    assert losses(market) == {"E": 964_250}


def test_a_claim_is_held_to_the_offer_and_defaults_to_it(market):
    readings = {"start": "2025-03-03 10:30", "minutes": 30, "mw": [20, *[-5000] * 6]}
    for terms, cause in [
        ({"level_mw": 1000}, "units.0.level_mw: is above the 40 MW that W1 offered"),
        ({"ramp_mw_per_minute": 1}, "is above the 0.5 MW a minute that W1 offered"),
        ({"fuel_cost": -1}, "may not be negative"),
        ({"actual": readings}, "beyond W1's limit of 52.0 MW"),
    ]:
        with pytest.raises(Refused, match=cause):
            lodge(market, "E", **terms)
    answer = lodge(market, "E")
    assert "$50/MWh, a ramp of 0.5 MW a minute, a level of 40 MW" in " ".join(answer.notes)
    assert (losses(market), answer.warnings) == ({"E": LOSS}, [])


def test_registered_capacity_alone_limits_the_level(market):
    ended = {"name": "one-loss-once", "value": False, "first_day": MONDAY}
    do(market, standing, record, parameters=[ended])
    with pytest.raises(Refused, match=r"above W1's limit of 52\.0 MW"):
        lodge(market, "E", level_mw=53)
    assert "above the 40 MW" in str(lodge(market, "E", level_mw=52).warnings)


def test_the_panel_is_told_what_rests_on_the_claimants_word(market):
    readings = Output(start="2025-03-03 10:30", minutes=30, mw=[20, *[0] * 6, 40])
    unit = ClaimedUnit(unit="W1", fuel_cost=0, actual=readings)
    claim = commands.Claim(claim="E", error="E", participant="GENB", units=[unit])
    send(market, commands.lodge_claim, claim)
    doubts = client(market, "regulator").get("/v1/disputes/claims/E").json()["doubts"]
    assert [each["place"] for each in doubts] == ["units.0.fuel_cost", "units.0.actual"]
    assert "0.0 MW where its meter has 20.0" in doubts[1]["cause"]
    assert len(determine(market, "E").warnings) == 2


def test_a_claimant_cannot_change_the_loss_under_the_panel(market):
    lodge(market, "E")
    lodge(market, "E", fuel_cost=0)
    with pytest.raises(Refused, match=r"latest assessment is 2, at \$5,687\.50"):
        determine(market, "E", assessment_version=1)


def test_a_claims_name_used_again_says_what_it_drops_and_has_a_limit(market):
    limit = {"name": "claim_versions_limit", "value": 2, "first_day": MONDAY}
    do(market, standing, record, parameters=[limit])
    terms = {"participant": "GENA", "ramp_mw_per_minute": 1}
    lodge(market, "E", unit="F1", **terms)
    assert "was a claim for F1, and no longer is" in str(
        lodge(market, "E", unit="F2", **terms).warnings
    )
    with pytest.raises(Refused, match="lodged 2 times"):
        lodge(market, "E", unit="F1", **terms)


def test_a_claimant_cannot_escape_a_what_if_by_adding_a_unit(market):
    units = [{"unit": name, "ramp_mw_per_minute": 1} for name in ("F1", "F2")]
    claim = {"claim": "E", "error": "E", "participant": "GENA"}
    do(market, disputes, commands.lodge_claim, units=units[:1], **claim)
    expected = {"F1": {"start": "2025-03-03 11:00", "minutes": 30, "mw": [60] * 8}}
    found = {"day": MONDAY, "claim": "E", "scenario": {}, "expected": expected}
    do(market, disputes, commands.record_expected_output, **found)
    with pytest.raises(Refused, match="claim for F2 apart"):
        do(market, disputes, commands.lodge_claim, units=units, **claim)


@pytest.mark.parametrize(("tolerance", "counted"), [("0", 4), ("0.02", 2)])
def test_output_that_is_nearly_what_was_expected_has_caught_up(tolerance, counted):
    ends = [darwin(f"2025-03-03 12:{minute}") for minute in (10, 15, 20, 25, 30)]
    outputs = zip(ends[1:], map(D, ("20", "39.1", "39.2", "39.2")), [D(40)] * 4, strict=True)
    period = loss.Period(ends[0], ends[1], ends[-1])
    assert len(list(loss.loss_steps(period, 5, outputs, D(tolerance)))) == counted
