"""Keeps a service's database abreast of the log."""

from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import Engine

from ntem_common.errors import Corrupt
from ntem_common.events import Event, Span, Topic
from ntem_common.events.standing import ClockAdvanced, MarketOpened
from ntem_common.log import START, Entry, Log, Position, Record, follow
from ntem_common.runtime.agenda import Agenda
from ntem_common.runtime.history import History
from ntem_common.runtime.service import Service
from ntem_common.runtime.store import Store

BATCH_BYTES = 4 << 20


class Checkpoint(BaseModel):
    """Everything that a service must remember besides its events.

    It is stored as one value, so two copies of a service that share a database each leave a
    checkpoint that is whole.
    """

    positions: dict[Topic, Position] = {}
    agenda: Agenda = Field(default_factory=Agenda)
    market: MarketOpened | None = None
    simulated_time: datetime | None = None
    last_written_at: datetime | None = None


class Follower:
    """Not thread-safe, but `history` is: it is replaced whole, after each commit."""

    store: Store
    history: History
    checkpoint: Checkpoint

    def __init__(self, service: Service, log: Log, database: Engine) -> None:
        self.service = service
        self.log = log
        self._database = database
        self._own_topics = {kind.topic for kind in service.outputs}
        self._load()

    def catch_up(self) -> bool:
        """Apply what the log holds beyond the checkpoint. True if there was anything."""
        if self._in_doubt:
            self._load()
        before = self.history
        batch: list[Record] = []
        size = 0
        for record in follow(self.log, dict(self.checkpoint.positions)):
            batch.append(record)
            size += sum(len(entry.body) for entry in record.entries)
            if size >= BATCH_BYTES:
                self.commit(*batch)
                batch, size = [], 0
        if batch:
            self.commit(*batch)
        return self.history is not before

    def commit(self, *records: Record) -> None:
        """Store records with the checkpoint that follows from them."""
        self._in_doubt = True
        kept = [pair for record in records for pair in self._apply(record)]
        self._touch({(type(event), event.span) for _, event in kept})
        self.store.commit(kept, self.checkpoint.model_dump_json())
        self._publish()

    def close(self) -> None:
        self._database.dispose()

    def _load(self) -> None:
        self._in_doubt = True
        self.store = Store(self._database, self.service.kinds)
        stored = self.store.open()
        self.checkpoint = Checkpoint.model_validate_json(stored) if stored else Checkpoint()
        positions = self.checkpoint.positions
        for topic in self.service.topics:
            try:
                self.log.confirm(topic, positions.setdefault(topic, START))
            except Corrupt as error:
                raise Corrupt(
                    f"{error}. The log has lost events that {self.service.name} had read. Restore"
                    " the whole log; or, to go on from this one, delete the services' databases"
                ) from None
        self._publish()
        self.store.nothing_after(dict(self.history.seen))

    def _publish(self) -> None:
        seen = {topic.value: at.seq for topic, at in self.checkpoint.positions.items() if at.seq}
        self.history = History(self.store, seen, self.service.kinds)
        self._in_doubt = False

    def _apply(self, record: Record) -> list[tuple[Entry, Event]]:
        state = self.checkpoint
        state.positions[record.topic] = record.end
        if record.topic in self._own_topics:
            state.last_written_at = record.origin.recorded_at
        kept = []
        for entry in record.entries:
            header = entry.header
            if header.type == ClockAdvanced.__name__:
                state.simulated_time = ClockAdvanced.decode(header.version, entry.payload).to
            if kind := self.store.kinds.get(header.type):
                event = kind.decode(header.version, entry.payload)
                kept.append((entry, event))
                if isinstance(event, MarketOpened):
                    state.market = event
                    state.simulated_time = state.simulated_time or event.simulated_from
        return kept

    def _touch(self, arrivals: set[tuple[type[Event], Span]]) -> None:
        for calculation in self.service.calculations:
            for span in {span for kind, span in arrivals if kind in calculation.inputs}:
                self.checkpoint.agenda.touch(calculation, span)
