import re
from datetime import date, timedelta
from decimal import Decimal

import pytest

from ntem_common.errors import Refused
from ntem_common.events.disputes import ClaimDetermined, CompensationFundToppedUp
from ntem_common.market.money import rounded
from ntem_common.parameters.disputes import DisputeParameters
from ntem_disputes.formats.loss_table import Ramp, table_loss
from ntem_disputes.rules.fund import Fund, charges
from ntem_disputes.rules.loss import LossTerms
from tests.support import darwin, ntem, shared

PLAIN = LossTerms(unit="G", loss_factor=1, auxiliary_share=0, fuel_cost=0)
ERROR_2007 = darwin("2007-10-22 09:15"), darwin("2007-10-22 10:00")
NOON = darwin("2025-03-03 12:00")


def table(*rows, header="actual_mw,expected_mw,price", minutes=5):
    """Rows for consecutive intervals, the first of which ends at noon."""
    lines = (f"{NOON + n * timedelta(minutes=minutes):%F %R},{row}" for n, row in enumerate(rows))
    return "\n".join([f"interval_end,{header}", *lines]).encode()


def lost(data, error_minutes=10, plant=PLAIN, ramp=None):
    return table_loss("t.csv", data, plant, NOON, NOON + timedelta(minutes=error_minutes), ramp)


@pytest.fixture
def table_of_2008():
    text = shared("sources/scheduling-error-dispute-2008.md").read_text()
    rows = re.findall(r"^(\d+:\d\d:00 AM)\t([\d,]+)\t([\d,]+)\t", text, re.MULTILINE)
    assert len(rows) == 24
    lines = (f"22/10/2007 {time}\t{actual}\t{expected}" for time, actual, expected in rows)
    return "\n".join(["interval_end\tactual_mw\texpected_mw", *lines]).encode()


def test_the_table_of_the_2008_dispute(table_of_2008):
    loss = table_loss("table", table_of_2008, PLAIN, *ERROR_2007, None)
    assert rounded(loss.within_mwh, 3) == Decimal("797.917")
    assert rounded(loss.after_mwh, 3) == Decimal("412.167")
    assert loss.steps[-1].end == darwin("2007-10-22 10:55")


def test_one_ramp_rate_for_its_six_units_comes_within_a_third_of_a_mwh(table_of_2008):
    """The table rises 280, 280, 277, 164 and 1 MW as units fill; 56 MW a minute is 3 + 1 more."""
    ramp = Ramp(level_mw=3440, ramp_mw_per_minute=56)
    loss = table_loss("table", table_of_2008, PLAIN, *ERROR_2007, ramp)
    assert [step.expected_mw for step in loss.steps[:5]] == [2718, 2998, 3278, 3440, 3440]
    assert loss.within_mwh == Decimal("798.25")


def test_dollars_worked_out_by_hand():
    """The six prices average $1,000. With 5% used in works and an MLF of 0.9, a MWh earns $855.

    In error: (60 + 120) MW / 12 = 15 MWh, $12,825 less $300 of fuel.
    After it: (84 + 36) MW / 12 = 10 MWh, $8,550 less $200. The later dip is not the error's.
    """
    data = table(
        "100,100,7", "100,160,500", "100,220,700", "136,220,900", "184,220,1100",
        "220,220,1300", "100,220,1500",
    )  # fmt: skip
    plant = LossTerms(unit="G", loss_factor="0.9", auxiliary_share="0.05", fuel_cost=20)
    loss = lost(data, plant=plant)
    assert [
        (i.in_error, i.lost_mwh, i.price, i.revenue, i.avoided_fuel) for i in loss.intervals
    ] == [
        (True, 15, 1000, 12825, 300),
        (False, 10, 1000, 8550, 200),
    ]
    assert loss.loss == Decimal("20875.00")


def test_output_above_the_expected_offsets_the_loss_within_the_period():
    loss = lost(table("50,50,", "20,50,", "56,50,", "10,50,"))
    assert (loss.within_mwh, loss.after_mwh) == (2, 0)


def test_a_price_below_the_cost_of_fuel_makes_a_gain():
    plant = PLAIN.model_copy(update={"fuel_cost": Decimal(80)})
    assert lost(table("9,9,1", "10,30,50", minutes=30), 30, plant).loss == -300


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (table("1,2,3"), "from 2 to"),
        (table("1,2,", "1,2,", "1,2,", minutes=10), "line 3: rows must be all 5 or all 30"),
        (table("1,2,", "1,2,"), "the error must start and then end within"),
        (table("1", "1", "1", header="actual_mw"), "needs expected_mw"),
        (table("1,2,5", "1,2,6", "1,2,7"), "12:30 needs one price, or all of its six"),
        (table("1,2,5", "x,2,5", "1,2,5"), "line 3, actual_mw"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(data, message):
    with pytest.raises(Refused, match=message):
        lost(data)


def test_the_command_works_a_table_out(tmp_path):
    """It would have ramped to 30 and 40 MW: (10 + 20) MW / 12 = 2.5 MWh, at $300 less $50."""
    rows = (f"2025-03-03 12:{minute:02},20,300" for minute in (0, 5, 10))
    (file := tmp_path / "output.csv").write_text("\n".join(("interval_end,actual_mw,price", *rows)))
    period = "--from", "2025-03-03 12:00", "--to", "2025-03-03 12:10"
    done = ntem("dispute", "loss", file, *period, "--ramp=2", "--level=40", "--fuel-cost=50")
    assert done.stdout.splitlines()[-1].split() == ["Plant", "2.500", "0.000", "625.00"]


def award(amount):
    amount = Decimal(amount)
    return ClaimDetermined(
        day=date(2008, 5, 1),
        claim="A",
        participant="G",
        assessment_version=1,
        awarded=amount,
        payment=amount,
        reasons="Not opposed",
    )


def levy(day, amount):
    return CompensationFundToppedUp(day=day, contributions={"G": Decimal(amount)})


def test_the_fund_of_the_2008_dispute():
    rules, opening = DisputeParameters(), Decimal(5_964_786)
    assert Fund(opening).room(date(2008, 5, 1), rules) == 0
    paid = Fund(opening, (), (award(4_544_638),))
    assert paid.balance == 1_420_148
    assert paid.room(date(2008, 7, 1), rules) == 1_000_000
    topped_up = Fund(opening, (levy(date(2008, 7, 1), 1_000_000),), paid.determinations)
    assert topped_up.balance == 2_420_148
    assert topped_up.room(date(2009, 6, 30), rules) == 0
    assert topped_up.room(date(2009, 7, 1), rules) == 1_000_000


def test_a_top_up_stops_at_the_target():
    assert Fund(Decimal(4_750_000)).room(date(2025, 1, 1), DisputeParameters()) == 250_000


def test_the_fund_takes_the_other_side_of_each_charge():
    made = list(charges([award(70)], [levy(date(2008, 5, 1), 20)]))
    assert [(each.participant, each.line, each.amount) for each in made] == [
        ("G", "compensation", 70),
        ("MO", "compensation_fund", -70),
        ("G", "compensation_fund_levy", -20),
        ("MO", "compensation_fund", 20),
    ]
