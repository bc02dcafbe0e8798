"""When each of an NMI's channels is live: the amendment `channel-life`.

A channel lives from its first reading until another's configuration drops it, or a new channel
takes over from it. Providers are loose with configurations, so one that leaves a channel out is
believed only where the readings bear it out:

- Two channels that both record energy for more than half an hour of one day run side by side.
  Neither ends the other, unless the one that stops had listed the other and is not read again.
- A configuration that lists only imports says nothing of a meter that lists only exports.
- Only the later channel ends the other. An old meter's zeros, or a correction to its past, do not
  end the new meter.

A channel ends at its successor's first reading after its own last. So a null that the successor
covers is no gap, and the time between two meters is a gap in the old one. Its estimates are retired
from the same moment: by a reading, or by an estimate with a later update time.

A new channel takes over if it is in the same direction and begins within a day. Its gaps are filled
from the channel that it replaced.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from ntem_common.market.time import INTERVALS_PER_DAY
from ntem_common.parameters.amendments import Amendments
from ntem_metering.rules.calendar_day import listed_suffixes
from ntem_metering.rules.precedence import ESTIMATE, Version, merge
from ntem_metering.rules.readings import Integers, Mask
from ntem_metering.rules.substitution import runs

SLOTS = 288
"""The five minutes of a calendar day. Every interval is a whole number of them."""
HALF_HOUR = SLOTS // INTERVALS_PER_DAY

Sent = Mapping[str, Sequence[Version]]
"""An NMI's calendar day, by suffix."""


class Life(NamedTuple):
    """One channel's calendar day, by slot."""

    live: Mask
    retired: Mask
    """Its estimates that no longer count."""
    predecessors: tuple[str, ...] = ()
    """The channels that it has replaced, whose past stands for its own."""


THROUGHOUT = Life(np.ones(SLOTS, bool), np.zeros(SLOTS, bool))
NEVER = Life(np.zeros(SLOTS, bool), np.zeros(SLOTS, bool))


@dataclass(eq=False)
class _Stream:
    """A channel's prevailing readings under one configuration, by slot."""

    suffix: str
    listed: frozenset[str]
    """Empty if the configuration does not list even this channel, and so says nothing."""
    read: Mask
    estimated: Mask
    used: Mask
    """Not zero. An exchanged meter's day is often padded with zeros."""
    updated: Integers

    @property
    def standing(self) -> Mask:
        return self.read | self.estimated

    def omits(self, other: "_Stream") -> bool:
        """One that lists only imports says nothing of a meter that lists only exports."""
        directions = {each[0] for each in other.listed | {other.suffix}}
        return other.suffix not in self.listed and any(e[0] in directions for e in self.listed)


class _Channel(NamedTuple):
    first: int
    read: Mask
    used: Mask
    """By what was read, not estimated."""


