"""A market's Kafka topics: made so that they keep everything, checked, and closed to others.

Nothing here adds replicas to a topic that exists. Kafka's `kafka-reassign-partitions.sh` does.
"""

import logging
import time
from collections.abc import Collection, Iterator, Mapping
from threading import RLock
from typing import Any, NamedTuple

from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, UnknownTopicOrPartitionError, for_code
from aiokafka.protocol.admin import CreateAclsRequest
from aiokafka.protocol.metadata import MetadataRequest

from ntem_common.errors import Fault, MarketError, NotFound, Unavailable, refuse_any
from ntem_common.events import Topic
from ntem_common.log.kafka.broker import Broker, Clients

KEEP_EVERYTHING = {"retention.ms": "-1", "retention.bytes": "-1", "cleanup.policy": "delete"}
HEALTH = "health"
"""The one topic that is not a chain of the log."""
KEEP_AN_HOUR = {"retention.ms": "3600000", "segment.ms": "600000", "cleanup.policy": "delete"}
REPLICAS, REPLICAS_IN_STEP = 3, 2
APPEAR_SECONDS = 10

OPERATIONS = {"read": 3, "write": 4, "describe-configs": 10}
TOPIC_RESOURCE, LITERAL_NAME, ALLOW = 2, 3, 3
"""Kafka's codes for the parts of an access control entry."""

logger = logging.getLogger(__name__)


class Grant(NamedTuple):
    user: str
    operation: str
    topic: str


