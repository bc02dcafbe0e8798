"""Two-party agreement: a contract counts once both sides have stated the same terms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ntem_common.actors import TRADERS
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events.capacity import CapacityContractProposed, CapacityContractRegistered
from ntem_common.events.standing import ContractProposed, ContractRegistered
from ntem_common.runtime.history import History
from ntem_common.runtime.service import Command, Context

Terms = ContractRegistered | CapacityContractRegistered
Proposal = TypeVar("Proposal", ContractProposed, CapacityContractProposed)


@dataclass(frozen=True)
class Agreement(Generic[Proposal]):
    proposed: type[Proposal]
    registered: type[Terms]
    register: Command[Any]
    """Records agreed terms, or refuses them."""
    private: Callable[[Fault], bool] = lambda _: False
    """Whether a fault tells of the buyer's other contracts, so that only the buyer may hear it."""

    def state(self, context: Context, terms: Terms) -> list[Event]:
        """A side takes back its word by stating what the register already says."""
        history, actor = context.history, context.actor
        actor.must_act_for(terms.seller, terms.buyer)
        for earlier in history.all(self.registered, key=terms.key):
            if {earlier.seller, earlier.buyer} != {terms.seller, terms.buyer}:
                raise Refused(Fault("contract", "that name is taken by other parties' contract"))
        if actor.role not in TRADERS or actor.participant is None:
            return list(self.register(context, terms))
        proposal = self.proposed.model_validate({"by": actor.participant, "terms": terms})
        waiting = self.open_proposals(history, terms.key)
        if self._already_so(history, terms):
            return [proposal] if any(each.by == proposal.by for each in waiting) else []
        if any(each.terms == terms and each.by != proposal.by for each in waiting):
            return [proposal, *self.register(context, terms)]
        try:
            self.register(context, terms)
        except Refused as refusal:
            refuse_any(
                e for e in refusal.faults if proposal.by == terms.buyer or not self.private(e)
            )
        return [] if proposal in waiting else [proposal]

    def open_proposals(self, history: History, contract: str | None = None) -> list[Proposal]:
        """Each side's last word on each contract, since that contract was last registered."""
        settled_at = {e.event.key: e.seq for e in history.recorded(self.registered, key=contract)}
        latest = {
            (each.event.key, each.event.by): each.event
            for each in history.recorded(self.proposed, key=contract)
            if each.seq > settled_at.get(each.event.key, 0)
        }
        return [each for each in latest.values() if not self._already_so(history, each.terms)]

    def _already_so(self, history: History, terms: Terms) -> bool:
        entries = history.timeline(self.registered, terms.key)
        if terms.withdrawn:
            return all(each.first_day != terms.first_day for each in entries)
        return terms in entries