class Lives:
    """From some of an NMI's days: the one in question, and enough before it to judge by."""

    def __init__(self, days: Mapping[date, Sent], amendments: Amendments) -> None:
        self._offsets = {day: index * SLOTS for index, day in enumerate(sorted(days))}
        self._none = np.zeros(len(days) * SLOTS, bool)
        self._streams = self._gather(days, amendments)
        self._channels = {suffix: self._channel(own) for suffix, own in self._streams.items()}
        self._retired = {suffix: self._none.copy() for suffix in self._streams}
        if len(self._streams) > 1:
            self._retire(by_estimates=False)
            self._retire(by_estimates=True)

    def on(self, day: date) -> dict[str, Life]:
        """For each channel that has a reading on any of the days."""
        own = slice(self._offsets[day], self._offsets[day] + SLOTS)
        live = {suffix: self._live(suffix)[own] for suffix in self._streams}
        lasting = [suffix for suffix, mask in live.items() if mask[-1]]
        return {
            suffix: Life(mask, self._retired[suffix][own], self._predecessors(suffix, lasting))
            for suffix, mask in live.items()
        }

    def _live(self, suffix: str) -> Mask:
        live = self._none.copy()
        for stream in self._streams[suffix]:
            live |= stream.standing
        for silence in runs(~live):
            if silence.start:
                live[silence.start : self._end_of_life(suffix, silence)] = True
        return live

    def _end_of_life(self, suffix: str, silence: range) -> int:
        last = silence.start - 1
        own = next(each for each in self._streams[suffix] if each.standing[last])
        last_use = _last(own.used & own.standing, silence.start, self._channels[suffix].first)
        ends = (
            _first(rival.standing, last, silence.stop)
            for rival in self._rivals(own)
            if self._drops(rival, own, silence) or self._takes_over(rival, own, silence)
            if self._came_after(rival, rival.standing, own, last_use, silence)
        )
        return min([silence.stop, *ends])

    def _retire(self, by_estimates: bool) -> None:
        """What was read outranks an estimate. Between two estimates, the later update does."""
        for own in (each for streams in self._streams.values() for each in streams):
            for run in runs(own.estimated):
                channel = self._channels[own.suffix]
                last_read = _last(channel.read, run.start, run.start)
                first_use = _first(own.used, run.start, run.start) + HALF_HOUR - 1
                last_use = _last(channel.used, run.start, first_use)
                for rival in self._rivals(own):
                    counted = rival.standing if by_estimates else rival.read
                    newer = rival.updated[counted].max(initial=0) > own.updated[run].max()
                    if (
                        (newer or rival.read[run].any())
                        and (self._drops(rival, own, run) or self._will_drop(rival, own, run))
                        and self._came_after(rival, counted, own, last_use, run)
                    ):
                        since = max(_first(counted, last_read, run.stop), run.start)
                        own.estimated[since : run.stop] = False
                        self._retired[own.suffix][since : run.stop] = True

    def _rivals(self, own: _Stream) -> Iterator[_Stream]:
        return (e for suffix, all_ in self._streams.items() if suffix != own.suffix for e in all_)

    def _drops(self, rival: _Stream, own: _Stream, run: range) -> bool:
        """Not if the two run side by side, and never listed each other or the channel goes on."""
        unconcerned = rival.suffix not in own.listed or self._is_read_after(own, run)
        return rival.omits(own) and not (unconcerned and self._side_by_side(rival, own))

    def _takes_over(self, rival: _Stream, own: _Stream, silence: range) -> bool:
        """On the day of an exchange, or throughout its file, a configuration may list both."""
        begins = self._channels[rival.suffix].first
        in_time = self._channels[own.suffix].first < begins <= silence.start + SLOTS
        return in_time and rival.suffix[0] == own.suffix[0] and not self._side_by_side(rival, own)

    def _will_drop(self, rival: _Stream, own: _Stream, run: range) -> bool:
        """It takes over part-way through a day, and only its next day leaves the channel out."""
        later = self._streams[rival.suffix]
        return self._takes_over(rival, own, run) and any(each.omits(own) for each in later)

    def _came_after(
        self, rival: _Stream, counted: Mask, own: _Stream, last_use: int, run: range
    ) -> bool:
        """It is in use later than the channel. Or, idle, it is new and the channel has stopped."""
        since = last_use + 1 if rival.suffix[0] == own.suffix[0] else run.start
        if (rival.used & counted)[since : run.stop].any():
            return True
        is_new = _first(counted, 0, 0) > self._channels[own.suffix].first
        return is_new and not self._is_read_after(own, run)

    def _side_by_side(self, rival: _Stream, own: _Stream) -> bool:
        """Both meters record energy in the interval of an exchange, but in no other."""
        both = rival.read & rival.used & self._channels[own.suffix].used
        return any(
            both[first : first + SLOTS].sum() > HALF_HOUR for first in self._offsets.values()
        )

    def _is_read_after(self, own: _Stream, run: range) -> bool:
        return bool(self._channels[own.suffix].read[run.stop :].any())

    def _predecessors(self, suffix: str, lasting: Sequence[str]) -> tuple[str, ...]:
        """None if several channels go on in its direction, since each would take the whole."""
        if [each for each in lasting if each[0] == suffix[0]] != [suffix]:
            return ()
        first = self._channels[suffix].first
        return tuple(
            s for s, old in self._channels.items() if s[0] == suffix[0] and old.first < first
        )

    def _gather(
        self, days: Mapping[date, Sent], amendments: Amendments
    ) -> dict[str, list[_Stream]]:
        found: dict[str, dict[frozenset[str], _Stream]] = defaultdict(dict)
        for day, offset in self._offsets.items():
            slots = slice(offset, offset + SLOTS)
            for suffix, versions in days[day].items():
                series, source, _ = merge(versions, amendments)
                parts = SLOTS // len(series)
                estimated = (series.quality == ESTIMATE).repeat(parts)
                for index in sorted(set(source[~series.missing].tolist())):
                    version = versions[index]
                    won = ((source == index) & ~series.missing).repeat(parts)
                    listed = listed_suffixes(version.configuration)
                    listed = listed if suffix in listed else frozenset()
                    if listed not in found[suffix]:
                        found[suffix][listed] = self._empty_stream(suffix, listed)
                    stream = found[suffix][listed]
                    stream.read[slots] |= won & ~estimated
                    stream.estimated[slots] |= won & estimated
                    stream.used[slots] |= won & (series.readings > 0).repeat(parts)
                    stream.updated[slots][won] = version.updated
        return {suffix: list(found[suffix].values()) for suffix in sorted(found)}

    def _empty_stream(self, suffix: str, listed: frozenset[str]) -> _Stream:
        read, estimated, used = (self._none.copy() for _ in range(3))
        return _Stream(suffix, listed, read, estimated, used, self._none.astype(np.int64))

    def _channel(self, streams: Sequence[_Stream]) -> _Channel:
        read, used = self._none.copy(), self._none.copy()
        for each in streams:
            read |= each.read
            used |= each.read & each.used
        return _Channel(min(int(each.standing.argmax()) for each in streams), read, used)


def _first(mask: Mask, since: int, otherwise: int) -> int:
    rest = mask[since:]
    return since + int(rest.argmax()) if rest.any() else otherwise


def _last(mask: Mask, before: int, otherwise: int) -> int:
    found = np.flatnonzero(mask[:before])
    return int(found[-1]) if len(found) else otherwise
