"""A real Kafka broker and a real PostgreSQL, on loopback: containers, or else local processes."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg
import trustme
from cryptography.hazmat.primitives import serialization as pem

from ntem_cli import system
from ntem_common.errors import Unavailable
from ntem_common.log.kafka.broker import Broker
from ntem_common.settings import KafkaSettings

ROOT = Path(__file__).parents[2]

KAFKA_IMAGE, POSTGRES_IMAGE = "apache/kafka:4.2.0", "postgres:17"
JARS = ROOT / ".cache" / "kafka"
NAMES = (*system.PACKAGES, "auditor", "admin", "outsider")
USERS = [f"{prefix}-{name}" for prefix in ("ntem", "live") for name in NAMES]
JAVA = ["java", "-Xmx512m", "-XX:+UseSerialGC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"]
PATIENT_SECONDS = "30"
"""A cold broker that shares two cores with a dozen starting processes is slow to answer."""

_ports_given = set()


def free_port():
    """Below the range of outgoing connections, so that it is still free after a restart."""
    while True:
        port = 20_000 + secrets.randbelow(12_000)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            if port not in _ports_given:
                _ports_given.add(port)
                return port


def eventually(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


@cache
def docker_runs():
    if not shutil.which("docker"):
        return False
    return not subprocess.run(["docker", "info"], capture_output=True, check=False).returncode


class Process:
    """A program in a process group of its own, with its output in a file."""

    def __init__(self, command, output, **options):
        self.command, self.output, self.options = command, output, options
        self.process = None

    def start(self):
        with self.output.open("ab") as output:
            self.process = subprocess.Popen(
                self.command, stdout=output, stderr=output, start_new_session=True, **self.options
            )

    def check(self):
        assert self.process.poll() is None, self.output.read_text()[-3000:]

    def send(self, number):
        os.killpg(self.process.pid, number)

    def kill(self, number=signal.SIGKILL):
        if self.process and self.process.poll() is None:
            self.send(number)
            self.process.wait(60)

    close = kill


class Container:
    """The same, in a container that keeps its files from one start to the next."""

    def __init__(self, image, ports, **options):
        from testcontainers.core.container import DockerContainer

        self.container, self.made = DockerContainer(image, **options), False
        for inside, outside in ports.items():
            self.container.with_bind_ports(inside, ("127.0.0.1", outside))

    def start(self):
        (self.container.get_wrapped_container() if self.made else self.container).start()
        self.made = True

    def check(self):
        docker = self.container.get_wrapped_container()
        docker.reload()
        assert docker.status != "exited", docker.logs()[-3000:]

    def send(self, number):
        self.container.get_wrapped_container().kill(number)

    def kill(self, number=signal.SIGKILL):
        self.send(number)
        self.container.get_wrapped_container().wait()

    def close(self, _=None):
        if self.made:
            self.container.stop()


class Kafka:
    """One broker in KRaft mode, with an open listener and one that needs TLS, SCRAM and ACLs."""

    def __init__(self, folder):
        self.folder, self.secret = folder, secrets.token_hex()
        self.port, self.secure_port = free_port(), free_port()
        authority = trustme.CA()
        authority.cert_pem.write_to_path(folder / "ca.pem")
        self._write_key(authority.issue_cert("127.0.0.1"))
        contained = docker_runs()
        home = Path("/etc/ntem-test") if contained else folder
        (folder / "broker.properties").write_text(self._properties(home, contained))
        java = " ".join([*JAVA, "-cp", f"'{'/opt/kafka/libs' if contained else _jars()}/*'"])
        users = " ".join(
            f"--add-scram 'SCRAM-SHA-512=[name={user},password={self.secret}]'" for user in USERS
        )
        script = (
            f"test -d {self._data(home, contained)} || {java} kafka.tools.StorageTool format"
            f" -t ntem0test0cluster0id0A -c {home}/broker.properties {users}"
            f" && exec {java} kafka.Kafka {home}/broker.properties"
        )
        if contained:
            folder.chmod(0o755)
            ports = {port: port for port in (self.port, self.secure_port)}
            self.server = Container(KAFKA_IMAGE, ports, entrypoint=["sh", "-c", script])
            self.server.container.with_volume_mapping(folder, str(home))
        else:
            self.server = Process(["sh", "-c", script], folder / "output.log")

    def settings(self, prefix, user=None):
        """The variables by which a process reaches it: as a user, or by the open listener."""
        common = {"NTEM_KAFKA_PREFIX": prefix, "NTEM_KAFKA_TIMEOUT_SECONDS": PATIENT_SECONDS}
        if user is None:
            return {**common, "NTEM_KAFKA_BROKERS": f"127.0.0.1:{self.port}"}
        return {
            **common,
            "NTEM_KAFKA_BROKERS": f"127.0.0.1:{self.secure_port}",
            "NTEM_KAFKA_TLS": "true",
            "NTEM_KAFKA_CA_FILE": str(self.folder / "ca.pem"),
            "NTEM_KAFKA_USERNAME": f"{prefix}-{user}",
            "NTEM_KAFKA_PASSWORD": self.secret,
        }

    def start(self):
        self.server.start()
        eventually(self._answers, "the broker")

    def _answers(self):
        self.server.check()
        broker = Broker(KafkaSettings(brokers=f"127.0.0.1:{self.port}"))
        try:
            return broker.admin("describe_cluster")["brokers"]
        except Unavailable:
            time.sleep(0.3)
        finally:
            broker.close()

    def _write_key(self, issued):
        key = pem.load_pem_private_key(issued.private_key_pem.bytes(), None)
        for_java = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
        (self.folder / "key.pem").write_bytes(for_java + issued.cert_chain_pems[0].bytes())

    def _data(self, home, contained):
        return "/tmp/data" if contained else home / "data"

    def _properties(self, home, contained):
        bound, controller = "0.0.0.0" if contained else "127.0.0.1", f"127.0.0.1:{free_port()}"
        listeners = f"OPEN://{{0}}:{self.port},SECURE://{{0}}:{self.secure_port}"
        return f"""
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@{controller}
controller.listener.names=CONTROLLER
inter.broker.listener.name=OPEN
listeners={listeners.format(bound)},CONTROLLER://{controller}
advertised.listeners={listeners.format("127.0.0.1")}
listener.security.protocol.map=OPEN:PLAINTEXT,SECURE:SASL_SSL,CONTROLLER:PLAINTEXT
sasl.enabled.mechanisms=SCRAM-SHA-512
listener.name.secure.scram-sha-512.sasl.jaas.config=\
org.apache.kafka.common.security.scram.ScramLoginModule required;
ssl.keystore.type=PEM
ssl.keystore.location={home}/key.pem
authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
super.users=User:ANONYMOUS;User:ntem-admin;User:live-admin
log.dirs={self._data(home, contained)}
log.index.size.max.bytes=65536
log.cleaner.enable=false
broker.session.timeout.ms=6000
broker.heartbeat.interval.ms=500
"""


class Postgres:
    def __init__(self, folder):
        self.port, self.secret = free_port(), secrets.token_hex()
        if docker_runs():
            self.server = Container(POSTGRES_IMAGE, {5432: self.port})
            self.server.container.with_env("POSTGRES_PASSWORD", self.secret)
            return
        (folder / "password").write_text(self.secret)
        # PostgreSQL refuses to run as root.
        user = "nobody" if os.geteuid() == 0 else None
        if user:
            shutil.chown(folder, user)
        programs, data = _postgres_programs(), folder / "data"
        make = [programs / "initdb", "-N", "-U", "postgres", "-A", "scram-sha-256", "-E", "UTF8"]
        make += ["--no-locale", "--pwfile", folder / "password", data]
        subprocess.run(make, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        run = [programs / "postgres", "-D", data, "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        self.server = Process(run, folder / "output.log", user=user, cwd=folder)

    def url(self, database):
        return f"postgresql://postgres:{self.secret}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement, database="postgres"):
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            return connection.execute(statement)

    def start(self):
        self.server.start()
        eventually(self._answers, "PostgreSQL")

    def crash(self):
        """Stop at once with nothing flushed, so that the next start must recover."""
        self.server.kill(signal.SIGQUIT)

    def _answers(self):
        self.server.check()
        with suppress(psycopg.OperationalError):
            return self.execute("SELECT 1")


@contextmanager
def started(kind):
    """A `Kafka` or a `Postgres`, running until the block ends."""
    with TemporaryDirectory(prefix="ntem-") as folder:
        it = kind(Path(folder))
        try:
            it.start()
            yield it
        finally:
            it.server.close(signal.SIGQUIT if kind is Postgres else signal.SIGKILL)


def _jars():
    assert any(JARS.glob("kafka_*.jar")), "no Docker engine and no Kafka jars: run `make test-e2e`"
    return JARS


def _postgres_programs():
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb")]
    assert found[0], "no Docker engine and no PostgreSQL: install your system's postgresql package"
    return Path(found[0]).resolve().parent
