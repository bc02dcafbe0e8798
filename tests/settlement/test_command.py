import pytest
from typer.testing import CliRunner

from ntem_cli.commands.statements import app
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Embedded
from ntem_common.errors import NotFound
from tests.settlement.support import scenario_cues


def test_statements_are_written_from_a_markets_folder(tmp_path):
    with Market(Embedded(tmp_path / "market")) as market:
        play(market, scenario_cues())

    def statements(*arguments):
        places = ["--data", str(tmp_path / "market"), "--out", str(tmp_path / "out")]
        return CliRunner().invoke(app, [*arguments, *places], catch_exceptions=False)

    assert "2025-03-SUN-1,draft,9120.00,0.00,0\n" in statements("2025-03").stdout
    assert len(list((tmp_path / "out").iterdir())) == 6 * 7
    accounts = (tmp_path / "out" / "2025-03-GEN-1-accounts.csv").read_text()
    assert "ancillary_services,regulating,4791.65\n" in accounts
    assert statements("March").exit_code == 2
    with pytest.raises(NotFound, match="no statement has been issued for 2025-05"):
        statements("2025-05")
    with pytest.raises(NotFound, match="SUN has not had version 2 of a statement for 2025-03"):
        statements("2025-03", "--participant", "SUN", "--version", "2")