class Topics:
    def __init__(self, broker: Broker, prefix: str, create: bool) -> None:
        self._broker, self._prefix, self._create = broker, prefix, create
        self._lock = RLock()
        self._checked: set[str] = set()
        self._warned: set[str] = set()

    def name(self, topic: str) -> str:
        """A topic's name in Kafka. The first time, it is checked: a user may not see the others."""
        name = self._name(topic)
        if topic not in self._checked:
            with self._lock:
                partitions = self._described().get(name) or self._made(name)
                if topic != HEALTH:
                    self._check(name, partitions)
                self._checked.add(topic)
        return name

    def must_have_replicas(self, wanted: int) -> None:
        """For `ntem log prepare`. A service only warns, so that a running market goes on."""
        names, described = list(map(self.name, Topic)), self._described()
        copies = {name: len(described[name][0]["replicas"]) for name in names}
        refuse_any(
            Fault(name, f"has {count} of the {wanted} replicas of NTEM_KAFKA_REPLICAS; reassign it")
            for name, count in copies.items()
            if count < wanted
        )

    def grant(self, grants: Collection[Grant]) -> None:
        for user, operation, topic in grants:
            resource = (TOPIC_RESOURCE, self.name(topic), LITERAL_NAME)
            rule = (f"User:{user}", "*", OPERATIONS[operation], ALLOW)
            self._create_acl(CreateAclsRequest(*resource, *rule))

    def _create_acl(self, request: Any) -> None:
        async def send(clients: Clients) -> Any:
            client = await clients.protocol()
            return await client.send(client.get_random_node(), request)

        for code, message in self._broker.call(send).creation_responses:
            if code:
                raise MarketError(f"Kafka refused an access rule: {_error(code, message)}")

    def _name(self, topic: str) -> str:
        return f"{self._prefix}.{topic}"

    def _described(self) -> dict[str, list[dict[str, Any]]]:
        """Every topic's partitions. To ask for one by name could make a lax broker create it."""
        return {each["topic"]: each["partitions"] for each in self._broker.admin("describe_topics")}

    def _made(self, name: str) -> list[dict[str, Any]]:
        advice = "an administrator makes the topics and grants with `ntem log prepare`"
        if not self._create:
            raise NotFound(f"Kafka shows this user no topic {name}; {advice}")
        replicas = self._replicas()
        config = {
            **KEEP_EVERYTHING,
            "min.insync.replicas": str(min(REPLICAS_IN_STEP, replicas)),
            "unclean.leader.election.enable": "false",
        }
        if replicas == 1:
            config["flush.messages"] = "1"  # With no other copy, only the disk makes it durable.
        topics = [NewTopic(self._name(each), 1, replicas, topic_configs=config) for each in Topic]
        topics.append(NewTopic(self._name(HEALTH), 1, replicas, topic_configs=KEEP_AN_HOUR))
        for topic, code, message in self._broker.admin("create_topics", topics).topic_errors:
            if topic == name and code not in (0, TopicAlreadyExistsError.errno):
                raise MarketError(f"cannot make {name}: {_error(code, message)}; {advice}")
        self._wait_for(name)
        return self._described()[name]

    def _wait_for(self, name: str) -> None:
        deadline = time.monotonic() + APPEAR_SECONDS
        while name not in self._broker.call(_known_to_every_broker):
            if time.monotonic() > deadline:
                raise Unavailable(f"{name} was made, and has not appeared")
            time.sleep(0.05)

    def _replicas(self) -> int:
        """A topic keeps this number for ever, so it never follows from which brokers are up."""
        settings = self._broker.settings
        up = len(self._broker.admin("describe_cluster")["brokers"])
        known = min(REPLICAS, max(up, len(settings.addresses)))
        wanted = settings.replicas or next(
            filter(self._has_registered, range(REPLICAS, known, -1)), known
        )
        if up < wanted:
            raise Unavailable(
                f"each topic is to have {wanted} replicas, and the number of brokers that are up"
                f" is {up}, so none was made. Start the others, or set NTEM_KAFKA_REPLICAS"
            )
        return wanted

    def _has_registered(self, brokers: int) -> bool:
        """Kafka lists only the brokers that are up, but would give replicas to the others too."""
        trial = NewTopic(self._name("trial"), 1, brokers)
        answer = self._broker.admin("create_topics", [trial], None, True)  # It only validates.
        return not any(code for _, code, _ in answer.topic_errors)

    def _config(self, name: str, may_be_new: bool = True) -> dict[str, str]:
        resource = ConfigResource(ConfigResourceType.TOPIC, name)
        (answer,) = self._broker.admin("describe_configs", [resource])
        ((code, message, _, _, entries),) = answer.resources
        if code == UnknownTopicOrPartitionError.errno and may_be_new:
            self._wait_for(name)
            return self._config(name, may_be_new=False)
        if code:
            raise Unavailable(f"cannot read the settings of {name}: {_error(code, message)}")
        return {entry[0]: entry[1] for entry in entries}

    def _check(self, name: str, partitions: list[dict[str, Any]]) -> None:
        config = self._config(name)
        if faults := list(_faults(config, len(partitions))):
            raise MarketError(f"the Kafka topic {name} could lose events: {'; '.join(faults)}")
        risks = "; ".join(_risks(config, len(partitions[0]["replicas"])))
        if risks and risks not in self._warned:
            self._warned.add(risks)
            logger.warning("%s would not survive the loss of a broker: %s", name, risks)


async def _known_to_every_broker(clients: Clients) -> set[str]:
    """Each learns of a new topic in its own time, and the next request may go to any of them."""
    client = await clients.protocol()
    await client.force_metadata_update()
    answers = [
        (await client.send(each.nodeId, MetadataRequest(None))).to_object()
        for each in client.cluster.brokers()
    ]
    return set.intersection(*({topic["topic"] for topic in each["topics"]} for each in answers))


def _faults(config: Mapping[str, str], partitions: int) -> Iterator[str]:
    if partitions != 1:
        yield f"it has {partitions} partitions, and must have one"
    for setting, wanted in KEEP_EVERYTHING.items():
        if config.get(setting) != wanted:
            yield f"{setting} is {config.get(setting)}, and must be {wanted}"


def _risks(config: Mapping[str, str], replicas: int) -> Iterator[str]:
    if replicas < REPLICAS:
        yield f"it has {replicas} of the {REPLICAS} replicas that production needs"
    if int(config.get("min.insync.replicas", 1)) < REPLICAS_IN_STEP:
        yield f"min.insync.replicas is below {REPLICAS_IN_STEP}"
    if config.get("unclean.leader.election.enable") == "true":
        yield "unclean leader election is on"


def _error(code: int, message: str | None) -> str:
    return (message or for_code(code).__name__).rstrip(".")
