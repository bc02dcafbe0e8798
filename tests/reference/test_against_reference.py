import csv
import io
import re
from fractions import Fraction

import pytest

from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.results import Results
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from tests.reference import rules
from tests.reference.case import Case


def rows(text):
    def value(cell):
        return Fraction(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell

    return [tuple(map(value, row)) for row in list(csv.reader(io.StringIO(text)))[1:]]


@pytest.mark.parametrize("seed", range(8))
def test_a_random_market_agrees_to_the_cent(tmp_path, seed):
    """Every fourth is under the rules of release 0.1."""
    case = Case(seed, amended=seed % 4 > 0)
    span, cues = read_folder(case.write(tmp_path / "folder"))
    with Market(Scratch()) as market:
        play(market, cues)
        files = Results.published(market, span).files()
    assert rows(files["prices.csv"]) == list(rules.prices(case))
    assert rows(files["energy.csv"]) == list(rules.energy(case))
    assert rows(files["statements.csv"]) == rules.statements(case)
