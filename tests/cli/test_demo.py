import csv
import io
import socket
from decimal import Decimal

import pytest

from ntem_common.market.rule_sets import RuleSetName
from tests.support import files_in, ntem, shared

pytestmark = pytest.mark.slow


def play_demo(tmp_path, *arguments):
    done = ntem("demo", *arguments, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert "no difference" in done.stdout
    files = files_in(tmp_path / "out")
    tables = {name: list(csv.DictReader(io.StringIO(text))) for name, text in files.items()}
    assert tables["statements.csv"]
    for month in {row["month"] for row in tables["statements.csv"]}:
        assert not sum(
            Decimal(r["amount"]) for r in tables["statements.csv"] if r["month"] == month
        )
    return tables


@pytest.mark.parametrize("rules", RuleSetName)
def test_the_demo_settles_across_the_end_of_a_month_and_replays(tmp_path, rules):
    tables = play_demo(tmp_path, "--rules", rules, "--from", "2025-03-31")
    assert len(tables["prices.csv"]) == 96
    assert {row["month"] for row in tables["statements.csv"]} == {"2025-03", "2025-04"}


@pytest.mark.parametrize("first_day", ["2024-11-10", "2023-05-18"], ids=["peak", "minimum"])
def test_real_weeks(tmp_path, first_day):
    demand = shared("data/darwin-katherine/demand-and-price.csv")
    tables = play_demo(tmp_path, "--days", 7, "--demand", demand, "--from", first_day)
    assert len(tables["prices.csv"]) == 7 * 48


def test_a_port_in_use_is_reported_before_anything_is_played(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = ntem("demo", "--serve", "--port", taken.getsockname()[1], "--data", tmp_path / "m")
    assert (done.returncode, "cannot listen on 127.0.0.1" in done.stderr) == (1, True)
    assert list(tmp_path.iterdir()) == []
