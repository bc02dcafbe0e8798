"""A column of a public CSV is described once, and means that in every file."""

import csv
import re
from collections import defaultdict

import pytest

from tests.support import ROOT, TUESDAY, client

AS_IN_THE_FIRST_RELEASE = {
    "days/{day}/forecast.csv": "trading_day interval demand_mw actual_mw interval_end",
    "days/{day}/pre-dispatch.csv": "trading_day interval demand_mw price reserve_mw interval_end",
}
BY_NAME = {"days/{day}/generation.csv": "UNIT_mw", "days/{day}/fuels.csv": "FUEL_mw"}


@pytest.fixture(scope="module")
def files(intem):
    """The rows of every public CSV, with its header first, and the names of the deprecated."""
    public, tables, deprecated = client(intem), {}, set()
    for path, methods in public.app.openapi()["paths"].items():
        if path.startswith("/v1/public/") and path.endswith(".csv"):
            name, response = path.removeprefix("/v1/public/"), public.get(path.format(day=TUESDAY))
            assert response.status_code == 200, path
            tables[name] = list(csv.reader(response.text.splitlines(keepends=True)))
            deprecated.update([name] if methods["get"].get("deprecated") else ())
    assert deprecated == AS_IN_THE_FIRST_RELEASE.keys()
    return tables


def current(files):
    return {name: rows for name, rows in files.items() if name not in AS_IN_THE_FIRST_RELEASE}


def test_every_column_is_described_once(files):
    manual = (ROOT / "docs" / "public-data.md").read_text("utf-8")
    table = manual.partition("## Columns")[2].partition("\n## ")[0]
    cells = re.findall(r"^\| (`[^|]+)\| \S", table, re.MULTILINE)
    described = re.findall(r"`(\w+)`", "".join(cells))
    given = {
        BY_NAME[name] if name in BY_NAME and column.endswith("_mw") else column
        for name, (header, *_) in current(files).items()
        for column in header
    }
    assert sorted(described) == sorted(given)
    assert [name for name in files if name.rpartition("/")[2] not in manual] == []


def test_a_column_has_the_same_figure_in_every_file(files):
    figures = defaultdict(dict)
    for name, (header, *rows) in current(files).items():
        for row in rows if header[:2] == ["trading_day", "interval"] else ():
            for column, figure in zip(header[2:], row[2:], strict=True):
                figures[row[0], row[1], column][name] = figure
    assert len(figures[str(TUESDAY), "1", "demand_mw"]) == 3
    assert [where for where, by_file in figures.items() if len({*by_file.values()}) > 1] == []


def test_the_files_of_the_first_release_stay_and_the_outlook_has_their_figures(files):
    def columns(name):
        return {header: cells for header, *cells in zip(*files[name], strict=True)}

    for name, header in AS_IN_THE_FIRST_RELEASE.items():
        assert files[name][0] == header.split()
    forecast, plan = map(columns, AS_IN_THE_FIRST_RELEASE)
    outlook = columns("days/{day}/outlook.csv")
    assert outlook["forecast_demand_mw"] == forecast["demand_mw"] != outlook["demand_mw"]
    assert outlook["demand_mw"] == forecast["actual_mw"]
    for name in ("demand_mw", "price", "reserve_mw"):
        assert outlook[f"pre_dispatch_{name}"] == plan[name]
