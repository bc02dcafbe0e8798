"""Small meter files, and a market that has only the register and metering."""

import io
import zipfile
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

import ntem_metering.service as metering
import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.changes import Changes
from ntem_common.events.metering import DayAssessed, DayMetered, MeterDataClosed
from ntem_common.events.settlement import StatementIssued
from ntem_common.market.time import day_end, day_start
from ntem_metering import commands
from ntem_metering.commands import upload
from ntem_metering.formats import mdff
from ntem_metering.formats.summary import Summary
from ntem_metering.views.assessment import Assessment
from ntem_standing_data.commands.register import Opening, open_market, record
from tests.support import ROOT

CHANGES = ROOT / "tests" / "cases" / "meter-changes"
THU, FRI, SAT, SUN, MON, TUE, WED = (date(2025, 2, 27) + timedelta(days=n) for n in range(7))
WEEK = (THU, FRI, SAT, SUN, MON, TUE, WED)
GENERATOR, SHOP, HOUSE = "2500000001", "2500000002", "2500000003"


def channel(nmi, suffix="E1", uom="kWh", minutes=30, configuration=None):
    return f"200,{nmi},{configuration or suffix},1,{suffix},N1,M1,{uom},{minutes},"


def row(day, readings, quality="A", updated="20250310000000"):
    readings = readings if isinstance(readings, list) else [readings] * 48
    return f"300,{day:%Y%m%d},{','.join(map(str, readings))},{quality},,,{updated},"


def with_gap(day, readings, first, last):
    """A row whose intervals `first` to `last` are null."""
    readings = readings if isinstance(readings, list) else [readings] * 48
    runs = [(1, first - 1, "A"), (first, last, "N"), (last + 1, len(readings), "A")]
    zeroed = [0 if first <= number <= last else each for number, each in enumerate(readings, 1)]
    return "\n".join([row(day, zeroed, "V"), *(f"400,{a},{b},{q},," for a, b, q in runs if a <= b)])


def read(
    nmi,
    starts,
    ends,
    kwh,
    quality="A",
    updated="20250310000000",
    suffix="11",
    way="E",
    configuration="11",
):
    return (
        f"250,{nmi},{configuration},1,{suffix},11,M1,{way},0,{starts},A,,,1,{ends},{quality},,,"
        f"{kwh},kWh,,{updated},"
    )


def file(*lines, created="202503100000"):
    return "\n".join([f"100,NEM12,{created},MDP,MO", *lines, "900", ""]).encode()


def steady(nmi, kwh, days, suffix="E1", **options):
    return "\n".join([channel(nmi, suffix, **options), *(row(day, kwh) for day in days)])


def zipped(members, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return data.getvalue()


def summarised(data):
    """A file's summary lines as tuples, and its contents."""
    summary, contents = Summary(), mdff.read("f", data)
    summary.add(contents)
    return [tuple(line) for line in summary.lines()], contents


def mwh(*amounts):
    return tuple(map(Decimal, amounts))


def point(nmi, participant, unit=None, mlf=1, dlf=1, **dates):
    return {"nmi": nmi, "participant": participant, "unit": unit, "mlf": mlf, "dlf": dlf} | dates


class Metered(Market):
    """Trades from Thursday to Tuesday, with one generator. The clock stands at Tuesday's end."""

    def __init__(self, *points, first_day=THU, now=None, amendments=None):
        super().__init__(Scratch(), [standing.SERVICE, metering.SERVICE])
        opened = Opening(
            name="Test",
            first_day=first_day,
            last_day=TUE,
            simulated_from=day_start(THU),
            amendments=amendments,
        )
        self.execute(standing.SERVICE, open_market, opened)
        roles = {"GEN": "generator", "RETA": "retailer", "RETB": "retailer"}
        unit = {"unit": "G1", "participant": "GEN", "zone": "darwin", "technology": "gas"}
        self.register(
            rules=[{"rule_set": "ntem-transitional"}],
            participants=[{"participant": n, "name": n, "role": role} for n, role in roles.items()],
            units=[unit | {"min_stable_mw": 1, "base_max_mw": 40}],
            connection_points=[point(GENERATOR, "GEN", "G1", dlf=None), *points],
        )
        self.advance_to(now or day_end(TUE))

    def register(self, **sections):
        self.execute(standing.SERVICE, record, Changes(**sections))
        self.drain()

    def send(self, *lines, **options):
        return self.send_file(file(*lines, **options))

    def send_file(self, data, name="f"):
        accepted = upload(partial(self.execute, metering.SERVICE), name, data)
        self.drain()
        return accepted

    def generate(self, days=WEEK):
        return self.send(steady(GENERATOR, 10_000, days, "B1"))

    def close_off(self, first=THU, last=TUE):
        closed = MeterDataClosed(first_day=first, last_day=last)
        self.execute(metering.SERVICE, commands.close_off, closed)
        self.drain()

    def totals(self, day):
        return self.history(metering.SERVICE).latest(DayMetered, day)

    def assessed(self, day):
        return self.history(metering.SERVICE).latest(DayAssessed, day)

    def served(self, day, participant="RETA"):
        return self.totals(day).loads[participant].served_mwh

    def findings(self, day):
        return [
            (f.kind.value, f.nmi, f.suffix, f.first_interval, f.last_interval, f.like_day)
            for f in Assessment(self.history(metering.SERVICE), day).findings
        ]


def run(folder):
    """A whole market, with a folder played into it."""
    market = Market(Scratch())
    play(market, read_folder(folder)[1])
    return market


def energy_line(market, participant):
    statement = market.history(settlement.SERVICE).latest(StatementIssued, key=participant)
    return next(each.amount for each in statement.lines if each.line == "energy_out_of_balance")
