"""Small problems, written briefly."""

from ntem_common.events.dispatch import Method, Quantity, Reason, Sense
from ntem_dispatch_engine.optimiser import scheduler
from ntem_dispatch_engine.rules.central.problem import (
    Equation,
    Limits,
    Offer,
    Period,
    Problem,
    State,
    Term,
    Unit,
)

ON, OFF = State(True, 99), State(False, 99)


def unit(name, *bands, min_mw=0, start_cost=0, before=None, south=False, storage=None, **terms):
    """A unit of one period, which `problem` repeats."""
    max_mw = sum(width for width, _ in bands)
    offer = Offer(min_mw, max_mw, bands, start_costs=((0, start_cost),), **terms)
    commits = min_mw > 0 or start_cost > 0
    return Unit(name, (offer,), before, commits, south, storage)


def problem(units, demand, *equations, south_mw=0, line_mw=(0, 0)):
    count = len(demand)
    repeated = (Unit(**vars(each) | {"offers": (each.offers * count)[:count]}) for each in units)
    return Problem((*repeated,), (*(Period(mw, south_mw, *line_mw) for mw in demand),), equations)


def equation(terms, sense, limit, quantity=Quantity.OUTPUT, periods=1, cost=30_000, reason=None):
    return Equation(
        "limit",
        tuple(Term(name, quantity, coefficient) for name, coefficient in terms.items()),
        Sense(sense),
        dict.fromkeys(range(periods), limit),
        cost,
        reason or Reason.SECURITY,
    )


def solved(case):
    outcome = scheduler.commit(case, Limits(gap=0))
    assert outcome.method is Method.OPTIMISED, outcome.note
    return outcome.audit


def pattern(audit, name):
    return "".join("1" if on else "0" for on in audit.schedule.on[name])
