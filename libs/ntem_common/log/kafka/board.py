"""The services' reports of their health, on a topic that is no part of the log and soon forgets."""

from ntem_common.log.kafka.broker import Broker
from ntem_common.log.kafka.topics import HEALTH, Topics
from ntem_common.settings import KafkaSettings

MOST_READ = 500
"""Several minutes of every service's reports."""


class HealthTopic:
    """It has its own connections, so that its failures never hold up the log."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._broker = Broker(settings)
        self._topics = Topics(self._broker, settings.prefix, create=True)
        self._read_to = 0

    def send(self, service: str, content: bytes) -> None:
        self._broker.send(self._topics.name(HEALTH), service.encode(), content)

    def news(self) -> list[bytes]:
        """What has been sent since the last call."""
        name = self._topics.name(HEALTH)
        end = self._broker.ends([name])[name]
        start = max(self._broker.start(name), end - MOST_READ, min(self._read_to, end))
        found = [each.value for each in self._broker.messages(name, start, end)]
        self._read_to = end
        return found

    def close(self) -> None:
        self._broker.close()
