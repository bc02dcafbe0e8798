"""The gate closes, and defaults stand for whoever has sent nothing."""

from collections.abc import Iterator
from datetime import date

from ntem_common.comparison import same
from ntem_common.events import Event
from ntem_common.events.offers import GateClosed
from ntem_common.runtime import History, Now
from ntem_common.runtime.views import book_on, gate_closure, offer_book_on, register_on
from ntem_offer_intake.rules.cost_submissions import default_costs_applied
from ntem_offer_intake.rules.generator_offers import defaults_applied


def close_gate(history: History, day: date, now: Now) -> Iterator[Event]:
    """At gate closure, whoever has sent nothing gets its default."""
    register, gate = register_on(history, day), gate_closure(history, day)
    if register.rules is None or not now.reached(gate):
        return
    if history.latest(GateClosed, day) is None:
        yield GateClosed(day=day, closed_at=gate)
    if register.rules.central_commitment:
        defaults = default_costs_applied(register, book_on(history, day))
    else:
        defaults = defaults_applied(register, offer_book_on(history, day))
    for due in defaults:
        if not same(history.latest(type(due), day, due.key), due):
            yield due
