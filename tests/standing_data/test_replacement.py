"""A folder's rows replace a name's entries on its own days, whatever the entries were."""

from datetime import date, timedelta

from hypothesis import given, settings
from hypothesis import strategies as st

from ntem_common.events import ALWAYS, Span
from ntem_common.events.base import timeline
from ntem_common.events.standing import ContractRegistered
from ntem_common.market.replacement import FolderDays
from ntem_common.values import EARLIEST_DAY

DAYS = [date(2025, 3, 1) + timedelta(n) for n in range(12)]
FOLDER = Span(DAYS[4], DAYS[7])
TERMS = {"contract": "K", "seller": "GEN", "buyer": "RET", "kind": "fixed"}


@st.composite
def entries(draw, first_days, min_size=0):
    found = []
    for first in draw(st.lists(st.sampled_from(first_days), min_size=min_size, unique=True)):
        last = draw(st.none() | st.sampled_from([day for day in DAYS if day >= first]))
        mw = draw(st.integers(1, 3))
        found.append(ContractRegistered(**TERMS, mw=mw, first_day=first, last_day=last))
    return timeline(found)


def mw_on(day, found):
    covering = [e for e in found if e.first_day <= day <= (e.last_day or date.max)]
    return max(covering, key=lambda each: each.first_day).mw if covering else None


def loaded(days, rows, recorded):
    return timeline([*recorded, *(e for part in days.replace(rows, recorded) for e in part)])


@settings(max_examples=150)
@given(entries([EARLIEST_DAY, *DAYS]), entries([EARLIEST_DAY, *DAYS], 1), st.booleans(), st.data())
def test_the_rows_rule_the_folders_days_and_loading_them_again_adds_nothing(
    recorded, rows, followed, data
):
    first = data.draw(st.sampled_from([ALWAYS.first, FOLDER.first]))
    last = data.draw(st.sampled_from([ALWAYS.last, FOLDER.last])) if followed else ALWAYS.last
    days = FolderDays(FOLDER, followed, Span(first, last))
    after = loaded(days, rows, recorded)
    assert [mw_on(day, after) for day in DAYS[4:8]] == [mw_on(day, rows) for day in DAYS[4:8]]
    assert loaded(days, rows, after) == after


@settings(max_examples=150)
@given(entries([EARLIEST_DAY, *DAYS]), entries([EARLIEST_DAY], 1))
def test_an_undated_row_changes_no_settled_day_outside_its_folder(recorded, rows):
    after = loaded(FolderDays(FOLDER, True, FOLDER), rows, recorded)
    outside = DAYS[:4] + DAYS[8:]
    assert [mw_on(day, after) for day in outside] == [mw_on(day, recorded) for day in outside]
