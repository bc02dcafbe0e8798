"""Write a log of plant that fails and meters that are missing.

`python -m tests.compatibility.record_failures NAME`
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import ntem_dispatch_engine.service as dispatch
import ntem_settlement.service as settlement
from ntem_cli.market import Market
from ntem_cli.storage import Embedded
from ntem_dispatch_engine.commands.owners import cannot_comply
from ntem_settlement.commands.billing import release_missing_loads
from tests.compatibility.cases import append, at, desk, do, run_metered, scheduled
from tests.compatibility.markets import pack
from tests.metering.meters import file, read
from tests.support import MONDAY


def record(name):
    with TemporaryDirectory() as work:
        folder = scheduled(Path(work, "given"))
        append(folder / "connection_points.csv", *(f"250000090{n},RETB,,1,1,," for n in (1, 2)))
        reads = file(read("2500000901", "20250201040000", "20250304040000", 900))
        (folder / "meter_data" / "reads.csv").write_bytes(reads)
        answer = {"day": MONDAY, "interval": 18, "unit": "C8", "reason": "Hot", "available_mw": 0}
        failure = at(
            "2025-03-03 12:40", dispatch, cannot_comply, desk("GENA", "generator"), **answer
        )
        with Market(Embedded(Path(work))) as market:
            run_metered(market, folder, failure)
            do(market, settlement, release_missing_loads, month="2025-03", reason="No meter yet")
        pack(Path(work), Path(__file__).with_name(f"{name}-failures.sqlite.xz"))


if __name__ == "__main__":
    record(sys.argv[1])
