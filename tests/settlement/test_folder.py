import shutil

import pytest

from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.results import Results
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.errors import Refused
from tests.settlement.support import SCENARIO
from tests.support import assert_replays, darwin, edit


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SCENARIO, tmp_path / "folder")


def run(market, folder):
    span, cues = read_folder(folder)
    play(market, cues)
    return Results.published(market, span)


def test_running_a_corrected_folder_again_revises_a_month_that_has_gone_final(folder):
    with Market(Scratch()) as market, Market(Scratch()) as fresh:
        run(market, folder)
        market.advance_to(darwin("2025-05-01"))
        original = (folder / "meter_data" / "meters.csv").read_text()
        corrected = original.replace(",20" * 8, ",19" * 8).replace("404050000", "420050000")
        (folder / "meter_data" / "corrected.csv").write_text(corrected)
        results = run(market, folder)
        march = results.statements["2025-03", "SUN"]
        assert (march.stage, march.billed) == ("revision", {"energy_out_of_balance": -456})
        assert results.files() == run(fresh, folder).files()

        positions = market.runners["settlement"].history.seen["settlement"]
        run(market, folder)
        assert market.runners["settlement"].history.seen["settlement"] == positions
        assert_replays(market)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("ancillary_contracts.csv", "PEAK,P1", "PEAK,G1", "line 3, unit: G1 is not a unit of PEAK"),
        ("ancillary_contracts.csv", "RAISE,", "REG,", "line 3: REG is given twice"),
        ("ancillary_log.csv", "2,REG", "2,NONE", "line 3: no contract NONE is in force"),
        ("line_flow.csv", ",16,", ",15,", "line 3: interval 15 is given twice"),
        ("ems.csv", "10:15,42", "10:00,42", "line 3: repeats 2025-04-01T10:00"),
        ("ems.csv", "demand", "X9", "line 6, series: X9 is neither demand nor a registered unit"),
        ("credit_support.csv", "SHOP", "X9", "line 3, participant: X9 is not a registered"),
    ],
)
def test_a_fault_names_its_file_and_line(folder, name, old, new, message):
    edit(folder / name, old, new)
    with pytest.raises(Refused, match=f"{name}, {message}"):
        read_folder(folder)
