"""Forecasts that are pasted from a spreadsheet, or uploaded as a table."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntem_common.errors import Refused
from ntem_common.market.time import INTERVALS, interval_end, interval_start
from ntem_dispatch_engine.formats.forecasts import from_column
from tests.dispatch_engine.scheduled import Scheduled, forecast_rows
from tests.support import MONDAY, client

MW = [Decimal(f"{50 + each}.25") for each in INTERVALS]
WHOLE = [Decimal(50 + each) for each in INTERVALS]
HEADER = "trading_day,interval,series,mw\n"
STANDING = f"/v1/dispatch/days/{MONDAY}/forecast-sources"


def column(pattern, figures=MW):
    return "\n".join(
        pattern.format(i=i, mw=mw, start=interval_start(MONDAY, i), end=interval_end(MONDAY, i))
        for i, mw in zip(INTERVALS, figures, strict=True)
    )


PLAIN = column("{mw}")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "\nDarwin, MW\r\n" + PLAIN.replace("\n", "\r\n") + "\r\n\r\n",
        PLAIN.replace("\n", "\t"),
        PLAIN.replace(".", ","),
        column("{mw} MW"),
        column("{mw}000000001"),
        "Interval\tMW\n" + column("{i}\t{mw}"),
        column("{i};{mw}").replace(".", ","),
        column("{start:%H:%M}\t{mw}"),
        column("{end:%H:%M} {mw}"),
        column("{end:%H:%M},{mw}"),
        column("{end:%I:%M:%S %p}\t{mw}"),
        column("{end:%d/%m/%Y %H:%M}\t{mw}"),
        column("{i}").replace("\n", "\t") + "\n" + PLAIN.replace("\n", "\t"),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_a_column_is_read_however_it_was_copied(text):
    assert list(from_column(text, MONDAY)) == MW


@pytest.mark.parametrize("pattern", ["{i},{mw}", "{i} {mw}"])
def test_an_intervals_number_is_not_taken_for_part_of_its_figure(pattern):
    assert list(from_column(column(pattern, WHOLE), MONDAY)) == WHOLE


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("", "needs 48 figures, from 04:00, and this has 0"),
        (PLAIN + "\n99", "this has 49"),
        ("99 MW\n" + PLAIN, "this has 49"),
        (PLAIN.replace("53.25", ""), "Line 3: is blank"),
        (PLAIN.replace("53.25", "#N/A"), "Line 3: '#N/A' is not a number"),
        (PLAIN.replace("53.25", "-1"), "Line 3: '-1' is not from 0"),
        (PLAIN.replace("53.25", "$53"), "Line 3: '$53' is in dollars"),
        (PLAIN.replace("53.25", "\n53.25"), "this has 49\nLine 3: is blank"),
        ("Interval\tMW\n" + column("{i}\t"), "has the intervals' numbers, and no MW"),
        (column("{i}\t{mw}").replace("\t51.25", "\t"), "Line 1: has 1 cell;"),
        (column("1,200"), "Line 1: '1,200' is ambiguous"),
        ("Energy, MWh\n" + PLAIN, "Line 1: says MWh"),
        (column("{i}\t{mw}\t7"), "Line 1: has 3 cells"),
        (column("{i}\t{mw}").replace("\t53.25", "\t"), "Line 3: has 1 cell;"),
        (column("{mw}\t{mw}"), "Line 1: is for '51.25'"),
        (
            "\n".join(f"{each // 2}:{each % 2 * 30:02}\t50" for each in range(48)),
            "Line 1: is for '0:00', but the trading day's interval there ends at 04:30",
        ),
        (column("{end:%Y-%m-%d %H:%M}\t{mw}").replace("-03-", "-04-"), "Line 1: is for '2025-04"),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_what_may_be_misread_is_refused_at_its_line(text, fault):
    with pytest.raises(Refused) as refusal:
        from_column(text, MONDAY)
    assert fault in str(refusal.value)


@given(
    st.text("0123456789:,.;-eE MW\t\n/²٣", max_size=12), st.sampled_from(INTERVALS), st.booleans()
)
def test_any_line_is_read_or_refused(line, interval, timed):
    lines = column("{end:%H:%M}\t{mw}" if timed else "{mw}").split("\n")
    lines[interval - 1] = line
    try:
        read = from_column("\n".join(lines), MONDAY)
    except Refused as refusal:
        assert refusal.faults
    else:
        assert len(set(MW) - set(read)) <= 1


@pytest.fixture
def market(tmp_path):
    with Scheduled(tmp_path) as scheduled:
        scheduled.until("04:10")
        yield scheduled


def upload(control, text):
    return control.post("/v1/dispatch/forecasts/files", files={"file": ("week.csv", text)})


def test_a_pasted_forecast_is_scheduled_and_names_its_source(market):
    control = client(market, "system_controller")
    pasted = {"day": str(MONDAY), "series": "darwin", "text": PLAIN}
    receipt = control.post("/v1/dispatch/forecasts/column", json=pasted).json()
    assert "It peaks at 98.25 MW, in the interval ending 04:00." in receipt["notes"]
    market.drain()
    assert market.plan().demand_mw[-1] == Decimal("108.25")
    source = control.get(STANDING).json()[0]
    assert (source["forecast"]["series"], source["forecast"]["mw"][0]) == ("darwin", "51.25")
    assert source["issued_by"]["role"] == "system_controller"
    assert source["issued_at"].startswith("2025-03-03T04:10")
    assert client(market, "generator", "GENA").get(STANDING).status_code == 403


def test_a_file_issues_all_its_forecasts_and_says_what_it_ignored(market):
    control = client(market, "system_controller")
    text = HEADER.replace("mw", "mw,remark") + forecast_rows(Darwin=55, katherine=12)
    receipt = upload(control, text).json()
    assert len(receipt["events"]) == 4
    assert "week.csv is for darwin, katherine, from 2025-03-03 to 2025-03-04." in receipt["notes"]
    assert "the column 'remark' is not read" in receipt["warnings"][0]["cause"]
    assert [each["forecast"]["mw"][0] for each in control.get(STANDING).json()] == ["55", "12"]


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        (forecast_rows(darwin=55, ALICE=5), "ALICE on 2025-03-03, series"),
        (forecast_rows(darwin=55).replace(",7,darwin,55", ",7,darwin,x"), "week.csv, line 8, mw"),
        (forecast_rows(darwin=55).partition("\n")[2], "week.csv, darwin on 2025-03-03"),
        ("", "week.csv"),
    ],
    ids=["series", "figure", "interval", "empty"],
)
def test_a_file_with_a_fault_issues_nothing(market, rows, place):
    control = client(market, "system_controller")
    assert upload(control, HEADER + rows).json()["faults"][0]["place"] == place
    assert control.get(STANDING).json()[0]["forecast"]["mw"][0] == "50"
