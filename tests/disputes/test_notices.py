"""From a notice to a response or a withdrawal. One market serves all: each has its own dispute."""

from datetime import date
from hashlib import sha256

import pytest

from tests.disputes.hearing import (
    ALLEGATION,
    CONTRACT,
    LINE,
    READING,
    Parties,
    opened,
    refusal,
    said,
)
from tests.support import darwin

MARKUP = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def parties():
    with opened() as office:
        office.until("2025-04-10T09:00")
        yield Parties(office)


def test_five_fields_give_notice_on_a_statement(parties):
    """Ten business days from Thursday 10 April pass over Easter and Anzac Day, to 29 April."""
    notice = {"dispute": "D-1", "participant": "SHOP", "grounds": MARKUP} | LINE
    session = parties.client("SHOP").session
    assert "is a draft" in said(session.post("disputes/notices", notice))
    assert session.post("disputes/notices", notice).events == ()
    case = parties["SHOP"].dispute("D-1")
    assert (case.status, case.awaited) == ("open", {"MO": date(2025, 4, 29)})
    assert [(each.at, each.words) for each in case.steps] == [(darwin("2025-04-10 09:00"), MARKUP)]
    assert parties.news("MO", "D-1") == parties.news("SHOP", "D-1") == ["DisputeNotified"]
    page = parties["SHOP"].determination("D-1").decode()
    assert "not yet determined" in page and "&lt;script&gt;" in page and MARKUP not in page
    assert "cannot be changed" in refusal(422, parties.notify, "D-1", grounds="Something else")


@pytest.mark.parametrize(
    ("subject", "others", "figure", "value"),
    [
        (LINE, (), "Energy out of balance", "-$14,400.00"),  # 504 MWh, less 360 contracted.
        (READING, ("MDPX",), "Interval-metered load of SHOP", "480.000 MWh"),
        (CONTRACT, ("GENA",), "Energy contract HEDGE, from 2025-03-31", "GENA sells SHOP 15 MW"),
        (ALLEGATION, (), "Interval-metered load of SHOP", "20.000 MWh"),
        (
            {"about": "price", "day": "2025-03-31", "interval": 7},
            (),
            "Price on 2025-03-31, interval 7",
            "$100.00/MWh, version 1",
        ),
    ],
)
def test_each_subject_has_its_parties_and_its_record(parties, subject, others, figure, value):
    name = subject.get("about", "line")
    parties.notify(name, subject)
    case = parties["SHOP"].dispute(name)
    assert case.parties == ("SHOP", *others, "MO")
    assert {each.figure: each.at_notice for each in case.record.figures}[figure] == value


@pytest.mark.parametrize(
    ("subject", "fault"),
    [
        ({"month": "2025-03"}, "line: is needed"),
        (LINE | {"nmi": "7000000001"}, "nmi: has no place in a notice about a line"),
        (LINE | {"interval": 3}, "interval: needs a day"),
        (LINE | {"day": "2025-04-01"}, "month: does not hold 2025-04-01"),
        (LINE | {"month": "2025-02"}, "month: the market did not trade then"),
        (LINE | {"month": "2025-05"}, "month: is in the market's future"),
        ({"about": "price", "day": "2025-03-30"}, "day: the market did not trade then"),
        (ALLEGATION | {"end": "2025-03-31T09:00+09:30"}, "end: must be after start"),
    ],
)
def test_a_notice_that_does_not_fit_is_refused(parties, subject, fault):
    assert fault in refusal(422, parties.notify, "UNFIT", subject)


def test_a_line_may_be_disputed_because_it_is_missing(parties):
    receipt = parties.notify("MISSING", LINE | {"line": "make_whole"}, by="GENB")
    assert "is not on the statement, which has Energy out of balance" in said(receipt)


def test_a_party_is_reminded_until_it_responds_and_then_the_panel_is(parties):
    parties.notify("HEARD", CONTRACT)
    (alarm,) = parties.alarms("GENA", "HEARD").values()
    assert alarm["message"] == "GENA has until 2025-04-29 to respond in dispute HEARD."
    assert parties.alarms("SHOP", "HEARD") == {}
    parties.hear("HEARD", "GENA", "control")
    assert parties["GENA"].respond("HEARD", "It is right").events == ()
    assert list(parties.alarms("panel", "HEARD")) == ["determination_awaited/HEARD"]
    assert parties.alarms("GENA", "HEARD") == {}
    steps = [each.what for each in parties["SHOP"].dispute("HEARD").steps]
    assert steps == ["SHOP gave notice", "GENA responded", "MO responded"]


def test_a_file_comes_back_as_it_was_sent(parties, tmp_path):
    content = bytes(range(256)) * 40
    (file := tmp_path / "test é.bin").write_bytes(content)
    parties.notify("FILES", CONTRACT)
    parties["SHOP"].attach("FILES", file)
    assert parties["SHOP"].attach("FILES", file).events == ()
    (listed,) = parties["GENA"].dispute("FILES").files
    assert (listed.name, listed.sha256) == (file.name, sha256(content).hexdigest())
    assert parties["GENA"].file("FILES", 1) == content
    assert "already open" in refusal(422, parties["SHOP"].attach, "FILES", file, confidential=True)
    file.write_bytes(b"")
    assert "is empty" in refusal(422, parties["SHOP"].attach, "FILES", file)


def test_a_withdrawal_ends_it(parties):
    parties.notify("GONE", CONTRACT)
    parties["SHOP"].withdraw("GONE", "We misread it")
    assert parties["SHOP"].withdraw("GONE").events == ()
    assert parties.news("GENA", "GONE") == ["DisputeNotified", "DisputeWithdrawn"]
    assert parties.alarms("panel", "GONE") == {}
    assert "has been withdrawn" in refusal(422, parties.hear, "GONE", "GENA")
    assert "has been withdrawn" in refusal(422, parties.rule, "GONE", dismiss=True)


@pytest.mark.slow
def test_the_command_line_saves_files_withdraws_and_names_a_bad_file(ntem, data, tmp_path):
    def dispute(*arguments):
        return ntem("dispute", *arguments, "--data", data)

    notice = ("notice", "P", "--by", "RETA", "--grounds", "Too \x1b[2Jhigh", "--day", "2025-03-03")
    assert dispute(*notice, "--nmi", "1", "--line", "x")[0] == 2
    assert "about the price on 2025-03-03: open" in dispute(*notice)[1]
    (file := tmp_path / "ruling.toml").write_text('dispute = "P"\nreasons = "None"\ndismis = true')
    assert dispute("rule", file) == (1, f"{file}, dismis: is not a known field")
    dispute("attach", "P", file, "--by", "RETA")
    assert "Too ?[2Jhigh" in dispute("show", "P", "--files", tmp_path / "saved")[1]
    assert (tmp_path / "saved" / "1-ruling.toml").read_bytes() == file.read_bytes()
    assert dispute("show", "P", "--as", "RETB") == (1, "there is no dispute P")
    dispute("withdraw", "P", "--by", "RETA")
    assert "withdrawn" in dispute("show")[1]
