"""What must hold after every run."""

from collections import Counter
from contextlib import closing
from dataclasses import replace

import ntem_dispatch_engine.service as dispatch
import ntem_settlement.service as settlement
from ntem_cli import replaying, system
from ntem_cli.market import Market
from ntem_cli.results import Results
from ntem_cli.storage import Scratch
from ntem_common.events import ALWAYS
from ntem_common.events.clock import ClockConfirmed
from ntem_common.events.dispatch import (
    DispatchInstructed,
    IntervalMissed,
    PreDispatchPublished,
)
from ntem_common.events.settlement import StatementIssued
from ntem_common.log.sqlite import SqliteLog
from ntem_common.market.time import INTERVALS, days, interval_end, interval_of, trading_day
from ntem_common.values import Value
from ntem_offer_intake.rules.cost_submissions import CostSubmission
from ntem_standing_data.commands.register import advance_clock
from tests.simulation.world import DRAINED, Broken, require


def nothing_acknowledged_is_lost_or_doubled(world, _):
    records = _records(world)
    stored = {entry.hash for record in records for entry in record.entries}
    for each in world.acknowledged:
        for recorded in () if each is DRAINED else each.events:
            require(recorded.hash in stored, f"an acknowledged event is lost: {recorded.event!r}")
    keys = Counter(record.origin.request.key for record in records if record.origin.request)
    require(max(keys.values()) == 1, f"a request was applied twice: {keys.most_common(1)}")


def nothing_refused_ever_lands(world, _):
    world.wire.land_late_writes()
    keys = {record.origin.request.key for record in _records(world) if record.origin.request}
    require(not keys & world.refused, f"refused, and yet applied: {keys & world.refused}")


def no_calculation_fails(world, _):
    for error in world.failures():
        raise Broken(f"a calculation failed: {error!r}") from error


def no_effect_is_seen_before_its_cause(world, _):
    seen_by = {(r.topic, r.end.seq): r.origin.seen for t in world.wire.records.values() for r in t}
    reads = {topic: each.topics for each in system.services() for topic in each.own_topics}
    for (topic, seq), seen in seen_by.items():
        for source in seen.items():
            early = [t for t in reads[topic] if seen_by[source].get(t, 0) > seen.get(t, 0)]
            require(not early, f"{topic} {seq} saw {source} before its causes in {early}")


def nothing_is_left_undone(world, _):
    before = {topic: len(records) for topic, records in world.wire.records.items()}
    world.rebuild()
    late = [r for t, records in world.wire.records.items() for r in records[before.get(t, 0) :]]
    require(not late, f"left undone: {[record.origin.derivation for record in late]}")


def money_sums_to_zero(world, _):
    totals, billed = Counter(), Counter()
    for statement in _last_statements(world):
        totals[statement.month] += sum(line.amount for line in statement.lines)
    for statement in world.history(settlement.SERVICE).all(StatementIssued):
        billed[statement.month] += sum(statement.billed.values())
    require(totals, "no statement was issued")
    require(not any([*totals.values(), *billed.values()]), f"months sum to {totals}, {billed}")


def every_figure_replays(world, _):
    with closing(SqliteLog(":memory:")) as log:
        for records in filter(None, world.wire.records.values()):
            log.append(*records)
        verdict = replaying.replay(log, ALWAYS)
    require(not verdict.differences, f"replay differs: {verdict.differences[:3]}")


def the_statements_are_those_of_a_run_without_faults(world, _):
    """When the engine ran decides its schedule, so the calm run is given that as an input."""
    engine = dispatch.SERVICE
    timed = [c for c in engine.calculations if c.check or DispatchInstructed in c.inputs]
    told = replace(
        engine,
        reads=tuple(engine.kinds),
        writes=tuple(engine.outputs),
        calculations=tuple(each for each in engine.calculations if each not in timed),
    )
    history, names = world.history(engine), {each.name for each in timed}
    decided = [
        each.event
        for kind in dict.fromkeys(kind for calculation in timed for kind in calculation.writes)
        for each in history.recorded(kind)
        if (derivation := each.header.origin.derivation) and derivation.calculation in names
    ]
    # Any sooner, and the folder would withdraw the engine's lines as rows that it no longer has.
    set_up = next(e for e in world.acknowledged if e is not DRAINED and e.command is advance_clock)
    with Market(Scratch(), [told if s is engine else s for s in system.services()]) as calm:
        for each in world.acknowledged:
            if each is DRAINED:
                calm.drain()
            elif each.events or not isinstance(each.request, CostSubmission):
                calm.execute(each.service, each.command, _as_received(each), each.actor)
            if each is set_up:
                calm.execute(engine, lambda *_: decided, Value())
        expected = _totals(_last_statements(calm))
    found = _totals(_last_statements(world))
    require(found == expected, f"statements differ from a calm run's: {found ^ expected}")


