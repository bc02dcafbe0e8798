"""Mail, through a real SMTP server on loopback."""

import re
import socket
from datetime import timedelta
from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller

import ntem_publication.service as publication
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Embedded
from ntem_common.errors import Refused, Unavailable
from ntem_common.events.notifications import MailSent
from ntem_common.events.publication import MarketNoticePosted
from ntem_common.log import audit
from ntem_common.runtime.runner import Runner, wall_clock
from ntem_common.settings import from_environment
from ntem_notifications import commands
from ntem_notifications.api.mailer import Mailer, RelaySettings
from ntem_notifications.service import SERVICE
from ntem_publication.commands import announce
from tests.notifications.watching import Watching
from tests.support import MONDAY, TWO_DAYS, assert_replays, client

ADDRESS, MINUTE = "accounts@retailer.example", timedelta(minutes=1)


class Relay:
    def __init__(self):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.messages, self.answers, self._server = [], {}, None
        self.settings = RelaySettings(
            host="127.0.0.1",
            port=self.port,
            security="none",
            sender="market@operator.example",
            dashboard="https://market.example/",
        )

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.answers.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    def start(self):
        self._server = Controller(self, "127.0.0.1", self.port, server_hostname="relay")
        self._server.start()

    def stop(self):
        self._server.stop()


@pytest.fixture
def relay():
    running = Relay()
    running.start()
    yield running
    running.stop()


class Post:
    """A copy of the service, whose wall clock a test may move on."""

    def __init__(self, market, settings, runner=None):
        self.runner, self.later = runner or market.runners[SERVICE.name], timedelta()
        self.runner.wall_clock = lambda: wall_clock() + self.later
        self.mailer = Mailer(self.runner, settings)

    def send(self, after=timedelta()):
        self.later += after
        self.runner.catch_up()
        self.mailer.send_what_waits()


def choose(http, *kinds, address=ADDRESS):
    return http.post("/v1/notifications/mail", json={"address": address, "kinds": kinds})


def post_notice(market, reference="N1"):
    notice = MarketNoticePosted(day=MONDAY, reference=reference, title="Title", text="Text")
    market.execute(publication.SERVICE, announce, notice)


@pytest.fixture
def waiting(market, relay):
    """One message waits."""
    choose(client(market, "retailer", "RETA"), "notices")
    post_notice(market)
    return Post(market, relay.settings)


@pytest.mark.slow
def test_it_has_links_and_no_figure_and_a_rebuild_or_replay_sends_nothing(relay, tmp_path):
    cues = read_folder(TWO_DAYS)[1]
    with Market(Embedded(tmp_path)) as market:
        play(market, [each for each in cues if not each.at])
        post_notice(market)
        choose(client(market, "retailer", "RETA"), "statements", "margin_calls", "notices")
        choose(client(market, "generator", "GENA"), "margin_calls", address="desk@gena.example")
        play(market, [each for each in cues if each.at])
        Post(market, relay.settings).send()
    (message,) = relay.messages
    assert (message["To"], message["From"]) == (ADDRESS, "market@operator.example")
    assert message["Subject"].startswith("Worked case (simulated): A margin call was made, and ")
    text = message.get_content()
    assert "A statement was issued\r\nhttps://market.example/#/settlement\r\n" in text
    assert "notice" not in text  # That came before the choice.
    assert not re.search(r"\d\d|\$|RETA", text)
    for view in (tmp_path / "views").iterdir():
        view.unlink()
    with Market(Embedded(tmp_path)) as rebuilt:
        heads = audit.verify(rebuilt.log)
        rebuilt.drain()
        Post(rebuilt, relay.settings).send(after=60 * MINUTE)
        assert_replays(rebuilt)
        assert (len(relay.messages), audit.verify(rebuilt.log)) == (1, heads)


def test_a_relay_that_is_down_is_tried_again_and_raises_an_alarm(market, relay, waiting):
    watching = Watching(market)
    watching.health.also[SERVICE.name] = waiting.mailer.delays
    relay.stop()
    heads = audit.verify(market.log)
    for after in (timedelta(), 14 * MINUTE):
        with pytest.raises(Unavailable, match=f"127.0.0.1, port {relay.port}"):
            waiting.send(after)
    assert (audit.verify(market.log), watching.open()) == (heads, [])
    waiting.later += MINUTE
    with watching.one("mail_delayed"):
        relay.start()
        waiting.send()
        waiting.send(10 * MINUTE)
    assert len(relay.messages) == 1


