import re

import pytest

from tests.support import tutorial

pytestmark = pytest.mark.slow


def test_the_tutorial(tmp_path):
    """W1 would have run at 35 MW and then 40, not at 20; and at 40, not 35, just after 14:00.

    That is 57.5 MWh at $95 and 2.5 MWh at $90, less $50 of fuel for each: $2,687.50.
    At $90 throughout, its owner gains 60 MWh less $5 on 60 more, and 300 MWh of load saves $5.
    """
    printed = tutorial("scheduling-error", tmp_path)
    for expected in (
        r"W1 +10 +50\.00 +had a constraint logged against it",
        r"By ramp rates:\n.*\nW1 +57\.500 +2\.500 +2,687\.50",
        r"F1 +-30\.000\nF2 +-30\.000\nW1 +60\.000",
        r"GENA +-6,600\.00\nGENB +5,100\.00\nMO +0\.00\nRETA +1,500\.00",
        r"By what if:\n.*\nW1 +57\.500 +2\.500 +2,687\.50",
        r"derived records from the log: no difference",
        r"2025-03,GENB,compensation,2687\.50\n2025-03,MO,compensation_fund,-2687\.50",
    ):
        assert re.search(expected, printed), printed
    assert "$2,687.50" in (tmp_path / "report.html").read_text()
