import json
import shutil
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from hashlib import sha256
from zipfile import ZipFile

import pytest

import ntem_disputes.service as disputes
from ntem_cli import replaying
from ntem_common.events import Span
from ntem_common.events.disputes import HeadsSigned
from ntem_disputes.evidence import notary
from tests.support import MONDAY, TWO_DAYS, client, files_in

BOTH_DAYS = ("2025-03-03", "2025-03-04")
C9_OFFER = "topic = 'offer-intake' AND body LIKE '%DefaultOfferReceived%\"unit\":\"C9\"%'"


def sql(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)
        assert db.total_changes


def rewrite_history(data, old, new):
    """What a dishonest operator would do: change the log, and give every event a fresh hash."""
    with closing(sqlite3.connect(data / "log.sqlite")) as db, db:
        fresh = {}
        rows = db.execute(
            "SELECT topic, seq, hash, body FROM events ORDER BY topic, seq"
        ).fetchall()
        assert any(old in body for *_, body in rows)
        for topic, seq, stale, body in rows:
            previous = json.loads(body.partition("\n")[0])["previous"]
            body = body.replace(previous, fresh.get(previous, previous)).replace(old, new)
            fresh[stale] = sha256(body.encode()).hexdigest()
            change = "UPDATE events SET hash = ?, body = ? WHERE topic = ? AND seq = ?"
            db.execute(change, (fresh[stale], body, topic, seq))
            db.execute("UPDATE heads SET hash = ? WHERE hash = ?", (fresh[stale], stale))


def test_replay_rests_on_the_log_alone(ntem, data, tmp_path):
    shutil.rmtree(data / "views")
    for out in ("cold", "warm"):
        assert ntem("replay", *BOTH_DAYS, "--data", data, "--out", tmp_path / out)[0] == 0
        assert files_in(tmp_path / out) == files_in(TWO_DAYS / "expected")
    assert not (data / "keys").exists()


@pytest.mark.parametrize(
    ("file", "script", "message"),
    [
        (
            "log.sqlite",
            f"UPDATE events SET body = replace(body, '98.65', '98.66') WHERE {C9_OFFER}",
            "does not match its hash",
        ),
        ("log.sqlite", "DELETE FROM events WHERE topic = 'offer-intake' AND seq = 2", "event 2"),
        (
            "log.sqlite",
            "UPDATE events SET seq = seq - 5 WHERE topic = 'offer-intake' AND seq IN (2, 3);"
            "UPDATE events SET seq = -seq WHERE seq < 0",
            "stands in its place",
        ),
        (
            "views/archive.sqlite",
            "DELETE FROM archive_pointers WHERE type = 'StatementIssued' AND key = 'GENB'",
            "lost or changed an entry for StatementIssued",
        ),
        (
            "views/archive.sqlite",
            "UPDATE archive_pointers SET key = 'C8' WHERE key = 'C9'",
            "lost or changed an entry",
        ),
        (
            "views/archive.sqlite",
            "UPDATE archive_pointers SET hash = after_hash WHERE type = 'ReadingsStored'",
            "replay index",
        ),
    ],
)
def test_a_change_is_found_with_the_index_kept(ntem, data, file, script, message):
    assert ntem("replay", "2025-03-03", "--data", data)[0] == 0
    sql(data / file, script)
    status, printed = ntem("replay", "2025-03-03", "--data", data)
    assert status == 1 and message in printed
    assert ntem("replay", "2025-03-03", "--data", data, "--fresh")[0] == (file == "log.sqlite")


def test_replays_that_start_together_share_one_index(data):
    def records(_):
        with replaying.open_inquiries(data) as desk:
            return len(list(desk.replayer.replay(Span(MONDAY, MONDAY))))

    with ThreadPoolExecutor(3) as pool:
        counts = {*pool.map(records, range(3)), records(None)}
    assert len(counts) == 1 and 0 not in counts


