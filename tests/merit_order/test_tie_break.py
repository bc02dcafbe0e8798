from collections import Counter
from datetime import date, timedelta

from hypothesis import given
from hypothesis import strategies as st

from ntem_common.parameters.offers import OfferParameters
from ntem_dispatch_engine.rules.merit_order.tie_break import priority

ANCHOR = date(2020, 7, 1)


def timetable(generators, days, start=0, **drawn):
    parameters = OfferParameters(tie_break_anchor=ANCHOR, **drawn)
    return [priority([*generators], ANCHOR + timedelta(start + n), parameters) for n in range(days)]


def test_the_papers_pattern_of_seven():
    printed = "12345671 12345672 12345673 12345674 12345675 12345676 12345677 12345671"
    holders = [day.random_day[0] for day in timetable("1234567", 64)]
    assert "".join(holders) == printed.replace(" ", "")


def test_with_fourteen_generators_the_fifteenth_day_is_the_extra_one():
    holders = "".join(day.random_day[0] for day in timetable("ABCDEFGHIJKLMN", 30))
    assert holders == "ABCDEFGHIJKLMNA" + "ABCDEFGHIJKLMNB"


def test_the_papers_two_companies_alternate_daily_and_every_four_weeks():
    days = timetable("AB", 84, random_day_first="B")
    assert "".join(day.random_day[0] for day in days) == "BA" * 42
    assert "".join(day.random_period[0] for day in days) == "A" * 28 + "B" * 28 + "A" * 28


def test_the_papers_five_companies_take_five_periods_and_follow_in_registration_order():
    periods = ["".join(day.random_period) for day in timetable("ABCDE", 6 * 28)[::28]]
    assert periods == ["ABCDE", "BCDEA", "CDEAB", "DEABC", "EABCD", "ABCDE"]


def test_the_papers_eight_companies_give_two_with_fast_start_four_days_each():
    """It holds where the two registered four places apart."""
    orders = [day.random_day for day in timetable("12345678", 8)]
    assert "".join(min("48", key=order.index) for order in orders) == "44448888"


@given(st.integers(1, 21), st.integers(-2000, 2000), st.data())
def test_over_a_full_cycle_each_generator_has_priority_equally_often(count, start, data):
    generators = [f"G{number}" for number in range(count)]
    first = data.draw(st.sampled_from(generators))
    cycle = count * (count + 1) if count % 7 == 0 else count
    days = timetable(generators, cycle, start, random_day_first=first)
    assert Counter(day.random_day[0] for day in days) == dict.fromkeys(generators, cycle // count)
    days = timetable(generators, 28 * count, start, random_period_first=first)
    assert Counter(day.random_period[0] for day in days) == dict.fromkeys(generators, 28)


def test_none_of_seven_generators_is_tied_to_a_day_of_the_week():
    holders = [day.random_day[0] for day in timetable("1234567", 56)]
    assert all(len(set(holders[weekday::7])) == 7 for weekday in range(7))
