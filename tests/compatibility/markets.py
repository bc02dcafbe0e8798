"""Store a release's markets: `python -m tests.compatibility.markets RELEASE`, on that release.

Beside each log is what the release went on to issue from it, after `carry_on`.
"""

import lzma
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli.demo import Setting, script
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Embedded
from ntem_common.events import Topic
from ntem_common.events.settlement import StatementIssued
from ntem_common.log import audit
from ntem_common.market_time import day_end
from ntem_common.rule_sets import RuleSetName
from tests.compatibility.cases import CASES, do, run
from tests.support import TWO_DAYS

HERE = Path(__file__).parent
FIRST_RELEASE = "0.1"
ISSUED = ("PriceDetermined", "StatementIssued", "InvoiceIssued")
PAST_THE_LAST_REVISION = timedelta(weeks=36)


def unpacked(stored, folder):
    """A stored log as a market's folder, with no views."""
    folder.mkdir(parents=True)
    (folder / "log.sqlite").write_bytes(lzma.decompress(stored.read_bytes()))
    return Embedded(folder)


def carry_on(market):
    """Make every day due again, and bill all that can be. Returns each event issued, as stored."""
    heads = audit.verify(market.log)
    do(market, standing, standing.declare_holiday, day="2040-02-01", name="Unrelated")
    market.advance_to(market.now() + PAST_THE_LAST_REVISION)
    market.drain()
    for month in sorted({e.month for e in market.history(settlement.SERVICE).all(StatementIssued)}):
        do(market, settlement, settlement.request_statements, month=month)
    return [
        (entry.header.type, entry.payload)
        for topic in (Topic.PRICING, Topic.SETTLEMENT)
        for record in market.log.read(topic, heads[topic])
        for entry in record.entries
        if entry.header.type in ISSUED
    ]


def issued_later(stored):
    text = lzma.decompress(_later(stored).read_bytes())
    return [(name.decode(), data) for name, data in (e.split(b" ", 1) for e in text.splitlines())]


def pack(folder, stored):
    with closing(sqlite3.connect(folder / "log.sqlite")) as db:
        db.execute(f"VACUUM INTO '{folder}/whole.sqlite'")
    with stored.open("xb") as file:
        file.write(lzma.compress((folder / "whole.sqlite").read_bytes(), preset=9))


def _later(stored):
    return stored.with_name(stored.name.replace(".sqlite", ".later"))


def _billed_demo(rules, market, _):
    setting = Setting.of(2, rules)
    play(market, script(setting))
    market.advance_to(day_end(setting.span.last) + PAST_THE_LAST_REVISION)
    market.drain()


def _worked_case(market, _):
    run(market, TWO_DAYS)
    do(market, settlement, settlement.request_statements, month="2025-03")


def _store(stored, act):
    with TemporaryDirectory() as name:
        work = Path(name)
        with Market(Embedded(work / "market")) as market:
            act(market, work / "folder")
        pack(work / "market", stored)
        with Market(unpacked(stored, work / "again")) as market:
            lines = (b"%b %b\n" % (kind.encode(), data) for kind, data in carry_on(market))
            _later(stored).write_bytes(lzma.compress(b"".join(lines)))


def _store_evidence(folder, case):
    """What users keep outside a market, all from one stored case."""
    with TemporaryDirectory() as name:
        unpacked(folder / f"{case}.sqlite.xz", Path(name, "market"))

        def ntem(*arguments):
            command = [sys.executable, "-m", "ntem_cli", *arguments]
            return subprocess.run(command, cwd=name, check=True, stdout=subprocess.PIPE).stdout

        Path(name, "head.json").write_bytes(ntem("dispute", "heads", "sign"))
        ntem("dispute", "bundle", "2025-03-03", "--out", "bundle.zip")
        ntem("log", "export", "export.ntem.gz")
        if folder.name != FIRST_RELEASE:
            ntem("statement", "pack", "2025-03", "GENA", "--out", "pack.zip")
        for each in filter(Path.is_file, Path(name).iterdir()):
            shutil.copyfile(each, folder / each.name)


def store(release):
    """What is already stored is left as it is. `CASES` do what only 0.1 allowed."""
    folder = HERE / release
    folder.mkdir(exist_ok=True)
    demos = {f"demo-{rules}": partial(_billed_demo, rules) for rules in RuleSetName}
    is_first = release == FIRST_RELEASE
    cases = CASES if is_first else {"two-days": _worked_case}
    for name, act in (cases | demos).items():
        if not (stored := folder / f"{name}.sqlite.xz").exists():
            print(name, flush=True)
            _store(stored, act)
    if not (folder / "head.json").exists():
        _store_evidence(folder, "instructed-output" if is_first else "two-days")


if __name__ == "__main__":
    store(sys.argv[1])
