"""Check a whole log."""

from ntem_common.events import Topic
from ntem_common.log import START, Log, Position
from ntem_common.log.chain import bad_event


def verify(log: Log) -> dict[Topic, Position]:
    """The head of every chain. Raises `Corrupt` at the first bad event.

    Topics also vouch for each other: none may end before a position that another had seen.
    """
    heads = dict.fromkeys(Topic, START)
    witnessed: dict[str, tuple[int, Topic]] = {}
    for topic in Topic:
        for record in log.read(topic):
            heads[topic] = record.end
            for cause, seq in record.origin.seen.items():
                witnessed[cause] = max(witnessed.get(cause, (0, topic)), (seq, topic))
    for topic in Topic:
        seq, witness = witnessed.get(topic, (0, topic))
        if not heads[topic].seq:
            del heads[topic]
        # A running market may have grown since this topic was read.
        end = heads.get(topic, START)
        if end.seq < seq and all(later.end.seq < seq for later in log.read(topic, end)):
            raise bad_event(topic, end.seq + 1, f"it is missing, though {witness} had read it")
    return heads
