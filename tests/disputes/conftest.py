import shutil
import sys
from contextlib import closing

import pytest

from ntem_cli import main, replaying
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Embedded
from tests.support import TWO_DAYS


@pytest.fixture(scope="package")
def played(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-days")
    with Market(Embedded(folder)) as market:
        play(market, read_folder(TWO_DAYS)[1])
    return folder


@pytest.fixture
def data(played, tmp_path):
    """A copy of the worked case's data folder, played to its statements."""
    return shutil.copytree(played, tmp_path / "market")


@pytest.fixture
def market(data):
    with Market(Embedded(data)) as opened:
        yield opened


@pytest.fixture
def desk(market):
    with closing(replaying.inquiries_of(market)) as opened:
        yield opened


@pytest.fixture
def ntem(capsys, monkeypatch):
    """Runs the command line in this process, and gives its exit status and all that it printed."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["ntem", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main.main()
        out, err = capsys.readouterr()
        code = ended.value.code
        return (1, out + err + code) if isinstance(code, str) else (code or 0, out + err)

    return run
