from decimal import Decimal

import pytest

import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_common.events.settlement import StatementIssued
from ntem_settlement.views import prudentials
from ntem_standing_data.commands.register import record
from tests.compatibility.cases import do
from tests.support import MONDAY, assert_replays, client, darwin

ERROR = {
    "error": "SE-1",
    "start": "2025-03-03T10:00",
    "end": "2025-03-03T10:20",
    "description": "A limit was left on <script>alert(1)</script>",
}
H1 = {
    "unit": "H1",
    "fuel_cost": 60,
    "ramp_mw_per_minute": "0.6",
    "auxiliary_share": "0.04",
    "actual": {"start": "2025-03-03T09:55", "minutes": 5, "mw": [3, 3, 3, 3, 3, 6, 9, 10.5, 12]},
}
CLAIM = {"claim": "C-1", "error": "SE-1", "participant": "GENB", "units": [H1]}
LIMITING_A_CLAIM = ("one-loss-once", "registered-capacity")
DETERMINATION = {"claim": "C-1", "reasons": "Not opposed"}


class Party:
    def __init__(self, market, role, participant=None):
        self.market, self.http = market, client(market, role, participant)

    def post(self, path, body, status=200):
        answer = self.http.post(f"/v1/disputes/{path}", json=body)
        assert answer.status_code == status, answer.text
        self.market.drain()
        return answer.json()

    def get(self, path):
        return self.http.get(f"/v1/disputes/{path}")


@pytest.fixture
def operator(market):
    party = Party(market, "market_operator")
    party.post("errors", ERROR)
    return party


@pytest.fixture
def claimant(market, operator):
    return Party(market, "generator", "GENB")


def lines(market):
    issued = market.history(settlement.SERVICE).by_key(StatementIssued, MONDAY)
    assert sum(each.total for each in issued.values()) == 0
    return {
        (participant, line.line): line.amount
        for participant, statement in issued.items()
        for line in statement.lines
        if line.line.startswith("compensation")
    }


def test_a_claim_is_assessed_determined_and_paid(market, operator, claimant):
    """H1 offered 12 MW, so it would have run at 6, 9 and then 12. Each MWh sends 0.96 x 1.0026.

    To 10:20:  27 MW / 12 = 2.25 MWh at $94.80 is $205.30, less $135.00 of fuel.
    To 10:30:   9 MW / 12 = 0.75 MWh at $94.80 is  $68.43, less  $45.00.
    To 10:35: 1.5 MW / 12 = 0.125 MWh at $79.92 is  $9.62, less   $7.50.
    """
    panel = Party(market, "regulator")
    claimant.post("claims", CLAIM)
    assert claimant.post("claims", CLAIM)["events"] == []
    assessment = claimant.get("claims/C-1").json()["assessment"]
    assert [each["loss"] for each in assessment["units"][0]["intervals"]] == [
        "70.30",
        "23.43",
        "2.12",
    ]
    assert assessment["loss"] == "95.85"
    assert lines(market) == {}

    assert "balance of $0.00" in panel.post("determinations", DETERMINATION, 422)["detail"]
    operator.post("fund/opening", {"balance": 1000})
    assert (
        "above the assessed"
        in panel.post("determinations", DETERMINATION | {"amount": 96}, 422)["detail"]
    )
    operator.post("determinations", DETERMINATION, 403)
    panel.post("determinations", DETERMINATION)
    assert panel.post("determinations", DETERMINATION)["events"] == []
    paid = Decimal("95.85")
    assert lines(market) == {("GENB", "compensation"): paid, ("MO", "compensation_fund"): -paid}

    panel.post("determinations", DETERMINATION | {"amount": 50, "day": "2025-03-03"})
    assert lines(market)["GENB", "compensation"] == 50
    reworded = panel.post("determinations", DETERMINATION | {"reasons": "Opposed in part"})
    assert reworded["notes"][-2].startswith("The award stays at $50.00, of a loss of $95.85.")
    assert claimant.get("fund").json()["balance"] == "950.00"
    inputs = {
        e["input"]: (e["claimed"], e["offered"]) for e in panel.get("claims/C-1").json()["inputs"]
    }
    assert inputs["Level, MW"] == ("12", "12")
    assert inputs["Output"] == ("9 readings of its own", None)
    parts = claimant.get("months/2025-03/statements/GENB/lines/compensation").json()["parts"]
    assert [part["charge"]["amount"] for part in parts] == ["-45.85", "95.85"]
    claimant.post("claims", CLAIM | {"units": [H1 | {"fuel_cost": 1}]}, 422)
    operator.post("fund/opening", {"balance": 5}, 422)
    operator.post("errors", ERROR | {"end": "2025-03-03T11:00"}, 422)
    assert_replays(market)


def test_metered_output_runs_on_no_longer_than_the_limit(market, claimant):
    unamended = [{"name": e, "value": False, "first_day": MONDAY} for e in LIMITING_A_CLAIM]
    do(market, standing, record, parameters=unamended, reason="So that it never catches up")
    unit = {"unit": "P1", "fuel_cost": 53, "ramp_mw_per_minute": 1, "level_mw": 20}
    claimant.post("claims", CLAIM | {"units": [unit]})
    steps = claimant.get("claims/C-1").json()["assessment"]["units"][0]["steps"]
    assert [step["in_error"] for step in steps] == [True] + [False] * 8
    assert steps[-1]["end"].startswith("2025-03-03T14:30")
    day = claimant.get("days/2025-03-03/prices/13").json()
    sent_out_mwh = {each["unit"]: each["sent_out_mwh"] for each in day["units"]}["P1"]
    assert Decimal(steps[0]["actual_mw"]) == 2 * Decimal(sent_out_mwh)


