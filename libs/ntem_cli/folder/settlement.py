"""A folder ends with the operator asking for its months' statements."""

from collections.abc import Iterator

import ntem_settlement.service as settlement
from ntem_cli.folder.files import Folder
from ntem_cli.script import Cue, Send
from ntem_common.events.settlement import StatementsRequested
from ntem_common.market_time import days


def cues(folder: Folder) -> Iterator[Cue]:
    for month in sorted({f"{day:%Y-%m}" for day in days(*folder.span)}):
        request = StatementsRequested(month=month)
        yield Cue(folder.ends, Send(settlement.SERVICE, settlement.request_statements, request))
