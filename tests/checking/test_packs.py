"""A pack checks with no market, shows nothing of others, and cannot be changed unseen."""

import csv
import json
import random
import re
from contextlib import closing
from decimal import Decimal
from hashlib import sha256

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from ntem_cli import replaying
from ntem_cli.demo import Setting, script
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Embedded, Scratch
from ntem_common.errors import Refused
from ntem_common.events.capacity import CapacityContractRegistered
from ntem_common.events.disputes import HeadsSigned
from ntem_common.events.offers import DefaultOfferReceived, OfferVersionReceived
from ntem_common.events.settlement import StatementIssued
from ntem_common.events.standing import (
    MARKET_OPERATOR,
    ConnectionPointRegistered,
    ContractRegistered,
)
from ntem_common.market.rule_sets import RuleSetName
from ntem_common.worksheets import ENERGY_LINE, Method
from ntem_disputes.evidence import heads
from tests.billing.support import FINAL, Office
from tests.checking.packs import check, every_pack, fetch, files_of, signed_again
from tests.compatibility.markets import HERE, unpacked
from tests.metering.meters import zipped
from tests.metering.test_reading import mutated
from tests.support import ROOT, TWO_DAYS, client, ntem

NUMBER = re.compile(rb"(?<![\w.])\d+(?:\.\d+)?(?![\w.])")


def test_the_worked_case_checks_to_its_expected_statements(settled):
    operator, found = client(settled, "market_operator"), []
    with (TWO_DAYS / "expected" / "statements.csv").open() as file:
        expected = [tuple(row.values())[1:] for row in csv.DictReader(file)]
    checked = {name: check(fetch(operator, name)) for name in sorted({row[0] for row in expected})}
    for name, each in checked.items():
        found += [(name, line.line, str(line.amount)) for line in each.statement.lines]
    assert found == expected
    assert checked["GENB"].on_trust == checked["SUNCO"].on_trust == {}
    assert checked["RETA"].on_trust[ENERGY_LINE] == ["the load that no meter accounts for"]
    assert checked["RETB"].on_trust == {
        "ancillary_services": ["the amount shared", "the market's total", "who gets an odd cent"],
        ENERGY_LINE: ["the volume of PPA, which follows another's meters"],
    }


def test_only_its_owner_and_the_market_bodies_get_a_pack(settled):
    retb = client(settled, "retailer", "RETB")
    assert retb.get("/v1/disputes/packs/2025-03/RETA").status_code == 403
    assert retb.get("/v1/disputes/packs/2025-04/RETB").status_code == 404
    assert retb.get("/v1/disputes/packs/2025-03/RETB?version=2").status_code == 404
    for _ in range(5):
        fetch(retb, "RETB")
    assert len(settled.runners["disputes"].history.all(HeadsSigned)) == 1


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        ("meters/2025-03-04.csv", b"1.0462", b"1.0463", "2025-03-04, energy_out_of_balance, int"),
        ("days/2025-03-03.json", b'"0.00"', b'"0.01"', "interval 1, amount: is 0.01, but"),
        ("days/2025-03-03.json", b'"mw": "6"', b'"mw": "7"', "interval 1, BASE: is 3.000000, but"),
        ("days/2025-03-03.json", b'"whole": "', b'"whole": "4', "ancillary_services, amount"),
        ("statement.jsonl", b"6296.78", b"6296.79", "amount: is 6296.79, but works out as 6296.78"),
        (
            "statement.jsonl",
            b'"version":1,"month',
            b'"version":2,"month',
            "not hold this statement",
        ),
        ("month.json", b"{}", b"[]", "month.json, billed_before"),
    ],
)
def test_an_operator_that_signs_a_wrong_figure_is_caught(settled, name, old, new, named):
    http = client(settled, "retailer", "RETB")
    files, key = files_of(fetch(http, "RETB")), http.app.state.disputes.notary.key
    assert check(signed_again(files, key)).statement.participant == "RETB"
    assert old in files[name]
    with pytest.raises(Refused, match=named):
        check(signed_again(files | {name: files[name].replace(old, new, 1)}, key))


def changed(content, found):
    digits = found[0]
    return (
        content[: found.end() - 1]
        + (b"1" if digits[-1:] != b"1" else b"2")
        + content[found.end() :]
    )


@pytest.mark.slow
def test_changing_any_one_figure_fails_the_check():
    with Office() as office:
        office.until(FINAL)
        files = files_of(fetch(client(office, "retailer", "SHOP"), "SHOP"))
    figures = [(name, found) for name, each in files.items() for found in NUMBER.finditer(each)]
    assert len(figures) > 300
    for name, found in figures:
        with pytest.raises(Refused):
            check(zipped(files | {name: changed(files[name], found)}))


