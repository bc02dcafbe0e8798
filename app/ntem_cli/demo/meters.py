"""The meter data provider sends each calendar day's NEM12 file the next morning."""

from collections.abc import Iterator, Sequence
from datetime import date, time
from functools import partial

import ntem_metering.service as metering
from ntem_cli.demo.fleet import METER_DATA_PROVIDER, SITES, UNIT_NMIS
from ntem_cli.demo.plant import output_mw
from ntem_cli.demo.setting import Setting
from ntem_cli.market import Market
from ntem_cli.script import Cue
from ntem_common.market.time import DAY, at, days
from ntem_metering.commands import upload

SENT_AT = time(5)
BEFORE_MIDNIGHT = 40
"""The intervals of a trading day that fall on its own calendar day."""
OUTAGE = range(20, 22)
"""The half hours that one customer's meter loses on the first day, to be interpolated."""
PER_MWH = {"Wh": 1e6, "kWh": 1e3, "MWh": 1.0}


def cues(setting: Setting) -> Iterator[Cue]:
    for day in days(setting.span.first, setting.span.last + DAY):
        yield Cue(at(day + DAY, SENT_AT), partial(_send, setting, day))


def _send(setting: Setting, day: date, market: Market) -> None:
    """The hours outside the market's days repeat those of the nearest trading day."""
    night = output_mw(market, setting, max(day - DAY, setting.span.first))
    rest = output_mw(market, setting, min(day, setting.span.last))
    output = {unit: night[unit][BEFORE_MIDNIGHT:] + rest[unit][:BEFORE_MIDNIGHT] for unit in rest}
    execute = partial(market.execute, metering.SERVICE, actor=METER_DATA_PROVIDER)
    upload(execute, f"NEM12-{day}.csv", "\r\n".join(_file(setting, day, output)).encode())


def _file(setting: Setting, day: date, output: dict[str, list[float]]) -> Iterator[str]:
    yield f"100,NEM12,{day + DAY:%Y%m%d}0500,MDP,MO"
    for unit, mw in output.items():
        yield from _channel(day, UNIT_NMIS[unit], "B1", "kWh", 15, [max(each, 0.0) for each in mw])
        yield from _channel(day, UNIT_NMIS[unit], "E1", "kWh", 15, [max(-each, 0.0) for each in mw])
    system_mw = [max(sum(interval), 0.0) for interval in zip(*output.values(), strict=True)]
    for site in SITES:
        habits = setting.random("load", site.nmi, day)
        mw = [total * site.share_of_demand * habits.gauss(1, 0.03) for total in system_mw]
        outage = OUTAGE if (site, day) == (SITES[0], setting.span.first) else range(0)
        yield from _channel(day, site.nmi, "E1", site.uom, site.minutes, mw, outage)
    yield "900"


def _channel(
    day: date,
    nmi: str,
    suffix: str,
    uom: str,
    minutes: int,
    mw: Sequence[float],
    outage: range = range(0),
) -> Iterator[str]:
    step = 30 // minutes
    known_mw = [0.0 if half_hour in outage else each for half_hour, each in enumerate(mw)]
    readings = (each * minutes / 60 * PER_MWH[uom] for each in known_mw for _ in range(step))
    configuration = "E1B1" if nmi in UNIT_NMIS.values() else "E1"
    yield f"200,{nmi},{configuration},{suffix},{suffix},N1,M{nmi[-4:]},{uom},{minutes},"
    values = ",".join(f"{reading:.3f}" for reading in readings)
    yield f"300,{day:%Y%m%d},{values},{'V' if outage else 'A'},,,{day + DAY:%Y%m%d}050000,"
    if outage:
        yield f"400,1,{outage.start * step},A,,"
        yield f"400,{outage.start * step + 1},{outage.stop * step},N,,"
        yield f"400,{outage.stop * step + 1},{len(mw) * step},A,,"
