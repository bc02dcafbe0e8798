"""Small systems to dispatch in merit order. A unit's first letter is its generator."""

from decimal import Decimal

from hypothesis import strategies as st

from ntem_common.market.rule_sets import RULE_SETS
from ntem_common.market.unit_offers import FastStart, SelfCommitment
from ntem_dispatch_engine.rules.merit_order.conditions import Conditions, OfferedUnit, Past, Policy
from ntem_dispatch_engine.rules.merit_order.schedule import schedule
from ntem_dispatch_engine.rules.merit_order.tie_break import Priority

SIX_PM = 29


def plant(name, terms, min_mw=None, **standing):
    available_mw = terms.band1_mw + terms.band2_mw + terms.band3_mw
    return OfferedUnit(name, name[0], terms, min_mw or terms.band1_mw, available_mw, **standing)


def fast(name, price, low=10, band2=20, short=None, standing=None, **terms):
    prices = {"long_run_price": price, "short_run_price": short or price + 100}
    return plant(name, FastStart(band1_mw=low, band2_mw=band2, **prices, **terms), **standing or {})


def own(name, order, price=50, low=10, band2=20, standing=None, **terms):
    bands = {"band1_mw": low, "band2_mw": band2, "band2_price": price}
    return plant(name, SelfCommitment(offload_order=order, **bands, **terms), **standing or {})


def run(plants, demand, rules="intem-2020", order="ABCDE", first=1, past=None, **system):
    """The dispatch of each interval, for Darwin's demand in each."""
    system = {"line_limit_mw": Decimal(1000)} | system
    day = [
        Conditions(interval, {each.name: each for each in plants}, Decimal(mw), **system)
        for interval, mw in enumerate(demand, first)
    ]
    policy = Policy(RULE_SETS[rules], Priority(tuple(order), tuple(order)))
    return list(schedule(day, policy, past or Past()))


def running(*arguments, **options):
    return [" ".join(each.mw) for each in run(*arguments, **options)]


@st.composite
def fleets(draw):
    def unit(name):
        shape = {
            "price": draw(st.sampled_from([50, 60])),
            "low": draw(st.integers(0, 12)),
            "band2": draw(st.integers(1, 20)),
            "band3_mw": draw(st.sampled_from([0, 6])),
            "band3_price": 160,
            "standing": {"south": draw(st.booleans()), "frame": draw(st.booleans())},
        }
        if draw(st.booleans()):
            return fast(name, decommitment_order=draw(st.sampled_from([None, 1, 2])), **shape)
        return own(name, draw(st.sampled_from(["A", "B", "1", "1a"])), **shape)

    return [unit(name) for name in ("A1", "A2", "B1", "B2", "C1", "C2")]


SYSTEMS = st.fixed_dictionaries(
    {
        "rules": st.sampled_from(["intem-2016", "intem-2020"]),
        "demand": st.lists(st.integers(0, 120), min_size=1, max_size=6),
        "south_mw": st.integers(0, 20).map(Decimal),
        "line_limit_mw": st.sampled_from([0, 10, 1000]).map(Decimal),
        "reserve_mw": st.sampled_from([0, 15]).map(Decimal),
        "min_frame_units": st.integers(0, 2),
        "first": st.just(SIX_PM),
    }
)
