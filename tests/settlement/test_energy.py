from decimal import Decimal

import pytest

from ntem_common.actors import Role
from ntem_common.events.standing import AncillaryRateSet, ContractRegistered, ParameterSet
from ntem_settlement.rules.energy import Positions, energy_lines
from ntem_settlement.rules.transitional import ancillary_charges
from tests.settlement.support import MARCH_31, metered, profile

ROLES = {
    **dict.fromkeys(["GEN", "PEAK", "SUN"], Role.GENERATOR),
    **dict.fromkeys(["HOST", "SHOP"], Role.RETAILER),
    "NET": Role.NETWORK_PROVIDER,
}


def contract(name, seller, buyer, kind, **terms):
    return ContractRegistered(contract=name, seller=seller, buyer=buyer, kind=kind, **terms)


def first_interval(*contracts, host="HOST", price=100, interval=1, **changes):
    """Metered, contracted and amount. Unchanged, GEN has 50 MWh, HOST 39.5 and SHOP 10.71."""
    positions = Positions(ROLES, host, metered(MARCH_31, **changes), contracts)
    return {
        line.participant: tuple(map(float, (line.metered_mwh, line.contracted_mwh, line.amount)))
        for line in energy_lines(positions, interval, Decimal(price))
    }


def test_only_traders_have_energy_lines():
    assert first_interval().keys() == ROLES.keys() - {"NET"}


def test_a_generator_that_buys_has_a_negative_contracted_volume():
    lines = first_interval(contract("SWAP", "GEN", "PEAK", "fixed", mw=10))
    assert (lines["GEN"], lines["PEAK"]) == ((50, 5, 4500), (0, -5, 500))


def test_a_retailer_that_sells_has_a_negative_contracted_volume():
    lines = first_interval(contract("RESALE", "HOST", "SHOP", "fixed", mw=10))
    assert (lines["HOST"], lines["SHOP"]) == ((39.5, -5, -4450), (10.71, 5, -571))


@pytest.mark.parametrize("names", [("A", "B"), ("B", "A")])
def test_following_a_load_includes_what_the_buyer_sells_on_whatever_the_names(names):
    chain = [
        contract(names[0], "GEN", "HOST", "follows_load"),
        contract(names[1], "HOST", "SHOP", "follows_load"),
    ]
    lines = first_interval(*sorted(chain, key=lambda each: each.contract))
    assert lines["GEN"] == (50, 50.21, -21)
    assert (lines["HOST"], lines["SHOP"]) == ((39.5, 39.5, 0), (10.71, 10.71, 0))


def test_a_ring_of_load_following_contracts_is_entered_at_the_first():
    lines = first_interval(
        contract("A", "SHOP", "HOST", "follows_load"), contract("B", "HOST", "SHOP", "follows_load")
    )
    assert (lines["HOST"], lines["SHOP"]) == ((39.5, -10.71, -5021), (10.71, 10.71, 0))


def test_following_contracts_never_go_below_zero():
    lines = first_interval(
        contract("PPA", "SUN", "SHOP", "follows_unit", unit="S1"),
        contract("BASE", "GEN", "SHOP", "fixed", mw=30),
        contract("TOP", "PEAK", "SHOP", "follows_load"),
        s1="-0.2",
        interval=13,
    )
    assert (lines["SUN"], lines["PEAK"]) == ((-0.19, 0, -19), (0, 0, 0))
    assert lines["SHOP"] == (10.71, 15, 429)


def test_a_retailer_that_exports_is_paid():
    lines = first_interval(shop=-2)
    assert (lines["SHOP"], lines["HOST"]) == ((-2.142, 0, 214.2), (52.1, 0, -5210))


def test_accumulation_customers_take_their_share_from_the_host():
    lines = first_interval(accumulation_mwh={"SHOP": profile(4), "HOST": profile(7)})
    assert (lines["SHOP"][0], lines["HOST"][0]) == (14.71, 35.5)


def test_half_a_cent_rounds_away_from_zero_on_both_sides():
    lines = first_interval(g1="0.0005", shop=0, price=10)
    assert (lines["GEN"][2], lines["HOST"][2]) == (0.01, -0.01)


def test_without_a_host_retailer_unmetered_load_falls_in_the_residue(desk):
    desk.record(parameters=[ParameterSet(name="host_retailer", value=None, first_day=MARCH_31)])
    # 1,108.80 less the 2,076 MWh at $60 for which nobody is charged.
    assert desk.charges(MARCH_31, "residue") == {"MO": "-123451.20"}


def test_the_residue_can_be_returned_to_retailers_by_energy(desk):
    desk.record(parameters=[ParameterSet(name="return_residue", value=True, first_day=MARCH_31)])
    assert desk.charges(MARCH_31, "residue") == {"HOST": "888.72", "SHOP": "220.08"}


@pytest.mark.parametrize(
    ("retail_mwh", "expected"),
    [
        ({"B": 1, "A": 1, "C": 1}, {"GEN": "1.00", "A": "-0.34", "B": "-0.33", "C": "-0.33"}),
        ({"A": 4, "B": -1}, {"GEN": "1.00", "A": "-1.33", "B": "0.33"}),
        ({"A": -3}, {"GEN": "-1.00", "A": "1.00"}),
        ({"A": 2, "B": -2}, {"GEN": "0.00", "A": "0.00", "B": "0.00"}),
        ({}, {"GEN": "0.00"}),
    ],
)
def test_rates_are_shared_to_the_cent_whatever_the_sign_of_the_energy(retail_mwh, expected):
    rate = AncillaryRateSet(service="regulating", provider="GEN", dollars_per_mwh="0.333333")
    energy = {name: Decimal(mwh) for name, mwh in retail_mwh.items()}
    charges = ancillary_charges([rate], energy, line_out_mwh=Decimal(0))
    assert {each.participant: str(each.amount) for each in charges} == expected
