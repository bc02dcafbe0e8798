"""What the log says of the time, for a wall clock to be judged against."""

from datetime import datetime

from pydantic import BaseModel

from ntem_common.events import Topic
from ntem_common.events.clock import ClockCompared, ClockConfirmed
from ntem_common.log import Record


class LogTime(BaseModel):
    """The same whichever way the topics are interleaved, so a rebuild arrives at it again."""

    last_event_at: datetime | None = None
    """The latest stamp, leaving out those from before the operator last confirmed the time."""
    confirmed_seq: int = 0
    confirmed_at: datetime | None = None
    compared: ClockCompared | None = None
    """The last comparison: the log's, or one that this service has made since."""

    def apply(self, record: Record) -> bool:
        """Take in a record. True if it is a confirmation that puts the time back."""
        origin, first = record.origin, record.entries[0]
        latest = max(origin.recorded_at, self.last_event_at or origin.recorded_at)
        if first.header.type == ClockConfirmed.__name__:
            time = ClockConfirmed.decode(first.header.version, first.payload).time
            self.last_event_at = self.confirmed_at = time
            self.confirmed_seq, self.compared = record.end.seq, None
            return time < latest
        if origin.seen.get(Topic.CLOCK, 0) >= self.confirmed_seq:
            self.last_event_at = latest
        if first.header.type == ClockCompared.__name__:
            self.compared = ClockCompared.decode(first.header.version, first.payload)
        return False
