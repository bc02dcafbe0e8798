"""A load without meter data is billed to the host retailer meanwhile: `missing-load-holds`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from ntem_common.events.metering import MissingLoad
from ntem_common.events.month_end import HoldKind
from ntem_common.events.settlement import MissingLoadNotice, MissingLoadReleased
from ntem_settlement.rules.holds import Hold

NMIS_NAMED = 10


@dataclass(frozen=True)
class MissingLoads:
    """A month's."""

    by_day: Mapping[date, Mapping[str, MissingLoad]]
    hosts: Mapping[date, str | None]
    release: MissingLoadReleased | None

    @property
    def meters(self) -> dict[date, dict[str, int]]:
        return {
            d: {name: e.meters for name, e in loads.items()} for d, loads in self.by_day.items()
        }

    def is_released(self, day: date, retailer: str) -> bool:
        """A release covers what was missing when it was given, and no more."""
        allowed = self.release.meters.get(day, {}) if self.release else {}
        return self.by_day[day][retailer].meters <= allowed.get(retailer, 0)

    def holds(self) -> Iterator[Hold]:
        for day, loads in self.by_day.items():
            for retailer, load in loads.items():
                if not self.is_released(day, retailer):
                    text = f"{day} lacks meter data for the load of {retailer} at {load}"
                    yield Hold(HoldKind.MISSING_LOAD, text, day, retailer)

    def notices(self, participant: str) -> tuple[MissingLoadNotice, ...]:
        """Of its own customers and, for the host, of others', which are not named to it."""
        missing = [(day, retailer) for day, loads in self.by_day.items() for retailer in loads]
        own = [(day, retailer) for day, retailer in missing if retailer == participant]
        hosted = [(d, name) for d, name in missing if self.hosts[d] == participant != name]
        return tuple(self._notice(each, each is own) for each in (own, hosted) if each)

    def _notice(self, missing: list[tuple[date, str]], own: bool) -> MissingLoadNotice:
        days = sorted({day for day, _ in missing})
        on_a_day = (
            sum(self.by_day[d][name].meters for d, name in missing if d == day) for day in days
        )
        nmis = sorted({nmi for day, name in missing for nmi in self.by_day[day][name].nmis})
        released = self.release if all(self.is_released(*each) for each in missing) else None
        notice = MissingLoadNotice(
            own=own,
            days=tuple(days),
            meters=max(on_a_day),
            nmis=tuple(nmis[:NMIS_NAMED]) if own else (),
            released_because=released.reason if released else None,
        )
        return notice.model_copy(update={"text": _sentences(notice)})


def _sentences(notice: MissingLoadNotice) -> str:
    first, last = notice.days[0], notice.days[-1]
    when = f"on {first}" if first == last else f"on {len(notice.days)} days from {first} to {last}"
    count = "up to " * (first != last) + f"{notice.meters:,}"
    whose = "your loads" if notice.own else "other retailers' loads"
    named = f" ({', '.join(notice.nmis)})" if notice.nmis else ""
    payer = "the host retailer" if notice.own else "you, as the host retailer,"
    outcome = (
        f"The operator released the final statement without it: {notice.released_because}"
        if notice.released_because
        else "Unless it is final already, the month waits for the data or the operator's release."
    )
    return (
        f"Meter data is missing {when}, for {count} of {whose}{named}. What could"
        f" not be substituted is billed to {payer} until it comes. {outcome}"
    )
