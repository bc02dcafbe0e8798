"""However a provider lawfully writes a load, it is settled as what it was."""

import shutil
from decimal import ROUND_HALF_UP, Decimal
from random import Random

import pytest

from ntem_common.market.time import DAY, days
from tests.metering.lawful import net_mwh, true_load, written
from tests.metering.meters import CHANGES, MON, SHOP, WEEK, Metered, energy_line, point, run

SEEDS = range(20)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_interval_is_the_true_load_and_nothing_is_substituted(seed):
    load = true_load(Random(seed // 4), WEEK)
    with Metered(point(SHOP, "RETA")) as market:
        market.generate()
        for data in written(seed, SHOP, load, WEEK):
            market.send_file(data)
        for number, day in enumerate(WEEK[:-1]):
            assert market.served(day) == net_mwh(load, number), day
            assert {kind for kind, *_ in market.findings(day)} <= {"retired"}, day


@pytest.mark.parametrize("seed", range(100, 106))
@pytest.mark.slow
def test_the_statement_is_the_same_to_the_cent(seed, tmp_path):
    around = list(days(MON - DAY, MON + DAY))
    load = true_load(Random(0), around)
    folder = shutil.copytree(CHANGES / "market", tmp_path / "folder")
    nmi = "7000000001" + "5" * (seed % 2)
    for number, data in enumerate(written(seed, nmi, load, around)):
        (folder / "meter_data" / f"{number}.csv").write_bytes(data)
    amounts = ((-100 * mwh).quantize(Decimal("0.01"), ROUND_HALF_UP) for mwh in net_mwh(load, 1))
    with run(folder) as market:
        assert energy_line(market, "RET") == sum(amounts)