def test_a_claim_and_its_report_are_for_its_claimant(market, claimant):
    claimant.post("claims", CLAIM)
    page = claimant.get("claims/C-1/report").text
    assert "$95.85" in page and "<svg" in page and "<script" not in page
    rival = Party(market, "generator", "GENA")
    assert rival.get("claims").json() == []
    assert rival.get("claims/C-1").status_code == rival.get("claims/C-1/report").status_code == 404
    rival.post("claims", CLAIM | {"claim": "C-2"}, 403)
    assert "already claimed" in claimant.post("claims", CLAIM | {"claim": "C-2"}, 422)["detail"]


def test_a_bad_claim_is_refused_with_its_cause(claimant, operator):
    readings = H1["actual"]
    for unit, cause in [
        (H1 | {"unit": "C8"}, "was not a unit of GENB"),
        (H1 | {"ramp_mw_per_minute": None}, "the unit offered none"),
        (H1 | {"actual": None}, "already net"),
        (H1 | {"actual": readings | {"start": "2025-03-03T10:00"}}, "the last good one"),
        (H1 | {"actual": readings | {"start": "2025-03-03T09:52"}}, "5-minute boundary"),
        (H1 | {"actual": readings | {"mw": [3, 3]}}, "ends before the error does"),
    ]:
        assert cause in claimant.post("claims", CLAIM | {"units": [unit]}, 422)["detail"]
    claimant.post("claims", CLAIM | {"error": "SE-2"}, 422)
    operator.post("errors", ERROR | {"start": "2025-03-02T10:00"}, 422)
    assert claimant.get("claims").json() == []


def test_generators_top_up_the_fund_within_the_yearly_limit(market, operator):
    operator.post("fund/top-ups", {"amount": 400_000})
    assert (
        "at most $600,000.00" in operator.post("fund/top-ups", {"amount": 600_001}, 422)["detail"]
    )
    operator.post("fund/top-ups", {})
    assert operator.post("fund/top-ups", {})["events"] == []
    levied = lines(market)
    assert levied.pop(("MO", "compensation_fund")) == 1_000_000
    assert {participant for participant, _ in levied} == {"GENA", "GENB", "SUNCO"}
    assert min(levied, key=levied.get) == ("GENA", "compensation_fund_levy")


def test_a_charge_on_a_billed_month_counts_in_exposure_until_it_is_revised(market, operator):
    def accrued():
        found = prudentials.positions(market.history(settlement.SERVICE), market.now())
        return {each.participant: each.accrued for each in found if each.accrued}

    market.advance_to(darwin("2025-05-15"))
    market.drain()
    assert accrued() == {}
    operator.post("fund/top-ups", {"amount": 1000})
    assert accrued().keys() == {"GENA", "GENB", "SUNCO"}
    assert sum(accrued().values()) == 1000


def test_a_determination_says_what_it_awards_and_what_moves(market, operator, claimant):
    panel = Party(market, "regulator")
    operator.post("fund/opening", {"balance": 1000})
    claimant.post("claims", CLAIM)
    for amount, said in (
        (0, "C-1 is dismissed: nothing is awarded. No money moves."),
        (40, "GENB is awarded $40.00 in all. $40.00 moves on the statement for 2025-03-04."),
        (0, "C-1 is dismissed: nothing is awarded. $40.00 moves on the statement for 2025-03-04."),
    ):
        assert said in panel.post("determinations", DETERMINATION | {"amount": amount})["notes"]


def test_a_table_of_readings_is_read_as_a_claim_takes_it(claimant):
    def read(*rows):
        table = "\n".join(("interval_end,actual_mw", *(f"2025-03-03 {row}" for row in rows)))
        files = {"file": ("h1.csv", table)}
        return claimant.http.post("/v1/disputes/previews/readings", files=files).json()

    output = {"start": "2025-03-03T09:55:00+09:30", "minutes": 5, "mw": ["3", "10.5"]}
    assert read("10:05,10.5", "10:00,3") == output
    (fault,) = read("10:00,3", "10:05,3", "10:15,3")["faults"]
    assert "with no gap" in fault["cause"]


def test_a_what_if_is_offered_the_inputs_of_its_days_and_nothing_else(operator):
    kinds = operator.get(f"days/{MONDAY}/inputs").json()
    assert {"DefaultOfferReceived", "DispatchLogged", "UnitRegistered"} <= {*kinds}
    assert not {"PriceDetermined", "UnitTripped"} & {*kinds}
    logged = operator.get(f"days/{MONDAY}/inputs/DispatchLogged").json()
    assert [each["data"]["unit"] for each in logged if each["data"]["reason"] == "test"] == [
        "C7",
        "W1",
    ]
    for kind in ("TokenIssued", "ReadingsStored", "BankAccountRecorded"):
        assert operator.get(f"days/{MONDAY}/inputs/{kind}").status_code == 404
