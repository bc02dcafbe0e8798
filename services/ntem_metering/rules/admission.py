"""Which readings a sender may send: the amendments `own-meters` and `check-digit`.

They only refuse, so they apply to files received while they are in force. A calendar day follows
the register's entry for the trading day with that date.

An entry that was registered with eleven characters before `check-digit` keeps that name, and either
spelling corrects or ends it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from ntem_common.events.metering import AccumulationRead
from ntem_common.events.standing import ConnectionPointRegistered
from ntem_common.market.nmis import bare_nmi, wrong_check_digit
from ntem_common.market.time import trading_day
from ntem_metering.rules.remarks import Columns, Remarks, channel_day, read_period, shown

NOT_OWN = "is refused: only the NMI's registered meter data provider and the operator may send it"
WRONG_DIGIT = "is refused: the NMI's eleventh character is not the check digit of the first ten"


@dataclass(frozen=True)
class Admission:
    sender: str | None
    points: Mapping[str, Sequence[ConnectionPointRegistered]]
    """By bare NMI and first day, the entries of each that has ever named another provider."""
    latest_update: int | None
    """As `YYYYMMDDhhmmss`. None if any will do."""
    checks_digits: bool = False

    def rows(self, day: date, columns: Columns, refusals: Remarks) -> list[int]:
        """The rows that count, of some channels' calendar day."""
        admitted = []
        channels = zip(columns["nmi"], columns["updated"], strict=True)
        for row, (nmi, updated) in enumerate(channels):
            if cause := self._fault(nmi, updated, day):
                refusals.add(cause, [channel_day(day, columns, row)])
            else:
                admitted.append(row)
        return admitted

    def admits(self, read: AccumulationRead, refusals: Remarks) -> bool:
        """A read that spans a change of provider belongs to the provider at its end."""
        if cause := self._fault(read.nmi, read.updated, trading_day(read.ends)):
            refusals.add(cause, [read_period(read)])
        return not cause

    def _fault(self, nmi: str, updated: int, day: date) -> str | None:
        if self.checks_digits and wrong_check_digit(nmi):
            return WRONG_DIGIT
        entries = self.points.get(bare_nmi(nmi))
        if entries and provider_on(day, entries) not in (None, self.sender):
            return NOT_OWN
        if self.latest_update and updated > self.latest_update:
            return (
                f"is refused: its update time is after {shown(self.latest_update)}, too far"
                " ahead for a correction to replace it"
            )
        return None


ANY_SENDER = Admission(None, {}, None, checks_digits=True)
"""What can be told of a file with no market to send it to."""


def provider_on(day: date, entries: Sequence[ConnectionPointRegistered]) -> str | None:
    """Readings from outside an NMI's registration can fill its gaps, so the nearest entry rules."""
    started = [each for each in entries if each.first_day <= day]
    in_force = [each for each in started if each.period.covers(day)]
    return (in_force or started or entries[:1])[-1].provider
