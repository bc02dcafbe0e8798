import io
from datetime import date, datetime, time
from decimal import Decimal

import pytest
from openpyxl import load_workbook

import ntem_offer_intake.service as offers
import ntem_pricing.service as pricing
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.publication import ConstraintsPublished, PriceExclusion
from ntem_common.market.time import day_start
from ntem_common.runtime.views import offer_book_on
from ntem_pricing.formats.daily_workbook import read_daily_workbook
from ntem_publication.formats import daily_workbook
from ntem_publication.views import DayReport
from tests.support import MONDAY, TUESDAY, client, darwin, ntem, shared

WEDNESDAY = date(2025, 3, 5)
HEADINGS = {
    "System Demand and Market Price": ["A1", "B5", "C5", "A6", "A7", "A53"],
    "Generating Unit Output": ["A1", "A5", "B5"],
    "Actual Constraints": ["A1", "B9", "D9", "I9", "J9", "K9", "L9", "M9", "B10", "L10", "M10"],
    "PreDispatch Table": ["C3", "I3", "JY3"],
}


def fetch(market, day):
    response = client(market).get(f"/v1/public/days/{day}/workbook.xlsx")
    assert response.status_code == 200
    return response.content


def test_it_has_the_sheets_and_cells_of_the_operators_own(intem):
    real = load_workbook(shared("data/darwin-katherine/2024-07-07.xlsx"))
    ours = load_workbook(io.BytesIO(fetch(intem, TUESDAY)))
    assert ours.sheetnames == real.sheetnames
    for title, cells in HEADINGS.items():
        assert [ours[title][c].value for c in cells] == [real[title][c].value for c in cells]


def test_a_reader_finds_each_interval_from_row_5(settled):
    """As Electricity Maps reads it: columns A to C, and then the units, with nothing below."""
    book = load_workbook(io.BytesIO(fetch(settled, MONDAY)))
    report = client(settled).get(f"/v1/public/days/{MONDAY}/report").json()
    prices, output = (list(sheet.values)[4:] for sheet in book.worksheets[:2])
    assert (len(prices), len(output)) == (49, 49)
    assert prices[48] == (time(4), float(report["figures"]["demand_mw"][47]), 457.77)
    assert len(output[0]) >= 31, "it asks for columns A to AE"
    assert [*filter(None, output[0])] == [
        "Period Start",
        "Period End",
        *report["generation"]["units"],
    ]
    assert output[48][:2] == (
        datetime.fromisoformat("2025-03-04 03:30"),
        datetime.fromisoformat("2025-03-04 04:00"),
    )
    assert sum(filter(None, output[48][2:])) == pytest.approx(prices[48][1], abs=0.005)


def test_shadow_reads_it_back_to_the_published_prices(intem, tmp_path):
    """Shadow takes only fast-start offers, so it is compared where such a unit set the price."""
    book = offer_book_on(intem.history(offers.SERVICE), WEDNESDAY)
    offered = {unit: e.units[unit] for unit, e in book.by_unit(day_start(WEDNESDAY)).items()}
    fast_start = {unit: terms for unit, terms in offered.items() if terms.mode == "fast_start"}
    lines = (
        f"{u},{t.band1_mw},{t.long_run_price},{t.short_run_price}" for u, t in fast_start.items()
    )
    header = "unit,band1_mw,long_run_price,short_run_price"
    (tmp_path / "offers.csv").write_text("\n".join([header, *lines]))
    (tmp_path / "day.xlsx").write_bytes(fetch(intem, WEDNESDAY))
    result = ntem("shadow", "day.xlsx", "--offers", "offers.csv", cwd=tmp_path)
    rows = [line.split(",") for line in result.stdout.splitlines()[1:]]
    prices = intem.history(pricing.SERVICE).latest(PriceDetermined, WEDNESDAY).prices
    assert [row[1] for row in rows] == [str(each.price) for each in prices]
    compared = [each for each in prices if each.set_by in fast_start]
    assert len({each.price for each in compared}) > 1
    assert [rows[e.interval - 1][2:] for e in compared] == [
        [str(e.price), e.set_by] for e in compared
    ]


def test_constraints_keep_their_intervals_and_text_stays_text(settled):
    def exclusion(unit, start, end):
        return PriceExclusion(unit=unit, start=darwin(start), end=darwin(end), reason="=1+1")

    constraints = ConstraintsPublished(
        day=MONDAY,
        exclusions=(
            exclusion("C1", "2025-03-03 04:00", "2025-03-04 04:00"),
            exclusion("C2", "2025-03-03 04:29:59", "2025-03-03 05:00:01"),
            exclusion("K1", "2025-03-04 03:30", "2025-03-04 04:00"),
        ),
        cannot_regulate=("P1", "LMS"),
        equations=(),
    )
    report = DayReport.of(settled.runners["publication"].history, MONDAY)
    data = daily_workbook(report.model_copy(update={"constraints": constraints}), report.figures)
    read = read_daily_workbook(data)
    assert read.constrained == {"C1": set(range(1, 49)), "C2": {1, 2, 3}, "K1": {48}}
    assert (read.cannot_regulate, read.prices[48]) == ({"P1", "LMS"}, Decimal("457.77"))
    cell = load_workbook(io.BytesIO(data))["Actual Constraints"]["D10"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_the_pre_dispatch_stack_is_by_name_and_holds_no_price(intem):
    sheet = load_workbook(io.BytesIO(fetch(intem, TUESDAY)))["PreDispatch Table"]
    plan = client(intem).get(f"/v1/public/days/{TUESDAY}/pre-dispatch").json()
    stack = list(sheet.iter_rows(min_row=5, min_col=3, max_col=8, values_only=True))
    assert [(row[0], row[1]) for row in reversed(stack)] == [
        (unit, float(mw[0])) for unit, mw in sorted(plan["scheduled_mw"].items())
    ]
    demand_mw, reserve_mw = float(plan["demand_mw"][0]), float(plan["reserve_mw"][0])
    assert stack[0][2:] == (pytest.approx(demand_mw), demand_mw, reserve_mw, None)
    assert {row[3:] for row in stack[1:]} == {(None, None, None)}


@pytest.mark.parametrize(("units", "missed"), [(29, None), (31, "U29, U30")])
def test_it_warns_of_units_beyond_column_ae(settled, monkeypatch, units, missed):
    report = DayReport.of(settled.runners["publication"].history, MONDAY)
    output = next(iter(report.generation.units.values()))
    fleet = {"units": {f"U{n:02}": output for n in range(units)}}
    report = report.model_copy(update={"generation": report.generation.model_copy(update=fleet)})
    monkeypatch.setattr(DayReport, "of", lambda *_: report)
    response = client(settled).get(f"/v1/public/days/{MONDAY}/workbook.xlsx")
    sheet = load_workbook(io.BytesIO(response.content))["Generating Unit Output"]
    assert sheet["AE5"].value == "U28"
    for said in (sheet["C4"].value, response.headers.get("Warning")):
        assert (said and said.partition("misses ")[2].rstrip('."')) == missed
    assert len(read_daily_workbook(response.content).prices) == 48
