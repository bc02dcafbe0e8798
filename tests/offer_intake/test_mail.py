import io
import smtplib
import socket
from email import message_from_bytes, policy
from email.message import EmailMessage
from random import Random

import pytest
from aiosmtpd.controller import Controller
from openpyxl import load_workbook

import ntem_offer_intake.service as offers
from ntem_common.errors import Refused
from ntem_common.events.offers import (
    DefaultGeneratorOfferReceived,
    GeneratorOfferReceived,
    OfferRejected,
    OutOfHoursNoticeGiven,
)
from ntem_offer_intake.api.mail_listener import MailSettings, Postbox, answer, listening
from ntem_offer_intake.formats.mail import read_letter
from ntem_offer_intake.formats.marks import YELLOW
from ntem_offer_intake.formats.template import write_workbook
from ntem_offer_intake.rules.offer_form import OfferForm
from tests.intem import offer_json, open_intem
from tests.support import client, darwin

DESK, RELAY = "desk@gena.example", "relay.market.example"
PROOF = f"{RELAY}; dkim=pass (2048-bit key) header.d=gena.example; spf=none"
GOOD, BAD = (write_workbook(OfferForm(**offer_json({"A1": price}))) for price in (70, -70))


def letter(subject="Generator Offer for Wednesday", workbook=GOOD, body="", **headers):
    message = EmailMessage()
    message["From"], message["Subject"] = headers.get("sender", f"Desk <{DESK.upper()}>"), subject
    for verdict in headers.get("verdicts", [PROOF]):
        message["Authentication-Results"] = verdict
    message.set_content(body)
    if workbook:
        message.add_attachment(workbook, "application", "octet-stream", filename="any name.XLSX")
        message.set_boundary("between")
    return message.as_bytes(policy=policy.SMTP)


@pytest.fixture
def market():
    with open_intem("intem-2016") as opened:
        sender = {"address": DESK, "participant": "GENA"}
        assert client(opened, "market_operator").post("/v1/offers/senders", json=sender).is_success
        yield opened


@pytest.fixture
def deliver(market):
    return Postbox(market.runners["offer-intake"], MailSettings(authserv_id=RELAY)).deliver


def recorded(market, kind):
    return market.history(offers.SERVICE).all(kind)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def test_over_smtp_an_offer_is_taken_and_a_faulty_one_comes_back_in_yellow(market):
    answers = []

    class Outbox:
        async def handle_DATA(self, _server, _session, envelope):
            answers.append(message_from_bytes(envelope.content, policy=policy.default))
            return "250 OK"

    relay = Controller(Outbox(), "127.0.0.1", free_port(), server_hostname="test")
    relay.start()
    replies = {"reply_host": "127.0.0.1", "reply_port": relay.port, "address": "mo@market.example"}
    settings = MailSettings(port=free_port(), authserv_id=RELAY, **replies)
    try:
        with (
            listening(market.runners["offer-intake"], settings),
            smtplib.SMTP("127.0.0.1", settings.port, "test") as smtp,
        ):
            smtp.sendmail(DESK, "mo@market.example", letter(workbook=BAD))
            smtp.sendmail(DESK, "mo@market.example", letter())
            with pytest.raises(smtplib.SMTPDataError, match="could not confirm the sender"):
                smtp.sendmail(DESK, "mo@market.example", letter(verdicts=[]))
    finally:
        relay.stop()
    assert [(each["To"], each["Subject"][:8]) for each in answers] == [
        (DESK, "Rejected"),
        (DESK, "Received"),
    ]
    back = next(answers[0].iter_attachments()).get_content()
    assert load_workbook(io.BytesIO(back))["Offer"]["W11"].fill.fgColor.rgb == YELLOW
    assert [each.participant for each in recorded(market, GeneratorOfferReceived)] == ["GENA"]


def test_only_the_relay_may_deliver(market):
    settings = MailSettings(port=free_port(), authserv_id=RELAY, relays="192.0.2.0/24")
    with (
        listening(market.runners["offer-intake"], settings),
        smtplib.SMTP("127.0.0.1", settings.port, "test") as smtp,
        pytest.raises(smtplib.SMTPSenderRefused),
    ):
        smtp.sendmail(DESK, "mo@market.example", letter())


def test_the_listener_will_not_start_without_a_relay_to_believe(market, monkeypatch):
    monkeypatch.setenv("NTEM_SMTP_PORT", str(free_port()))
    with pytest.raises(Refused, match="AUTHSERV_ID"), listening(market.runners["offer-intake"]):
        pass


TENANT = "0f8fad5b-d9cb-469f-a165-70867728950e"
ONWARD = "Received: from a.prod.outlook.com by b.outlook.office365.com via Frontend Transport"
ENTRY = (
    "Received: from mx.gena.example (192.0.2.7) by\r\n SY1.mail.protection.outlook.com (10.0.0.1)"
)
PASSED = (
    "Authentication-Results: spf=pass (sender IP is 192.0.2.7)\r\n smtp.mailfrom=gena.example;"
    " dkim=none (message not signed)\r\n header.d=none;dmarc=pass action=none"
    " header.from=gena.example;compauth=pass\r\n reason=100"
)
FAILED = PASSED.replace("=pass", "=fail")
OURS = (f"X-MS-Exchange-CrossTenant-Id: {TENANT}", "X-MS-Exchange-CrossTenant-AuthAs: Anonymous")
ANOTHERS = OURS[0].replace("0f8", "111")