def test_a_file_that_is_added_missing_or_no_pack_is_refused_by_name(settled):
    data = fetch(client(settled, "generator", "GENB"), "GENB")
    files = files_of(data)
    without = {name: each for name, each in files.items() if name != "days/2025-03-04.json"}
    for broken, said in [
        (zipped(files | {"note.txt": b"paid"}), "note.txt: is not part of the pack"),
        (zipped(without), "days/2025-03-04.json: is missing"),
        (zipped(files | {"meters/2025-03-03.csv": b"nmi\n"}), "meters/2025-03-03.csv, line 1"),
        (zipped(files | {"meters/2025-03-03.csv": b"\xff"}), "meters/2025-03-03.csv"),
        (zipped(files | {"manifest.sig": b"00"}), "does not match its signature"),
        (data[:-100], "is not a readable pack"),
        (b"", "is not a readable pack"),
    ]:
        with pytest.raises(Refused, match=f"pack.zip.*{said}"):
            check(broken)


def test_a_damaged_pack_is_refused_by_name_even_if_it_is_signed(settled):
    http, noise = client(settled, "retailer", "RETB"), random.Random(2)
    data, key = fetch(http, "RETB"), http.app.state.disputes.notary.key
    files, refusals = files_of(data), []
    for name in noise.choices(sorted(files), k=40):
        signed = signed_again(files | {name: mutated(noise, files[name])}, key)
        for damaged in (signed, mutated(noise, data)):
            try:
                check(damaged)
            except Refused as refusal:
                refusals.append(str(refusal))
    assert len(refusals) > 40
    assert [each for each in refusals if not each.startswith("pack.zip")] == []


def test_the_proof_leads_to_the_public_root_by_the_rfc_alone(settled):
    files = files_of(fetch(client(settled, "generator", "GENB"), "GENB"))
    public = client(settled).get("/v1/public/heads").json()[0]["heads"]["settlement"]
    stored = files["statement.jsonl"].removesuffix(b"\n")
    index, last = json.loads(stored.splitlines()[0])["seq"] - 1, public["seq"] - 1
    reached = sha256(b"\x00" + sha256(stored).digest()).digest()
    for sibling in map(bytes.fromhex, json.loads(files["proof.json"])["paths"][str(public["seq"])]):
        while index == last and index and not index % 2:
            index, last = index // 2, last // 2
        pair = sibling + reached if index % 2 else reached + sibling
        reached, index, last = sha256(b"\x01" + pair).digest(), index // 2, last // 2
    assert reached.hex() == public["root"]


def test_a_kept_head_vouches_only_for_the_log_that_holds_the_statement():
    with Office() as office:
        shop = client(office, "retailer", "SHOP")
        draft = check(fetch(shop, "SHOP"))
        early, key = draft.proof.head, shop.app.state.disputes.notary.key
        office.until(FINAL)
        final = check(fetch(shop, "SHOP"))
        assert final.vouched_for([early, final.proof.head]) == final.proof.head
        assert check(fetch(shop, "SHOP", version=1)).vouched_for([early]) == early
    forked = {"settlement": early.heads["settlement"].model_copy(update={"root": "0" * 64})}
    same_key = heads.signed(key, early.market, early.signed_at, forked)
    other_key = heads.signed(Ed25519PrivateKey.generate(), "A", early.signed_at, early.heads)
    for checked, kept, said in [
        (final, early, "needs one signed since the statement"),
        (draft, final.proof.head, "fetch the pack again"),
        (draft, same_key, "does not hold this statement"),
        (draft, other_key, "another key"),
        (draft, early.model_copy(update={"market": "Other"}), "does not match its signature"),
    ]:
        with pytest.raises(Refused, match=said):
            checked.vouched_for([kept])


def own_words(market, participant):
    """Its NMIs, its contracts with those they are shared with, its costs and its amounts."""
    standing, offers = (market.runners[name].history for name in ("standing-data", "offer-intake"))
    points = standing.all(ConnectionPointRegistered)
    contracts = [
        *standing.all(ContractRegistered),
        *market.runners["capacity"].history.all(CapacityContractRegistered),
    ]
    submitted = [*offers.all(DefaultOfferReceived), *offers.all(OfferVersionReceived)]
    statements = market.runners["settlement"].history.all(StatementIssued, key=participant)
    return {
        *(each.nmi for each in points if each.participant == participant),
        *(each.contract for each in contracts if participant in (each.seller, each.buyer)),
        *(
            f"cost {band.cost}"
            for each in submitted
            if each.participant == participant
            for band in each.costs.bands
        ),
        *(str(abs(e.amount)) for each in statements for e in each.lines if abs(e.amount) > 500),
    }


def words_in(files):
    text = b" ".join(files.values()).decode()
    costs = (f"cost {each}" for each in re.findall(r'"cost": "([^"]*)"', text))
    return {*re.findall(r"\w[\w-]*(?:\.\d+)?", text), *costs}