def nothing_is_done_at_a_leapt_time(world, _):
    """A confirmation is decided while the time is unknown, so it is judged by what it states."""
    for record in _records(world):
        last, origin = record.entries[-1], record.origin
        true, stamps = world.wire.sent_at[last.hash], [origin.recorded_at]
        if last.header.type == ClockConfirmed.__name__:
            stamps = [ClockConfirmed.decode(last.header.version, last.payload).time]
        stamps += [origin.derivation.now] if origin.derivation else []
        require(set(stamps) == {true}, f"{last.header.type} at a leapt time: {stamps} at {true}")


def no_interval_is_instructed_once_it_has_ended(world, _):
    for each, sent_at in _sent(world, DispatchInstructed):
        in_time = sent_at < interval_end(each.day, each.interval)
        require(in_time, f"{each.day} {each.interval} was instructed late, at {sent_at}")


def every_ended_interval_is_instructed_or_missed(world, story):
    instructed = {(each.day, each.interval) for each, _ in _sent(world, DispatchInstructed)}
    missed = Counter((each.day, each.interval) for each, _ in _sent(world, IntervalMissed))
    for slot in ((day, interval) for day in days(*story.span) for interval in INTERVALS):
        accounts, ended = (slot in instructed) + missed[slot], interval_end(*slot) <= world.now()
        require(accounts or not ended, f"{slot} is neither instructed nor missed")
        require(
            accounts < 2 and (ended or not missed[slot]), f"{slot} is wrongly said to be missed"
        )


def every_day_has_a_schedule(world, story):
    """Whenever the services were at rest, the day had a plan and the interval its instructions."""
    planned, instructed = _sent(world, PreDispatchPublished), _sent(world, DispatchInstructed)
    for moment in story.rests:
        if story.span.covers(day := trading_day(moment)):
            slot = day, interval_of(day, moment)
            has_plan = any(each.day == day and at <= moment for each, at in planned)
            has_orders = any((e.day, e.interval) == slot and at <= moment for e, at in instructed)
            require(has_plan and has_orders, f"no schedule at {moment}: {world.failures()[:1]}")


def _records(world):
    return [record for topic in world.wire.records.values() for record in topic]


def _sent(world, kind):
    """Each event of a type, with the true time at which it was sent to the log."""
    return [
        (
            kind.decode(each.header.version, each.payload),
            world.wire.sent_at[record.entries[-1].hash],
        )
        for record in world.wire.records[kind.topic]
        for each in record.entries
        if each.header.type == kind.__name__
    ]


def _as_received(acknowledged):
    """The time of receipt is part of what was acknowledged."""
    if not isinstance(acknowledged.request, CostSubmission):
        return acknowledged.request
    received_at = acknowledged.events[0].event.received_at
    return acknowledged.request.model_copy(update={"received_at": received_at})


def _last_statements(market):
    return Results.of(market.history(settlement.SERVICE).all(StatementIssued)).statements.values()


def _totals(statements):
    return {
        (each.month, each.participant, line.line, line.amount)
        for each in statements
        for line in each.lines
        if line.amount
    }


OF_TIME = (
    nothing_is_done_at_a_leapt_time,
    no_interval_is_instructed_once_it_has_ended,
    every_day_has_a_schedule,
    every_ended_interval_is_instructed_or_missed,
)
OF_THE_LOG = (
    nothing_acknowledged_is_lost_or_doubled,
    nothing_refused_ever_lands,
    no_effect_is_seen_before_its_cause,
    nothing_is_left_undone,
    no_calculation_fails,
    every_figure_replays,
)
OF_MONEY = money_sums_to_zero, the_statements_are_those_of_a_run_without_faults
