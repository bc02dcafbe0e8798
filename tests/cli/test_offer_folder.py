"""The worked case with its Monday under I-NTEM rules, and its Tuesday as it was."""

import csv

import pytest

import ntem_settlement.service as settlement
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.results import Results
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.errors import Refused
from ntem_common.events.settlement import StatementIssued
from ntem_offer_intake.formats.template import write_workbook
from ntem_offer_intake.formats.workbook import read_offer
from ntem_offer_intake.rules.offer_form import OfferForm
from tests.support import MONDAY, TWO_DAYS, assert_replays, copy_two_days, edit, ntem

RANGES = {"C8": (16, 19), "P1": (6.5, 3)}


def write_offer(path, unit, price, version=1, **entries):
    band1_mw, band2_mw = RANGES[unit]
    entry = {"offload_order": "A", "band1_mw": band1_mw, "band2_mw": band2_mw, "band2_price": price}
    row = {"unit": unit, "self_commitment": entry | entries}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(write_workbook(OfferForm(trading_day=MONDAY, version=version, units=[row])))


@pytest.fixture
def folder(tmp_path):
    folder = copy_two_days(tmp_path)
    both = 'set = "intem-2016"\n\n[[rules]]\nfrom = 2025-03-04\nset = "ntem-transitional"'
    edit(folder / "market.toml", 'set = "ntem-transitional"', both)
    lines = (folder / "submissions.csv").read_text().splitlines(keepends=True)
    kept = (line for line in lines if line.split(",")[1] != "2025-03-03")
    (folder / "submissions.csv").write_text("".join(kept))
    return folder


def test_a_market_that_changes_rules_mid_month_settles_each_day_under_its_own(folder):
    """Only C8 and P1 are offered, and run in band 2 but for a constraint from 08:30 to 09:10."""
    write_offer(folder / "offers/defaults/genb.xlsx", "P1", 55)
    write_offer(folder / "offers/b.xlsx", "C8", 99)
    write_offer(folder / "offers/a.xlsx", "C8", 70, version=2)
    write_offer(folder / "offers/late.xlsx", "C8", 40, version=3)
    (folder / "offers/receipts.csv").write_text(
        "file,received_at,cause,notice_at\nlate.xlsx,2025-03-04 03:00,Cooler,2025-03-03 18:00\n"
    )
    span, cues = read_folder(folder)
    with Market(Scratch()) as market:
        play(market, cues)
        files = Results.published(market, span).files()
        statement = market.history(settlement.SERVICE).all(StatementIssued)[-1]
        assert_replays(market)
        play(market, cues)
        assert Results.published(market, span).files() == files
    prices = [(row["price"], row["set_by"]) for row in csv.DictReader(files["prices.csv"].split())]
    c8, nobody, p1 = ("70.00", "C8"), ("0.00", ""), ("55.00", "P1")
    assert prices[:48] == [c8] * 9 + [nobody] * 2 + [c8] * 17 + [p1] * 20
    for name in ("prices.csv", "energy.csv"):
        found, expected = (
            [line for line in text.splitlines() if line.startswith("2025-03-04")]
            for text in (files[name], (TWO_DAYS / "expected" / name).read_text())
        )
        assert found == expected != []
    assert (statement.virtual_days, statement.virtual) == ((MONDAY,), False)


def test_capacity_below_the_base_maximum_needs_an_outage_request(folder):
    write_offer(folder / "offers/short.xlsx", "C8", 70, band2_mw=4)
    with pytest.raises(Refused, match=r"offers/short.xlsx, K11: .* \(.*instruction 9.10\)"):
        read_folder(folder)
    (folder / "outages.csv").write_text(
        "reference,unit,start,end,available_mw,requested_at,status\n"
        "OTR1,C8,2025-03-03 04:00,2025-03-04 04:00,20,2025-02-27 09:00,requested\n"
    )
    assert read_folder(folder)


def test_the_template_is_blank_and_never_replaces_an_offer(tmp_path):
    assert ntem("offer", "template", cwd=tmp_path).returncode == 0
    assert read_offer((tmp_path / "offer.xlsx").read_bytes()).form == OfferForm()
    write_offer(tmp_path / "offer.xlsx", "C8", 70)
    assert "already exists" in ntem("offer", "template", cwd=tmp_path).stderr
