"""System Control's word on a ramp, which outranks the rule that finds ramps from output."""

from collections.abc import Iterator

from ntem_common.errors import Fault, Refused
from ntem_common.events import Event
from ntem_common.events.ramps import RampLogged
from ntem_common.market.time import trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import Context
from ntem_common.runtime.views import register_on
from ntem_dispatch_engine.rules.plausibility import of_day


def log_ramp(context: Context, ramp: RampLogged) -> Iterator[Event]:
    register = register_on(context.history, trading_day(ramp.at))
    if ramp.unit not in register.units:
        raise Refused(Fault("unit", f"{ramp.unit} is not registered on {register.day}"))
    market_price = register.rules and not register.rules.central_commitment
    if not market_price or Amendment.LOGGED_RAMPS not in register.amendments:
        context.note(f"It changes no price, since logged-ramps does not apply on {register.day}.")
    if context.history.latest(RampLogged, ramp.span, ramp.key) != ramp:
        context.warn(*of_day("at", register, trading_day(context.now)))
        yield ramp
