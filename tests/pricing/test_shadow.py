import io
from datetime import time

import pytest
from openpyxl import Workbook

from ntem_common.errors import Refused
from ntem_common.market.time import INTERVALS, interval_end
from ntem_common.parameters.amendments import UNAMENDED
from ntem_pricing.formats.daily_workbook import read_daily_workbook
from ntem_pricing.formats.shadow import read_offers, shadow_prices
from tests.support import MONDAY, ntem, shared

OFFERS = b"unit,band1_mw,long_run_price,short_run_price\nW1,15,81.2,230\nC8,16,70,220\nP2,5,99,99\n"


@pytest.mark.parametrize(
    ("day", "agreeing"), [("2024-07-07", 48), ("2024-10-22", 48), ("2024-09-18", 42)]
)
def test_the_operators_published_days(day, agreeing):
    folder = shared("data/darwin-katherine")
    published = read_daily_workbook((folder / f"{day}.xlsx").read_bytes())
    offers = read_offers("offers", (folder / f"{day}-offers.csv").read_bytes())
    prices = shadow_prices(published, offers)
    assert sum(each.price == published.prices[each.interval] for each in prices) == agreeing


def test_without_logged_ramps_an_unexcluded_ramp_and_the_edges_of_the_day_are_barred():
    def both(workbook, offers):
        day, offers = (
            read_daily_workbook(workbook.read_bytes()),
            read_offers("", offers.read_bytes()),
        )
        return ([e.price for e in shadow_prices(day, offers, *old)] for old in ([UNAMENDED], []))

    real, steady = shared("data/darwin-katherine"), shared("cases/steady-unit")
    old, new = both(real / "2024-09-18.xlsx", real / "2024-09-18-offers.csv")
    assert (str(old[5]), str(new[5])) == ("80.50", "280.30")
    old, new = both(steady / "day.xlsx", steady / "offers.csv")
    assert (old, new) == ([0, *[100] * 46, 0], [100] * 48)


def invented_day(ends=lambda moment: moment.time(), intervals=INTERVALS):
    book = Workbook()
    prices, output, log = book.active, book.create_sheet(), book.create_sheet()
    prices.append([None, "Demand", "Market Price"])
    output.append(["Period Start", "Period End", "W1", "C8", "P2", "K1"])
    for interval in intervals:
        end = ends(interval_end(MONDAY, interval).replace(tzinfo=None))
        prices.append([end, 100, 81.19999694824219])
        output.append([None, end, 20, 20, 8, 5])
    log.append(["Standing", "P1,2,3", "not able to regulate"])
    log.append(["Primary Index", None, "Event", ":", "Hours", "Price Exclusion (Yes/No)"])
    log.append(["Condition", "W1", "Test", time(4, 40), time(5, 30), "Yes"])
    log.append(["Condition", "W1", "Test", time(3), time(4), "Yes"])
    log.append(["Condition", "W1", "Noted", time(4), time(4), "No"])
    log.append(["Condition", "W1", "ramp up", None, time(9), "Yes"])
    log.append(["Condition", "W1", "ramp down", None, time(11), None])
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("ends", [lambda end: end, str, lambda end: f"{end:%H:%M}"])
def test_exclusions_standing_constraints_and_absent_offers_keep_units_from_the_price(ends):
    prices = shadow_prices(read_daily_workbook(invented_day(ends)), read_offers("offers", OFFERS))
    assert [each.interval for each in prices if each.set_by != "W1"] == [2, 3, 11, 47, 48]
    assert {each.set_by for each in prices} == {"W1", "C8"}


def test_a_missing_interval_is_named():
    with pytest.raises(Refused, match="no row for the interval ending 04:00"):
        read_daily_workbook(invented_day(intervals=INTERVALS[:-1]))


def test_the_command_prints_published_and_shadow_prices(tmp_path):
    (tmp_path / "day.xlsx").write_bytes(invented_day())
    (tmp_path / "offers.csv").write_bytes(OFFERS)
    done = ntem("shadow", "day.xlsx", "--offers", "offers.csv", cwd=tmp_path)
    assert done.stdout.splitlines()[:3] == [
        "interval,published,price,set_by",
        "1,81.20,81.20,W1",
        "2,81.20,70.00,C8",
    ]
    assert (done.returncode, done.stderr.split()[:3]) == (0, ["43", "of", "48"])
