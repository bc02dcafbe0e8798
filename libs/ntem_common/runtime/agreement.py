"""Two-party agreement: a contract counts once both sides have stated the same terms."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Generic, TypeVar

from ntem_common.actors import TRADERS
from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events import Event, Span
from ntem_common.events.base import timeline
from ntem_common.events.capacity import CapacityContractProposed
from ntem_common.events.standing import Closure, ContractProposed, MarketOpened
from ntem_common.market.endings import changed_days, revision
from ntem_common.market.exposing import Terms, more_exposed
from ntem_common.market.time import day_start, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.register import RegisterParameters
from ntem_common.runtime.history import History, Recorded
from ntem_common.runtime.margin_calls import open_call
from ntem_common.runtime.service import Command, Context
from ntem_common.runtime.views import register_on
from ntem_common.values import EARLIEST_DAY, LATEST_DAY, Code, Value

Proposal = TypeVar("Proposal", ContractProposed, CapacityContractProposed)


class Closing(Value):
    """Which proposal to withdraw or decline."""

    contract: Code


def _with_endings(history: History, _: date, terms: Terms) -> Sequence[Terms]:
    return revision(terms, history.timeline(type(terms), terms.key)).entries


@dataclass(frozen=True)
class Agreement(Generic[Proposal]):
    proposed: type[Proposal]
    registered: type[Terms]
    register: Command[Any]
    """Records agreed terms, or refuses them."""
    private: Callable[[Fault], bool] = lambda _: False
    """Whether a fault tells of the buyer's other contracts, so that only the buyer may hear it."""
    entries: Callable[[History, date, Any], Sequence[Terms]] = _with_endings
    """What the register would record for terms that the parties agreed on a day."""
    lapsing: Callable[[History, date], bool] = lambda _history, _today: True
    """Whether a proposal lapses when the first day that it would change begins."""

    def state(self, context: Context, terms: Terms) -> list[Event]:
        """Propose or confirm. A side also takes back its word by stating what is registered."""
        history, actor, today = context.history, context.actor, trading_day(context.now)
        actor.must_act_for(terms.seller, terms.buyer)
        for earlier in history.all(self.registered, key=terms.key):
            if {earlier.seller, earlier.buyer} != {terms.seller, terms.buyer}:
                raise Refused(Fault("contract", "that name is taken by other parties' contract"))
        if actor.role not in TRADERS or actor.participant is None:
            return list(self.register(context, terms))
        proposal = self.proposed.model_validate({"by": actor.participant, "terms": terms})
        waiting = self._waiting_on(context, terms.key)
        own = next((each for each in waiting if each.by == proposal.by), None)
        if self._already_so(history, today, terms):
            return self._closed(context, [own] if own else [], Closure.WITHDRAWN)
        theirs = [each for each in waiting if each is not own]
        entries = self.entries(history, today, terms)
        if any(self.entries(history, today, each.terms) == entries for each in theirs):
            context.note(f"Both sides have stated the same terms, so {terms.key} is registered.")
            events = [proposal, *self.register(context, terms)]
            refuse_any(self._barred(context, proposal, confirms=True))
            return events
        self._try(context, proposal)
        refuse_any(self._barred(context, proposal, confirms=False))
        if proposal != own:
            refuse_any(self._over_limits(context, proposal, is_new=own is None))
        for note in self._what_waits(context, proposal, own, theirs):
            context.note(note)
        return [] if proposal == own else [proposal]

    def withdraw(self, context: Context, closing: Closing) -> list[Event]:
        """Take back the caller's own proposal."""
        return self._close(context, closing.contract, Closure.WITHDRAWN)

    def decline(self, context: Context, closing: Closing) -> list[Event]:
        """Turn down the other side's proposal."""
        return self._close(context, closing.contract, Closure.DECLINED)

    def open_proposals(
        self, history: History, contract: str | None = None, now: datetime | None = None
    ) -> list[Proposal]:
        """Those that wait for the other side. Without the time, none has lapsed."""
        return [each for each in self.proposals(history, contract, now) if not each.closed]

    def proposals(
        self, history: History, contract: str | None = None, now: datetime | None = None
    ) -> list[Proposal]:
        """Each side's last word on each contract since it was last registered, open or closed."""
        latest = {(e.event.key, e.event.by): e for e in self._unregistered(history, contract)}
        return list(self._as_they_stand(history, list(latest.values()), now))

    def _unregistered(self, history: History, contract: str | None) -> list[Recorded[Proposal]]:
        settled_at = {e.event.key: e.seq for e in history.recorded(self.registered, key=contract)}
        stated = history.recorded(self.proposed, key=contract)
        return [each for each in stated if each.seq > settled_at.get(each.event.key, 0)]

    def _as_they_stand(
        self, history: History, stated: Sequence[Recorded[Proposal]], now: datetime | None
    ) -> Iterator[Proposal]:
        lapsed_by = now if now and stated and self.lapsing(history, trading_day(now)) else None
        for each in stated:
            proposal, made_on = each.event, trading_day(each.header.origin.recorded_at)
            if proposal.closed:
                yield proposal
            elif not self._already_so(history, made_on, proposal.terms):
                end = lapsed_by and self._lapses_at(history, made_on, proposal.terms)
                lapsed = lapsed_by and end and end <= lapsed_by
                yield proposal.model_copy(update={"closed": Closure.LAPSED}) if lapsed else proposal

    def _waiting_on(self, context: Context, contract: str) -> list[Proposal]:
        """Strangers may have proposed a contract of the same name."""
        waiting = self.open_proposals(context.history, contract, context.now)
        return [e for e in waiting if context.actor.acts_for(e.terms.seller, e.terms.buyer)]

    def _timelines(
        self, history: History, day: date, terms: Terms
    ) -> tuple[list[Terms], list[Terms]]:
        """The contract's entries, before and after terms are agreed on a day."""
        before: list[Terms] = list(history.timeline(self.registered, terms.key))
        return before, timeline([*before, *self.entries(history, day, terms)])

    def _already_so(self, history: History, today: date, terms: Terms) -> bool:
        before, after = self._timelines(history, today, terms)
        return before == after

    def _lapses_at(self, history: History, made_on: date, terms: Terms) -> datetime | None:
        before, after = self._timelines(history, made_on, terms)
        market = history.latest(MarketOpened)
        traded = Span(market.first_day if market else EARLIEST_DAY, LATEST_DAY)
        return next((day_start(days.first) for days in changed_days(before, after, traded)), None)

    def _try(self, context: Context, proposal: Proposal) -> None:
        """Refuse now what could not be registered, and pass on any warning."""
        trial = Context(context.history, context.now, context.actor)
        try:
            list(self.register(trial, proposal.terms))
        except Refused as refusal:
            buying = proposal.by == proposal.terms.buyer
            refuse_any(each for each in refusal.faults if buying or not self.private(each))
        context.warn(*trial.warnings)
        for note in trial.notes:
            context.note(f"If it is confirmed: {note}")

    def _barred(self, context: Context, proposal: Proposal, confirms: bool) -> Iterator[Fault]:
        """By a margin call. The other side hears of one only if it would confirm, and not why."""
        history, today = context.history, trading_day(context.now)
        if Amendment.SHORTFALL_SHARING not in register_on(history, today).amendments:
            return
        before, after = self._timelines(history, today, proposal.terms)
        for party in sorted(more_exposed(before, after, Span(EARLIEST_DAY, LATEST_DAY))):
            call = open_call(history, party)
            if call and party == proposal.by:
                cause = (
                    f"this would raise {party}'s exposure, and its margin call of {call.day} is not"
                    " met; until it is, it cannot sell more or give up what it has bought"
                )
                yield Fault("contract", cause, "amendment shortfall-sharing")
            elif call and confirms:
                yield Fault("contract", f"{party}'s proposal cannot be confirmed at present")

    def _over_limits(self, context: Context, proposal: Proposal, is_new: bool) -> Iterator[Fault]:
        history, by = context.history, proposal.by
        limits = register_on(history, trading_day(context.now)).parameters(RegisterParameters)
        stated = [each for each in self._unregistered(history, None) if each.event.by == by]
        if sum(e.event.key == proposal.key for e in stated) >= limits.request_version_limit:
            most = f"{limits.request_version_limit} times, the request_version_limit"
            yield Fault("contract", f"{by} has stated {proposal.key} {most}; use a new name")
        latest = list({each.event.key: each for each in stated}.values())
        if is_new and len(latest) >= limits.open_proposal_limit:
            count = sum(not e.closed for e in self._as_they_stand(history, latest, context.now))
            if count >= limits.open_proposal_limit:
                cause = f"{by} has {count} open proposals, the open_proposal_limit; withdraw one"
                yield Fault("contract", cause)

    def _what_waits(
        self, context: Context, proposal: Proposal, own: Proposal | None, theirs: list[Proposal]
    ) -> Iterator[str]:
        history, terms, today = context.history, proposal.terms, trading_day(context.now)
        other = terms.buyer if proposal.by == terms.seller else terms.seller
        end = self._lapses_at(history, today, terms) if self.lapsing(history, today) else None
        lapses = f" It lapses at {end:%H:%M on %Y-%m-%d}." if end else ""
        yield f"{terms.key} is proposed, and counts once {other} states the same terms.{lapses}"
        if own and own != proposal:
            yield f"It replaces your open proposal, which had {_differences(own.terms, terms)}."
        for each in theirs:
            yield f"It does not confirm {each.by}'s, which has {_differences(each.terms, terms)}."

    def _close(self, context: Context, contract: str, how: Closure) -> list[Event]:
        actor, own = context.actor, how is Closure.WITHDRAWN
        found = [
            each
            for each in self.proposals(context.history, contract, context.now)
            if actor.acts_for(each.terms.seller, each.terms.buyer)
            and (each.by == actor.participant) is own
        ]
        if not found:
            whose = "of yours" if own else "to you"
            raise NotFound(f"there is no proposal {whose} for the contract {contract}")
        return self._closed(context, found, how)

    def _closed(self, context: Context, proposals: list[Proposal], how: Closure) -> list[Event]:
        for each in proposals:
            state = f"was already {each.closed}" if each.closed else f"is {how}"
            context.note(f"{each.by}'s proposal for {each.key} {state}.")
        return [each.model_copy(update={"closed": how}) for each in proposals if not each.closed]


def _differences(terms: Terms, other: Terms) -> str:
    differing = ((name, value) for name, value in terms if value != getattr(other, name))
    return ", ".join(f"no {k}" if v is None else f"{k} {v}" for k, v in differing)