def test_a_message_that_is_put_off_goes_later_and_holds_up_no_other(market, relay, waiting):
    choose(client(market, "regulator"), "notices", address="z@regulator.example")
    post_notice(market, "N2")
    relay.answers[ADDRESS] = "451 Try later"
    waiting.send()
    relay.answers.clear()
    waiting.send(4 * MINUTE)
    assert [each["To"] for each in relay.messages] == ["z@regulator.example"]
    waiting.send(MINUTE)
    waiting.send(10 * MINUTE)
    assert [each["To"] for each in relay.messages[1:]] == [ADDRESS]
    assert "(2 times)" in relay.messages[1].get_content()


def test_an_address_that_is_refused_is_said_to_its_owner(market, relay, waiting):
    watching, owner = Watching(market), client(market, "retailer", "RETA")
    relay.answers[ADDRESS] = "550 No such user"
    waiting.send()
    with watching.one("mail_refused") as alarm:
        assert owner.get("/v1/alarms").json() == [alarm]
        (shown,) = owner.get("/v1/notifications/mail").json()["addresses"]
        assert shown["refusal"] == "550 No such user"
        choose(owner)
    post_notice(market, "N2")
    relay.answers.clear()
    waiting.send(10 * MINUTE)
    assert relay.messages == []


def test_a_change_of_bank_details_is_sent_whatever_was_chosen(market, relay):
    choose(client(market, "retailer", "RETA"), "notices")
    account = {"account_name": "A", "bsb": "000-000", "account_number": "12345678"}
    for name in ("RETA", "RETB"):
        operator = client(market, "market_operator")
        operator.post("/v1/standing/bank-accounts", json=account | {"participant": name})
    Post(market, relay.settings).send()
    (message,) = relay.messages
    assert message["Subject"].endswith(": Bank details were changed")
    assert "12345678" not in message.get_content()


def test_two_copies_send_it_once(market, relay, waiting):
    runner = Runner(SERVICE, market.log, market.storage.database("copy"))
    other = Post(market, relay.settings, runner)
    other.runner.catch_up()
    waiting.send()
    other.mailer.send_what_waits()  # It has not read that the first has sent it.
    other.send(10 * MINUTE)
    assert len(relay.messages) == 1


def test_a_log_that_fails_after_sending_does_not_double_it(market, relay, waiting, monkeypatch):
    def fails(*_):
        raise Unavailable("the log cannot be reached")

    with monkeypatch.context() as patch:
        patch.setattr(commands, "record_sending", fails)
        with pytest.raises(Unavailable):
            waiting.send()
    waiting.send(10 * MINUTE)
    assert len(relay.messages) == len(market.history(SERVICE).all(MailSent)) == 1


def test_a_crash_after_sending_repeats_the_same_message_id(market, relay, waiting, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(commands, "record_sending", lambda *_: ())
        waiting.send()
    post_notice(market, "N2")
    restarted = Post(market, relay.settings)
    restarted.send()
    assert len(relay.messages) == 1
    restarted.send(5 * MINUTE)
    restarted.send()
    first, repeat, news = (each["Message-ID"] for each in relay.messages)
    assert first == repeat != news


def test_choices_are_each_holders_own_and_limited(market):
    own, other = (client(market, "retailer", name) for name in ("RETA", "RETB"))
    assert "no mail relay" in choose(own, "invoices").json()["notes"][-1]
    assert choose(other).json()["events"] == []
    assert other.get("/v1/notifications/mail").json()["addresses"] == []
    assert choose(own, "invoices", address="a@b.example\r\nBcc: c@d.example").status_code == 422
    refused = choose(client(market, "network_provider", "NET"), "instructions")
    assert refused.json()["detail"] == "kinds: your feed has no instructions"
    statuses = [choose(own, "notices", address=f"a{n}@b.example").status_code for n in range(20)]
    assert statuses == [200] * 19 + [422]


def test_settings_that_are_incomplete_or_unsafe_are_refused(monkeypatch):
    monkeypatch.setenv("NTEM_MAIL_HOST", "127.0.0.1")
    with pytest.raises(Refused, match="needs NTEM_MAIL_SENDER"):
        from_environment(RelaySettings)
    with pytest.raises(ValueError, match="in the clear"):
        RelaySettings(host=None, security="none", username="a", password="b")


def test_nothing_is_sent_in_the_clear_unless_that_is_chosen(market, relay, waiting):
    careful = Post(market, relay.settings.model_copy(update={"security": "starttls"}))
    with pytest.raises(Unavailable, match="STARTTLS"):
        careful.send()
    assert relay.messages == []
