"""Constraint equations in merit order: by hand, and against a linear programme."""

from decimal import Decimal

import highspy
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from ntem_common.events.dispatch import ConstraintEquation
from tests.merit_order.small_systems import SYSTEMS, fast, fleets, own, run


def equation(sense, limit, quantity="output", **coefficients):
    terms = [
        {"unit": unit, "quantity": quantity, "coefficient": coefficient}
        for unit, coefficient in coefficients.items()
    ]
    terms = terms or [{"quantity": "line_flow"}]
    return ConstraintEquation(name="E", terms=terms, sense=sense, limit=limit)


def under(units, demand, *equations, **system):
    named = {f"SET/{number}": each for number, each in enumerate(equations)}
    return run(units, demand, equations=named, **system)


def reported(done):
    return [(each.status, each.value, each.marginal_value) for each in done.equations]


def test_the_2008_disputes_paragraphs_57_to_59():
    units = [
        own("A1", None, 10, low=0, band2=100),
        own("A2", None, 15, low=0, band2=100),
        own("B1", None, 12, low=0, band2=100),
        own("B2", None, 50, low=0, band2=100),
    ]
    (free,) = under(units, [250], equation("<=", 200, A1=1, A2=1))
    assert (free.mw, reported(free)) == ({"A1": 100, "A2": 50, "B1": 100}, [("slack", 150, 0)])
    (held,) = under(units, [250], equation("<=", 120, A1=1, A2=1))
    assert held.mw == {"A1": 100, "A2": 20, "B1": 100, "B2": 30}
    assert (held.constrained, reported(held)) == ({"A2": "security"}, [("binding", 120, 50 - 15)])


def test_a_unit_starts_to_take_up_what_another_may_not_give_and_stays_on():
    units = [fast("A1", 50), fast("B1", 90), fast("C1", 70)]
    for done in under(units, [28, 28], equation("<=", 15, A1=1)):
        assert (done.mw, done.constrained) == ({"A1": 15, "C1": 13}, {"A1": "security"})


@pytest.mark.parametrize("barred", [fast("A1", 50), own("A1", "A")])
def test_a_unit_whose_minimum_load_breaks_an_equation_gives_way_to_the_next(barred):
    for done in under([barred, fast("B1", 90)], [15, 15], equation("<=", 5, A1=1)):
        assert (done.mw, done.constrained) == ({"B1": 15}, {})


def test_a_unit_that_must_be_on_line_is_constrained():
    (done,) = under([fast("A1", 50), fast("B1", 90)], [25], equation(">=", 1, "online", B1=1))
    assert (done.mw, done.constrained) == ({"A1": 15, "B1": 10}, {"B1": "security"})


@pytest.mark.parametrize(
    ("limit", "a1_mw"),
    [
        (equation(">=", 8, "headroom", A1=1), 22),
        (equation("<=", 8, "footroom", A1=1), 18),
        (equation("=", 27, B1=1), 13),
        (equation("<=", 12), 17),
    ],
)
def test_every_quantity_and_sense(limit, a1_mw):
    units = [own("A1", "A", 50, standing={"south": True}), own("B1", "A", 90)]
    (done,) = under(units, [35], limit, south_mw=Decimal(5))
    assert done.mw == {"A1": a1_mw, "B1": 40 - a1_mw}
    assert reported(done) == [("binding", limit.limit, 90 - 50)]


def test_a_tie_goes_round_as_it_is_backed_off():
    units = [own("A1", "A"), own("B1", "A"), own("C1", "A", 90, band2=40)]
    (done,) = under(units, [70], equation("<=", 43, A1=1, B1=1))
    assert done.mw == {"A1": 23, "B1": 20, "C1": 27}


def test_relief_breaks_neither_the_line_limit_nor_another_equation():
    south = own("B1", "A", 60, standing={"south": True})
    units = [own("A1", "A", 50), south, own("C1", "A", 70), own("D1", "A", 80)]
    limits = equation("<=", 13, C1=1), equation("<=", 12, A1=1)
    (done,) = under(units, [60], *limits, line_limit_mw=Decimal(14))
    assert done.mw == {"A1": 12, "B1": 14, "C1": 13, "D1": 21}


def test_demand_comes_first_and_the_equation_is_reported_as_violated():
    (done,) = under([fast("A1", 50), fast("B1", 90)], [50], equation("<=", 5, A1=1))
    assert (done.mw, reported(done)) == ({"A1": 20, "B1": 30}, [("violated", 20, 0)])


COEFFICIENTS = st.dictionaries(
    st.sampled_from(["A1", "A2", "B1", "B2"]), st.sampled_from([-1, 1, 2, "0.3"]), min_size=1
)


@given(st.lists(st.integers(1, 99), min_size=4, max_size=4), COEFFICIENTS, st.data())
def test_one_equation_is_met_at_the_least_cost(prices, coefficients, data):
    prices = dict(zip(["A1", "A2", "B1", "B2"], prices, strict=True))
    demand, limit = data.draw(st.integers(20, 60)), data.draw(st.integers(-10, 20))
    solver = highspy.Highs()
    solver.silent()
    mw = {unit: solver.addVariable(0, 20, obj=price) for unit, price in prices.items()}
    solver.addConstr(sum(mw.values()) == demand)
    solver.addConstr(sum(float(c) * mw[unit] for unit, c in coefficients.items()) <= limit)
    solver.run()
    assume(solver.getModelStatus() == highspy.HighsModelStatus.kOptimal)
    units = [own(unit, None, price, low=0) for unit, price in prices.items()]
    (done,) = under(units, [demand], equation("<=", limit, **coefficients))
    cost = sum(prices[unit] * each for unit, each in done.mw.items())
    assert float(cost) == pytest.approx(solver.getObjectiveValue(), abs=0.01)


@given(fleets(), SYSTEMS, st.lists(COEFFICIENTS, min_size=1, max_size=3), st.data())
def test_equations_never_cost_demand_or_security(fleet, system, coefficients, data):
    senses, limits = st.sampled_from(["<=", ">=", "="]), st.integers(0, 30)
    equations = [equation(data.draw(senses), data.draw(limits), **each) for each in coefficients]
    demand = system.pop("demand")[:1]
    (free,), (done,) = under(fleet, demand, **system), under(fleet, demand, *equations, **system)
    ranges = done.lineup.ranges
    assert all(ranges[unit].low_mw <= mw <= ranges[unit].high_mw for unit, mw in done.mw.items())
    assert done.lineup.as_secure_as(free.lineup)
    if not done.lineup.surplus_mw:
        served_mw = done.lineup.conditions.demand_mw - done.lineup.energy_short_mw
        assert sum(done.mw.values()) == served_mw
    for result, terms in zip(done.equations, coefficients, strict=True):
        value = sum(Decimal(c) * done.mw.get(unit, 0) for unit, c in terms.items())
        assert result.value == pytest.approx(value, abs=Decimal("0.001"))
