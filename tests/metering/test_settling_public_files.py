"""Every public file is settled, and held to its own rows by code that shares nothing with ours."""

import csv
import io
import zipfile
from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pytest

import ntem_metering.service as metering
import ntem_settlement.service as settlement
from ntem_cli import system
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.errors import Refused
from ntem_common.events.settlement import DaySettled
from ntem_common.market.time import DAY, days
from ntem_metering.views.assessment import Assessment
from tests.metering.meters import CHANGES, channel, file, row, run
from tests.support import SHARED, shared

pytestmark = pytest.mark.slow

MDFF = SHARED / "data" / "mdff"
FILES = sorted(f"{path.parent.name}/{path.name}" for path in MDFF.glob("*/*"))
UNUSABLE = ("_200_", "empty")
MWH_IN = {"WH": Decimal("1e-6"), "KWH": Decimal("1e-3"), "MWH": Decimal(1)}
HALF_HOUR, FOUR_HOURS = timedelta(minutes=30), timedelta(hours=4)
NEEDED = ("gate-closure", "day-totals", "load-profile", "day-settlement")
TO_SETTLEMENT = [
    replace(
        service,
        reads=tuple(service.kinds),
        calculations=tuple(
            e for e in service.calculations if e.name in NEEDED or service.name == "pricing"
        ),
    )
    for service in system.services()
    if service.name not in ("capacity", "disputes", "publication")
]
"""Some reads cover a year, so nothing else is worked out."""


def records(data):
    if not data.startswith(b"PK"):
        return [each for each in csv.reader(data.decode("latin-1").splitlines()) if each]
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return [each for name in archive.namelist() for each in records(archive.read(name))]


class Sent:
    """Energy taken, by NMI, suffix and half hour or period. A repeated day counts once."""

    def __init__(self, data):
        self.half_hours, self.listed, self.reads = {}, defaultdict(set), []
        self.times, self.nmis, self.first = [], set(), {}
        for fields in records(data):
            if fields[0] == "300":
                self.times += [datetime.fromisoformat(fields[1]) + n * HALF_HOUR for n in (0, 47)]
            elif fields[0] in ("200", "250"):
                self.nmis.add(fields[1].strip().upper())
            if fields[0] == "200":
                head = [each.strip().upper() for each in fields]
            elif fields[0] == "300" and head[4][0] in "EB" and head[7] in MWH_IN:
                self._add_day(head, fields)
            elif fields[0] == "250":
                mwh = Decimal(fields[18]) * MWH_IN[fields[19].strip().upper()]
                starts, ends = (
                    datetime.fromisoformat(f"{fields[i][:8]}T{fields[i][8:]}") for i in (9, 14)
                )
                self.reads.append((fields[1], starts, ends, -abs(mwh) if fields[7] == "I" else mwh))
        self.times += [each for read in self.reads for each in read[1:3]]

    def _add_day(self, head, fields):
        midnight, size = datetime.fromisoformat(fields[1]), 30 // int(head[8])
        self.first[head[1], head[4]] = min(midnight, self.first.get((head[1], head[4]), midnight))
        for n in range(48):
            values = map(Decimal, fields[2 + n * size :][:size])
            mwh = sum(values) * MWH_IN[head[7]] * (1 if head[4][0] == "E" else -1)
            self.half_hours[head[1], head[4], midnight + n * HALF_HOUR] = mwh
            self.listed[head[1], midnight].update(head[2][i : i + 2] for i in range(0, 20, 2))

    def is_a_real_gap(self, nmi, suffix, starts):
        """The channel was read before, is not read now, and the latest configuration has it."""
        latest = max(day for name, day in self.listed if name == nmi and day <= starts)
        unread = (nmi, suffix, starts) not in self.half_hours
        return self.first[nmi, suffix] < starts and unread and suffix in self.listed[nmi, latest]


def market_folder(folder, name, data, nmis, first, last):
    (folder / "meter_data").mkdir(parents=True)
    for each in (
        "units.csv",
        "submissions.csv",
        "dispatch_log.csv",
        "participants.csv",
        "market.toml",
    ):
        text = (CHANGES / "market" / each).read_text().replace("2020-01-01", "2000-01-01")
        text = text.replace("2024-07-01", "2000-01-01").replace(
            "first_day = 2025-03-03", f"first_day = {first}"
        )
        (folder / each).write_text(text.replace("2025-03-03", str(last)))
    points = [
        "nmi,participant,unit,mlf,dlf",
        "7000000100,GEN,G1,1,",
        *(f"{n},RET,,1,1" for n in nmis),
    ]
    (folder / "connection_points.csv").write_text("\n".join(points))
    output = (
        row(day, [9000 + 100 * day.day + n for n in range(48)]) for day in days(first, last + DAY)
    )
    (folder / "meter_data" / "unit.csv").write_bytes(file(channel("7000000100", "B1"), *output))
    (folder / "meter_data" / name.partition("/")[2]).write_bytes(data)
    return folder


def test_there_are_files_to_settle():
    assert shared("data/mdff").is_dir()
    assert len(FILES) == 95


@pytest.mark.parametrize("name", FILES)
def test_settled_is_sent_plus_substitutes_in_real_gaps(name, tmp_path):
    data = (MDFF / name).read_bytes()
    if "incomplete" in name or any(each in name for each in UNUSABLE):
        any_day = date(2004, 2, 1)
        with pytest.raises(Refused, match=r"line 3: |has no readings"):
            run(market_folder(tmp_path, name, data, [], any_day, any_day))
        return
    sent = Sent(data)
    first, last = ((each - FOUR_HOURS).date() for each in (min(sent.times), max(sent.times)))
    last += 2 * DAY * bool(sent.half_hours)
    folder = market_folder(tmp_path, name, data, sent.nmis, first, last)
    with (folder / "market.toml").open("a") as settings:
        settings.write("\n[parameters]\naccumulation_carry_days = 0\n")
    settled, substituted = Decimal(0), Decimal(0)
    with Market(Scratch(), TO_SETTLEMENT) as market:
        play(market, read_folder(folder)[1])
        for day in days(first, last):
            lines = market.history(settlement.SERVICE).latest(DaySettled, day).energy
            settled += sum(each.metered_mwh for each in lines if each.participant == "RET")
            for found in (
                Assessment(market.history(metering.SERVICE), day).findings
                if sent.half_hours
                else ()
            ):
                if found.kind in ("interpolated", "like_day"):
                    substituted += found.energy_mwh * (1 if found.suffix[0] == "E" else -1)
                    opens = datetime.combine(day, time(4)) - HALF_HOUR
                    starts = (opens + n * HALF_HOUR for n in found.intervals)
                    assert all(sent.is_a_real_gap(found.nmi, found.suffix, t) for t in starts), (
                        found
                    )
    total = sum(sent.half_hours.values()) + sum(each[3] for each in sent.reads)
    rounding = Decimal("0.0000005") * 48 * ((last - first).days + 1)
    assert abs(settled - total - substituted) <= rounding
