"""A release that changes a rule without an amendment revises nothing, and says why."""

import io
import os
import shutil
import subprocess
import tarfile
from contextlib import closing
from dataclasses import replace
from decimal import Decimal

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_pricing.service as pricing
import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli import replaying
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Embedded, Scratch
from ntem_common.errors import NewerRelease
from ntem_common.events import ALWAYS, Topic
from ntem_common.events.dispatch import DispatchInstructed
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.settlement import Charge, DaySettled, MarginCalled
from ntem_common.events.standing import ParameterSet
from ntem_common.log import audit
from ntem_common.runtime.worker import Worker
from ntem_dispatch_engine.rules.central import reports
from ntem_pricing.calculations import determine_prices
from ntem_pricing.rules import balancing_price
from ntem_settlement.rules import exposure
from ntem_standing_data.commands.register import adopt_amendments, declare_holiday, record
from tests.compatibility.cases import do, run, scheduled
from tests.compatibility.markets import carry_on
from tests.support import MONDAY, ROOT, TWO_DAYS, assert_replays, client, darwin, ntem

FIRST_RELEASE = "5d814f4"
MLF = {"nmi": "2500000109", "participant": "GENA", "unit": "K1", "mlf": 1}


def add_a_dollar(patch):
    cost = balancing_price.marginal_cost
    patch.setattr(balancing_price, "marginal_cost", lambda parts: cost(parts) + 1)


def results(market):
    heads = audit.verify(market.log)
    return heads[Topic.PRICING].seq, heads[Topic.SETTLEMENT].seq


def test_a_changed_rule_holds_the_day_until_a_corrected_release_runs(stored, caplog):
    storage = stored("shortfall-sharing")
    with pytest.MonkeyPatch.context() as patch:
        add_a_dollar(patch)
        with Market(storage) as market:
            published = results(market)
            market.drain()
            assert results(market) == published
            status = client(market, "market_operator").get("/v1/pricing/status").json()
            monday, tuesday = status["mismatches"]
            assert monday.startswith("price for 2025-03-03 is held: this release does not")
            assert "has changed a rule without an amendment" in monday
            assert "PriceDetermined.prices[0].price: published 173.54, recomputed 174.54" in tuesday
            assert tuesday in caplog.text
            correction = MLF | {"first_day": "2024-07-01"}
            do(market, standing, record, connection_points=[correction])
            assert [kind for kind, _ in carry_on(market)] == []
            assert replaying.replay(market.log, ALWAYS).differences
        with Market(storage) as market:
            market.drain()
            assert len(market.mismatches()) == 2
    assert (
        f"pricing          at fault\n  {monday}" in ntem("status", "--data", storage.folder).stdout
    )

    with Market(storage) as market:
        market.drain()
        assert market.mismatches() == []
        # K1 sets it at $445 a MWh before losses: 445 / 0.9721 was $457.77.
        assert (
            market.history(pricing.SERVICE).latest(PriceDetermined, MONDAY).prices[47].price == 445
        )
        assert_replays(market)


def test_keeping_the_old_version_as_superseded_does_not_pass_the_guard(stored):
    def dearer(history, day, now):
        with pytest.MonkeyPatch.context() as patch:
            add_a_dollar(patch)
            return list(determine_prices(history, day, now))

    (price,) = pricing.SERVICE.calculations
    changed = replace(price, due=dearer, superseded=(price.due,))
    service = replace(pricing.SERVICE, calculations=(changed,))
    with Market(stored("shortfall-sharing"), [service]) as market:
        published = results(market)
        market.drain()
        assert (results(market), len(market.mismatches())) == (published, 2)


def test_margin_calls_report_a_changed_rule_and_go_on(stored, monkeypatch):
    position = exposure.position
    storage = stored("shortfall-sharing")

    def cautious(name, **parts):
        return position(name, **parts | {"unpaid": 2 * parts["unpaid"] + 1})

    monkeypatch.setattr(exposure, "position", cautious)
    with Market(storage) as market:
        calls = len(market.history(settlement.SERVICE).all(MarginCalled))
        market.drain()
        assert len(market.history(settlement.SERVICE).all(MarginCalled)) > calls
    with Market(storage) as market:
        market.drain()
        (found,) = market.mismatches()
        assert str(found).startswith("margin-calls cannot wait, and goes on: this release")