@pytest.mark.slow
@pytest.mark.parametrize("rules", RuleSetName)
def test_every_pack_of_the_demo_checks_and_shows_nothing_of_others(rules):
    with Market(Scratch()) as market:
        play(market, script(Setting.of(2, rules)))
        with closing(replaying.inquiries_of(market)) as inquiries:
            packs = list(every_pack(market, inquiries))
        secrets = {each.participant: own_words(market, each.participant) for each, _ in packs}
    assert len(secrets) > 4
    chance = random.Random(21)
    for statement, data in packs:
        checked, files = check(data), files_of(data)
        assert checked.statement == statement
        assert "the amount as it was recorded" not in str(checked.on_trust)
        if statement.participant != MARKET_OPERATOR:
            own = secrets[statement.participant]
            assert words_in(files) & own
            assert words_in(files) & (set().union(*secrets.values()) - own) == set()
        figures = [(name, found) for name, each in files.items() for found in NUMBER.finditer(each)]
        for name, found in chance.sample(figures, 2):
            with pytest.raises(Refused):
                check(zipped(files | {name: changed(files[name], found)}))


@pytest.mark.slow
def test_each_method_catches_a_wrong_input_in_markets_that_0_1_stored(tmp_path):
    """A figure is doubled in each worksheet in turn, and the pack is signed again."""
    inputs = {
        Method.SHARE: "own_part",
        Method.RATE: "rate",
        Method.LOST_EFFICIENCY: "factor",
        Method.MAKE_WHOLE: "cost",
        Method.CAPACITY_BALANCE: "price_per_mw_hour",
        Method.DIFFERENCE: "charged",
        Method.REMAINDER: "paid",
    }
    stored = Market(unpacked(HERE / "0.1" / "demo-ntem.sqlite.xz", tmp_path / "market"))
    played, packs = Market(Scratch()), []
    play(played, read_folder(ROOT / "tests" / "scenarios" / "ntem")[1])
    for market in (stored, played):
        with market, closing(replaying.inquiries_of(market)) as inquiries:
            packs += [(data, inquiries.notary.key) for _, data in every_pack(market, inquiries)]
    for data, key in packs:
        check(data)
        files = files_of(data)
        for name in (each for each in files if each.startswith("days/")):
            day = json.loads(files[name])
            for sheet in filter(None, (each.get("worksheet") for each in day.get("charges", ()))):
                figure = inputs.get(sheet["method"])
                holders = [sheet.get("terms", {}), *(e["figures"] for e in sheet.get("rows", ()))]
                holder = next((each for each in holders if Decimal(each.get(figure, 0))), None)
                if holder and Decimal(sheet["amount"]):
                    was, holder[figure] = holder[figure], str(2 * Decimal(holder[figure]))
                    with pytest.raises(Refused, match="works out as"):
                        check(signed_again(files | {name: json.dumps(day).encode()}, key))
                    holder[figure] = was
                    del inputs[sheet["method"]]
    assert inputs == {}


@pytest.mark.slow
def test_awards_and_levies_have_worksheets(tmp_path):
    stored = unpacked(HERE / "0.1" / "one-loss-once.sqlite.xz", tmp_path / "market")
    with Market(stored) as market, closing(replaying.inquiries_of(market)) as inquiries:
        client(market, "market_operator").post("/v1/disputes/fund/top-ups", json={"amount": 100})
        market.drain()
        packs = {each.participant: data for each, data in every_pack(market, inquiries)}
    on_trust = check(packs["GENB"]).on_trust
    assert on_trust["compensation"] == ["what is due"]
    assert "the market's total" in on_trust["compensation_fund_levy"]
    assert b'"lost_mwh"' in b"".join(files_of(packs["GENB"]).values())


@pytest.mark.slow
def test_the_commands_pack_and_check_in_a_folder_with_no_market(tmp_path):
    data, away = tmp_path / "market", tmp_path / "away"
    away.mkdir()
    Office(Embedded(data)).close()
    (away / "head.json").write_text(ntem("dispute", "heads", "sign", "--data", data).stdout)
    ntem("statement", "pack", "2025-03", "SHOP", "--out", away / "p.zip", "--data", data)
    done = ntem("statement", "check", "p.zip", "--head", "head.json", cwd=away)
    assert (done.returncode, done.stderr) == (0, "")
    assert "-50,400.00" in done.stdout and "in head.json" in done.stdout
    assert sorted(each.name for each in away.iterdir()) == ["head.json", "p.zip"]
    files = files_of((away / "p.zip").read_bytes())
    table = files["meters/2025-03-31.csv"].replace(b"1.05", b"1.06")
    (away / "p.zip").write_bytes(zipped(files | {"meters/2025-03-31.csv": table}))
    done = ntem("statement", "check", "p.zip", cwd=away)
    assert (done.returncode, done.stdout) == (1, "")
    assert "interval 1, metered MWh: is 10.500000, but works out as 10.600000" in done.stderr
