"""The operator asks for the statements as soon as the last meter file is in."""

from collections.abc import Iterator

import ntem_settlement.service as settlement
from ntem_cli.demo.setting import Setting
from ntem_cli.script import Cue, Send
from ntem_common.events.settlement import StatementsRequested


def cues(setting: Setting) -> Iterator[Cue]:
    for month in sorted({f"{day:%Y-%m}" for day in setting.days}):
        request = StatementsRequested(month=month)
        yield Cue(setting.ends, Send(settlement.SERVICE, settlement.request_statements, request))