def test_dispatch_reports_a_changed_rule_and_goes_on(tmp_path, monkeypatch):
    storage, noon = Embedded(tmp_path / "market"), darwin("2025-03-03 12:00")
    with Market(storage) as market:
        play(
            market, (c for c in read_folder(scheduled(tmp_path / "f"))[1] if (c.at or noon) <= noon)
        )
        market.advance_to(noon)
        market.drain()
    state = reports.system_state
    monkeypatch.setattr(
        reports, "system_state", lambda *a: state(*a).model_copy(update={"reserve_mw": Decimal(0)})
    )
    with Market(storage) as market:
        market.advance_to(darwin("2025-03-03 13:00"))
        market.drain()
        assert market.history(dispatch.SERVICE).all(DispatchInstructed)[-1].interval == 19
        (found,) = market.mismatches()
        assert (found.calculation, found.day, found.held) == ("instructions", MONDAY, False)


def reworded(day):
    change = {"working": "in other words", "clause": "renumbered"}
    charges = tuple(Charge(**dict(each) | change) for each in day.charges)
    return DaySettled(**dict(day) | {"charges": charges})


def test_a_reworded_line_of_working_revises_nothing(stored, monkeypatch):
    succeeding = DaySettled.succeeding
    monkeypatch.setattr(DaySettled, "succeeding", lambda new, old: succeeding(reworded(new), old))
    monkeypatch.setattr(balancing_price, "CLAUSE", "Functional Specification, renumbered")
    with Market(stored("demo-ntem")) as market:
        assert (carry_on(market), market.mismatches()) == ([], [])
        assert_replays(market)


def test_a_version_that_only_reworded_the_last_still_replays():
    """Release 0.1 wrote one whenever a line of working changed and its cents did not."""

    def reword_once(history, day, now):
        if (settled := history.latest(DaySettled, day)) and settled.version == 1:
            yield reworded(settled).model_copy(update={"version": 2})

    daily = next(each for each in settlement.SERVICE.calculations if DaySettled in each.writes)
    with Market(Scratch()) as market:
        run(market, TWO_DAYS)
        runner = market.runners["settlement"]
        old = replace(daily, due=reword_once, urgent=True)
        runner.service = replace(runner.service, calculations=(old,))
        do(market, standing, declare_holiday, day=MONDAY, name="Reopens the day")
        assert market.history(settlement.SERVICE).latest(DaySettled, MONDAY).version == 2
        assert_replays(market)


@pytest.mark.parametrize("keeps_views", [True, False])
def test_it_stops_at_an_amendment_that_it_does_not_know(stored, keeps_views):
    storage = stored("check-digit")

    def adopt(_, request):
        yield request

    with pytest.MonkeyPatch.context() as patch, Market(storage) as market:
        patch.setattr(ParameterSet, "stored_version", 2)
        market.execute(standing.SERVICE, adopt, ParameterSet(name="free-power", value=True))
        market.drain()
        published = results(market)
    if not keeps_views:
        shutil.rmtree(storage.folder / "views")
    stop = "the amendment free-power needs a newer release of ntem"
    with pytest.raises(NewerRelease, match=stop), Market(storage) as market:
        market.drain()
    with pytest.raises(NewerRelease, match=stop), closing(storage.log(create=False)) as log:
        replaying.replay(log, ALWAYS)
    if not keeps_views:
        with Market(storage, [settlement.SERVICE]) as market:
            worker = Worker(market.runners["settlement"])
            worker.start()
            worker.stop()
            assert (worker.trouble, results(market)) == (stop, published)


@pytest.mark.slow
def test_the_real_first_release_stops_at_an_amendment(stored, tmp_path):
    if not shutil.which("git"):
        pytest.skip("git is not on the PATH")
    source = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if source.returncode:
        pytest.skip("this copy of the project does not have the history of release 0.1")
    with tarfile.open(fileobj=io.BytesIO(source.stdout)) as archive:
        archive.extractall(tmp_path / "0.1", filter="data")
    path = os.pathsep.join(str(tmp_path / "0.1" / each) for each in ("libs", "services"))
    storage = stored("shortfall-sharing")

    def first_release(*arguments):
        options = {"env": os.environ | {"PYTHONPATH": path}, "cwd": tmp_path}
        return ntem(*arguments, "--data", storage.folder, **options)

    assert first_release("rules", "list").returncode == 2, "this is not release 0.1"
    assert first_release("run", TWO_DAYS).returncode == 0
    with Market(storage, [standing.SERVICE]) as market:
        adoption = {"names": ["instructed-output"], "first_day": "2025-07-01"}
        do(market, standing, adopt_amendments, **adoption)
        heads = audit.verify(market.log)
        for arguments in (("run", TWO_DAYS), ("replay", MONDAY)):
            done = first_release(*arguments)
            assert done.returncode == 1
            assert "ParameterSet version 2 needs a newer release of ntem" in done.stderr
        assert audit.verify(market.log) == heads