def through_microsoft(market, *headers):
    postbox = Postbox(market.runners["offer-intake"], MailSettings(microsoft_tenant=TENANT.upper()))
    return postbox.deliver("\r\n".join([*headers, ""]).encode() + letter(verdicts=[]))


@pytest.mark.parametrize(
    "verdict",
    [
        PASSED,
        f"X-MS-Exchange-{PASSED}",
        PASSED.replace(": spf", ": mx.microsoft.com 1; spf"),
        PASSED.replace(";dmarc", ";market.example; dmarc"),
    ],
)
def test_behind_microsoft_365_its_own_finding_is_believed(market, verdict):
    assert through_microsoft(market, ONWARD, verdict, ENTRY, FAILED, *OURS).startswith("250")
    assert len(recorded(market, GeneratorOfferReceived)) == 1


def test_behind_microsoft_365_no_header_that_the_sender_could_have_written_is(market, deliver):
    forged = {
        "under Microsoft's own": [ONWARD, FAILED, ENTRY, PASSED, *OURS],
        "where Microsoft added none": [ONWARD, ENTRY, PASSED, *OURS],
        "with a false entry below it": [ONWARD, ENTRY, PASSED, ENTRY, *OURS],
        "with no entry at all": [PASSED, *OURS],
        "through another tenant": [ONWARD, PASSED, ENTRY, ANOTHERS, OURS[1]],
        "claiming ours as well": [ONWARD, PASSED, ENTRY, *OURS, ANOTHERS],
        "from inside": [PASSED, ENTRY, OURS[0], OURS[1].replace("Anonymous", "Internal")],
        "as a guess": [PASSED.replace("dmarc=pass", "dmarc=bestguesspass"), ENTRY, *OURS],
    }
    answers = {way: through_microsoft(market, *headers) for way, headers in forged.items()}
    assert [way for way, status in answers.items() if "could not confirm" not in status] == []
    genuine = "\r\n".join([ONWARD, PASSED, ENTRY, *OURS, ""]).encode() + letter(verdicts=[])
    assert "could not confirm" in deliver(genuine), "the operator has not named that source"
    assert recorded(market, GeneratorOfferReceived) == []


def test_a_from_line_is_not_proof(market, deliver):
    unproven = [
        [],
        [f"{RELAY}; dkim=fail header.d=gena.example", PROOF],
        ["elsewhere.example; dmarc=pass header.from=gena.example"],
        [f"{RELAY}; dkim=pass header.d=gena.example.other.example"],
        [f"{RELAY}; dkim=pass header.d=other.example; dmarc=fail header.from=gena.example"],
        [f"{RELAY}; spf=none (a (b); dkim=pass header.d=gena.example )"],
        [f'{RELAY}; spf=pass smtp.mailfrom="; dkim=pass header.d=gena.example "@other.example'],
    ]
    assert all("could not confirm" in deliver(letter(verdicts=each)) for each in unproven)
    assert "not registered" in deliver(letter(sender="someone@gena.example"))
    assert "exactly one address" in deliver(letter(sender=f"{DESK}, b@other.example"))
    assert recorded(market, GeneratorOfferReceived) == recorded(market, OfferRejected) == []
    dmarc = [f'{RELAY} 1; dmarc=pass (p=reject) header.from="gena.example"']
    assert deliver(letter(verdicts=dmarc)).startswith("250")


def test_the_subject_and_the_attachment_are_both_reported(market, deliver):
    status = deliver(letter("Hello", workbook=None))
    assert "instruction 3 and 10" in status and "instruction 4 and 10" in status
    assert len(recorded(market, OfferRejected)[0].faults) == 2


def test_a_default_a_notice_and_a_revised_offers_cause_can_all_be_emailed(market, deliver):
    assert deliver(letter("FW: default generator offer")).startswith("250")
    assert len(recorded(market, DefaultGeneratorOfferReceived)) == 1
    market.advance_to(darwin("2025-03-04 20:00"))
    assert deliver(letter("Out-of-hours notice 05/03/2025", None, "A2 tripped")).startswith("250")
    assert "must state its physical cause" in deliver(letter())
    assert deliver(letter(body="A2 has\ntripped")).startswith("250")
    revision = recorded(market, GeneratorOfferReceived)[0].revision
    given_at = recorded(market, OutOfHoursNoticeGiven)[0].given_at
    assert (revision.cause, revision.notice_at) == ("A2 has tripped", given_at)


def test_fuzzed_messages_are_taken_or_clearly_refused(deliver):
    random, whole = Random(7), letter(workbook=b"not a workbook", body="A cause")
    pieces = [
        b"",
        b"\r\n",
        b"\x00",
        b"\xff",
        b"=?utf-8?q?=0D=0A?=",
        b"=?x?b?A?=",
        b'"',
        b"(",
        b"<",
        b";",
    ]
    statuses = []
    for _ in range(200):
        data = whole
        for _ in range(random.randint(1, 3)):
            at = random.randrange(len(data))
            data = data[:at] + random.choice(pieces) + data[at + random.randrange(3) :]
        statuses.append(status := deliver(data))
        if "workbook" in status:
            assert answer(read_letter(data), (), "mo@market.example").as_bytes()
    assert len(set(statuses)) > 4
    assert all(
        line.startswith("550") and line.isascii() for s in statuses for line in s.split("\r\n")
    )