def test_a_rewritten_log_is_caught_by_a_kept_head(ntem, data, tmp_path):
    kept, bundle = tmp_path / "head.json", tmp_path / "evidence.zip"
    kept.write_text(ntem("dispute", "heads", "sign", "--data", data)[1])
    assert ntem("dispute", "heads", "check", kept, "--data", data)[0] == 0
    assert (data / "keys" / "heads.pem").stat().st_mode & 0o077 == 0

    rewrite_history(data, "running on backup fuel", "running on primary fuel")
    shutil.rmtree(data / "views")
    assert ntem("verify", "--data", data)[0] == 0
    assert ntem("dispute", "bundle", "2025-03-03", "--data", data, "--out", bundle)[0] == 0
    assert ntem("dispute", "check", bundle)[0] == 0
    for command in (("heads", "check", kept, "--data", data), ("check", bundle, "--head", kept)):
        status, printed = ntem("dispute", *command)
        assert status == 1 and "topic offer-intake was rewritten" in printed

    kept.write_text(kept.read_text().replace("Worked case", "Another case"))
    assert "its signature" in ntem("dispute", "heads", "check", kept, "--data", data)[1]


def test_a_forged_price_is_caught_by_replaying_the_bundle(ntem, data, tmp_path):
    rewrite_history(data, '"457.77"', '"457.78"')
    ntem("dispute", "bundle", "2025-03-03", "--data", data, "--out", tmp_path / "b.zip")
    status, printed = ntem("dispute", "check", tmp_path / "b.zip")
    assert status == 1 and "published 457.78, recomputed 457.77" in printed


def test_a_bundle_replays_by_itself_and_shows_any_change(ntem, market, data, tmp_path):
    bundle, kept = tmp_path / "march.zip", tmp_path / "head.json"
    panel = client(market, "regulator")
    kept.write_text(ntem("dispute", "heads", "sign", "--data", data)[1])
    bundle.write_bytes(panel.get("/v1/disputes/days/2025-03-01/bundle?last_day=2025-03-31").content)
    assert ntem("dispute", "check", bundle, "--head", kept, "--out", tmp_path / "out")[0] == 0
    assert files_in(tmp_path / "out") == files_in(TWO_DAYS / "expected")

    with ZipFile(bundle) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    events, manifest = parts["events.jsonl"], parts["manifest.json"]
    lines = events.splitlines(keepends=True)
    assert b"TokenIssued" not in events
    for name, content, message in [
        ("events.jsonl", events.replace(b"98.65", b"98.66"), "does not match its hash"),
        ("events.jsonl", b"".join(lines[:8] + lines[10:]), "missing or out of order"),
        ("events.jsonl", b"".join(lines[2:4] + lines[:2] + lines[4:]), "missing or out of order"),
        ("events.jsonl", b"".join(lines[:-2]), "missing or out of order"),
        ("events.jsonl", b"".join(lines + lines[:2]), "does not list"),
        ("manifest.json", manifest.replace(b"[1,", b"[", 1), "does not match its signature"),
        ("manifest.json", b"[]", "manifest.json"),
        ("hashes/pricing.txt", b"0" * 64, "does not lead to the signed head"),
    ]:
        with ZipFile(tmp_path / "changed.zip", "w") as archive:
            for part, original in parts.items():
                archive.writestr(part, content if part == name else original)
        status, printed = ntem("dispute", "check", tmp_path / "changed.zip")
        assert status == 1 and message in printed
    bundle.write_bytes(bundle.read_bytes()[:-50])
    assert "not a readable bundle" in ntem("dispute", "check", bundle)[1]


def test_a_served_market_signs_its_heads_once_a_day(market, monkeypatch):
    def signed_days(at_least):
        deadline = time.monotonic() + 30
        while len(market.history(disputes.SERVICE).all(HeadsSigned)) < at_least:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        time.sleep(0.1)
        return [each["day"] for each in retailer.get("/v1/disputes/heads").json()]

    retailer = client(market, "retailer", "RETA")
    monkeypatch.setattr(notary, "LOOK_EVERY_SECONDS", 0.01)
    with replaying.notary(market):
        (today,) = signed_days(1)
        market.advance_to(market.now() + timedelta(days=1))
        tomorrow, again = signed_days(2)
    assert again == today < tomorrow
