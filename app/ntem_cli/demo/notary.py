"""The operator signs the log's heads as each trading day ends, and when the statements are out."""

from collections.abc import Iterator
from contextlib import closing

import ntem_disputes.service as disputes
from ntem_cli.demo.setting import Setting
from ntem_cli.market import Market
from ntem_cli.replaying import inquiries_of
from ntem_cli.script import Cue
from ntem_common.market.time import day_end


def cues(setting: Setting) -> Iterator[Cue]:
    for moment in (*map(day_end, setting.days), setting.ends):
        yield Cue(moment, _sign)


def _sign(market: Market) -> None:
    market.drain()
    with closing(inquiries_of(market)) as inquiries:
        inquiries.notary.publish(market.runners[disputes.SERVICE.name])
